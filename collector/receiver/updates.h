/* Turns an UPDATE into changes to tables, and into route events. */
#pragma once

#include "collector/model/table.h"
#include "parsers/bmp/monitoring.h"

struct update_source {
    struct peer *peer;
    enum view view;
    uint8_t as_width;                        /* as the flag or the OPENs say */
    const struct bmp_monitoring *monitoring; /* NULL for a mirrored one */
    bool errored;                            /* the router treated it as a withdrawal */
    bool outdated;                           /* a mirrored one of a session that has ended */
    uint32_t earlier_routes;                 /* in the same BMP message, whose TLVs number them */
};

/* Returns how many routes it had. */
uint32_t receive_update(const struct update_source *source, struct cursor body);

/* As peer_claim_table(), and windows listen to a table that this wakes. */
struct table *watched_table(struct peer *peer, struct family family, enum view view);
