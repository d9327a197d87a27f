/* Writes one router's file, in the form of format.h. Entries gather in memory, and
 * journal_flush() appends them as one block. */
#pragma once

#include "collector/report/note.h"
#include "support/error.h"

/* The attribute sets that were last written, of all journals. It has a fixed size, and one that it
 * has forgotten is merely written again. {0} is empty. */
struct set_cache {
    struct cached_set *sets;
};

struct journal {
    uint64_t router_id;
    uint64_t serial;  /* random; 0 while there is no file */
    uint64_t length;  /* of the file */
    uint64_t entries; /* where each route counts as one */

    struct buffer block;
    uint32_t sets; /* that this run has spelt out */
    bool has_peer, has_table;
    struct event_peer peer;
    struct family family;
    enum view view;
};

/* A moment by the wall clock, and by the collector's running time over all its runs. */
struct saved_time {
    int64_t wall_us, running_us;
};

void journal_router_up(struct journal *journal, const struct event_router *router, int64_t wall_us,
                       const char *description);
void journal_router_down(struct journal *journal, const struct event_router *router,
                         struct saved_time time, int64_t last_message_us, const char *reason);
void journal_note(struct journal *journal, const struct event_peer *peer, const struct note *note);
void journal_peer_end(struct journal *journal, const struct event_peer *peer,
                      struct saved_time time);
void journal_empty(struct journal *journal, const struct event_peer *peer, struct family family,
                   enum view view);
/* A hint: routes with this set are about to be put. */
void journal_expect(const struct journal *journal, struct set_cache *cache, struct cursor set);
/* An announcement puts the routes, and any other action removes them. With `digests`, the NLRI are
 * as ENTRY_DIGESTS has them. */
void journal_routes(struct journal *journal, struct set_cache *cache, const struct event_peer *peer,
                    const struct route_group *group, bool digests);

/* The caller frees it. */
char *journal_path(const struct journal *journal, const char *folder);
/* For a journal that has no file. */
bool journal_create(struct journal *journal, const char *folder, struct error *error);
bool journal_flush(struct journal *journal, const char *folder, struct error *error);
/* Deletes the file, if it has one. */
void journal_discard(struct journal *journal, const char *folder);

void set_cache_free(struct set_cache *cache);
