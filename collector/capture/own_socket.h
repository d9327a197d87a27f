/* Recognises the connections that this process reads from its own sockets. */
#pragma once

#include "parsers/packet/packet.h"

/* The process has a TCP socket, listening or connected, that receives at `endpoint`. It looks
 * through every open descriptor, so ask once per connection. */
bool own_socket_receives(const struct tcp_end *endpoint);
