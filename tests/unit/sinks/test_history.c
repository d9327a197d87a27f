#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include <sqlite3.h>

#include "sinks/history/span.h"
#include "sinks/history/tables.h"
#include "sinks/reader/nearest_rank.h"
#include "sinks/reader/reader.h"
#include "sinks/sqlite/sqlite.h"
#include "support/clock.h"
#include "support/memory.h"
#include "tests/unit/helpers/unit.h"

static const struct event_filter everything = {~0U, ~0U, .repeats = true};

static void append_routes(struct batch_writer *writer, enum view view, uint64_t sequence)
{
    static const struct event_router router = {.connection = 1};
    static const struct event_peer peer;
    struct record record = {
        .type = EVENT_ROUTE,
        .router = &router,
        .peer = &peer,
        .sequence = sequence,
        .routes = {.view = view, .family = {1, 1}, .count = 3, .nlri = hex("08 0a 08 0b 08 0c")},
    };

    batch_append(writer, &record);
}

/* Compares the last digits of the span's sequence numbers. */
static void assert_span_holds(const struct span *span, const char *expected, size_t length)
{
    char digits[16] = "";
    size_t count = 0;

    for (struct span_walk walk = {.span = span}; span_next(&walk);)
        for (uint64_t sequence = walk.first_sequence; sequence < walk.end_sequence; sequence++)
            digits[count++] = (char)('0' + sequence % 10);
    assert_int_equal(count, length);
    assert_memory_equal(digits, expected, length);
}

static void every_part_of_a_span_can_be_walked(void **state)
{
    struct batch_writer first = {0}, second = {0};
    struct event_filter filter = {~0U, ~(1U << VIEW_LOC_RIB), .repeats = true};

    (void)state;
    append_routes(&first, VIEW_IN_PRE, 11);
    append_routes(&first, VIEW_LOC_RIB, 14);
    append_routes(&second, VIEW_IN_POST, 17);

    struct stored_batch batches[] = {{1, first.bytes.data, first.bytes.length},
                                     {2, second.bytes.data, second.bytes.length}};
    struct span span = span_of(batches, 2, &filter);
    for (span.first = 0; span.first < 6; span.first++)
        for (span.end = span.first + 1; span.end <= 6; span.end++)
            assert_span_holds(&span, &"123789"[span.first], span.end - span.first);
    buffer_free(&first.bytes);
    buffer_free(&second.bytes);
}

static void a_damaged_batch_is_passed(void **state)
{
    struct batch_writer writer = {0};

    (void)state;
    append_routes(&writer, VIEW_IN_PRE, 1);

    struct stored_batch batches[] = {{7, writer.bytes.data, writer.bytes.length - 1},
                                     {8, writer.bytes.data, writer.bytes.length}};
    struct span span = span_of(batches, 2, &everything);
    struct span_walk walk = {.span = &span};
    assert_true(span_next(&walk));
    assert_false(span_next(&walk));
    buffer_free(&writer.bytes);
}

static void every_event_type_has_a_table(void **state)
{
    unsigned types = 0;

    (void)state;
    for (size_t i = 0; i < HISTORY_TABLE_COUNT; i++) {
        assert_non_null(history_tables[i].name);
        types |= history_tables[i].types;
    }
    unsigned public_types = (1U << EVENT_TYPE_COUNT) - 1;
    assert_int_equal(types & public_types, public_types);
    assert_int_equal(history_latest_version("sqlite"), history_latest_version("postgres"));
}

static void make_file(const char *path, const char *sql)
{
    sqlite3 *db;

    assert_int_equal(sqlite3_open(path, &db), SQLITE_OK);
    assert_int_equal(sqlite3_exec(db, sql, NULL, NULL, NULL), SQLITE_OK);
    sqlite3_close(db);
}

static bool never(void *context)
{
    (void)context;
    return false;
}

static enum select_result ask(struct history_reader *reader, const char *sql, struct buffer *lines)
{
    static const char *const parameters[] = {"-7", "[\"x"};
    struct error error;

    return history_select(reader, &(struct select){sql, parameters, 2, NEVER, .abandoned = never},
                          lines, &error);
}

static void the_reader_gives_values_as_events_have_them(void **state)
{
    char folder[] = "/tmp/ribtide-history-XXXXXX";
    struct history_reader *reader = history_reader_open(NULL, mkdtemp(folder));
    char *path = must_format("%s/" HISTORY_FILE, folder);
    struct buffer lines = {0};

    (void)state;
    assert_int_equal(ask(reader, "SELECT 1", &lines), SELECT_REFUSED);
    make_file(path, "CREATE TABLE t (n integer, b boolean, j json_text, s text, absent text);"
                    "INSERT INTO t VALUES (-7, 0, '[1]', '[\"x', NULL), (8, 1, '{}', '', NULL)");
    assert_int_equal(ask(reader, "DELETE FROM t", &lines), SELECT_REFUSED);
    assert_int_equal(ask(reader, "SELECT * FROM t WHERE s = $2 AND n = $1", &lines),
                     SELECT_ANSWERED);
    assert_string_equal(buffer_text(&lines), "{\"n\":-7,\"b\":false,\"j\":[1],\"s\":\"[\\\"x\"}\n");
    history_reader_close(reader);
    unlink(path);
    rmdir(folder);
    free(path);
    buffer_free(&lines);
}

/* The numbers are of both signs and every width, and many come twice. */
static void a_percentile_is_the_number_at_its_rank(void **state)
{
    static const char sql[] =
        "WITH RECURSIVE up (n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM up LIMIT 100),"
        " sample AS (SELECT (n * 7919 % 41 - 20) << (n % 8 * 8) AS x FROM up WHERE n <= 70),"
        " ranked AS (SELECT x, row_number() OVER (ORDER BY x) AS place FROM sample) "
        "SELECT count(*) FROM up WHERE (SELECT nearest_rank(x, n) FROM (SELECT x FROM sample UNION "
        "ALL SELECT NULL))"
        " = (SELECT min(x) FROM ranked WHERE place * 100 >= 70 * n)";
    sqlite3 *db;
    sqlite3_stmt *agreeing;

    (void)state;
    sqlite3_open(":memory:", &db);
    nearest_rank_register(db);
    assert_int_equal(sqlite3_prepare_v2(db, sql, -1, &agreeing, NULL), SQLITE_OK);
    assert_int_equal(sqlite3_step(agreeing), SQLITE_ROW);
    assert_int_equal(sqlite3_column_int(agreeing, 0), 100);
    sqlite3_finalize(agreeing);
    sqlite3_close(db);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_part_of_a_span_can_be_walked),
        cmocka_unit_test(a_damaged_batch_is_passed),
        cmocka_unit_test(a_percentile_is_the_number_at_its_rank),
        cmocka_unit_test(every_event_type_has_a_table),
        cmocka_unit_test(the_reader_gives_values_as_events_have_them),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
