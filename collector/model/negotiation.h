/* What the two OPENs of a BGP session agreed on. {0} knows neither. */
#pragma once

#include "collector/report/direction.h"
#include "parsers/bgp/dynamic_capability.h"
#include "support/buffer.h"

struct speaker {
    bool known;
    uint64_t capabilities[4]; /* a bit per code */
    struct buffer families;   /* the struct family of its multiprotocol capabilities */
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
/* Applies a change that a CAPABILITY message makes. */
void negotiation_revise(struct negotiation *negotiation, enum direction sender,
                        const struct capability_revision *revision);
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
bool negotiated_family(const struct negotiation *negotiation, struct family family);
/* The session has this family and no other. */
bool negotiated_only(const struct negotiation *negotiation, struct family family);

/* What the router does with the peer's routes when the session fails (RFC 4724, 4.2). */
struct restart_terms {
    bool keeps_routes;
    bool survives_notification; /* RFC 8538 */
    uint16_t seconds;
};

struct restart_terms negotiated_restart(const struct negotiation *negotiation);
/* The family that the value of a multiprotocol capability names. */
struct family multiprotocol_family(struct cursor value);
