/* Rows of text in aligned columns, for a terminal. Cells may hold a router's text: it is made
 * printable. */
#pragma once

#include <stdbool.h>

#include "support/buffer.h"

enum colour { COLOUR_PLAIN, COLOUR_BOLD, COLOUR_RED, COLOUR_YELLOW, COLOUR_GREEN };
enum { MAX_COLUMNS = 24 };

/* Start with just `headings`, which end with NULL. One that starts with '>' aligns its column on
 * the right. */
struct columns {
    const char *const *headings;
    bool coloured;
    bool condensed;      /* sort by the first column, and leave out the empty ones */
    struct buffer cells; /* a colour and a C string each */
    size_t cell_count;
};

/* Each fills the next cell, row by row. Empty text shows as "-". */
void columns_add_coloured(struct columns *table, enum colour colour, const char *text);
__attribute__((format(printf, 2, 3))) void columns_add(struct columns *table, const char *format,
                                                       ...);
/* Appends the table, unless it has no rows, and empties it. */
void columns_put(struct columns *table, struct buffer *out);

void put_coloured(struct buffer *out, enum colour colour, const char *text);
