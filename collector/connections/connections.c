/* Who may connect, and who is connected. */
#include <stdlib.h>
#include <unistd.h>

#include "collector/connections/internal.h"
#include "collector/connections/sockets.h"
#include "support/log.h"
#include "support/memory.h"

#define LOG_PERIOD_US (10 * SECOND)
#define DRAIN_US SECOND

enum { REFUSALS_LOGGED_PER_PERIOD = 20 };

void free_handle_owner(uv_handle_t *handle)
{
    free(handle->data);
}

void connections_refuse(struct connections *connections, int socket, const struct endpoint *peer,
                        enum connection_counter reason, const char *why)
{
    int64_t now_us = monotonic_us();
    char name[ENDPOINT_TEXT_SIZE];

    connection_count(reason, 1);
    if (now_us >= connections->log_period_end_us) {
        connections->log_period_end_us = now_us + LOG_PERIOD_US;
        connections->refusals_logged = 0;
    }
    if (++connections->refusals_logged <= REFUSALS_LOGGED_PER_PERIOD)
        log_warning("refused %s: %s", endpoint_format(peer, name), why);
    if (connections->refusals_logged == REFUSALS_LOGGED_PER_PERIOD)
        log_warning("further refusals in the next seconds are counted but not logged");
    close(socket);
}

void connections_attach(struct connections *connections, int socket, const struct endpoint *router,
                        struct dialer *dialer)
{
    struct router_socket *connection = must_calloc(1, sizeof *connection);

    *connection = (struct router_socket){
        .owner = connections, .router = *router, .socket = socket, .dialer = dialer};
    socket_keep_alive(socket, connections->options->keepalive_us);
    list_append(&connections->admitted, &connection->link);
    connection_count(dialer ? CONNECTIONS_DIALLED : CONNECTIONS_ACCEPTED, 1);
    connection_count(CONNECTIONS_OPEN, 1);
    greeting_start(connection);
}

void router_socket_give_back(struct router_socket *connection)
{
    struct connections *connections = connection->owner;

    pthread_mutex_lock(&connections->mutex);
    list_append(&connections->ended, &connection->ended_link);
    uv_async_send(&connections->wakeup);
    pthread_mutex_unlock(&connections->mutex);
}

static void forget_ended(struct connections *connections)
{
    pthread_mutex_lock(&connections->mutex);
    struct list ended = connections->ended;
    connections->ended = (struct list){0};
    pthread_mutex_unlock(&connections->mutex);

    LIST_EACH (struct router_socket, connection, &ended, ended_link) {
        list_remove(&connections->admitted, &connection->link);
        workers_release_home(connection->worker, connection->router_id);
        if (connection->dialer)
            dialer_connection_ended(connection->dialer);
        free(connection);
    }
}

static void on_wakeup(uv_async_t *wakeup)
{
    forget_ended(wakeup->data);
}

static bool is_allowed(const struct connection_options *options, const struct address *router)
{
    return options->allow.count ? prefix_list_contains(&options->allow, router)
                                : address_is_loopback(router);
}

static size_t count_from(const struct connections *connections, const struct address *router)
{
    size_t count = 0;

    LIST_EACH (struct router_socket, connection, &connections->admitted, link)
        count += address_equal(&connection->router.address, router);
    return count;
}

void connections_admit(struct connections *connections, int socket, const struct endpoint *router)
{
    const struct connection_options *options = connections->latest;

    forget_ended(connections);
    if (!is_allowed(options, &router->address))
        connections_refuse(connections, socket, router, REFUSED_NOT_ALLOWED,
                           "it is not on the allow-list (--allow)");
    else if (connections->admitted.count >= options->max_connections)
        connections_refuse(connections, socket, router, REFUSED_CONNECTIONS,
                           "[limits] connections is reached");
    else if (count_from(connections, &router->address) >= options->max_per_address)
        connections_refuse(connections, socket, router, REFUSED_PER_ADDRESS,
                           "[limits] connections_per_address is reached");
    else
        connections_attach(connections, socket, router, NULL);
}

void connections_accept(struct connections *connections, int socket, const struct endpoint *peer)
{
    const struct connection_options *options = connections->latest;

    if (descriptor_is_reserved(socket))
        connections_refuse(connections, socket, peer, REFUSED_DESCRIPTORS,
                           "too few file descriptors are left (ulimit -n)");
    else if (!prefix_list_contains(&options->proxy_from, &peer->address))
        connections_admit(connections, socket, peer);
    else if (connections->handshakes.count >= options->max_connections)
        connections_refuse(connections, socket, peer, REFUSED_CONNECTIONS,
                           "[limits] connections is reached");
    else
        handshake_start(connections, socket, peer);
}

void connections_reconfigure(struct connections *connections,
                             const struct connection_options *options)
{
    connections->latest = options;
    connections->message_timeout_us = options->message_timeout_us;
}

static bool open_all(struct connections *connections, struct error *error)
{
    const struct connection_options *options = connections->options;
    struct endpoint endpoint;
    struct destination router;

    if (options->record.directory &&
        !(connections->recorder = recorder_start(&options->record, error)))
        return false;
    for (size_t i = 0; i < options->listen.count; i++)
        if (listed_endpoint(options->listen.items[i], &endpoint) &&
            !listener_start(connections, endpoint, error))
            return false;
    for (size_t i = 0; i < options->connect.count; i++)
        if (destination_parse(options->connect.items[i], &router, error))
            dialer_start(connections, &router);
    return true;
}

struct connections *connections_start(uv_loop_t *loop, const struct connection_options *options,
                                      struct workers *workers, struct error *error)
{
    struct connections *connections = must_calloc(1, sizeof *connections);

    connections->loop = loop;
    connections->options = options;
    connections->workers = workers;
    connections_reconfigure(connections, options);
    pthread_mutex_init(&connections->mutex, NULL);
    uv_async_init(loop, &connections->wakeup, on_wakeup);
    connections->wakeup.data = connections;
    if (open_all(connections, error))
        return connections;
    connections_stop(connections);
    return NULL;
}

/* The main thread waits meanwhile, so its list stands still. */
static void stop_readers(struct worker *worker, void *context)
{
    struct connections *connections = context;
    int64_t deadline_us = monotonic_us() + DRAIN_US;

    for (bool more = true; more;) {
        more = false;
        LIST_EACH (struct router_socket, connection, &connections->admitted, link)
            if (connection->worker == worker)
                more |= reader_drain(connection, deadline_us);
    }
}

void connections_stop(struct connections *connections)
{
    listeners_stop(connections);
    handshakes_stop(connections);
    greetings_stop(connections);
    workers_call_together(connections->workers, stop_readers, connections);
    forget_ended(connections);
    dialers_stop(connections);
    if (connections->recorder)
        recorder_stop(connections->recorder);
    uv_close((uv_handle_t *)&connections->wakeup, free_handle_owner);
}
