#include "collector/roas/current.h"

#include <pthread.h>
#include <stdatomic.h>

#include "support/clock.h"

#define LOOK_BACK_US (60 * SECOND)
/* A router may hear of a change a moment before the collector does. */
#define HEAD_START_US (2 * SECOND)

enum { REMEMBERED_CHANGES = 256 };

static atomic_bool enabled;
static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static struct roas *current;
static struct roa_change changes[REMEMBERED_CHANGES];
static size_t change_count;

void roas_enable(void)
{
    enabled = true;
}

bool roas_are_enabled(void)
{
    return enabled;
}

void roas_publish(struct roas *roas)
{
    pthread_mutex_lock(&lock);
    struct roas *old = current;
    current = roas_retain(roas);
    pthread_mutex_unlock(&lock);
    roas_release(old);
}

struct roas *roas_current(void)
{
    if (!enabled)
        return NULL;
    pthread_mutex_lock(&lock);
    struct roas *roas = roas_retain(current);
    pthread_mutex_unlock(&lock);
    return roas;
}

void roas_note_change(struct roa_change change)
{
    pthread_mutex_lock(&lock);
    changes[change_count++ % REMEMBERED_CHANGES] = change;
    pthread_mutex_unlock(&lock);
}

struct roa_change roas_change_before(int64_t wall_us)
{
    struct roa_change sum = {0};

    if (!enabled)
        return sum;
    pthread_mutex_lock(&lock);
    for (const struct roa_change *change = changes; change < changes + REMEMBERED_CHANGES;
         change++) {
        if (change->wall_us < wall_us - LOOK_BACK_US || change->wall_us > wall_us + HEAD_START_US)
            continue;
        sum.wall_us = change->wall_us > sum.wall_us ? change->wall_us : sum.wall_us;
        sum.added += change->added;
        sum.removed += change->removed;
    }
    pthread_mutex_unlock(&lock);
    return sum;
}
