/* Each query opens the file afresh, and so follows a history that was deleted or replaced. The
 * connection is read-only, so it never copies the write-ahead log: see sinks/sqlite/log_locks.c. */
#include <sqlite3.h>
#include <stdlib.h>
#include <strings.h>

#include "sinks/reader/nearest_rank.h"
#include "sinks/reader/select.h"
#include "support/clock.h"
#include "support/json.h"

enum { STEPS_PER_DEADLINE_CHECK = 10000, BUSY_PAUSE_MS = 10 };

static bool declared_as(sqlite3_stmt *statement, int column, const char *type)
{
    const char *declared = sqlite3_column_decltype(statement, column);

    return declared && strcasecmp(declared, type) == 0;
}

static void put_value(struct buffer *out, sqlite3_stmt *statement, int column)
{
    const char *key = sqlite3_column_name(statement, column);
    int type = sqlite3_column_type(statement, column);

    if (type == SQLITE_NULL)
        return;
    if (declared_as(statement, column, "boolean")) {
        json_bool(out, key, sqlite3_column_int(statement, column));
    } else if (type == SQLITE_INTEGER) {
        json_signed(out, key, sqlite3_column_int64(statement, column));
    } else if (type == SQLITE_FLOAT) {
        json_double(out, key, sqlite3_column_double(statement, column));
    } else {
        const char *text = (const char *)sqlite3_column_text(statement, column);

        if (text && declared_as(statement, column, "json_text"))
            json_raw(out, key, text, strlen(text));
        else
            json_text(out, key, text);
    }
}

/* SQLite takes $2 for a name, and numbers names in the order in which they appear. */
static void bind_parameters(sqlite3_stmt *statement, const struct select *select)
{
    for (int i = 1; i <= sqlite3_bind_parameter_count(statement); i++) {
        const char *name = sqlite3_bind_parameter_name(statement, i);
        size_t number = name ? strtoul(name + 1, NULL, 10) : 0;

        if (number >= 1 && number <= select->parameter_count)
            sqlite3_bind_text(statement, i, select->parameters[number - 1], -1, SQLITE_STATIC);
    }
}

static bool hand_over_row(sqlite3_stmt *statement, const struct select *select)
{
    struct cursor values[MOST_TAKEN_COLUMNS] = {0};

    for (int i = 0; i < sqlite3_column_count(statement) && i < MOST_TAKEN_COLUMNS; i++) {
        values[i].data = sqlite3_column_type(statement, i) == SQLITE_BLOB
                             ? sqlite3_column_blob(statement, i)
                             : sqlite3_column_text(statement, i);
        values[i].length = (size_t)sqlite3_column_bytes(statement, i);
    }
    return select->take_row(select->taker, values);
}

static void put_row(sqlite3_stmt *statement, struct buffer *lines)
{
    json_open(lines, NULL);
    for (int column = 0; column < sqlite3_column_count(statement); column++)
        put_value(lines, statement, column);
    buffer_put_text(lines, "}\n");
}

static int run(sqlite3 *db, const struct select *select, struct buffer *lines)
{
    sqlite3_stmt *statement;
    int status = sqlite3_prepare_v2(db, select->sql, -1, &statement, NULL);

    if (status != SQLITE_OK)
        return status;
    bind_parameters(statement, select);
    while (sqlite3_step(statement) == SQLITE_ROW) {
        if (!select->take_row)
            put_row(statement, lines);
        else if (!hand_over_row(statement, select))
            break;
    }
    return sqlite3_finalize(statement);
}

static int should_stop(void *context)
{
    const struct select *select = context;

    return monotonic_us() >= select->deadline_us || select->abandoned(select->context);
}

/* A reader waits only while the file is being recovered, or someone has locked it whole. */
static int wait_while_busy(void *select, int pauses)
{
    (void)pauses;
    sqlite3_sleep(BUSY_PAUSE_MS);
    return !should_stop(select);
}

static enum select_result result_of(int status, sqlite3 *db, const struct select *select,
                                    struct error *error)
{
    if (status == SQLITE_OK)
        return SELECT_ANSWERED;
    if ((status == SQLITE_INTERRUPT || status == SQLITE_BUSY) && should_stop((void *)select))
        return select->abandoned(select->context) ? SELECT_ABANDONED : SELECT_TOO_SLOW;
    error_set(error, "%s", sqlite3_errmsg(db));
    return SELECT_REFUSED;
}

enum select_result select_from_sqlite(const char *path, const struct select *select,
                                      struct buffer *lines, struct error *error)
{
    sqlite3 *db;
    int status = sqlite3_open_v2(path, &db, SQLITE_OPEN_READONLY | SQLITE_OPEN_NOMUTEX, NULL);

    if (status == SQLITE_OK) {
        sqlite3_busy_handler(db, wait_while_busy, (void *)select);
        sqlite3_progress_handler(db, STEPS_PER_DEADLINE_CHECK, should_stop, (void *)select);
        nearest_rank_register(db);
        status = run(db, select, lines);
    }
    enum select_result result = result_of(status, db, select, error);
    sqlite3_close(db);
    return result;
}
