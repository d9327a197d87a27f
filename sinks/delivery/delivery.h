/* Takes batches from any thread, stores them in the outbox, and runs the sinks. */
#pragma once

#include "sinks/event/emitter.h"
#include "sinks/jsonl/jsonl.h"
#include "sinks/kafka/kafka.h"
#include "sinks/postgres/postgres.h"
#include "sinks/sqlite/sqlite.h"
#include "sinks/webhook/webhook.h"

enum when_full { WHEN_FULL_STOP, WHEN_FULL_SHED };

struct outbox_options {
    uint64_t max_bytes;
    unsigned when_full;       /* enum when_full */
    int64_t backlog_after_us; /* 0 for no `sink_backlog` alert */
    int64_t keep_delivered_us, keep_removed_us;
};

extern const struct setting outbox_settings[];

/* How the last run left the outbox. */
struct outbox_past {
    uint64_t whole_after; /* it still has all that the sink takes after this position, */
    uint64_t head;        /* up to this one */
    bool crashed, damaged;
};

/* A sink that is part of the collector. It keeps its own cursor, and is in no list of sinks. */
struct built_in_sink {
    const struct sink_driver *driver;
    const void *options;
    struct event_filter filter;
    /* Called once, before its thread starts. Returns the position to go on from. */
    uint64_t (*resume)(void *sink, const struct outbox_past *past);
};

struct delivery_options {
    char *data_dir;  /* made if missing. NULL keeps the outbox in memory, for a replay */
    char *collector; /* this collector's name */
    bool replaying;
    struct outbox_options outbox;
    struct jsonl_options jsonl;
    struct kafka_options kafka;
    struct postgres_options postgres;
    struct sqlite_options sqlite;
    struct webhook_options webhook;
    const struct built_in_sink *built_in; /* may be NULL */
};

struct delivery;

/* Some sink other than the JSON Lines file and SQLite is asked for. */
bool delivery_has_remote_sink(const struct delivery_options *options);
/* Checks each sink's options, and touches nothing. */
bool delivery_check(const struct delivery_options *options, struct error *error);
/* The options outlive the delivery. A sink that is down is no failure; a locked directory or a
 * newer format is. Ends what a crash left open. NULL on failure. */
struct delivery *delivery_start(const struct delivery_options *options, struct error *error);
/* Waits until the built-in sink has all that is in the outbox. False if that cannot be read. */
bool delivery_await_built_in(struct delivery *delivery);

/* {0} begins a wait. */
struct sink_wait {
    uint64_t batches, position;
};

/* True once that sink has delivered all that had been taken when the wait began. False at
 * `until_us` on the monotonic clock; a further call goes on with the same wait. For any thread. */
bool delivery_await_sink(struct delivery *delivery, const char *name, struct sink_wait *wait,
                         int64_t until_us);

/* Its take() is for any thread, always accepts, and does not wait for the disk. */
struct batch_output delivery_output(struct delivery *delivery);
/* While this is false, stop reading input. Cheap, and for any thread. */
bool delivery_has_room(struct delivery *delivery);
/* A sink that runs at full speed is a little behind. If the busiest routers rest for a moment, the
 * others' events need not queue behind theirs. Never true for a slow sink. For any thread. */
bool delivery_is_pressed(struct delivery *delivery);
/* True, with the reason, once a sink or the outbox has failed for good; the program should stop. */
bool delivery_failed(struct delivery *delivery, struct error *error);
void delivery_reopen(struct delivery *delivery);

enum delivery_end { ALL_DELIVERED, SOME_WAITING /* in the data directory */, DELIVERY_FAILED };

/* Stores everything taken, lets the sinks catch up, and frees the delivery. It gives up on a sink
 * that has made no progress for `patience_us`, and on all after `deadline_us` (or NEVER). `error`
 * says why not all was delivered. */
enum delivery_end delivery_stop(struct delivery *delivery, int64_t patience_us, int64_t deadline_us,
                                struct error *error);

enum { MAX_SINKS = 8 };

struct sink_status {
    int64_t progress_us; /* when it last got on, by the monotonic clock */
    const char *name;
    bool connected;
    uint64_t delivered_events, backlog_events, backlog_bytes, failures, set_aside;
    uint64_t losses; /* times that its database had lost events which the outbox had freed */
    int64_t backlog_age_us;
    struct error last_error; /* empty while healthy */
};

struct delivery_status {
    uint64_t outbox_bytes, outbox_max_bytes, accepted_events, shed_events;
    bool full;
    size_t sink_count;
    struct sink_status sinks[MAX_SINKS];
};

/* For any thread. */
void delivery_status(struct delivery *delivery, struct delivery_status *status);
/* Appends the collector's own firing alerts, a JSON object a line. For any thread. */
void delivery_list_alerts(struct delivery *delivery, struct buffer *lines);
