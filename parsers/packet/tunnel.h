/* The tunnels in which a mirror port's frames arrive: GRE, ERSPAN and VXLAN. */
#pragma once

#include "parsers/cursor.h"

enum { PROTOCOL_UDP = 17, PROTOCOL_GRE = 47 };

/* Reads the tunnel's headers from an IP payload of this protocol, and returns the EtherType of what
 * it carries. 0 if it is no tunnel, or one of another kind. */
uint16_t tunnel_enter(uint8_t protocol, struct cursor *payload);
