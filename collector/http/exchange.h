/* Turns one of libmicrohttpd's requests into an answer. */
#pragma once

#include "collector/http/request.h"

enum { MAX_BODY_BYTES = 8192 };

struct exchange {
    struct MHD_Connection *connection;
    const struct http_options *options;
    struct api *api;
    const char *method, *path;
    const struct buffer *body; /* as far as it has come, and to one byte past the limit */
    bool past_client_limit;
};

/* True if the request is to be refused without reading on, which also closes the connection. */
bool exchange_ends_early(const struct exchange *exchange);
enum MHD_Result exchange_answer(const struct exchange *exchange);
