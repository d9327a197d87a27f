/* Asks a running collector's HTTP API. */
#pragma once

#include <jansson.h>

#include "support/error.h"

/* `address` and `token` are as for status_print(). NULL on failure; else json_decref() it. */
json_t *status_fetch(const char *address, const char *token, const char *path, struct error *error);
