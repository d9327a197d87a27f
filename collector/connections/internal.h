/* What the files of this folder share. All of it is the main thread's unless it says otherwise. */
#pragma once

#include <pthread.h>
#include <stdatomic.h>

#include "collector/connections/connections.h"
#include "collector/connections/counters.h"
#include "support/list.h"

struct dialer;

struct connections {
    uv_loop_t *loop;
    const struct connection_options *options; /* as at the start */
    const struct connection_options *latest;  /* as last reloaded */
    _Atomic int64_t message_timeout_us;       /* for the workers */
    struct workers *workers;
    struct recorder *recorder; /* NULL for none */

    struct list listeners, dialers, handshakes, greetings;
    bool stopping;
    struct list admitted; /* of struct router_socket */
    int64_t log_period_end_us;
    unsigned refusals_logged;

    pthread_mutex_t mutex;
    struct list ended; /* connections that the workers have given back, under the mutex */
    uv_async_t wakeup;
};

/* One router's connection. A worker borrows it from reader_start() to router_socket_give_back(). */
struct router_socket {
    struct link link, ended_link;
    struct connections *owner;
    struct endpoint router;
    int socket;
    uint64_t router_id;
    struct worker *worker; /* NULL until its greeting is over */
    bool out_of_time;      /* its first message did not come within message_timeout */
    struct dialer *dialer; /* NULL if the router called */
    struct reader *reader; /* the worker's; NULL once it is closing */
};

/* Each of these takes over the socket. `dialer` is told when the connection ends. */
void connections_accept(struct connections *connections, int socket, const struct endpoint *peer);
void connections_admit(struct connections *connections, int socket, const struct endpoint *router);
void connections_attach(struct connections *connections, int socket, const struct endpoint *router,
                        struct dialer *dialer);
void connections_refuse(struct connections *connections, int socket, const struct endpoint *peer,
                        enum connection_counter reason, const char *why);
/* For the worker's thread, once the socket is closed. */
void router_socket_give_back(struct router_socket *connection);

bool listener_start(struct connections *connections, struct endpoint endpoint, struct error *error);
/* Accepts those who are waiting first. */
void listeners_stop(struct connections *connections);

void dialer_start(struct connections *connections, const struct destination *router);
void dialer_connection_ended(struct dialer *dialer);
void dialers_stop(struct connections *connections);

/* Reads a balancer's PROXY header, then admits the router that it names. Takes over the socket. */
void handshake_start(struct connections *connections, int socket, const struct endpoint *balancer);
void handshakes_stop(struct connections *connections);

/* Waits for the first message, then has the router's worker read the connection. */
void greeting_start(struct router_socket *connection);
/* Hands them all on as they are. */
void greetings_stop(struct connections *connections);

/* For the worker's thread. */
void reader_start(struct router_socket *connection);
/* One turn at what has arrived. False once it has closed: with nothing left, or at the deadline. */
bool reader_drain(struct router_socket *connection, int64_t deadline_us);

/* A callback for uv_close() that frees the handle's `data`. */
void free_handle_owner(uv_handle_t *handle);
