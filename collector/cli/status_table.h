/* Aligned columns for a terminal. Cells may hold a router's text: it is made printable. */
#pragma once

#include <stdbool.h>

#include "support/buffer.h"

enum status_colour { STATUS_PLAIN, STATUS_BOLD, STATUS_RED, STATUS_YELLOW, STATUS_GREEN };
enum { STATUS_MAX_COLUMNS = 10 };

struct status_table {
    struct status_cell *cells;
    size_t count, columns;
    size_t widths[STATUS_MAX_COLUMNS];
    bool on_the_right[STATUS_MAX_COLUMNS];
};

/* `headings` ends with NULL. One that starts with '>' aligns its column on the right. */
struct status_table status_table_begin(const char *const *headings);
/* Fills the rows from left to right. Empty text shows as "-". */
void status_table_add(struct status_table *table, enum status_colour colour, const char *text);
/* Appends the table, unless it has only its headings, and frees it. */
void status_table_end(struct status_table *table, bool coloured, struct buffer *out);

void status_put_coloured(struct buffer *out, enum status_colour colour, const char *text);
