/* Windows of the kinds `enhanced` and `options`, which run from a BoRR to an EoRR on a mirrored
 * table.
 *
 * Any number can be open on one table, each with a scope of its own. tracker.c decides which
 * messages open and close them, and sweep.c makes the passes over the table at either end. */
#pragma once

#include "collector/refresh/scope_index.h"
#include "collector/windows/window.h"

/* Those of one table. Its owner embeds it, and may free it after NEWS_CLOSED. */
struct marked_windows {
    struct listener listener;
    struct table *table;
    struct list open; /* oldest first */
    struct scope_index scopes;
    int64_t last_borr_at;
};

struct marked_window {
    struct window window;
    struct marked_windows *set;
    struct link link;
    struct indexed_scope indexed;
    uint16_t refresh_id;     /* 0 for a plain one */
    uint64_t id_epoch;       /* see struct tracker */
    uint64_t losses_at_borr; /* the connection's count */

    /* Routes that it added though Route Monitoring had them before the BoRR. */
    enum view monitored_view;
    uint32_t monitored_generation;
    uint64_t already_monitored;
};

void marked_windows_init(struct marked_windows *set, struct table *table);
struct marked_window *marked_window_find(const struct marked_windows *set, uint16_t refresh_id);

/* Takes over `selection`. It is open, and is yet to be counted and published. */
struct marked_window *marked_window_new(struct marked_windows *set, uint16_t refresh_id,
                                        struct selection *selection);
void marked_window_publish(struct marked_window *marked, uint64_t routes_before);
/* At its EoRR: it counts no more, though a purge may follow before its end. */
void marked_window_stop(struct marked_window *marked);
/* Gives `refresh_end`, and frees it. */
void marked_window_end(struct marked_window *marked, enum outcome outcome);
