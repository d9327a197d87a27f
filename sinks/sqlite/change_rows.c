#include "sinks/sqlite/change_rows.h"

#include <inttypes.h>
#include <stdio.h>
#include <sys/param.h>
#include <xxhash.h>

#include "sinks/event/route_json.h"
#include "sinks/history/stored_route.h"
#include "sinks/sqlite/binding.h"
#include "sinks/sqlite/log_locks.h"
#include "support/json.h"

/* The trigger stored_change_deleted has these numbers too. A change has at most two sets. */
enum { BLOCK_CHANGES = 4096, BLOCK_SETS = 2 * BLOCK_CHANGES };

/* clang-format off */
enum parameter {
    ID = 1, TABLE, SESSION, CONNECTION, SEQUENCE, TIME, ACTION, CHANGE, WINDOW, AFTER, BEFORE, ROUTE,
    PREFIX, /* and the others of bind_nlri() */
};
/* clang-format on */

static const char insert_change_sql[] =
    "INSERT INTO stored_changes (id, table_id, session_id, connection, sequence, time, action, "
    "change, window_number, after_id, before_id, route, " NLRI_COLUMNS ") "
    "VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, " NLRI_VALUES ")";

static bool run(void *file, const char *sql, const char *const *parameters, size_t count,
                int64_t *number, struct error *error)
{
    return history_file_run(file, sql, parameters, count, number, error);
}

static bool end_unkept(struct change_rows *rows, struct error *error)
{
    bool all_kept = !(~rows->ledger.views & ((1U << VIEW_COUNT) - 1));

    return all_kept || (log_begin(rows->file, error) && ledger_end_unkept(&rows->ledger, error) &&
                        log_commit(rows->file, error));
}

/* Numbers are never used again, even once every change has been dropped. */
static bool find_next_change(struct change_rows *rows, struct error *error)
{
    return history_file_query(rows->file,
                              "SELECT 1 + max(coalesce((SELECT max(id) FROM stored_changes), 0), "
                              "dropped_through) FROM stored_horizon",
                              NULL, &rows->next_change, error) &&
           history_file_query(rows->file, "SELECT 1 + max(id) FROM stored_attributes", NULL,
                              &rows->next_set, error);
}

bool change_rows_open(struct change_rows *rows, struct history_file *file, const char *collector,
                      unsigned views, struct error *error)
{
    rows->file = file;
    rows->ledger = (struct ledger){run, file, collector, .views = views};
    return history_file_prepare(file, insert_change_sql, &rows->insert_change, error) &&
           history_file_prepare(file, "INSERT INTO stored_attributes VALUES (?, ?, ?)",
                                &rows->insert_set, error) &&
           find_next_change(rows, error) && end_unkept(rows, error);
}

void change_rows_close(struct change_rows *rows)
{
    sqlite3_finalize(rows->insert_change);
    sqlite3_finalize(rows->insert_set);
    ledger_forget(&rows->ledger);
    buffer_free(&rows->scratch);
    *rows = (struct change_rows){0};
}

/* The last change to be dropped takes all sets with it, even those of the present block. */
bool change_rows_begin(struct change_rows *rows, struct error *error)
{
    int64_t any = 0;

    if (!history_file_query(rows->file, "SELECT 1 FROM stored_attributes", NULL, &any, error))
        return false;
    if (!any)
        rows->first_set = rows->next_set;
    return true;
}

static bool step(struct change_rows *rows, sqlite3_stmt *insert, struct error *error)
{
    sqlite3_step(insert);
    return sqlite3_reset(insert) == SQLITE_OK || history_file_fail(rows->file, error);
}

static bool insert_set(struct change_rows *rows, int64_t id, struct cursor set, struct error *error)
{
    bind_number(rows->insert_set, 1, true, (uint64_t)id);
    bind_bytes(rows->insert_set, 2, set);
    json_attribute_object(&rows->scratch, set);
    bind_json(rows->insert_set, 3, &rows->scratch);
    return step(rows, rows->insert_set, error);
}

/* Binds the number of the set's row in the next change's block, or NULL for no set. */
static bool bind_set(struct change_rows *rows, enum parameter at, struct cursor set,
                     struct error *error)
{
    int64_t block_start = rows->next_change / BLOCK_CHANGES * BLOCK_SETS;
    XXH128_hash_t hash = XXH3_128bits(set.data, set.length);
    struct remembered_set *known = &rows->sets[hash.low64 % REMEMBERED_SETS];

    if (set.length && (known->id < MAX(block_start, rows->first_set) ||
                       known->hash[0] != hash.low64 || known->hash[1] != hash.high64)) {
        rows->next_set = MAX(rows->next_set, block_start);
        *known = (struct remembered_set){{hash.low64, hash.high64}, rows->next_set++};
        if (!insert_set(rows, known->id, set, error))
            return false;
    }
    bind_number(rows->insert_change, at, set.length, (uint64_t)known->id);
    return true;
}

static bool bind_sets(struct change_rows *rows, const struct record *record, struct error *error)
{
    const struct route_group *routes = &record->routes;
    bool announces = routes->action == ROUTE_ANNOUNCE;

    return bind_set(rows, AFTER, announces ? routes->attributes : (struct cursor){0}, error) &&
           bind_set(rows, BEFORE,
                    record->type == EVENT_ROUTE ? route_group_previous(routes) : routes->attributes,
                    error);
}

static void bind_record(sqlite3_stmt *insert, const struct record *record,
                        const struct ledger_entry *entry)
{
    bind_number(insert, TABLE, true, (uint64_t)entry->table);
    bind_number(insert, SESSION, true, (uint64_t)entry->session);
    bind_number(insert, CONNECTION, record->type == EVENT_ROUTE, record->router->connection);
    bind_time(insert, TIME, record->time_us);
    bind_text(insert, ACTION, stored_action(record));
    bind_text(insert, CHANGE, stored_change(record));
    bind_number(insert, WINDOW, record->routes.window, record->routes.window);
}

static bool insert_routes(struct change_rows *rows, const struct record *record,
                          const struct ledger_entry *entry, struct error *error)
{
    sqlite3_stmt *insert = rows->insert_change;
    struct nlri_block block = route_group_block(&record->routes);
    struct nlri nlri;

    bind_record(insert, record, entry);
    for (uint64_t i = 0; nlri_next(&block, &nlri); i++) {
        if ((!i || rows->next_change % BLOCK_CHANGES == 0) && !bind_sets(rows, record, error))
            return false;
        bind_number(insert, ID, true, (uint64_t)rows->next_change++);
        bind_number(insert, SEQUENCE, record->type == EVENT_ROUTE, record->sequence + i);
        stored_route_put(&rows->scratch, record, &nlri);
        bind_bytes(insert, ROUTE, cursor_of(rows->scratch.data, rows->scratch.length));
        rows->scratch.length = 0;
        bind_nlri(insert, PREFIX, block.class, &nlri, &rows->scratch);
        if (!step(rows, insert, error))
            return false;
    }
    return true;
}

bool change_rows_take(struct change_rows *rows, const struct record *record, uint64_t *count,
                      struct error *error)
{
    struct ledger_entry entry;

    if (record->type == EVENT_TABLE_NOTE)
        return ledger_take_note(&rows->ledger, record, error);
    if (record->type != EVENT_ROUTE && record->type != EVENT_PRIOR_ROUTES)
        return true;
    if (!ledger_find(&rows->ledger, record, &entry, error))
        return false;
    *count += entry.table ? record->routes.count : 0;
    return !entry.table || insert_routes(rows, record, &entry, error);
}

bool change_rows_trim(struct change_rows *rows, uint64_t most, uint32_t step_rows, bool *more,
                      struct error *error)
{
    int64_t oldest = 0, first_kept = rows->next_change - (int64_t)most;
    char sql[96];

    *more = false;
    if (!most || first_kept <= 1)
        return true;
    if (!history_file_query(rows->file, "SELECT min(id) FROM stored_changes", NULL, &oldest, error))
        return false;
    if (!oldest || oldest >= first_kept)
        return true;
    *more = oldest + step_rows < first_kept;
    snprintf(sql, sizeof sql, "DELETE FROM stored_changes WHERE id < %" PRId64,
             MIN(oldest + step_rows, first_kept));
    return log_write(rows->file, sql, error);
}
