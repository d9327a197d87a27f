/* Turns one of libmicrohttpd's requests into an answer. */
#pragma once

#include "collector/http/request.h"

struct exchange {
    struct MHD_Connection *connection;
    const struct http_options *options;
    struct api *api;
    const char *method, *path;
    bool past_client_limit;
};

/* True if the request is to be refused without reading on, which also closes the connection. */
bool exchange_ends_early(const struct exchange *exchange);
enum MHD_Result exchange_answer(const struct exchange *exchange);
