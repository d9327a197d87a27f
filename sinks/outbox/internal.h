/* What opening, writing and reading the outbox share. */
#pragma once

#include "sinks/outbox/database.h"
#include "sinks/outbox/marker.h"
#include "sinks/outbox/syncer.h"

#define OUTBOX_STATEMENTS(X)                                                                     \
    X(BEGIN, "BEGIN IMMEDIATE")                                                                  \
    X(COMMIT, "COMMIT")                                                                          \
    X(APPEND, "INSERT INTO batches VALUES (?, ?, ?, ?, ?, ?, ?)")                                \
    X(READ, "SELECT position, checksum, data FROM batches WHERE position > ? ORDER BY position") \
    X(BEHIND, "SELECT events, bytes, stored_us FROM batches WHERE position > ?"                  \
              " ORDER BY position LIMIT 1")                                                      \
    X(TRIM, "DELETE FROM batches WHERE position IN"                                              \
            " (SELECT position FROM batches WHERE position <= ? ORDER BY position LIMIT ?)")     \
    X(SAVE_STATE, "UPDATE state SET identity = ?, position = ?, events = ?, bytes = ?")          \
    X(CURSORS, "SELECT sink, position FROM cursors")                                             \
    X(SET_CURSOR, "INSERT OR REPLACE INTO cursors VALUES (?2, ?1)")                              \
    X(DROP_CURSOR, "DELETE FROM cursors WHERE sink = ?")                                         \
    X(UNFINISHED, "SELECT data FROM unfinished ORDER BY rowid")                                  \
    X(REMEMBER, "INSERT INTO unfinished VALUES (?1, ?2) ON CONFLICT DO UPDATE SET data = ?2")    \
    X(FORGET, "DELETE FROM unfinished WHERE key = ?")                                            \
    X(FORGET_ALL, "DELETE FROM unfinished")

#define AS_STATEMENT(id, sql) STATEMENT_##id,
enum statement { OUTBOX_STATEMENTS(AS_STATEMENT) STATEMENT_COUNT };

struct outbox {
    char id[17];
    struct syncer *syncer; /* NULL in memory */
    atomic_bool damaged;

    /* One connection serves all threads: no reader can then hold up a checkpoint. */
    pthread_mutex_t lock;
    sqlite3 *database;
    sqlite3_stmt *statements[STATEMENT_COUNT];
    struct marker marker;
    struct outbox_mark head;    /* as committed */
    struct outbox_mark written; /* as the open transaction has it */
    uint64_t last_position;     /* that may ever have been given out */
    uint64_t used_bytes, spare_bytes;
    struct error failure; /* of the open transaction */
};

/* The statement, with its first parameters bound to `numbers`. */
sqlite3_stmt *outbox_statement(struct outbox *outbox, enum statement which, const uint64_t *numbers,
                               int count);
/* Resets a statement that has been stepped, and tells whether it went well. */
bool outbox_finish(struct outbox *outbox, sqlite3_stmt *statement, struct error *error);
/* In a transaction: keeps the totals and the last position, which else the batches would tell. */
void outbox_save_state(struct outbox *outbox);
