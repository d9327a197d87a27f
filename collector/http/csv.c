#include "collector/http/csv.h"

/* A spreadsheet runs such a cell, quoted or not, unless an apostrophe comes first. */
static bool looks_like_formula(const char *cell)
{
    cell += strspn(cell, " ");
    return *cell && strchr("=+-@\t\r\n", *cell);
}

static void put_cell(struct buffer *out, const char *cell)
{
    bool formula = looks_like_formula(cell);
    /* Some locales split cells at a semicolon or a tab. */
    bool quoted = formula || strpbrk(cell, "\",;\t\r\n");

    buffer_put_text(out, formula ? "\"'" : quoted ? "\"" : "");
    for (; *cell; cell++) {
        if (*cell == '"')
            buffer_put_u8(out, '"');
        buffer_put_u8(out, (uint8_t)*cell);
    }
    buffer_put_text(out, quoted ? "\"" : "");
}

void csv_put_header(struct buffer *out, const char *const *columns)
{
    for (; *columns; columns++)
        buffer_format(out, "%s%s", *columns, columns[1] ? "," : "\r\n");
}

void csv_put_row(struct buffer *out, const char *const *columns, const struct item *item)
{
    struct buffer cell = {0};

    for (; *columns; columns++) {
        cell.length = 0;
        item_put_field(item, *columns, &cell);
        put_cell(out, buffer_text(&cell));
        buffer_put_text(out, columns[1] ? "," : "\r\n");
    }
    buffer_free(&cell);
}
