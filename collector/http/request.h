/* One request to the API, and its answer. Each request has a thread to itself, and may wait. */
#pragma once

#include <microhttpd.h>

#include "collector/http/cutoff.h"
#include "collector/http/parameters.h"
#include "collector/http/server.h"

enum just_ended_kind { JUST_ENDED_WINDOWS, JUST_ENDED_ALERTS, JUST_ENDED_KINDS };

/* What all requests share. */
struct api {
    struct http_sources sources;
    struct history_queries *history;
    struct just_ended *just_ended[JUST_ENDED_KINDS];
    atomic_bool stopping;
};

struct request {
    struct api *api;
    struct cutoff *cutoff;
    struct parameters parameters;
    char window_id[EVENT_ID_SIZE]; /* from the path */

    /* Set by the first query of history that fails; the others are then skipped. */
    bool history_failed;
    struct error history_error;

    unsigned status;
    const char *content_type;
    struct buffer body;
    char next[ITEM_KEY_SIZE]; /* the cursor of the next page, if there is one */
    bool has_total;
    size_t total; /* of the items on all pages */

    /* Why a list of routes may be incomplete: each as a JSON object, and their codes. */
    struct buffer *caveats; /* NULL for other answers */
    size_t caveat_count;
    char warning[160];
};

/* Replaces the answer with {"error": ...}. */
__attribute__((format(printf, 3, 4))) void request_fail(struct request *request, unsigned status,
                                                        const char *format, ...);

/* Adds a reason why the answer may be incomplete. `code` is a static word. */
__attribute__((format(printf, 3, 4))) void request_caveat(struct request *request, const char *code,
                                                          const char *format, ...);
void request_fail_overdue(struct request *request);
/* Fails the request if it has run out of time or history has failed. True unless it has failed. */
bool request_goes_on(struct request *request);

/* Returns how many of the items the page holds, and sets `next` if any is left over. */
size_t request_end_page(struct request *request, const struct items *items);
/* Answers with the items up to the limit, as JSON or as CSV with these columns, and frees them. One
 * more item than the limit means that there is a next page. A further call adds to a CSV. */
void request_answer_list(struct request *request, struct items *items, const char *const *columns);
/* The same for items that begin at PAGE_OFFSET, and have no keys. A failure stands. */
void request_answer_slice(struct request *request, struct items *items, const char *const *columns);

void request_put_items(struct request *request, const char *name, const struct items *items);
/* Adds "history_error" to the object being written, if history failed. */
void request_put_history_error(struct request *request);
