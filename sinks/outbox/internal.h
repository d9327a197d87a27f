/* What opening, writing and reading the outbox share. */
#pragma once

#include "sinks/outbox/database.h"
#include "sinks/outbox/marker.h"
#include "sinks/outbox/syncer.h"
#include "support/files.h"

#define OUTBOX_STATEMENTS(X)                                                                       \
    X(BEGIN, "BEGIN IMMEDIATE")                                                                    \
    X(COMMIT, "COMMIT")                                                                            \
    X(APPEND, "INSERT INTO batches VALUES (?, ?, ?, ?, ?, ?, ?)")                                  \
    X(READ, "SELECT position, checksum, data FROM batches WHERE position > ? AND position <= ?"    \
            " ORDER BY position")                                                                  \
    X(TALLY, "SELECT sum(event_count), sum(length(data)) FROM batches"                             \
             " WHERE position > ? AND position <= ?")                                              \
    X(NEXT, "SELECT stored_us FROM batches WHERE position > ? ORDER BY position LIMIT 1")          \
    X(FIND, "SELECT events, bytes, event_count, stored_us, length(data) FROM batches"              \
            " WHERE position = ?")                                                                 \
    X(DELETE, "DELETE FROM batches WHERE position = ?")                                            \
    X(SAVE_STATE, "UPDATE state SET identity = ?, position = ?, events = ?, bytes = ?, freed = ?") \
    X(CURSORS, "SELECT sink, position, began, freed FROM cursors")                                 \
    X(SET_CURSOR, "INSERT OR REPLACE INTO cursors VALUES (?4, ?1, ?2, ?3)")                        \
    X(DROP_CURSOR, "DELETE FROM cursors WHERE sink = ?")                                           \
    X(UNFINISHED, "SELECT data FROM unfinished ORDER BY rowid")                                    \
    X(UNFINISHED_KEYS, "SELECT key FROM unfinished")                                               \
    X(REMEMBER, "INSERT INTO unfinished VALUES (?1, ?2) ON CONFLICT DO UPDATE SET data = ?2")      \
    X(FORGET, "DELETE FROM unfinished WHERE key = ?")                                              \
    X(FORGET_SOME, "DELETE FROM unfinished WHERE key >= ?1 AND key < ?1 || '~'")                   \
    X(FORGET_ALL, "DELETE FROM unfinished")

#define AS_STATEMENT(id, sql) STATEMENT_##id,
enum statement { OUTBOX_STATEMENTS(AS_STATEMENT) STATEMENT_COUNT };

enum outbox_file { FILE_LOCK, FILE_DATABASE, FILE_LOG, FILE_COUNT };

struct outbox {
    char id[17];
    const char *directory; /* NULL in memory */
    struct file_identity files[FILE_COUNT];
    uint64_t log_limit;
    struct syncer *syncer; /* NULL in memory */

    /* One connection serves all threads: no reader can then hold up a checkpoint. */
    pthread_mutex_t lock;
    sqlite3 *database;
    sqlite3_stmt *statements[STATEMENT_COUNT];
    struct marker marker;
    struct outbox_mark head;          /* as committed */
    struct outbox_mark written;       /* as the open transaction has it */
    struct amount held, held_written; /* what the batches hold, in the same two senses */
    bool state_changed;               /* the open transaction must save the totals */
    uint64_t last_position;           /* that may ever have been given out */
    uint64_t used_bytes, spare_bytes;
    struct error failure; /* of the open transaction */
    struct error damage;  /* the first sign of it, or empty */
};

/* Opens the database, its statements and its syncer, which takes `lock` to hold off commits. */
bool outbox_connect(struct outbox *outbox, pthread_mutex_t *lock, struct outbox_recovery *recovery,
                    struct error *error);
/* Closes as many of those as are open. Call it without the lock. */
void outbox_disconnect(struct outbox *outbox);
/* Notes which files are the outbox's, for outbox_lacks_files(). */
void outbox_note_files(struct outbox *outbox);

/* The statement, with its first parameters bound to `numbers`. */
sqlite3_stmt *outbox_statement(struct outbox *outbox, enum statement which, const uint64_t *numbers,
                               int count);
/* Resets a statement that has been stepped, and tells whether it went well. */
bool outbox_finish(struct outbox *outbox, sqlite3_stmt *statement, struct error *error);
