/* Non-blocking TCP sockets with the collector's options. A failure is -1 and the error. */
#pragma once

#include "collector/connections/options.h"

/* Fills in the port, if it was 0. */
int socket_listen(struct endpoint *endpoint, const struct connection_options *options,
                  struct error *error);
/* The connection is under way: the socket becomes writable when it has come about or failed. */
int socket_dial(const struct endpoint *router, const struct connection_options *options,
                struct error *error);
void socket_keep_alive(int socket, int64_t silence_us);

/* Takes all the descriptors that the hard limit allows. */
void descriptors_raise_limit(void);
/* This new descriptor is one of the last few, which are kept for the outbox, sinks and HTTP. */
bool descriptor_is_reserved(int descriptor);
