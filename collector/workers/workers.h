/* A libuv loop per core. Each session lives on one of them, which gives it time, steps and flushes.
 */
#pragma once

#include <uv.h>

#include "collector/session/session.h"
#include "sinks/delivery/delivery.h"

struct workers;
struct worker;

/* Runs on a session's thread. Returns true when it is done with the session, false to be called
 * again after the loop has turned. */
typedef bool session_visitor(struct session *session, void *context);

/* Visits every session, one at a time in order of connection number, and waits. A session is not
 * freed while its visit is unfinished. For any thread but a worker's. */
void workers_visit(struct workers *workers, session_visitor *visitor, void *context);

/* The least loaded one. */
struct worker *workers_pick(struct workers *workers);
uv_loop_t *worker_loop(struct worker *worker);
/* Runs `task` on the worker's thread, and waits for it. For any thread but a worker's. */
void worker_call(struct worker *worker, void (*task)(struct worker *, void *), void *context);

/* `count` 0 means one per core. The options last until workers_reconfigure() or workers_stop().
 * NULL on failure. */
struct workers *workers_start(size_t count, const struct session_options *options,
                              struct delivery *delivery, struct error *error);
/* Once it returns, no session uses the old options. */
void workers_reconfigure(struct workers *workers, const struct session_options *options);
/* Runs `task` on each worker in turn, after all that was posted to it. */
void workers_call_each(struct workers *workers, void (*task)(struct worker *, void *),
                       void *context);
/* The same, but on all at once. */
void workers_call_together(struct workers *workers, void (*task)(struct worker *, void *),
                           void *context);
/* Ends the sessions that are left. Others' handles on the loops must be closed or closing. */
void workers_stop(struct workers *workers);

/* As worker_call(), but does not wait. Tasks run in the order given. */
void worker_post(struct worker *worker, void (*task)(struct worker *, void *), void *context);
