/* Asks a running collector's HTTP API. */
#pragma once

#include <jansson.h>

#include "support/error.h"

/* `address` and `token` are as for status_print(). NULL on failure; else json_decref() it. */
json_t *status_fetch(const char *address, const char *token, const char *path, struct error *error);
/* The items of all pages, as one array. If there can be several, `path` has a query already. */
json_t *status_fetch_list(const char *address, const char *token, const char *path,
                          struct error *error);
