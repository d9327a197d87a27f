/* A receiver on a worker, for a source that can be told to wait. All for the worker's thread. */
#pragma once

#include "collector/workers/workers.h"

/* How long one source, or the steps of all receivers, may keep the loop from the others. */
#define TURN_US (2 * MILLISECOND)

enum { READ_BUFFER_SIZE = 64 * 1024 };

struct intake_source {
    void (*resume)(void *context); /* after intake_end_turn() returned false */
    /* About ten times a second, with the time since the last in which the intake was being read.
     * May close the intake. */
    void (*tick)(void *context, int64_t read_us);
    void *context;
    bool keeps_time; /* it calls receiver_advance() itself, with the times of its packets */
};

struct intake;

struct intake *intake_open(struct worker *worker, const struct connection_origin *origin,
                           struct intake_source source);
struct receiver *intake_receiver(const struct intake *intake);
/* The receiver is not blocked, and the outbox has room. */
bool intake_wants_input(const struct intake *intake);
/* Brings the receiver's clock up to date, and returns the monotonic time. */
int64_t intake_begin_turn(struct intake *intake);
/* Flushes. False means stop reading until resume(). */
bool intake_end_turn(struct intake *intake);
/* The source hears no more; the worker finishes the receiver and frees the intake. */
void intake_close(struct intake *intake, const char *reason);

/* READ_BUFFER_SIZE bytes that the worker's sources share, each for its turn. */
uint8_t *worker_read_buffer(struct worker *worker);
/* Runs waiting tasks now. A source calls it last in its turn, so that a query waits for one turn
 * and not for the turns of all routers. */
void worker_run_tasks(struct worker *worker);
