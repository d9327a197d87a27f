/* A libuv loop per core. Each router lives on one of them, with all its connections, so its state
 * needs no lock. Other threads reach it by posting a task to that worker. */
#pragma once

#include <uv.h>

#include "collector/receiver/receiver.h"
#include "sinks/delivery/delivery.h"

struct workers;
struct worker;

/* Runs on a router's thread. Returns true when it is done with the router, false to be called again
 * after the loop has turned. */
typedef bool router_visitor(struct router *router, void *context);

/* Visits every router, gone ones too, one at a time in order of `router_id`, and waits. A router is
 * not freed while its visit is unfinished. For any thread but a worker's. */
void workers_visit(struct workers *workers, router_visitor *visitor, void *context);

/* The least loaded one. */
struct worker *workers_pick(struct workers *workers);
/* The one that reads interfaces, and so must have the routers that are seen there. */
struct worker *workers_for_tap(struct workers *workers);
/* The one that has this router, or else the least loaded, which keeps it until the release. */
struct worker *workers_claim_home(struct workers *workers, uint64_t router_id);
void workers_release_home(struct worker *worker, uint64_t router_id);
/* The present setting, for the thread that reconfigures. */
bool workers_match_by_name(const struct workers *workers);
uv_loop_t *worker_loop(struct worker *worker);
/* For its own thread. */
struct routers *worker_routers(struct worker *worker);
/* Runs `task` on the worker's thread, and waits for it. For any thread but a worker's. */
void worker_call(struct worker *worker, void (*task)(struct worker *, void *), void *context);

/* `count` 0 means one per core. The options last until workers_reconfigure() or workers_stop().
 * NULL on failure. */
struct workers *workers_start(size_t count, const struct tracking_options *options,
                              struct delivery *delivery, struct error *error);
/* After the saved routers have been given out, and before any connects: goes on with the standing
 * alerts of the run before. */
void workers_resume_alerts(struct workers *workers);
/* Whether routers can connect. While they cannot, at the start and at the stop, none is missed. */
void workers_set_listening(struct workers *workers, bool listening);
/* Once it returns, no receiver uses the old options. */
void workers_reconfigure(struct workers *workers, const struct tracking_options *options);
/* Runs `task` on each worker in turn, after all that was posted to it. */
void workers_call_each(struct workers *workers, void (*task)(struct worker *, void *),
                       void *context);
/* The same, but on all at once. */
void workers_call_together(struct workers *workers, void (*task)(struct worker *, void *),
                           void *context);
/* Ends the receivers that are left. Others' handles on the loops must be closed or closing. */
void workers_stop(struct workers *workers);

/* As worker_call(), but does not wait. Tasks run in the order given. */
void worker_post(struct worker *worker, void (*task)(struct worker *, void *), void *context);
