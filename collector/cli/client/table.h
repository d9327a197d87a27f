/* Prints the API's items as aligned rows, a page at a time. */
#pragma once

#include "collector/cli/client/terminal.h"
#include "sinks/event/phrases.h"
#include "support/columns.h"

/* A list of these ends with a NULL heading. A column shows once some row has a text for it. */
struct column {
    const char *heading;                       /* a leading '>' aligns the column on the right */
    const char *key;                           /* the field to show, unless there is a `cell` */
    struct phrase (*cell)(const json_t *item); /* may be NULL, as may the next */
    enum colour (*colour)(const json_t *item);
    bool is_time;       /* of the field `key` */
    size_t usual_width; /* the room to leave for later pages */
};

/* Start with the first two at most. */
struct table_printer {
    const struct column *columns;
    bool has_several_pages;
    size_t widths[MAX_COLUMNS]; /* so far; 0 for a column that has been empty */
};

/* Appends a row for each item of the array. The headings come first if this is the first page, or
 * if it needs wider columns than those before. */
void table_put(struct table_printer *table, const json_t *items, struct buffer *out);
/* For a list that is at hand as a whole. */
void table_put_all(const struct column *columns, const json_t *items, struct buffer *out);
/* Appends a line for each column that has a text for this item, with its heading as the label. */
void table_put_record(const struct column *columns, const json_t *item, struct buffer *out);
/* Appends a line such as that. */
void put_labelled(struct buffer *out, const char *label, const char *text);
/* Appends a line that stands out. */
void put_title(struct buffer *out, const char *title);
