#include "collector/cli/status_table.h"

#include <locale.h>
#include <stdlib.h>
#include <wchar.h>

#include "support/memory.h"
#include "support/text.h"

enum { CELL_SIZE = 200 };

struct status_cell {
    char text[CELL_SIZE];
    size_t width;
    enum status_colour colour;
};

/* In a terminal's columns, whatever the locale: names are UTF-8. */
static size_t width_of(const char *text)
{
    wchar_t wide[CELL_SIZE];
    locale_t utf8 = newlocale(LC_CTYPE_MASK, "C.UTF-8", NULL), before = uselocale(utf8);
    size_t count = mbstowcs(wide, text, CELL_SIZE);
    int width = count < CELL_SIZE ? wcswidth(wide, count) : -1;

    uselocale(before);
    if (utf8)
        freelocale(utf8);
    return width < 0 ? strlen(text) : (size_t)width;
}

struct status_table status_table_begin(const char *const *headings)
{
    struct status_table table = {0};

    while (table.columns < STATUS_MAX_COLUMNS && headings[table.columns])
        table.columns++;
    for (size_t i = 0; i < table.columns; i++) {
        table.on_the_right[i] = headings[i][0] == '>';
        status_table_add(&table, STATUS_PLAIN, headings[i] + table.on_the_right[i]);
    }
    return table;
}

void status_table_add(struct status_table *table, enum status_colour colour, const char *text)
{
    size_t *column_width = &table->widths[table->count % table->columns];

    table->cells = must_realloc(table->cells, table->count + 1, sizeof *table->cells);
    struct status_cell *cell = &table->cells[table->count++];
    cell->width = width_of(text_printable(*text ? text : "-", cell->text, sizeof cell->text));
    cell->colour = colour;
    if (*column_width < cell->width)
        *column_width = cell->width;
}

void status_put_coloured(struct buffer *out, enum status_colour colour, const char *text)
{
    static const int codes[] = {
        [STATUS_BOLD] = 1, [STATUS_RED] = 31, [STATUS_YELLOW] = 33, [STATUS_GREEN] = 32};

    if (colour == STATUS_PLAIN)
        buffer_put_text(out, text);
    else
        buffer_format(out, "\033[%dm%s\033[0m", codes[colour], text);
}

static void put_cell(const struct status_table *table, size_t index, bool coloured,
                     struct buffer *out)
{
    const struct status_cell *cell = &table->cells[index];
    size_t column = index % table->columns;
    int padding = (int)(table->widths[column] - cell->width);

    buffer_format(out, "  %*s", table->on_the_right[column] ? padding : 0, "");
    status_put_coloured(out, coloured ? cell->colour : STATUS_PLAIN, cell->text);
    if (column + 1 == table->columns)
        buffer_put_u8(out, '\n');
    else if (!table->on_the_right[column])
        buffer_format(out, "%*s", padding, "");
}

void status_table_end(struct status_table *table, bool coloured, struct buffer *out)
{
    for (size_t i = 0; table->count > table->columns && i < table->count; i++)
        put_cell(table, i, coloured, out);
    free(table->cells);
}
