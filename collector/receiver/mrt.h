/* An MRT archive, told as one router's connection on which every peer is mirrored. */
#pragma once

#include "collector/receiver/mrt_sessions.h"

struct mrt_input {
    struct mrt_sessions sessions;
    struct buffer index; /* the struct mrt_peer of the table dump in hand */
    struct buffer set, nlri;
};

void mrt_receive(struct mrt_input *input, const struct mrt_record *record);
void mrt_input_free(struct mrt_input *input);
