/* What the files of this folder share. */
#pragma once

#include <pthread.h>
#include <stdatomic.h>

#include "collector/workers/homes.h"
#include "collector/workers/intake.h"
#include "collector/workers/limit_log.h"
#include "support/list.h"

struct intake {
    struct link link, pending_link;
    struct worker *worker;
    struct receiver *receiver;
    struct intake_source source;
    int64_t advanced_us; /* when the receiver last got the time */
    int64_t running_us;  /* the time that it got: the monotonic clock, less any time stopped */
    int64_t read_us;     /* since the source's last tick */
    int64_t worked_us;   /* when its last full turn or step ended */
    bool pending, paused, closed;
};

struct worker {
    pthread_t thread;
    uv_loop_t loop;
    uv_async_t wakeup;
    uv_timer_t ticker, room_timer;
    uv_idle_t stepper;

    pthread_mutex_t mutex; /* guards `tasks` and their completion */
    pthread_cond_t task_done;
    struct list tasks;
    atomic_size_t load; /* open receivers, and posted tasks that may open more */

    struct workers *workers;
    struct routers *routers;
    int64_t ticked_us;
    bool listening;
    struct delivery *delivery;
    struct list intakes;
    struct list pending; /* intakes that have work, are paused, or are to be freed */
    uint8_t read_buffer[READ_BUFFER_SIZE];
};

struct workers {
    size_t count;
    atomic_size_t turn; /* among equally loaded ones */
    struct worker *each;
    const struct tracking_options *options; /* for the main thread */
    struct homes homes;
    struct limit_log limit_log; /* the first worker's */
};

/* Before the worker's thread runs. */
void intakes_start(struct worker *worker);
/* After whatever may have given a job to a router that has no connection. */
void intakes_notice_jobs(struct worker *worker);
/* Ends and frees every intake, and closes the handles that served them. */
void intakes_stop(struct worker *worker);
