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

#include "collector/connections/sockets.h"
#include "collector/http/exchange.h"
#include "collector/http/history_queries.h"
#include "collector/http/just_ended.h"
#include "collector/http/refusals.h"
#include "support/log.h"
#include "support/memory.h"

/* Connections past the limit that are still accepted, to be told so. */
enum { SPARE_CLIENTS = 16 };

struct http_server {
    const struct http_options *options;
    struct api api;
    struct MHD_Daemon *daemon;
    atomic_uint clients;
};

/* libmicrohttpd keeps a pointer for each connection and request; these are all that ours say. */
static char past_limit, reading_headers, headers_read;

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
    return &reading_headers;
}

static void end_request(void *context, struct MHD_Connection *connection, void **stage,
                        enum MHD_RequestTerminationCode reason)
{
    (void)context, (void)connection, (void)stage;
    if (reason == MHD_REQUEST_TERMINATED_TIMEOUT_REACHED)
        refusal_count(REFUSED_TIMEOUT);
}

/* Called once after the headers and again at the request's end. Only an answer to the second call
 * keeps the connection open. */
static enum MHD_Result handle(void *context, struct MHD_Connection *connection, const char *path,
                              const char *method, const char *version, const char *upload,
                              size_t *upload_length, // NOLINT(readability-non-const-parameter)
                              void **stage)
{
    struct http_server *server = context;
    const union MHD_ConnectionInfo *info =
        MHD_get_connection_info(connection, MHD_CONNECTION_INFO_SOCKET_CONTEXT);
    struct exchange exchange = {.connection = connection,
                                .options = server->options,
                                .api = &server->api,
                                .method = method,
                                .path = path,
                                .past_client_limit = info->socket_context == &past_limit};

    (void)version, (void)upload, (void)upload_length;
    if (*stage == &headers_read || exchange_ends_early(&exchange))
        return exchange_answer(&exchange);
    *stage = &headers_read;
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
                     MHD_USE_ERROR_LOG;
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
        MHD_OPTION_END);
    // clang-format on
}

static bool serve(struct http_server *server, struct error *error)
{
    struct endpoint endpoint;
    struct error cause;
    char text[ENDPOINT_TEXT_SIZE];

    if (!endpoint_parse(server->options->listen, &endpoint, error))
        return false;
    int socket = socket_listen(&endpoint, &(struct connection_options){0}, &cause);
    if (socket < 0)
        return error_set(error, "cannot listen for HTTP on %s: %s", server->options->listen,
                         cause.message);
    server->daemon = start_daemon(server, socket);
    if (!server->daemon)
        return error_set(error, "cannot start the HTTP server on %s: %m", server->options->listen);
    log_info("dashboard on http://%s/", endpoint_format(&endpoint, text));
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

void http_stop(struct http_server *server)
{
    if (!server)
        return;
    atomic_store(&server->api.stopping, true);
    if (server->daemon)
        MHD_stop_daemon(server->daemon);
    history_queries_close(server->api.history);
    for (size_t i = 0; i < JUST_ENDED_KINDS; i++)
        just_ended_free(server->api.just_ended[i]);
    free(server);
}
