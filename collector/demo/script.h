/* What the simulated routers do, and when. Time goes in and BMP comes out, with no I/O. */
#pragma once

#include "collector/demo/messages.h"

enum { DEMO_ROUTERS = 5, DEMO_MAX_PEERS = 4, DEMO_MAX_ACTS = 3 };

/* A refresh, or a change of policy, that happens to a peer over and over. Times are in seconds. */
struct demo_act {
    unsigned first_at, every; /* from the end of the peer's table dump, and from start to start */
    unsigned takes;           /* 0 marks an unused row */
    struct demo_scope scope;
    unsigned stall_percent, stall_for; /* how far it gets before it stalls, and for how long */
    unsigned omitted_blocks;           /* the last ones; they come back before the next round */
    bool survives;                     /* the router leaves those in its post-policy table */
    bool drops_session;                /* instead of going on after the stall */
    bool switches_policy; /* no refresh: the router takes a stricter import policy, or drops it */
};

struct demo_role {
    struct demo_peer peer; /* no address marks an unused row */
    unsigned dump_takes;
    struct demo_act acts[DEMO_MAX_ACTS];
    unsigned lost_in_outage; /* its last blocks, which every second connection lacks */
    /* The rest is for a peer without acts. */
    unsigned rejected_blocks; /* its last blocks, which the import policy never accepts */
    unsigned unsteady_every;  /* so often its first block goes or comes back, and is counted */
    unsigned up_for;          /* from the end of its dump until it shuts the session down */
    const char *shutdown_message;
};

struct demo_router {
    const char *name, *description;
    bool mirrors;
    struct demo_role roles[DEMO_MAX_PEERS];
    unsigned connected_for, away_for; /* seconds; 0 for a router that has no outages */
};

extern const struct demo_router demo_cast[DEMO_ROUTERS];

struct demo_script;

/* Appends the Initiation of demo_cast[index], which has had so many outages. A script is one
 * connection's. */
struct demo_script *demo_script_begin(unsigned index, unsigned outages, struct buffer *out);
/* Appends what the router sends in the next `elapsed_us`. */
void demo_script_advance(struct demo_script *script, int64_t elapsed_us, int64_t wall_us,
                         struct buffer *out);
/* Whether it is time for the router to hang up, and to stay away for its `away_for`. */
bool demo_script_is_over(const struct demo_script *script);
void demo_script_free(struct demo_script *script);
