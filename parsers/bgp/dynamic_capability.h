/* The CAPABILITY message, which changes what an OPEN advertised (draft-ietf-idr-dynamic-cap). */
#pragma once

#include "parsers/bgp/open.h"

struct capability_revision {
    bool removes; /* else it advertises */
    struct capability capability;
};

struct revision_walk {
    struct cursor list;
    bool sequenced; /* the draft's present form; FRR keeps an early one */
};

/* Finds the form in which the whole message parses. After a fault the walk is empty. */
const char *bgp_capability_message_read(struct cursor body, struct revision_walk *walk);
/* Gives the sender's changes to its own capabilities, and so skips acknowledgements. */
bool capability_revision_next(struct revision_walk *walk, struct capability_revision *revision);
