#include "collector/replay/table.h"

#include <stdarg.h>
#include <stdlib.h>

#include "support/memory.h"
#include "support/text.h"

enum { CELL_SIZE = 512, GAP = 2 };

void table_add(struct table *table, const char *format, ...)
{
    char text[CELL_SIZE], printable[CELL_SIZE];
    va_list arguments;

    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    text_printable(text, printable, sizeof printable);
    buffer_put(&table->cells, printable, strlen(printable) + 1);
    table->cell_count++;
}

static size_t characters(const char *text)
{
    size_t count = 0;

    for (; *text; text++)
        count += (*text & 0xc0) != 0x80;
    return count;
}

static const char *heading_text(const char *heading)
{
    return heading + (*heading == '>');
}

/* A column with nothing in it has width 0. */
static size_t *measure(const struct table *table, size_t columns)
{
    size_t *widths = must_calloc(columns, sizeof *widths);
    const char *cell = (const char *)table->cells.data;

    for (size_t i = 0; i < table->cell_count; i++, cell += strlen(cell) + 1) {
        size_t column = i % columns, heading = strlen(heading_text(table->headings[column]));
        size_t width = characters(cell) > heading ? characters(cell) : heading;
        if (*cell && width > widths[column])
            widths[column] = width;
    }
    return widths;
}

static void put_cell(struct buffer *line, const char *text, const char *heading, size_t width)
{
    const char *shown = *text ? text : "-";

    if (!width)
        return;
    int padding = (int)(width - characters(shown)), before = *heading == '>' ? padding : 0;
    buffer_format(line, "%*s%s%*s", GAP + before, "", shown, padding - before, "");
}

static void end_line(struct buffer *line, FILE *out)
{
    while (line->length && line->data[line->length - 1] == ' ')
        line->length--;
    fprintf(out, "%s\n", buffer_text(line));
    line->length = 0;
}

/* Rows that start alike stay in the order in which they came. */
static int by_first_cell(const void *left, const void *right)
{
    const char *a = *(const char *const *)left, *b = *(const char *const *)right;
    int order = strcmp(a, b);

    return order ? order : (a > b) - (a < b);
}

/* The first cell of each row, in order. NULL ends them. */
static const char **sort_rows(const struct table *table, size_t columns)
{
    size_t count = table->cell_count / columns;
    const char **rows = must_calloc(count + 1, sizeof *rows);
    const char *cell = (const char *)table->cells.data;

    for (size_t i = 0; i < table->cell_count; i++, cell += strlen(cell) + 1)
        if (i % columns == 0)
            rows[i / columns] = cell;
    qsort(rows, count, sizeof *rows, by_first_cell);
    return rows;
}

static void print_rows(const struct table *table, size_t columns, FILE *out)
{
    size_t *widths = measure(table, columns);
    const char **rows = sort_rows(table, columns);
    struct buffer line = {0};

    for (size_t i = 0; i < columns; i++)
        put_cell(&line, heading_text(table->headings[i]), table->headings[i], widths[i]);
    end_line(&line, out);
    for (const char **row = rows; *row; row++) {
        const char *cell = *row;
        for (size_t i = 0; i < columns; i++, cell += strlen(cell) + 1)
            put_cell(&line, cell, table->headings[i], widths[i]);
        end_line(&line, out);
    }
    buffer_free(&line);
    free(rows);
    free(widths);
}

void table_print(struct table *table, FILE *out)
{
    size_t columns = 1;

    while (table->headings[columns])
        columns++;
    if (table->cell_count) {
        fprintf(out, "\n%s\n", table->title);
        print_rows(table, columns, out);
    }
    buffer_free(&table->cells);
    *table = (struct table){.title = table->title, .headings = table->headings};
}
