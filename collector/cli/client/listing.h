/* Streams a list of the API to standard output, in the form that the user chose. */
#pragma once

#include "collector/cli/client/client.h"
#include "collector/cli/client/table.h"

enum listing_form { LISTING_TABLE, LISTING_DETAIL, LISTING_JSON, LISTING_CSV, LISTING_MRT };

struct listing {
    const char *path;
    const json_t *parameters; /* NULL for a list that is not paged */
    const char *noun;         /* "routes" */
    const struct column *columns;
    const char *fatal_note; /* the code of a note that means there is no answer; may be NULL */
    /* Completes the parameters that the flags gave, for filters_list(). May be NULL. */
    bool (*prepare)(struct client *client, json_t *parameters);

    enum listing_form form;
    uint64_t limit;        /* 0 for none */
    struct phrase caption; /* which times were asked about; may be empty */
};

bool listing_print(struct client *client, const struct listing *listing);
/* Prints one answer as the collector wrote it. */
bool listing_print_json(struct client *client, struct answer *answer);
