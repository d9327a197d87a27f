/* Removes history's oldest rows, for their age or for the room that they take. */
#pragma once

#include "sinks/sqlite/database.h"

/* One table, as far as removing goes. */
struct row_kind {
    const char *name;  /* as the manual knows it */
    const char *table; /* which may not exist in the file's version of the schema */
    const char *key, *age;
    const char *over; /* the condition for a row that is over and done with before $1 */
    bool is_statistics, is_route_changes, is_fine_samples;
    bool is_precious;  /* windows, their effects, and alerts */
    bool is_uncounted; /* its rows are no events, and only serve those of another table */
};

enum { ROW_KIND_COUNT = 25 };

/* The least valuable first. Those of one name are next to each other. */
extern const struct row_kind row_kinds[ROW_KIND_COUNT];

/* Each of these is a transaction, and sets `*removed` to its number of rows. */
bool old_rows_remove(struct history_file *file, const struct row_kind *kind, int64_t before_us,
                     int64_t limit, int64_t *removed, struct error *error);
/* Emptying a table writes a thousandth of what it frees, where deleting some rows may write more
 * than it frees. Does nothing to a table that has rows for what is still open. */
bool old_rows_remove_all(struct history_file *file, const struct row_kind *kind, int64_t *removed,
                         struct error *error);
