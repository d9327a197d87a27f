/* What stays in the outbox, and for whom.
 *
 * Each sink has a hold: on the records of the kinds that it takes, after some position. The hold
 * follows the sink's cursor. Where it has passed, records that no other sink holds are taken out of
 * their batches, and empty batches are deleted. So a dead sink keeps only its own events.
 *
 * A database can lose commits in a failover or a restore, and then asks for them again. So its hold
 * trails its cursor by some minutes, unless the room is needed. Its cursor also notes the last
 * batch from which one of its records was freed, which tells a real loss from none. */
#pragma once

#include <pthread.h>

#include "sinks/delivery/delivery.h"
#include "sinks/delivery/kinds.h"

enum { MAX_HOLDS = 2 * MAX_SINKS + 1, HOLD_MILESTONES = 32 };

struct hold {
    struct outbox_cursor cursor;
    uint64_t kinds;
    bool keeps_cursor; /* as its sink's driver does */
    int64_t keep_us;   /* how long after delivery it lets go */

    struct outbox_cursor saved; /* as the outbox has it */
    uint64_t released;          /* it holds what is after this */
    uint64_t aged;              /* what is up to this was delivered `keep_us` ago */
    struct milestone {
        int64_t time_us;
        uint64_t position;
    } milestones[HOLD_MILESTONES]; /* where the cursor has been since, oldest first */
    size_t milestone_count;
};

/* Once the threads run, every call needs `lock`. */
struct holds {
    pthread_mutex_t lock;
    struct outbox *outbox;
    struct hold all[MAX_HOLDS]; /* the first is nobody's: it frees what no sink takes */
    size_t count;
    struct outbox_reading reading;
    struct batch_writer thinned;
};

void holds_init(struct holds *holds, struct outbox *outbox);
void holds_free(struct holds *holds);

/* The next sweep saves the cursor. `keep_us` matters only with `keeps_cursor`. */
struct hold *holds_add(struct holds *holds, const struct outbox_cursor *cursor, uint64_t kinds,
                       bool keeps_cursor, int64_t keep_us);
/* Forgets the sink's cursor. Later sweeps free what it held. */
bool holds_drop(struct holds *holds, struct hold *hold, struct error *error);

/* The sink has delivered up to `position`. Nothing ages while it is not `connected`: that is when
 * its database may be failing over. */
void hold_follow(struct hold *hold, uint64_t position, bool connected, int64_t now_us);
/* The sink wants all after `position` again. False if some of that has been freed. */
bool hold_go_back(struct hold *hold, uint64_t position);

/* Saves the cursors, and frees some of what nobody holds. When `crowded`, delivered records go
 * whatever their age. Sets `*more` if another sweep has work to do. */
bool holds_sweep(struct holds *holds, const struct kind_bounds *bounds, bool crowded, bool *more,
                 struct error *error);
