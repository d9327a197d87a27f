/* Notes: what the saved tables must know of a peer or a table, and no event says. They travel
 * between the events, so that after a crash both are known up to the same moment. */
#pragma once

#include "collector/report/reporter.h"

struct note {
    uint64_t peer_number;
    uint32_t bgp_id;
    uint8_t peer_type;
    bool tapped; /* its connection was read from an interface */

    bool has_table; /* and then the rest applies */
    bool whole, marked_on_connect;
    struct family family;
    enum view view;
};

/* The outbox and the saved tables both store this form. */
void note_put(const struct note *note, struct buffer *out);
struct note note_read(struct cursor *bytes);

/* Does nothing where tables are not saved. */
void report_note(struct event_source source, const struct note *note);
