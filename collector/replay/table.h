/* Rows of text in aligned columns. */
#pragma once

#include <stdbool.h>
#include <stdio.h>

#include "support/buffer.h"

/* Start with just `title` and `headings`, which end with NULL. A heading that starts with '>' puts
 * its column on the right. */
struct table {
    const char *title;
    const char *const *headings;
    struct buffer cells; /* C strings, one after the other */
    size_t cell_count;
};

/* Fills the next cell, row by row, with any text: it is made printable. */
__attribute__((format(printf, 2, 3))) void table_add(struct table *table, const char *format, ...);
/* Sorts by the first column, and leaves out empty columns. With no rows it prints nothing. Empties
 * the table. */
void table_print(struct table *table, FILE *out);
