/* Each query is a read-only transaction with a time limit of its own, so nothing stays behind in a
 * pooler's session. A query that nobody waits for is ended by closing the connection, which the
 * server notices. A cancel request could reach a pooled session after it has passed to another
 * client. */
#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>

#include "sinks/postgres/binary.h"
#include "sinks/postgres/hosts.h"
#include "sinks/reader/select.h"
#include "support/clock.h"
#include "support/json.h"
#include "support/memory.h"

#define HOST_TIMEOUT (2 * SECOND)
#define FETCH_SOME "FETCH 10000 FROM taken"

enum { TIME_BUFFER_SIZE = 64 };

/* From "2026-01-31 23:59:59.5+00". */
static const char *rewrite_time(const char *value, char text[TIME_BUFFER_SIZE])
{
    int64_t wall_us;

    snprintf(text, TIME_BUFFER_SIZE, "%.*sZ", (int)strcspn(value, "+"), value);
    text[strcspn(text, " ")] = 'T';
    return time_parse(text, &wall_us) ? time_format(wall_us, text) : value;
}

static void put_number(struct buffer *out, const char *key, const char *value, size_t length)
{
    if (length && isdigit((unsigned char)value[length - 1])) /* not NaN, Infinity or NULL */
        json_raw(out, key, value, length);
    else
        json_nothing(out, key);
}

/* Reads one element of an array's text form, as in {plain,"a \"b\""}, and returns what follows. */
static const char *read_element(const char *at, struct buffer *element)
{
    bool quoted = false;

    element->length = 0;
    for (; *at && (quoted || (*at != ',' && *at != '}')); at++) {
        if (*at == '"')
            quoted = !quoted;
        else
            buffer_put(element, *at == '\\' && at[1] ? ++at : at, 1);
    }
    return at;
}

static void put_array(struct buffer *out, const char *key, const char *value, bool of_text)
{
    struct buffer element = {0};

    json_open_list(out, key);
    for (const char *at = value; *at && *at != '}' && at[1] != '}';) {
        at = read_element(at + 1, &element);
        if (of_text)
            json_text(out, NULL, buffer_text(&element));
        else
            put_number(out, NULL, buffer_text(&element), element.length);
    }
    json_close_list(out);
    buffer_free(&element);
}

/* The type json, unlike jsonb, can hold line ends between its tokens. */
static void put_json(struct buffer *out, const char *key, const char *value)
{
    json_key(out, key);
    for (; *value; value++)
        buffer_put_u8(out, *value == '\n' ? ' ' : (uint8_t)*value);
}

static void put_value(struct buffer *out, const char *key, Oid type, const char *value)
{
    switch (type) {
    case PG_BOOL:
        json_bool(out, key, value[0] == 't');
        break;
    case PG_INT2:
    case PG_INT4:
    case PG_INT8:
    case PG_FLOAT4:
    case PG_FLOAT8:
    case PG_NUMERIC:
        put_number(out, key, value, strlen(value));
        break;
    case PG_JSON:
    case PG_JSONB:
        put_json(out, key, value);
        break;
    case PG_INT4_ARRAY:
    case PG_INT8_ARRAY:
    case PG_TEXT_ARRAY:
        put_array(out, key, value, type == PG_TEXT_ARRAY);
        break;
    case PG_TIMESTAMPTZ:
        json_text(out, key, rewrite_time(value, (char[TIME_BUFFER_SIZE]){0}));
        break;
    default:
        json_text(out, key, value);
    }
}

static void put_rows(struct buffer *lines, const PGresult *rows)
{
    for (int row = 0; row < PQntuples(rows); row++) {
        json_open(lines, NULL);
        for (int column = 0; column < PQnfields(rows); column++)
            if (!PQgetisnull(rows, row, column))
                put_value(lines, PQfname(rows, column), PQftype(rows, column),
                          PQgetvalue(rows, row, column));
        buffer_put_text(lines, "}\n");
    }
}

static uint8_t hex_digit(char digit)
{
    return (uint8_t)(digit <= '9' ? digit - '0' : digit - 'a' + 10);
}

/* From "\x0a01", in place. */
static struct cursor decode_bytes(char *text, size_t length)
{
    uint8_t *bytes = (uint8_t *)text;
    size_t count = 0;

    for (size_t at = 2; at + 1 < length; at += 2)
        bytes[count++] = (uint8_t)(hex_digit(text[at]) << 4 | hex_digit(text[at + 1]));
    return cursor_of(bytes, count);
}

static bool hand_over_row(const PGresult *rows, int row, const struct select *select)
{
    struct cursor values[MOST_TAKEN_COLUMNS] = {0};
    char times[MOST_TAKEN_COLUMNS][TIME_BUFFER_SIZE];

    for (int i = 0; i < PQnfields(rows) && i < MOST_TAKEN_COLUMNS; i++) {
        char *value = PQgetvalue(rows, row, i);
        Oid type = PQftype(rows, i);

        if (PQgetisnull(rows, row, i))
            continue;
        const char *text = type == PG_TIMESTAMPTZ ? rewrite_time(value, times[i])
                           : type == PG_BOOL      ? (*value == 't' ? "1" : "0")
                                                  : value;
        values[i] = type == PG_BYTES ? decode_bytes(value, strlen(value))
                                     : cursor_of((const uint8_t *)text, strlen(text));
    }
    return select->take_row(select->taker, values);
}

/* A cursor is planned for its first rows, unless told that all are wanted. */
static bool hand_over_rows(struct pg *pg, const struct select *select, struct error *error)
{
    char *sql = must_format("DECLARE taken NO SCROLL CURSOR FOR %s", select->sql);
    bool answered = pg_script(pg,
                              "SET LOCAL bytea_output = hex; SET LOCAL jit = off;"
                              "SET LOCAL cursor_tuple_fraction = 1",
                              error) &&
                    pg_query(pg, sql, select->parameters, select->parameter_count, error);

    free(sql);
    while (answered && (answered = pg_script(pg, FETCH_SOME, error)) && PQntuples(pg->result))
        for (int row = 0; row < PQntuples(pg->result); row++)
            if (!hand_over_row(pg->result, row, select))
                return true;
    return answered;
}

static bool answer(struct pg *pg, const struct select *select, struct buffer *lines,
                   struct error *error)
{
    if (select->take_row)
        return hand_over_rows(pg, select, error);
    if (!pg_query(pg, select->sql, select->parameters, select->parameter_count, error))
        return false;
    put_rows(lines, pg->result);
    return true;
}

/* Of several hosts, the one that a kept connection leads to may no longer be the primary. */
static bool is_still_right(struct pg *pg, struct error *error)
{
    int64_t timeout_us = pg->timeout_us;

    if (!pg->handle || pg->host_count == 1)
        return pg->handle;
    pg->timeout_us = HOST_TIMEOUT;
    bool primary = pg_check_primary(pg, error);
    pg->timeout_us = timeout_us;
    return primary;
}

/* At the default cost of a random read, which is a spinning disk's, the planner reads the whole
 * table of windows in place of a much smaller index that holds all it needs. */
static bool begin_reading(struct pg *pg, const char *uri, struct error *error)
{
    static const char read_only[] = "SET TRANSACTION READ ONLY; SET LOCAL random_page_cost = 1.1";

    if (is_still_right(pg, error) && pg_begin(pg, read_only, error))
        return true;
    return pg_patience(pg) && pg_open(pg, uri, error) && pg_begin(pg, read_only, error);
}

static enum select_result judge_failure(const struct pg *pg, const struct select *select,
                                        bool began)
{
    if (select->abandoned(select->context))
        return SELECT_ABANDONED;
    if (pg->handle)
        return pg_may_have_timed_out(pg) ? SELECT_TOO_SLOW : SELECT_REFUSED;
    return began && !pg_patience(pg) ? SELECT_TOO_SLOW : SELECT_UNREACHABLE;
}

enum select_result select_from_postgres(struct pg *pg, const char *uri, const struct select *select,
                                        struct buffer *lines, struct error *error)
{
    enum select_result result = SELECT_ANSWERED;

    pg->deadline_us = select->deadline_us;
    pg->timeout_us = select->deadline_us - monotonic_us();
    pg->host_timeout_us = HOST_TIMEOUT;
    pg->abandoned = select->abandoned;
    pg->context = select->context;
    if (pg->timeout_us <= 0)
        return SELECT_TOO_SLOW;

    bool began = begin_reading(pg, uri, error);
    if (!began || !answer(pg, select, lines, error))
        result = judge_failure(pg, select, began);
    pg_roll_back(pg);
    pg_forget_result(pg);
    return result;
}
