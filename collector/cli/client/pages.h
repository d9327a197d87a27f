/* Walks through a list of the API, one page at a time, and shows each page's notes. */
#pragma once

#include "collector/cli/client/client.h"

/* Start with the first three at most, call pages_next() while it is true, and then pages_end(). */
struct pages {
    struct question question; /* for JSON or CSV. Without parameters, the list is not paged */
    uint64_t limit;           /* of all pages' items together; 0 for none */

    struct answer page;
    uint64_t number, item_count; /* both count the present page */
    bool failed;
};

bool pages_next(struct client *client, struct pages *pages);
/* False if a request failed. */
bool pages_end(struct pages *pages);

/* The present page's, if it is JSON. */
json_t *pages_items(const struct pages *pages);
/* Appends those as the collector wrote them, one to a line, to continue a JSON array. */
void pages_put_items(struct pages *pages, struct buffer *out);

/* The items of all pages, as one array to json_decref(). */
json_t *pages_collect(struct client *client, const char *path, const json_t *parameters);
