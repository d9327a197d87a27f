/* What the threads of a delivery share. Routers' threads fill `queue`; the writer moves it to the
 * outbox and does the housekeeping; a runner for each sink reads the outbox.
 *
 * Locks are taken in the order holds, notices, delivery. The outbox's may follow only the first. */
#pragma once

#include "sinks/delivery/delivery.h"
#include "sinks/delivery/holds.h"
#include "sinks/delivery/notices.h"
#include "sinks/delivery/shedder.h"
#include "sinks/delivery/unfinished.h"
#include "support/clock.h"
#include "support/thread.h"

struct runner {
    struct sink_context context; /* first, so that its callbacks find the runner */
    struct delivery *delivery;
    const struct sink_driver *driver;
    uint64_t kinds; /* of the records that it takes */
    uint64_t began; /* it was added after this position */
    struct hold *hold;
    void *sink;
    pthread_t thread;
    atomic_bool reopen;

    /* The runner's own. */
    struct outbox_reading reading;
    struct buffer flights; /* writes that are not yet confirmed */
    uint64_t sent;
    struct open_lists open; /* for close_stale(), which is due at its position */
    bool closing_due;

    /* Under the delivery's lock. */
    uint64_t delivered;
    struct amount backlog;
    uint64_t idle_until;      /* nothing of the backlog is at or before this position */
    int64_t oldest_stored_us; /* of its backlog; 0 for none */
    bool tried, given_up;
    struct sink_status status; /* but for the backlog */
};

/* The writer's own. */
struct writer {
    pthread_t thread;
    struct buffer frames; /* taken from the queue */
    size_t stored;        /* how much of them is committed */
    uint64_t batches;     /* the delivery's `batches_taken`, with these frames */
    struct shedder shedder;
    bool gaps_unsaved;
    bool tight;           /* near the limit, or the disk is */
    bool said_shedding;   /* in the alert, which keeps its first words */
    struct error failure; /* why commits fail, while they do */
    int64_t housekeeping_due_us, last_full_us;
    int64_t files_due_us;
    bool files_lacking; /* at the last look */

    /* Of sinks that have left the configuration with a backlog. */
    struct hold *removed[MAX_SINKS];
    size_t removed_count;
    int64_t removed_until_us;
};

/* What any sink takes: a bit per type, and for each sort of route a bit per view. */
struct wants {
    unsigned types, changes, first_dumps, repeats;
};

enum phase { PHASE_RUNNING, PHASE_DRAINING, PHASE_CLOSING };

struct delivery {
    const struct delivery_options *options;
    uint64_t max_bytes;
    size_t usual_queue_limit;
    struct outbox *outbox;
    struct holds holds;
    struct notices notices;
    struct writer writer;
    struct runner runners[MAX_SINKS]; /* one with no driver ends them */
    size_t runner_count;              /* without the built-in one, which comes last */
    struct runner *built_in;          /* or NULL */
    struct wants wants;
    bool keeps_removed;
    atomic_bool has_room, failed, abandon;
    _Atomic int64_t pressed_until_us;

    pthread_mutex_t lock; /* guards what follows */
    pthread_cond_t wake_writer, wake_runners, progress;
    enum phase phase;
    struct buffer queue;
    size_t queue_limit;
    uint64_t batches_taken, batches_stored;
    bool drained; /* while draining: the writer holds nothing */
    bool blocked; /* the outbox takes no more */
    bool full;
    struct outbox_mark first_head, head;
    struct kind_bounds bounds; /* only the writer changes them */
    uint64_t used_bytes, shed_events;
    struct error failure;
};

/* Keeps the first reason. Call it without the lock. */
void delivery_fail(struct delivery *delivery, const struct error *error);
/* With the lock. */
void delivery_update_room(struct delivery *delivery);

bool writer_may_shed(const struct delivery_options *options);
void *writer_run(void *argument);
void *runner_run(void *argument);
void runner_set_aside(const struct sink_context *context, struct cursor event, const char *why);
void runner_anomaly(const struct sink_context *context, const char *code, const char *message);
void runner_note_gone(const struct sink_context *context, const char *why);
void runner_note_progress(const struct sink_context *context, uint64_t delivered);
/* After connect() has `found` a position: reports what is lost, and returns where to go on. */
uint64_t runner_settle_cursor(struct runner *runner, uint64_t found);

/* Before the threads start: gives each runner its cursor, and ends what a crash left open. */
bool delivery_resume(struct delivery *delivery, const struct outbox_recovery *recovery,
                     struct error *error);
/* Saves cursors, frees batches and measures backlogs. True if there is more to free. */
bool housekeeping_run(struct delivery *delivery, enum phase phase);
/* Decides whether the outbox takes more, and raises or resolves `outbox_full`. */
void housekeeping_check_space(struct delivery *delivery);
