/* The outbox's SQLite file: its tables, and how it is opened, checked and rebuilt. */
#pragma once

#include <sqlite3.h>

#include "sinks/outbox/outbox.h"

enum { OUTBOX_FORMAT_VERSION = 2, OUTBOX_PAGE_SIZE = 8192 };

/* A connection for one thread at a time. NULL on failure. */
sqlite3 *database_connect(const char *path, struct error *error);
/* Connects, makes the tables of a new file, refuses a newer one and rebuilds a damaged one. It
 * checks every page first, and rebuilds in any case if `recovery->rebuilt` is set. NULL on failure.
 */
sqlite3 *database_open(const char *path, struct outbox_recovery *recovery, struct error *error);

/* Puts what can be read of `damaged` in its place at `path`. Closes `damaged`. */
bool database_rebuild(sqlite3 *damaged, const char *path, struct error *error);

bool database_execute(sqlite3 *database, const char *sql);
bool database_make_tables(sqlite3 *database);
/* Describes the connection's last failure. Always false. */
bool database_error(sqlite3 *database, struct error *error);
bool database_is_damage(int result);
/* The first column of the first row, or 0. */
uint64_t database_number(sqlite3 *database, const char *sql);

uint64_t column_number(sqlite3_stmt *row, int column);
struct cursor column_bytes(sqlite3_stmt *row, int column);
uint64_t batch_checksum(uint64_t position, struct cursor batch);
