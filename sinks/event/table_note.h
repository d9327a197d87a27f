/* What happens to a table as a whole. Route history needs these to tell when a table was live,
 * since no route event is given when a peer goes down, and none is stored for a first dump. */
#pragma once

#include "sinks/event/batch.h"

/* The outbox stores these numbers: add at the end only. */
enum table_happening {
    TABLE_BEGAN_AFRESH, /* a session's first route has come, and the table has no past */
    TABLE_BEGAN_AGAIN,  /* the same, after an earlier session */
    TABLE_DUMPED,       /* its very first dump ended with the event whose number is `value` */
    TABLE_SETTLED,      /* from the time `value` on, its routes were just the live ones */
    TABLE_WENT_DOWN,    /* with its peer; `value` is its paths */
    TABLE_WAS_LOST,     /* with its connection; likewise */
    TABLE_LAPSED,       /* its events no longer add up to its routes */
    TABLE_ENDED,        /* it is forgotten. `value` is 1 if its routes were given as prior ones */
    TABLE_HAPPENING_COUNT
};

struct table_note {
    enum table_happening what;
    struct family family;
    enum view view;
    uint64_t value;
    char vrf[ROUTER_NAME_SIZE], description[ROUTER_NAME_SIZE]; /* of its peer, where it begins */
};

/* `text` may be NULL. One that is too long is cut between two characters. */
void name_copy(char name[ROUTER_NAME_SIZE], const char *text);

void table_note_put(const struct table_note *note, struct buffer *out);
/* False if the bytes are no such note. */
bool table_note_read(struct cursor bytes, struct table_note *note);
