/* A batch is the form in which events travel and are stored: a self-contained run of records from
 * one connection. A record holds either one event as JSON, or many routes that share everything but
 * their NLRI, still in wire form. docs/architecture.md gives the layout. */
#pragma once

#include "parsers/nlri/nlri.h"
#include "sinks/event/event.h"
#include "support/buffer.h"

enum { BATCH_FORMAT_VERSION = 2 };

struct route_group {
    enum route_action action;
    enum route_change change;
    enum view view;
    struct family family;
    bool add_path;
    bool announced_form; /* a withdrawal whose NLRI is written as an announcement's */
    bool unreachable;    /* of a window's change: no peer has a path left to the prefix */
    bool first_dump;     /* added in the first burst of a table that has no past */
    uint32_t count;
    int64_t router_time_us;   /* 0 if unknown */
    uint64_t window;          /* the number of the window that concluded it, or 0 */
    struct cursor attributes; /* an attribute set (parsers/attributes/attributes.h), or empty */
    struct cursor
        previous;        /* the set before a change or a withdrawal; see route_group_previous() */
    struct cursor extra; /* further JSON members of each route, or empty */
    struct cursor nlri;
};

/* The group's NLRI, for nlri_next(). */
struct nlri_block route_group_block(const struct route_group *group);

/* True too where that is not known. */
static inline bool route_group_changes(const struct route_group *group)
{
    return group->change != CHANGE_REPEATED && group->change != CHANGE_NONE;
}

/* The attributes that the routes had, or empty. A conclusion has them in `attributes`. */
static inline struct cursor route_group_previous(const struct route_group *group)
{
    return group->action >= ROUTE_PURGE && group->change ? group->attributes : group->previous;
}

struct record {
    enum event_type type;
    const struct event_router *router;
    const struct event_peer *peer;
    uint64_t sequence; /* the number in the first event's id; routes count on from it */
    int64_t time_us;
    struct cursor json;        /* the whole object, or private bytes; unless record_has_routes() */
    struct route_group routes; /* if it does */
};

static inline bool record_has_routes(const struct record *record)
{
    return record->type == EVENT_ROUTE || record->type == EVENT_WINDOW_CHANGE ||
           record->type == EVENT_PRIOR_ROUTES;
}

static inline uint64_t record_event_count(const struct record *record)
{
    if (event_is_private(record->type))
        return 0;
    return record_has_routes(record) ? record->routes.count : 1;
}

struct batch_reader {
    struct cursor bytes;
    uint8_t version;
    struct event_router router;
    struct event_peer peer;
};

void batch_reader_init(struct batch_reader *reader, const uint8_t *batch, size_t length);
/* The record borrows from the batch and the reader. False at the end; `bytes.failed` then tells
 * whether the batch was damaged or of an unknown version. */
bool batch_next(struct batch_reader *reader, struct record *record);

/* Builds a batch in `bytes`. {0} is empty; set `bytes.length` to 0 to start the next batch. */
struct batch_writer {
    struct buffer bytes;
    struct event_peer peer; /* the one in force */
    size_t last_routes;     /* where the last record starts if it holds routes, else 0 */
    size_t last_count;      /* where its count and its NLRI's length are */
    uint64_t next_sequence; /* that would continue it */
};

/* All records of a batch have the same router. Routes that differ from the last record only in
 * their NLRI join it. */
void batch_append(struct batch_writer *writer, const struct record *record);

/* What a sink takes: a bit per enum event_type and per enum view. */
struct event_filter {
    unsigned types, views;
    bool repeats; /* routes that changed nothing */

    /* Of route events. A sink's driver sets these. */
    bool only_purges, skips_first_dumps;
};

static inline bool event_filter_takes_routes(const struct event_filter *filter,
                                             const struct route_group *routes)
{
    if (filter->only_purges)
        return routes->action == ROUTE_PURGE;
    return route_group_changes(routes) ? !routes->first_dump || !filter->skips_first_dumps
                                       : filter->repeats;
}

static inline bool event_filter_takes(const struct event_filter *filter,
                                      const struct record *record)
{
    if (!(filter->types >> record->type & 1))
        return false;
    return !record_has_routes(record) ||
           ((filter->views >> record->routes.view & 1) &&
            (record->type != EVENT_ROUTE || event_filter_takes_routes(filter, &record->routes)));
}

/* As batch_next(), for the records that the filter takes. */
static inline bool batch_next_taken(struct batch_reader *reader, const struct event_filter *filter,
                                    struct record *record)
{
    while (batch_next(reader, record))
        if (event_filter_takes(filter, record))
            return true;
    return false;
}
