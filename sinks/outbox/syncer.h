/* Syncs and checkpoints the outbox on a thread and connections of its own, so that commits do not
 * wait for the disk. */
#pragma once

#include <pthread.h>
#include <sqlite3.h>
#include <stdint.h>

#include "support/error.h"

struct syncer;

/* `writer` is the connection that commits, and `writer_lock` guards it. The lock is taken only to
 * start the write-ahead log afresh: past `log_limit` bytes, or sooner while syncs are quick. NULL
 * on failure. */
struct syncer *syncer_start(sqlite3 *writer, pthread_mutex_t *writer_lock, uint64_t log_limit,
                            struct error *error);
void syncer_stop(struct syncer *syncer);

/* Syncs now. Call it without the writer's lock. */
bool syncer_sync(struct syncer *syncer, struct error *error);
/* False, with the reason, while the last attempt stands failed. */
bool syncer_healthy(struct syncer *syncer, struct error *error);
/* Fills in `damage` once a checkpoint has found the file corrupt. */
void syncer_found_damage(struct syncer *syncer, struct error *damage);
/* What the log takes on the disk, whether in use or not. */
int64_t syncer_log_bytes(const struct syncer *syncer);
/* Syncs, and gives the log's space back to the disk if it can. Call it without the writer's lock.
 */
void syncer_empty_log(struct syncer *syncer);
