/* Turns an UPDATE into route events and changes to a view. */
#pragma once

#include "collector/session/peer.h"
#include "parsers/bmp/monitoring.h"

struct update_source {
    struct feed *feed;
    struct peer *peer;
    enum view view;
    uint8_t as_width;                        /* as the flag or the OPENs say */
    const struct bmp_monitoring *monitoring; /* NULL for a mirrored one */
    bool errored;                            /* the router treated it as a withdrawal */
    uint32_t earlier_routes;                 /* in the same BMP message, whose TLVs number them */
};

/* Returns how many routes it had. */
uint32_t receive_update(const struct update_source *source, struct cursor body);
