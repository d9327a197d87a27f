/* Where the server listens. */
#pragma once

#include "collector/http/server.h"

bool http_is_off(const struct http_options *options);
/* A listening socket, or -1. `port` gets the one that was bound. */
int http_listen(const struct http_options *options, uint16_t *port, struct error *error);
