/* Runs libmicrohttpd with a thread per connection, so that an answer may wait without holding up
 * another.
 *
 * A request goes from here to exchange.c, which checks it, and by the table in paths.c to one of
 * the answer_*.c files. Those get their data as JSON lines from two places: live_state.c asks the
 * workers, and history_queries.c asks the database. The lines become items (json_item.h), which are
 * filtered and sorted on the request's own thread, and request.c writes them out as JSON or CSV. */
#include "collector/http/server.h"

#include <stdio.h>
#include <stdlib.h>
#include <sys/param.h>

#include "collector/connections/sockets.h"
#include "collector/http/exchange.h"
#include "collector/http/history_queries.h"
#include "collector/http/just_ended.h"
#include "collector/http/refusals.h"
#include "collector/http/tls.h"
#include "support/log.h"
#include "support/memory.h"

/* Connections past the limit that are still accepted, to be told so. */
enum { SPARE_CLIENTS = 16 };
enum { MAX_DROPPED_BYTES = 1 << 20 };

struct http_server {
    const struct http_options *options;
    struct api api;
    struct MHD_Daemon *daemon;
    atomic_uint clients;
};

/* libmicrohttpd keeps a pointer for each connection; this is all that ours say. */
static char past_limit;

/* And one for each request. */
struct upload {
    bool headers_read;
    struct buffer body;
    size_t received;
};

static enum MHD_Result admit(void *context, const struct sockaddr *address, socklen_t length)
{
    struct http_server *server = context;

    (void)address, (void)length;
    if (atomic_load(&server->clients) < server->options->max_clients + SPARE_CLIENTS)
        return MHD_YES;
    refusal_count(REFUSED_CLIENTS);
    return MHD_NO;
}

static void track_client(void *context, struct MHD_Connection *connection, void **mark,
                         enum MHD_ConnectionNotificationCode change)
{
    struct http_server *server = context;

    (void)connection;
    if (change == MHD_CONNECTION_NOTIFY_CLOSED)
        atomic_fetch_sub(&server->clients, 1);
    else if (atomic_fetch_add(&server->clients, 1) >= server->options->max_clients)
        *mark = &past_limit;
}

static void *begin_request(void *context, const char *uri, struct MHD_Connection *connection)
{
    (void)context, (void)uri, (void)connection;
    return must_calloc(1, sizeof(struct upload));
}

static void end_request(void *context, struct MHD_Connection *connection, void **stage,
                        enum MHD_RequestTerminationCode reason)
{
    struct upload *upload = *stage;

    (void)context, (void)connection;
    if (upload)
        buffer_free(&upload->body);
    free(upload);
    *stage = NULL;
    if (reason == MHD_REQUEST_TERMINATED_TIMEOUT_REACHED)
        refusal_count(REFUSED_TIMEOUT);
}

/* A body in chunks shows its length only as it comes, and no answer can be given before its end. So
 * what is past the limit is dropped, and a client that goes on and on is hung up on. */
static enum MHD_Result take_body(struct upload *upload, const char *bytes, size_t *length)
{
    upload->received += *length;
    buffer_put(&upload->body, bytes, MIN(*length, MAX_BODY_BYTES + 1 - upload->body.length));
    *length = 0;
    if (upload->received <= MAX_DROPPED_BYTES)
        return MHD_YES;
    refusal_count(REFUSED_SIZE);
    return MHD_NO;
}

/* Called once after the headers, then for each part of a body, and again at the request's end. Only
 * an answer to the last call keeps the connection open. */
static enum MHD_Result handle(void *context, struct MHD_Connection *connection, const char *path,
                              const char *method, const char *version, const char *part,
                              size_t *part_length, void **stage)
{
    struct http_server *server = context;
    struct upload *upload = *stage;
    const union MHD_ConnectionInfo *info =
        MHD_get_connection_info(connection, MHD_CONNECTION_INFO_SOCKET_CONTEXT);
    struct exchange exchange = {.connection = connection,
                                .options = server->options,
                                .api = &server->api,
                                .method = method,
                                .path = path,
                                .body = &upload->body,
                                .past_client_limit = info->socket_context == &past_limit};

    (void)version;
    if (*part_length)
        return take_body(upload, part, part_length);
    if (upload->headers_read || exchange_ends_early(&exchange))
        return exchange_answer(&exchange);
    upload->headers_read = true;
    return MHD_YES;
}

/* libmicrohttpd itself refuses a request that overflows its buffer, and tells only its log. */
__attribute__((format(printf, 2, 0))) static void
read_library_log(void *context, const char *format, va_list arguments)
{
    char line[256];

    (void)context;
    vsnprintf(line, sizeof line, format, arguments);
    line[strcspn(line, "\n")] = '\0';
    if (strstr(line, "response code is 414") || strstr(line, "response code is 431"))
        refusal_count(REFUSED_SIZE);
    log_debug("http: %s", line);
}

static struct MHD_Daemon *start_daemon(struct http_server *server, int socket)
{
    const struct http_options *options = server->options;
    /* A thread per connection, so that a slow query holds up nobody else. */
    unsigned flags = MHD_USE_THREAD_PER_CONNECTION | MHD_USE_POLL_INTERNAL_THREAD | MHD_USE_ITC |
                     MHD_USE_ERROR_LOG | (options->tls_certificate ? MHD_USE_TLS : 0);
    struct MHD_OptionItem tls[] = {
        {MHD_OPTION_HTTPS_CERT_CALLBACK, 0, (void *)tls_present_certificate},
        {MHD_OPTION_HTTPS_PRIORITIES, 0, "NORMAL:-VERS-TLS1.0:-VERS-TLS1.1"},
        {MHD_OPTION_END, 0, NULL}};
    /* The library reads into half of its buffer, and keeps the parsed headers in the rest. */
    size_t buffer_size = 2 * options->max_request_bytes + 16384;

    // clang-format off
    return MHD_start_daemon(flags, 0, admit, server, handle, server,
        MHD_OPTION_EXTERNAL_LOGGER, read_library_log, NULL,
        MHD_OPTION_LISTEN_SOCKET, socket,
        MHD_OPTION_CONNECTION_LIMIT, (unsigned)options->max_clients + SPARE_CLIENTS + 1,
        MHD_OPTION_CONNECTION_MEMORY_LIMIT, buffer_size,
        MHD_OPTION_CONNECTION_TIMEOUT, (unsigned)(options->idle_timeout_us / SECOND),
        MHD_OPTION_NOTIFY_CONNECTION, track_client, server,
        MHD_OPTION_URI_LOG_CALLBACK, begin_request, NULL,
        MHD_OPTION_NOTIFY_COMPLETED, end_request, NULL,
        MHD_OPTION_ARRAY, options->tls_certificate ? tls : &tls[COUNT_OF(tls) - 1],
        MHD_OPTION_END);
    // clang-format on
}

static bool serve(struct http_server *server, struct error *error)
{
    struct endpoint endpoint;
    struct error cause;
    char text[ENDPOINT_TEXT_SIZE];
    const struct http_options *options = server->options;

    if (!endpoint_parse(options->listen, &endpoint, error) ||
        (options->tls_certificate && !tls_load(options->tls_certificate, options->tls_key, error)))
        return false;
    int socket = socket_listen(&endpoint, &(struct connection_options){0}, &cause);
    if (socket < 0)
        return error_set(error, "cannot listen for HTTP on %s: %s", server->options->listen,
                         cause.message);
    server->daemon = start_daemon(server, socket);
    if (!server->daemon)
        return error_set(error, "cannot start the HTTP server on %s: %m", server->options->listen);
    log_info("dashboard on %s://%s/", http_scheme(options), endpoint_format(&endpoint, text));
    if (options->write_token && !options->tls_certificate &&
        !address_is_loopback(&endpoint.address))
        log_warning(
            "the write token crosses the network in the clear: give --http-tls-certificate");
    return true;
}

struct http_server *http_start(const struct http_options *options,
                               const struct http_sources *sources, struct error *error)
{
    if (!http_check(options, error))
        return NULL;

    struct http_server *server = must_calloc(1, sizeof *server);
    server->options = options;
    server->api.sources = *sources;
    server->api.history = history_queries_open(sources);
    for (size_t i = 0; i < JUST_ENDED_KINDS; i++)
        server->api.just_ended[i] = just_ended_create();
    if (serve(server, error))
        return server;
    http_stop(server);
    return NULL;
}

void http_reload(struct http_server *server, const struct http_options *options)
{
    struct error error;

    if (!server->options->tls_certificate != !options->tls_certificate)
        log_warning("turning TLS on or off needs a restart");
    else if (options->tls_certificate &&
             tls_load(options->tls_certificate, options->tls_key, &error))
        log_info("certificate reloaded");
    else if (options->tls_certificate)
        log_error("keeping the old certificate: %s", error.message);
}

void http_stop(struct http_server *server)
{
    if (!server)
        return;
    atomic_store(&server->api.stopping, true);
    if (server->daemon)
        MHD_stop_daemon(server->daemon);
    tls_unload();
    history_queries_close(server->api.history);
    for (size_t i = 0; i < JUST_ENDED_KINDS; i++)
        just_ended_free(server->api.just_ended[i]);
    free(server);
}
