/* Route history in SQLite: a small row for each change, with what the route was before. The present
 * routes are not stored, since the API has them in memory and undoes the changes.
 *
 * Attribute sets are rows of their own, shared within a block of neighbouring changes. So once the
 * oldest changes are gone, the sets that go with them are one range of numbers. */
#pragma once

#include "sinks/history/ledger.h"
#include "sinks/sqlite/database.h"

enum { REMEMBERED_SETS = 2048 };

/* {0} is closed. */
struct change_rows {
    struct history_file *file;
    struct ledger ledger;
    sqlite3_stmt *insert_change, *insert_set;
    int64_t next_change, next_set;
    int64_t first_set; /* those before it may have been dropped */
    struct remembered_set {
        uint64_t hash[2];
        int64_t id;
    } sets[REMEMBERED_SETS];
    struct buffer scratch;
};

/* `views` is from route_history_views(). */
bool change_rows_open(struct change_rows *rows, struct history_file *file, const char *collector,
                      unsigned views, struct error *error);
void change_rows_close(struct change_rows *rows);

/* At the start of each transaction. */
bool change_rows_begin(struct change_rows *rows, struct error *error);
/* In a transaction. Takes any record, and adds the rows that it made to `*count`. */
bool change_rows_take(struct change_rows *rows, const struct record *record, uint64_t *count,
                      struct error *error);
/* Outside a transaction: drops up to `step_rows` of the changes beyond the newest `most`, which is
 * 0 for no limit. Sets `*more` if there are others to drop. */
bool change_rows_trim(struct change_rows *rows, uint64_t most, uint32_t step_rows, bool *more,
                      struct error *error);
