/* The queue between routers and sinks: batches as rows of an SQLite file, with the sinks' cursors
 * and the events that a crash would leave unfinished. For any thread. */
#pragma once

#include "sinks/sink.h"

struct outbox;

/* A point in the sequence of batches, with running totals, so that a backlog is a subtraction. */
struct outbox_mark {
    uint64_t position, events, bytes;
};

/* What opening found. */
struct outbox_recovery {
    bool crashed;         /* the last run did not close it */
    bool rebuilt;         /* the file was damaged, and what could be read was copied to a new one */
    uint64_t lost_events; /* known to have been stored, and no longer there */
};

/* Locks `directory`; NULL keeps everything in memory. `max_bytes` only sizes the write-ahead log:
 * the caller watches outbox_space(). NULL on failure. */
struct outbox *outbox_open(const char *directory, uint64_t max_bytes,
                           struct outbox_recovery *recovery, struct error *error);
void outbox_close(struct outbox *outbox);
const char *outbox_id(const struct outbox *outbox);
/* Puts every commit on the disk now. Otherwise that happens twice a second. */
bool outbox_sync(struct outbox *outbox, struct error *error);
/* True once the file has proved damaged. The next outbox_open() rebuilds it. */
bool outbox_damaged(struct outbox *outbox);

/* A transaction keeps other threads out until outbox_commit(), which reports the first failure of
 * the calls between and then undoes them all. */
void outbox_begin(struct outbox *outbox);
bool outbox_commit(struct outbox *outbox, struct error *error);

/* Positions rise and are never used twice, but they are not consecutive across starts. */
void outbox_append(struct outbox *outbox, struct cursor batch, uint64_t events);
/* Frees some of the batches up to `position`. True if there is more to free. */
bool outbox_trim(struct outbox *outbox, uint64_t position);
void outbox_set_cursor(struct outbox *outbox, const char *sink, uint64_t position);
void outbox_drop_cursor(struct outbox *outbox, const char *sink);
/* Keeps a batch under `key` until it is replaced or, with an empty batch, forgotten. */
void outbox_set_unfinished(struct outbox *outbox, const char *key, struct cursor batch);
/* Appends them all to `batches` as frames, oldest key first, and forgets them. */
void outbox_take_unfinished(struct outbox *outbox, struct buffer *batches);

/* The rest is for use outside a transaction. */

/* After the last batch committed. */
struct outbox_mark outbox_head(struct outbox *outbox);
/* The totals before the first batch after `position`, and when that was stored (0 for none). */
struct outbox_mark outbox_behind(struct outbox *outbox, uint64_t position, int64_t *stored_us);

struct outbox_cursor {
    char sink[32];
    uint64_t position;
};

size_t outbox_cursors(struct outbox *outbox, struct outbox_cursor *cursors, size_t capacity);

struct outbox_space {
    uint64_t used_bytes;
    uint64_t disk_bytes; /* free on the disk and within the file */
    bool disk_low;       /* what is left is needed for the batches that are on their way */
};

/* On a disk that is short of room, these two may wait for a sync. */
struct outbox_space outbox_space(struct outbox *outbox);
/* Whether batches of this size would leave the disk enough to free them again. */
bool outbox_can_take(struct outbox *outbox, size_t bytes, struct error *error);

/* {0} is ready for use. */
struct outbox_reading {
    struct stored_batch *batches;
    size_t count;
    size_t damaged; /* batches that failed their checksum; they are given with length 0 */
    struct buffer data, index;
};

/* The batches after `position`, until there are `enough_bytes`. They last until the next read. */
bool outbox_read(struct outbox *outbox, uint64_t position, size_t enough_bytes,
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
