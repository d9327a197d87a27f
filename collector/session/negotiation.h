/* What the two OPENs of a BGP session agreed on. {0} knows neither. */
#pragma once

#include "collector/session/session.h"
#include "parsers/bgp/open.h"

struct speaker {
    bool known;
    uint64_t capabilities[4]; /* a bit per code */
    struct buffer add_path;   /* the entries of its ADD-PATH capabilities */
    struct buffer parameters; /* which `open` borrows */
    struct bgp_open open;
};

struct negotiation {
    /* By the direction in which it sends: the peer is DIRECTION_IN, the router DIRECTION_OUT. */
    struct speaker speakers[2];
};

/* With `merge`, it adds to the speaker's earlier OPEN, as a Loc-RIB's Peer Up per family does. */
void negotiation_learn(struct negotiation *negotiation, enum direction sender,
                       const struct bgp_open *open, bool merge);
void negotiation_free(struct negotiation *negotiation);

static inline bool negotiation_known(const struct negotiation *negotiation)
{
    return negotiation->speakers[DIRECTION_IN].known && negotiation->speakers[DIRECTION_OUT].known;
}

bool speaker_has(const struct speaker *speaker, uint8_t capability);
/* Both OPENs have it. */
bool negotiated(const struct negotiation *negotiation, uint8_t capability);
/* ADD_PATH_SEND and ADD_PATH_RECEIVE, as the speaker advertised them. */
unsigned speaker_add_path(const struct speaker *speaker, struct family family);
bool negotiated_add_path(const struct negotiation *negotiation, struct family family,
                         enum direction direction);
