/* A raw BMP message behind OpenBMP's binary header, version 1.7: the form of RouteViews' Kafka
 * stream, which BGPStream and BGPKIT read. docs/kafka.md lists the fields. */
#pragma once

#include "sinks/event/batch.h"

enum { OPENBMP_KEY_SIZE = 33 };

/* `record` is an EVENT_RAW, and `collector` this collector's name. */
void openbmp_put_message(struct buffer *out, const char *collector, const struct record *record);
/* The router's hash in hex, as OpenBMP keys its messages. Returns the length of that C string. */
size_t openbmp_key(const struct event_router *router, char key[OPENBMP_KEY_SIZE]);
/* Describes a whole message as a JSON object, for the file of what was set aside. */
void openbmp_put_json(struct buffer *out, struct cursor message);
