/* Words the fields of an event, or of an object of the live state, for people. */
#pragma once

#include "sinks/event/members.h"

/* Returned by value, so that `phrase_family(event).text` lasts to the end of its statement.
 * Empty where the object lacks the fields. */
struct phrase {
    char text[640];
};

__attribute__((format(printf, 1, 2))) struct phrase phrase_format(const char *format, ...);
/* "42s", "3m05s", "2h07m" or "3d04h". */
struct phrase phrase_duration(int64_t duration_us);
/* The digits of a number field. */
struct phrase phrase_number(const json_t *object, const char *key);
/* "edge1 (192.0.2.1)" */
struct phrase phrase_router(const json_t *object);
/* "192.0.2.2 AS64501", then " RD 64500:2", " VRF blue" and " (its description)" where it has
 * them. A Loc-RIB goes by its description. */
struct phrase phrase_peer(const json_t *object);
/* "ipv4-unicast", or "afi-3-safi-9" for a family without a name. */
struct phrase phrase_family(const json_t *object);
/* "40 of 100": the routes still stale. */
struct phrase phrase_stale(const json_t *object);
/* "488 of 1000": the routes that an alert routes_lost tells of. */
struct phrase phrase_lost(const json_t *alert);
/* "Accepted 1000 -> 512. 488 removed, 120 of them now unreachable. 512 changed." */
struct phrase phrase_effect(const json_t *effect);
/* How long the window or request has been open. */
struct phrase phrase_open(const json_t *object);
