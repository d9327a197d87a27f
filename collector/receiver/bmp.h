/* What each type of BMP message does to the model. */
#pragma once

#include "collector/model/connection.h"
#include "parsers/bmp/message.h"

/* A Termination is kept for the connection's last event. */
struct termination {
    bool received;
    struct buffer tlvs;
};

void receive_bmp(struct connection *connection, const struct bmp_message *bmp,
                 struct termination *termination);
