/* The tables of history.db: bringing them up to date, and inserting into them. */
#pragma once

#include "sinks/history/tables.h"
#include "sinks/sqlite/database.h"

struct history_age {
    int64_t version;      /* of the schema; 0 for a new file */
    bool predates_limits; /* it was made by a release that had no `max_size` */
};

/* Sets `*fatal` if the schema is newer than this release's. */
bool schema_read_age(struct history_file *file, struct history_age *age, bool *fatal,
                     struct error *error);
/* About how much free disk the migrations from that age need. */
int64_t schema_migration_bytes(struct history_file *file, struct history_age age);
bool schema_migrate(struct history_file *file, struct history_age age, struct error *error);

/* The statement takes history_put_row()'s JSON, except in the tables of purged and changed routes,
 * whose statements are in route_rows.h. */
bool schema_prepare_insert(struct history_file *file, const struct history_table *table,
                           sqlite3_stmt **insert, struct error *error);
