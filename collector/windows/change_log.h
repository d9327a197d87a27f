/* The recent changes of one table, and how busy it has been second by second.
 *
 * An entry says what a route was before it changed. So the first entry for a route since some
 * moment, set against the table as it is now, is the net difference since then. Entries are kept
 * while a reader needs them, and for LOOK_BACK_US besides, because a bulk change is recognised only
 * after it has begun. Repeats cost no entry, and neither does a first dump. */
#pragma once

#include "collector/model/table.h"

#define LOOK_BACK_US (10 * SECOND)

struct logged_change {
    uint32_t key;
    struct path before; /* with no attributes for an added route, but with its identifier */
};

/* Its owner embeds it. */
struct log_reader {
    struct link link;
    struct change_log *log;
    uint64_t from;   /* the position of its first entry */
    bool looks_back; /* it starts with the whole second in which its start falls */
    bool overrun;    /* some of its entries had to be dropped */
    int64_t busy_at; /* the end of the last second with more than the usual trickle */
    uint32_t peak;   /* the most routes in one second so far */
    /* The table's session is ending: the reader must leave now, or in a job. */
    void (*on_ending)(struct log_reader *reader);
};

/* Makes it if need be. It lasts until the table's session ends. */
struct change_log *change_log_of(struct table *table);
const struct list *change_log_readers(const struct change_log *log);

/* Reads from `since` on the connection's clock, which is now or at most LOOK_BACK_US ago. */
void change_log_read(struct change_log *log, struct log_reader *reader, int64_t since);
/* Brings `busy_at` up to date. Call it at least every LOOK_BACK_US. */
int64_t change_log_busy_at(struct log_reader *reader);
void change_log_leave(struct log_reader *reader);
/* NULL past the last. */
const struct logged_change *change_log_entry(const struct change_log *log, uint64_t position);
uint64_t change_log_end(const struct change_log *log);

/* What has happened within LOOK_BACK_US that no window accounts for. */
struct surge {
    uint64_t touched; /* routes from before it that changed or went, each counted once */
    uint64_t added, removed, changed;
    int64_t began; /* when it rose above the trickle */
};

/* Whether the last UPDATE may have added to it. That is much cheaper to ask. */
bool change_log_has_moved(const struct change_log *log);
struct surge change_log_surge(const struct change_log *log);
/* A window accounts for all that has happened so far. */
void change_log_account(struct change_log *log);
