#include "collector/workers/homes.h"

struct home {
    uint64_t router_id;
    struct worker *worker;
    size_t holds;
};

/* A NULL `worker` matches any. */
static struct home *find(const struct homes *homes, uint64_t router_id, const struct worker *worker)
{
    struct home *entries = (struct home *)homes->entries.data;

    for (size_t i = 0; i < homes->entries.length / sizeof *entries; i++)
        if (entries[i].router_id == router_id && (!worker || entries[i].worker == worker))
            return &entries[i];
    return NULL;
}

static struct worker *hold(struct homes *homes, uint64_t router_id, struct worker *worker,
                           bool any_will_do)
{
    pthread_mutex_lock(&homes->mutex);
    struct home *home = find(homes, router_id, any_will_do ? NULL : worker);
    if (home) {
        home->holds++;
        worker = home->worker;
    } else {
        buffer_put(&homes->entries, &(struct home){router_id, worker, 1}, sizeof(struct home));
    }
    pthread_mutex_unlock(&homes->mutex);
    return worker;
}

struct worker *homes_claim(struct homes *homes, uint64_t router_id, struct worker *otherwise)
{
    return hold(homes, router_id, otherwise, true);
}

void homes_hold(struct homes *homes, uint64_t router_id, struct worker *worker)
{
    hold(homes, router_id, worker, false);
}

void homes_release(struct homes *homes, uint64_t router_id, struct worker *worker)
{
    pthread_mutex_lock(&homes->mutex);
    struct home *home = find(homes, router_id, worker);
    if (!--home->holds) {
        homes->entries.length -= sizeof *home;
        *home = *(struct home *)(homes->entries.data + homes->entries.length);
    }
    pthread_mutex_unlock(&homes->mutex);
}

void homes_free(struct homes *homes)
{
    buffer_free(&homes->entries);
    pthread_mutex_destroy(&homes->mutex);
}
