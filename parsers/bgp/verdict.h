/* What a receiver that follows RFC 7606 does with an UPDATE. This judges its structure and its
 * attributes; its NLRI can be read only by whoever knows whether they have path identifiers. */
#pragma once

#include "parsers/attributes/rules.h"
#include "parsers/bgp/update.h"

enum peering { PEERING_UNKNOWN, PEERING_INTERNAL, PEERING_EXTERNAL };

/* What the two OPENs say. {0} stands for OPENs that were not seen. */
struct session_terms {
    enum peering peering;
    uint8_t as_width;
};

struct verdict {
    enum approach approach;
    /* The first error that calls for that approach, or NULL. A receiver may discard attributes
     * without any error, such as an external peer's LOCAL_PREF. */
    const char *fault;
    uint8_t code; /* of the attribute that `fault` is about, or 0 if it is about the message */
    bool missing; /* that attribute is absent */
    struct code_set discarded;
};

/* `update` is as bgp_update_read() left it, and `fault` is what that returned. */
void bgp_update_judge(const struct bgp_update *update, const char *fault,
                      struct session_terms terms, struct verdict *verdict);
