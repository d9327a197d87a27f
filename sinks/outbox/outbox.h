/* The queue between routers and sinks: batches as rows of an SQLite file, with the sinks' cursors
 * and the events that a crash would leave unfinished. For any thread. */
#pragma once

#include <sys/param.h>

#include "sinks/sink.h"

struct outbox;

/* A point in the sequence of batches, with the totals of all that were ever appended up to it. */
struct outbox_mark {
    uint64_t position, events, bytes;
};

#define LAST_POSITION ((uint64_t)INT64_MAX)

struct amount {
    uint64_t events, bytes;
};

static inline void amount_add(struct amount *amount, struct amount more)
{
    amount->events += more.events;
    amount->bytes += more.bytes;
}

/* Stops at zero. */
static inline void amount_subtract(struct amount *amount, struct amount less)
{
    amount->events -= MIN(amount->events, less.events);
    amount->bytes -= MIN(amount->bytes, less.bytes);
}

struct outbox_cursor {
    char sink[32];
    uint64_t position; /* the sink has delivered all up to here */
    uint64_t began;    /* it was added after this position */
    uint64_t freed;    /* the last batch that has given up an event which it takes */
};

/* What opening found. */
struct outbox_recovery {
    bool crashed;         /* the last run did not close it */
    bool rebuilt;         /* the file was damaged, and what could be read was copied to a new one */
    uint64_t lost_events; /* known to have been stored, and no longer there */
    int64_t alive_us;     /* when the last run was last known to be running; 0 if unknown */
};

/* Locks `directory`, which must outlive it; NULL keeps everything in memory. `max_bytes` only sizes
 * the write-ahead log: the caller watches outbox_space(). NULL on failure. */
struct outbox *outbox_open(const char *directory, uint64_t max_bytes,
                           struct outbox_recovery *recovery, struct error *error);
void outbox_close(struct outbox *outbox);
const char *outbox_id(const struct outbox *outbox);
/* Puts every commit on the disk now. Otherwise that happens twice a second. */
bool outbox_sync(struct outbox *outbox, struct error *error);
/* Call it often: it keeps `alive_us` current while nothing is committed. */
void outbox_note_alive(struct outbox *outbox);
/* True, with the reason, once the file has proved damaged. The next outbox_open() rebuilds it. */
bool outbox_damaged(struct outbox *outbox, struct error *error);
/* True if one of its files has been deleted, moved or replaced since it was opened. */
bool outbox_lacks_files(const struct outbox *outbox);
/* Writes them anew from those that are open, with nothing lost. For the thread that appends. */
bool outbox_recreate_files(struct outbox *outbox, struct error *error);

/* A transaction keeps other threads out until outbox_commit(), which reports the first failure of
 * the calls between and then undoes them all. */
void outbox_begin(struct outbox *outbox);
bool outbox_commit(struct outbox *outbox, struct error *error);

/* Positions rise and are never used twice, but they are not consecutive across starts. */
void outbox_append(struct outbox *outbox, struct cursor batch, uint64_t events);
/* Puts a part of a stored batch in its place. An empty one deletes it. */
void outbox_replace(struct outbox *outbox, uint64_t position, struct cursor batch, uint64_t events);
void outbox_set_cursor(struct outbox *outbox, const struct outbox_cursor *cursor);
void outbox_drop_cursor(struct outbox *outbox, const char *sink);
/* Keeps a batch under `key` until it is replaced or, with an empty batch, forgotten. */
void outbox_set_unfinished(struct outbox *outbox, const char *key, struct cursor batch);
/* Forgets those whose keys begin so. */
void outbox_forget_unfinished(struct outbox *outbox, const char *prefix);
/* Appends them all to `batches` as frames, oldest key first, and forgets them. */
void outbox_take_unfinished(struct outbox *outbox, struct buffer *batches);

/* The rest is for use outside a transaction. */

/* After the last batch committed. */
struct outbox_mark outbox_head(struct outbox *outbox);
/* What is stored after one position, up to another. */
struct amount outbox_tally(struct outbox *outbox, uint64_t after, uint64_t through);
/* When the first batch after `position` was stored; 0 for none. */
int64_t outbox_next_stored_us(struct outbox *outbox, uint64_t position);
size_t outbox_cursors(struct outbox *outbox, struct outbox_cursor *cursors, size_t capacity);
/* Visits the keys of what is unfinished at the head, and gives the head's position. */
bool outbox_each_unfinished(struct outbox *outbox, void (*visit)(void *context, const char *key),
                            void *context, uint64_t *position);
/* Gives some free pages back to the file system. True if there are more to give. */
bool outbox_shrink(struct outbox *outbox);

struct outbox_space {
    uint64_t used_bytes;
    uint64_t batch_bytes; /* the batches themselves, without their pages */
    uint64_t disk_bytes;  /* free on the disk and within the file */
    bool disk_low;        /* what is left is needed for the batches that are on their way */
};

/* On a disk that is short of room, these two may wait for a sync. */
struct outbox_space outbox_space(struct outbox *outbox);
/* Whether batches of this size would leave the disk enough to free them again. */
bool outbox_can_take(struct outbox *outbox, size_t bytes, struct error *error);
/* Before a transaction that writes stored bytes anew, and so cannot wait for room. A log that took
 * the room into which the main file has yet to grow could never be copied there. */
void outbox_prepare_rewrite(struct outbox *outbox, size_t bytes);

/* {0} is ready for use. */
struct outbox_reading {
    struct stored_batch *batches;
    size_t count;
    size_t damaged; /* batches that failed their checksum; they are given with length 0 */
    struct buffer data, index;
};

/* The batches after one position and up to another, until there are `enough_bytes`. They last until
 * the next read. */
bool outbox_read(struct outbox *outbox, uint64_t after, uint64_t through, size_t enough_bytes,
                 struct outbox_reading *reading, struct error *error);
void outbox_reading_free(struct outbox_reading *reading);

/* Batches in a buffer, each after its length. */
static inline void frame_put(struct buffer *frames, const void *batch, size_t length)
{
    buffer_put_u32(frames, (uint32_t)length);
    buffer_put(frames, batch, length);
}

static inline struct cursor frame_next(struct cursor *frames)
{
    return cursor_sized32(frames);
}
