/* support/columns.h lays out one page. To keep later pages in line with it, each heading is padded
 * to the widest cell that its column has had. */
#include "collector/cli/client/table.h"

#include <stdlib.h>
#include <sys/param.h>

#include "collector/cli/client/cells.h"
#include "collector/cli/client/when.h"
#include "support/memory.h"
#include "support/text.h"

enum { LONGEST_CELL = 400, LABEL_WIDTH = 22 };

static struct phrase text_of(const struct column *column, const json_t *item)
{
    if (column->cell)
        return column->cell(item);
    return column->is_time ? when_field(item, column->key) : cell_field(item, column->key);
}

static struct phrase cell_of(const struct column *column, const json_t *item)
{
    struct phrase cell, text = text_of(column, item);

    /* Any text that does not fit comes within an escape's length of the end. */
    size_t length = strlen(text_printable(text.text, cell.text, LONGEST_CELL));
    if (length + sizeof "\\xNN" > LONGEST_CELL)
        memcpy(cell.text + length, "...", sizeof "...");
    return cell;
}

static const char *title_of(const struct column *column)
{
    return column->heading + (*column->heading == '>');
}

/* True if the layout has changed. */
static bool widen(struct table_printer *table, const json_t *item)
{
    bool changed = false;

    for (size_t i = 0; table->columns[i].heading; i++) {
        const struct column *column = &table->columns[i];
        size_t width = strlen(cell_of(column, item).text);
        size_t least =
            MAX(strlen(title_of(column)), table->has_several_pages ? column->usual_width : 0);
        bool moves_nothing = table->widths[i] && !column[1].heading && *column->heading != '>';
        if (width > table->widths[i]) {
            table->widths[i] = MAX(width, least);
            changed |= !moves_nothing;
        }
    }
    return changed;
}

static void pad_headings(const struct table_printer *table, char **headings)
{
    for (size_t i = 0; table->columns[i].heading; i++) {
        const struct column *column = &table->columns[i];
        int width = (int)table->widths[i];
        if (width)
            *headings++ = *column->heading == '>' ? must_format(">%*s", width, title_of(column))
                                                  : must_format("%-*s", width, title_of(column));
    }
}

static void add_row(const struct table_printer *table, const json_t *item, struct columns *page)
{
    for (size_t i = 0; table->columns[i].heading; i++) {
        const struct column *column = &table->columns[i];
        if (table->widths[i])
            columns_add_coloured(page, column->colour ? column->colour(item) : COLOUR_PLAIN,
                                 cell_of(column, item).text);
    }
}

void table_put(struct table_printer *table, const json_t *items, struct buffer *out)
{
    char *headings[MAX_COLUMNS + 1] = {0};
    struct columns page = {(const char *const *)headings, .coloured = terminal_wants_colour()};
    struct buffer lines = {0};
    bool needs_headings = false;

    for (size_t i = 0; i < json_array_size(items); i++)
        needs_headings |= widen(table, json_array_get(items, i));
    pad_headings(table, headings);
    for (size_t i = 0; i < json_array_size(items); i++)
        add_row(table, json_array_get(items, i), &page);
    columns_put(&page, &lines);

    const char *first_end = strchr(buffer_text(&lines), '\n');
    if (first_end)
        buffer_put_text(out, needs_headings ? buffer_text(&lines) : first_end + 1);
    buffer_free(&lines);
    for (char **heading = headings; *heading; heading++)
        free(*heading);
}

void table_put_all(const struct column *columns, const json_t *items, struct buffer *out)
{
    table_put(&(struct table_printer){.columns = columns}, items, out);
}

void put_labelled(struct buffer *out, const char *label, const char *text)
{
    put_printable(out, phrase_format("  %-*s  ", LABEL_WIDTH - 2, label).text);
    put_printable(out, text);
    buffer_put_u8(out, '\n');
}

void table_put_record(const struct column *columns, const json_t *item, struct buffer *out)
{
    for (const struct column *column = columns; column->heading; column++) {
        struct phrase text = text_of(column, item);
        if (*text.text)
            put_labelled(out, column->heading, text.text);
    }
}

void put_title(struct buffer *out, const char *title)
{
    struct buffer printable = {0};

    put_printable(&printable, title);
    put_coloured(out, terminal_wants_colour() ? COLOUR_BOLD : COLOUR_PLAIN,
                 buffer_text(&printable));
    buffer_put_u8(out, '\n');
    buffer_free(&printable);
}
