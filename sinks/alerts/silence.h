/* One silence: for a time, nobody is to be told of the alerts that meet all its conditions. */
#pragma once

#include "sinks/event/event.h"
#include "sinks/event/members.h"
#include "support/error.h"

struct silence {
    json_t *members; /* as the API and the file give them */
    uint64_t id;
    int64_t starts_us, ends_us;

    /* Each is zero for "any". The texts are those of `members`. */
    struct prefix router, peer;
    const char *router_name, *name;
    uint64_t router_id, peer_rd;
    uint32_t peer_asn;
    bool has_peer_rd;
};

/* What a silence can ask about an alert. Either pointer may be NULL. */
struct alert_subject {
    const char *name;
    const struct event_router *router;
    const struct event_peer *peer;
};

/* Checks every member, and keeps a reference to them. The error names the one at fault. */
bool silence_read(json_t *members, struct silence *silence, struct error *error);
bool silence_covers(const struct silence *silence, struct alert_subject alert, int64_t now_us);

/* The 16 hex digits of a `silence_id` or a `router_id`; 0 for any other text. */
uint64_t hex_id_parse(const char *text);
