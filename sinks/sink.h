/* The interface of every sink. Delivery gives each a thread of its own and makes all calls on it,
 * but for create() and destroy(). Batches come in order of position, which is above 0 and
 * leaps ahead at each start. */
#pragma once

#include <stdatomic.h>

#include "sinks/event/batch.h"
#include "support/error.h"
#include "support/setting.h"

struct stored_batch {
    uint64_t position;
    const uint8_t *data;
    size_t length;
};

/* Outlives the sink. */
struct sink_context {
    const char *data_dir;       /* NULL in a replay that keeps nothing */
    const char *outbox_id;      /* names the sequence of positions, for a cursor kept elsewhere */
    const char *collector;      /* this collector's name */
    bool replaying;             /* so no retention and no repeats */
    const atomic_bool *abandon; /* once set, leave any wait promptly and fail */

    /* Reports an event that the destination will never accept, so that the sink can go on. */
    void (*set_aside)(const struct sink_context *, struct cursor event_json, const char *why);
    /* The destination is gone for good, and so every event is being set aside: raises `sink_gone`.
     * NULL for `why` resolves it. */
    void (*note_gone)(const struct sink_context *, const char *why);
    /* Logs the sentence, and reports it to every sink as an anomaly. */
    void (*anomaly)(const struct sink_context *, const char *code, const char *message);
    /* For a write() that takes long: it is getting on, and all up to `delivered` is done with. */
    void (*note_progress)(const struct sink_context *, uint64_t delivered);
};

/* What this collector had open at one position. Each is a JSON array of strings: the values of
 * `window_id`, of `alert_id` and of `connection_id`. */
struct open_items {
    const char *windows, *alerts, *connections;
};

struct sink_driver {
    const char *name; /* of its configuration section, its cursor and its metrics */
    const struct setting *settings;
    size_t write_bytes; /* how much of a backlog one write() should get; 0 for 512 KiB */
    bool sets_pace;     /* it is about as fast as the workers: see delivery_is_pressed() */
    bool keeps_cursor;  /* at the destination, so that it can tell what that has lost */

    /* Narrows the configured filter to the routes that the sink has a use for, and adds the private
     * types that it wants. May be NULL. */
    void (*adjust_filter)(const void *options, struct event_filter *filter);

    /* Before `serve` opens the outbox: gives back space if the disk is full. May be NULL. */
    void (*make_room)(const void *options, const char *data_dir);

    /* Checks the options and touches neither network nor disk; `check-config` calls it too.
     * The options outlive the sink. NULL on failure. */
    void *(*create)(const void *options, const struct sink_context *context, struct error *error);

    /* Called first, and after any failure, with backoff. Drops whatever was in flight.
     * `*position` is the last one known to be delivered. A sink that `keeps_cursor` replaces it
     * with the stored one, even if that is lower, or with 0 if none is stored. Delivery then sends
     * again what it still has, and reports the rest as lost. Sets `*fatal` where waiting cannot
     * help. */
    bool (*connect)(void *sink, uint64_t *position, bool *fatal, struct error *error);

    /* The batches are valid during the call only. */
    bool (*write)(void *sink, const struct stored_batch *batches, size_t count,
                  struct error *error);

    /* Called after each write, and at least every 100 ms while connected, for periodic work.
     * Raises `*delivered` to the last position that is safely at the destination. */
    bool (*poll)(void *sink, uint64_t *delivered, struct error *error);

    /* Ends this collector's rows that are stored as open and are not in `open`. Called once after
     * each connect(), when the sink has delivered every batch up to the position that `open`
     * describes and has been given none beyond it. So no such row has its ending still to come.
     * Never called in a replay. May be NULL. */
    bool (*close_stale)(void *sink, const struct open_items *open, struct error *error);

    /* After a failure: whether waiting cannot help. May be NULL. */
    bool (*is_hopeless)(void *sink);

    /* A batch was damaged, and is left out of the next write(). May be NULL. */
    void (*note_skipped)(void *sink);

    /* On SIGHUP. May be NULL. */
    void (*reopen)(void *sink);
    void (*destroy)(void *sink);
};

/* The `types`, `views` and `repeats` keys, for options with a `struct event_filter filter`. */
#define SINK_FILTER_SETTINGS(options, preset_types)                                                \
    {.key = "types",                                                                               \
     .type = SETTING_SET,                                                                          \
     .offset = offsetof(options, filter.types),                                                    \
     .preset = (preset_types),                                                                     \
     .help = "The types of event that this sink gets.",                                            \
     .choices = event_type_names},                                                                 \
        {.key = "views",                                                                           \
         .type = SETTING_SET,                                                                      \
         .offset = offsetof(options, filter.views),                                                \
         .preset = "all",                                                                          \
         .help = "The views whose route events this sink gets.",                                   \
         .choices = view_names},                                                                   \
    {                                                                                              \
        .key = "repeats", .type = SETTING_BOOL, .offset = offsetof(options, filter.repeats),       \
        .preset = "true",                                                                          \
        .help =                                                                                    \
            "Also deliver route events that changed nothing, such as a route that was sent again." \
    }
