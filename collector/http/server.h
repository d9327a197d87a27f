/* The HTTP API, the dashboard and the metrics, on threads of their own. */
#pragma once

#include "collector/workers/workers.h"

struct http_options {
    char *listen; /* "ADDR:PORT", or "off" */
    char *token, *write_token;
    char *tls_certificate, *tls_key; /* paths; both NULL for plain HTTP */
    bool no_auth;
    struct text_list hosts;
    uint64_t max_request_bytes, max_clients;
    int64_t idle_timeout_us, query_timeout_us;
};

/* A reload takes up the second. */
extern const struct setting http_settings[], tls_settings[];

/* All of it outlives the server. */
struct http_sources {
    struct workers *workers;
    struct delivery *delivery;
    const struct delivery_options *delivery_options;
    const char *bmp_listen; /* for the advice on an empty dashboard */
    bool demo;
    bool writable; /* there is a write token */
};

struct http_server;

bool http_is_off(const char *listen);

static inline const char *http_scheme(const struct http_options *options)
{
    return options->tls_certificate ? "https" : "http";
}

/* Refuses an address beyond loopback with neither a token nor the opt-out. Touches nothing. */
bool http_check(const struct http_options *options, struct error *error);
/* NULL on failure. Logs "dashboard on http://ADDR:PORT/" with the port that it got. */
struct http_server *http_start(const struct http_options *options,
                               const struct http_sources *sources, struct error *error);
/* Reads the certificate and its key again, from the paths in `options`. If they are of no use, it
 * logs why and goes on with the old ones. */
void http_reload(struct http_server *server, const struct http_options *options);
/* Before the workers and the delivery stop. */
void http_stop(struct http_server *server);
