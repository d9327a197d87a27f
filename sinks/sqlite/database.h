/* The history file, as its one writer sees it. Errors name the file. */
#pragma once

#include <sqlite3.h>

#include "sinks/history/tables.h"
#include "sinks/sink.h"

struct history_file {
    sqlite3 *db; /* NULL while closed */
    const struct sink_context *context;
    /* Each takes history_put_row()'s JSON, but for that of purges.h. */
    sqlite3_stmt *inserts[HISTORY_TABLE_COUNT];
};

/* Creates and migrates it. Sets `*fatal` if it is newer than this release, or no database. */
bool history_file_open(struct history_file *file, bool *fatal, struct error *error);
/* Rolls back what is not committed. */
void history_file_close(struct history_file *file);

bool history_file_script(struct history_file *file, const char *sql, struct error *error);
/* One statement, with a NULL after the last parameter. `number`, unless NULL, receives the first
 * value of the first row, or 0. */
bool history_file_query(struct history_file *file, const char *sql, const char *const *parameters,
                        uint64_t *number, struct error *error);
/* Sets the error from SQLite's last one, and returns false. */
bool history_file_fail(const struct history_file *file, struct error *error);
