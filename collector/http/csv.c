#include "collector/http/csv.h"

#include <stdlib.h>

#include "support/memory.h"
#include "support/text.h"

/* A spreadsheet runs such a cell, quoted or not, unless an apostrophe comes first. */
static bool looks_like_formula(const char *cell)
{
    cell += strspn(cell, " ");
    return *cell && strchr("=+-@", *cell);
}

static void put_printable_cell(struct buffer *out, const char *cell)
{
    bool formula = looks_like_formula(cell);
    /* Some locales split cells at a semicolon. */
    bool quoted = formula || strpbrk(cell, "\",;");

    buffer_put_text(out, formula ? "\"'" : quoted ? "\"" : "");
    for (; *cell; cell++) {
        if (*cell == '"')
            buffer_put_u8(out, '"');
        buffer_put_u8(out, (uint8_t)*cell);
    }
    buffer_put_text(out, quoted ? "\"" : "");
}

/* An export is often read in a terminal, where a router's control characters would take effect. */
static void put_cell(struct buffer *out, const char *cell)
{
    size_t size = (strlen(cell) + 1) * sizeof "\\xNN";
    char *printable = must_calloc(1, size);

    put_printable_cell(out, text_printable(cell, printable, size));
    free(printable);
}

void csv_put_header(struct buffer *out, const char *const *columns)
{
    for (; *columns; columns++)
        buffer_format(out, "%s%s", *columns, columns[1] ? "," : "\r\n");
}

/* The column "previous.med" is the field `med` of the object under `previous`. */
static void put_field(const struct item *item, const char *column, struct buffer *cell)
{
    const char *dot = strchr(column, '.');
    struct item inner;

    if (!dot) {
        item_put_field(item, column, cell);
        return;
    }
    char *outer = must_format("%.*s", (int)(dot - column), column);
    if (item_parse(&inner, item_json(item, outer)))
        item_put_field(&inner, dot + 1, cell);
    item_free(&inner);
    free(outer);
}

void csv_put_row(struct buffer *out, const char *const *columns, const struct item *item)
{
    struct buffer cell = {0};

    for (; *columns; columns++) {
        cell.length = 0;
        put_field(item, *columns, &cell);
        put_cell(out, buffer_text(&cell));
        buffer_put_text(out, columns[1] ? "," : "\r\n");
    }
    buffer_free(&cell);
}
