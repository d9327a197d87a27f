#include "support/columns.h"

#include <locale.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <wchar.h>

#include "support/memory.h"
#include "support/text.h"

enum { CELL_SIZE = 512, GAP = 2 };

struct cell {
    uint8_t colour;
    char text[];
};

void columns_add_coloured(struct columns *table, enum colour colour, const char *text)
{
    char printable[CELL_SIZE];

    text_printable(text, printable, sizeof printable);
    buffer_put_u8(&table->cells, table->coloured ? colour : COLOUR_PLAIN);
    buffer_put(&table->cells, printable, strlen(printable) + 1);
    table->cell_count++;
}

void columns_add(struct columns *table, const char *format, ...)
{
    char text[CELL_SIZE];
    va_list arguments;

    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    columns_add_coloured(table, COLOUR_PLAIN, text);
}

void put_coloured(struct buffer *out, enum colour colour, const char *text)
{
    static const int codes[] = {
        [COLOUR_BOLD] = 1, [COLOUR_RED] = 31, [COLOUR_YELLOW] = 33, [COLOUR_GREEN] = 32};

    if (colour == COLOUR_PLAIN)
        buffer_put_text(out, text);
    else
        buffer_format(out, "\033[%dm%s\033[0m", codes[colour], text);
}

static const struct cell *next_cell(const struct cell *cell)
{
    return (const struct cell *)(cell->text + strlen(cell->text) + 1);
}

static size_t width_of(const char *text)
{
    wchar_t wide[CELL_SIZE];
    size_t count = mbstowcs(wide, text, CELL_SIZE);
    int width = count < CELL_SIZE ? wcswidth(wide, count) : -1;

    return width < 0 ? strlen(text) : (size_t)width;
}

static const char *heading_text(const char *heading)
{
    return heading + (*heading == '>');
}

struct layout {
    size_t count;
    size_t widths[MAX_COLUMNS]; /* 0 for a column that is left out */
    const struct cell **rows;   /* the first cell of each; NULL ends them */
};

/* Rows that start alike stay in the order in which they came. */
static int by_first_cell(const void *left, const void *right)
{
    const struct cell *a = *(const struct cell *const *)left;
    const struct cell *b = *(const struct cell *const *)right;
    int order = strcmp(a->text, b->text);

    return order ? order : (a > b) - (a < b);
}

static struct layout lay_out(const struct columns *table)
{
    struct layout layout = {.count = 1};
    const struct cell *cell = (const struct cell *)table->cells.data;

    while (layout.count < MAX_COLUMNS && table->headings[layout.count])
        layout.count++;
    size_t row_count = table->cell_count / layout.count;
    layout.rows = must_calloc(row_count + 1, sizeof(void *));
    for (size_t i = 0; i < row_count * layout.count; i++, cell = next_cell(cell)) {
        size_t column = i % layout.count, heading = strlen(heading_text(table->headings[column]));
        size_t width = width_of(cell->text) > heading ? width_of(cell->text) : heading;
        if ((*cell->text || !table->condensed) && width > layout.widths[column])
            layout.widths[column] = width;
        if (!column)
            layout.rows[i / layout.count] = cell;
    }
    if (table->condensed)
        qsort((void *)layout.rows, row_count, sizeof(void *), by_first_cell);
    return layout;
}

static void put_cell(struct buffer *out, enum colour colour, const char *text, const char *heading,
                     size_t width)
{
    const char *shown = *text ? text : "-";

    if (!width)
        return;
    int padding = (int)(width - width_of(shown)), before = *heading == '>' ? padding : 0;
    buffer_format(out, "%*s", GAP + before, "");
    put_coloured(out, colour, shown);
    buffer_format(out, "%*s", padding - before, "");
}

static void end_line(struct buffer *out)
{
    while (out->length && out->data[out->length - 1] == ' ')
        out->length--;
    buffer_put_u8(out, '\n');
}

static void put_rows(const struct columns *table, struct buffer *out)
{
    struct layout layout = lay_out(table);
    const char *const *headings = table->headings;

    for (size_t i = 0; i < layout.count; i++)
        put_cell(out, COLOUR_PLAIN, heading_text(headings[i]), headings[i], layout.widths[i]);
    end_line(out);
    for (const struct cell **row = layout.rows; *row; row++) {
        const struct cell *cell = *row;
        for (size_t i = 0; i < layout.count; i++, cell = next_cell(cell))
            put_cell(out, cell->colour, cell->text, headings[i], layout.widths[i]);
        end_line(out);
    }
    free((void *)layout.rows);
}

void columns_put(struct columns *table, struct buffer *out)
{
    /* Names are UTF-8, whatever the user's locale. */
    locale_t utf8 = newlocale(LC_CTYPE_MASK, "C.UTF-8", NULL), before = uselocale(utf8);

    if (table->cell_count)
        put_rows(table, out);
    uselocale(before);
    if (utf8)
        freelocale(utf8);
    buffer_free(&table->cells);
    table->cell_count = 0;
}
