/* Nothing in an NLRI block says whether it has path identifiers, and routers do not always do what
 * they negotiated. This finds the reading that fits. */
#pragma once

#include "parsers/nlri/nlri.h"

enum doubt {
    DOUBT_NONE,
    DOUBT_SLIGHT, /* seen from real routers, and typical of a misreading */
    DOUBT_GRAVE,  /* parses, but hardly as a router would write it */
    DOUBT_FAILED,
};

struct nlri_trial {
    enum doubt doubt;
    enum doubt sound_doubt; /* of the NLRI before any failure */
    uint32_t count;         /* how many those are */
    struct cursor sound;    /* and their bytes */
};

struct nlri_trial nlri_try(struct nlri_block block);

/* What is believed of one peer, family and view. */
struct nlri_reading {
    bool add_path;
    bool confirmed; /* slight doubt no longer overturns it */
};

/* Updates `reading`, and returns the block's trial under it. `block.add_path` is ignored. */
struct nlri_trial nlri_choose_reading(struct nlri_block block, struct nlri_reading *reading);
