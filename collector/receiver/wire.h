/* A plain BGP connection, told as BMP would tell it: one peer, mirrored both ways. */
#pragma once

#include "collector/model/connection.h"

struct wire {
    struct connection *connection;
    struct address peer;
    uint16_t peer_port;
    bool notified; /* a NOTIFICATION came, and no OPEN since */
};

void wire_receive(struct wire *wire, enum direction sender, struct cursor bytes);
void wire_note_closed(struct wire *wire);
