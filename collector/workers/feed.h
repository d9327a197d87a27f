/* A session on a worker, for a source that can be told to wait. All for the worker's thread. */
#pragma once

#include "collector/workers/workers.h"

/* How long one source, or the steps of all sessions, may keep the loop from the others. */
#define TURN_US (2 * MILLISECOND)

enum { READ_BUFFER_SIZE = 64 * 1024 };

struct feed_source {
    void (*resume)(void *context); /* after feed_end_turn() returned false */
    /* About ten times a second, with the time since the last in which the feed was being read.
     * May close the feed. */
    void (*tick)(void *context, int64_t read_us);
    void *context;
};

struct feed;

struct feed *feed_open(struct worker *worker, const struct session_origin *origin,
                       struct feed_source source);
struct session *feed_session(const struct feed *feed);
/* The session is not blocked, and the outbox has room. */
bool feed_wants_input(const struct feed *feed);
/* Brings the session's clock up to date, and returns the monotonic time. */
int64_t feed_begin_turn(struct feed *feed);
/* Flushes. False means stop reading until resume(). */
bool feed_end_turn(struct feed *feed);
/* The source hears no more; the worker finishes the session and frees the feed. */
void feed_close(struct feed *feed, const char *reason);

/* READ_BUFFER_SIZE bytes that the worker's sources share, each for its turn. */
uint8_t *worker_read_buffer(struct worker *worker);
/* Runs waiting tasks now. A source calls it last in its turn, so that a query waits for one turn
 * and not for the turns of all routers. */
void worker_run_tasks(struct worker *worker);
