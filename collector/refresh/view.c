#include "collector/refresh/view.h"

#include <stdlib.h>

#include "collector/refresh/inferred.h"
#include "collector/refresh/initial.h"
#include "collector/refresh/tracker.h"
#include "support/memory.h"

struct peer_view *view_find(const struct subject *subject, struct family family, enum view name)
{
    LIST_EACH (struct peer_view, view, &subject->views, link)
        if (view->name == name && family_equal(view->family, family))
            return view;
    return NULL;
}

struct peer_view *view_add(struct feed *feed, struct subject *subject, struct family family,
                           enum view name)
{
    struct peer_view *view = must_calloc(1, sizeof *view);

    view->about = (struct about){feed, subject, &view->family};
    view->family = family;
    view->class = family_class_of(family);
    view->name = name;
    table_init(&view->table, &feed->rib, view->class);
    list_append(&subject->views, &view->link);
    return view;
}

void view_retire(struct peer_view *view, const char *resolution)
{
    inferred_abandon(view);
    tracker_free(view, resolution);
    LIST_EACH (struct follow_up, follow_up, &view->follow_ups, link)
        follow_up->end(follow_up, resolution);
}

void view_free(struct peer_view *view)
{
    table_free(&view->table);
    free(view);
}

enum direction view_direction(const struct peer_view *view)
{
    bool out = view->name == VIEW_OUT_PRE || view->name == VIEW_OUT_POST ||
               view->name == VIEW_MIRRORED_OUT;
    return out ? DIRECTION_OUT : DIRECTION_IN;
}

struct peer_view *view_monitored(const struct peer_view *view)
{
    /* What crosses the wire is the Adj-RIB-In before policy, and the Adj-RIB-Out after it. */
    static const enum view preferred[][2] = {[DIRECTION_IN] = {VIEW_IN_PRE, VIEW_IN_POST},
                                             [DIRECTION_OUT] = {VIEW_OUT_POST, VIEW_OUT_PRE}};

    for (size_t i = 0; i < 2; i++) {
        struct peer_view *other =
            view_find(view->about.subject, view->family, preferred[view_direction(view)][i]);
        if (other && other->table.path_count)
            return other;
    }
    return NULL;
}

const char *view_family_name(const struct peer_view *view)
{
    return view->class->name ? view->class->name : "unknown-family";
}

bool view_is_exact(const struct peer_view *view)
{
    return view->had_baseline && view->baseline_losses == view_losses(view) && !view->truncated;
}

void view_mark_whole(struct peer_view *view)
{
    view->had_baseline = true;
    view->baseline_losses = view_losses(view);
}

void view_mark_doubtful(struct peer_view *view)
{
    view->baseline_losses = UINT64_MAX;
}

/* The limit that allows no further path, or LIMIT_PATHS_PER_PREFIX if only that one might. */
static enum limit nearest_limit(const struct peer_view *view)
{
    const struct feed *feed = view->about.feed;
    const struct session_limits *limits = &feed->options->limits;

    if (view->about.subject->paths >= limits->paths_per_peer)
        return LIMIT_PATHS_PER_PEER;
    if (tally_total_paths() + feed->rib.paths - feed->published_paths >= limits->paths ||
        arena_nearly_full(&feed->rib.arena))
        return LIMIT_PATHS;
    return LIMIT_PATHS_PER_PREFIX;
}

static void refuse(struct peer_view *view, enum limit limit)
{
    if (view->truncated)
        view->about.feed->tally.limits[limit]++;
    else
        anomaly_limit(view->about, limit, "this table is cut short and its windows are partial");
    view->truncated = true;
    view->refusals++;
}

static enum put_result put(struct peer_view *view, uint32_t key, struct path path, struct path *old)
{
    enum limit limit = nearest_limit(view);
    size_t most = limit == LIMIT_PATHS_PER_PREFIX
                      ? view->about.feed->options->limits.paths_per_prefix
                      : NO_NEW_PATHS;

    path.generation = view->generation;
    enum put_result result = table_put(&view->table, key, path, most, old);
    view->about.subject->paths += result == PUT_ADDED;
    if (result == PUT_REFUSED)
        refuse(view, limit);
    return result;
}

static void count_in(struct indexed_scope *indexed, void *change)
{
    window_count(OWNER(indexed, struct window, indexed), change);
}

static void count(struct peer_view *view, const struct nlri *nlri, struct route_change change)
{
    if (view->scopes.entry_count)
        scope_index_search(&view->scopes, nlri, count_in, &change);
}

static struct path path_of(const struct nlri *nlri)
{
    return (struct path){.id = nlri->path_id,
                         .has_id = nlri->has_path_id,
                         .label = nlri->label_count ? nlri->labels[0] : 0,
                         .has_label = nlri->label_count != 0};
}

void view_expect(struct peer_view *view, const struct nlri *nlri)
{
    key_store_expect(view->table.keys, key_of(view->class, nlri, &view->table.rib->key_scratch));
}

void view_announce(struct peer_view *view, const struct nlri *nlri, uint32_t attributes)
{
    struct table *table = &view->table;
    uint32_t key =
        key_store_intern(table->keys, key_of(view->class, nlri, &table->rib->key_scratch));
    struct path path = path_of(nlri), old = {0};

    path.attributes = attributes;
    enum put_result result = put(view, key, path, &old);
    /* Another view's attributes have been through the router, and cannot be compared. */
    bool changed = old.attributes != attributes && !old.borrowed;

    if (result == PUT_REPLACED && !changed && view->may_infer && !view->burst) {
        inferred_suspect(view);
        put(view, key, path, &(struct path){0}); /* again, in the burst's generation */
    }
    key_store_release(table->keys, key);
    if (result == PUT_ADDED)
        count(view, nlri, (struct route_change){ROUTE_ADDED, 0});
    else if (result == PUT_REPLACED)
        count(view, nlri,
              (struct route_change){changed ? ROUTE_CHANGED : ROUTE_REPEATED, old.generation});
}

void view_remove(struct peer_view *view, uint32_t key, const struct nlri *nlri, struct path path)
{
    /* `nlri` may borrow from the key, which must outlive the counting. */
    key_store_retain(view->table.keys, key);
    if (table_remove(&view->table, key, &path)) {
        view->about.subject->paths--;
        count(view, nlri, (struct route_change){ROUTE_REMOVED, path.generation});
    }
    key_store_release(view->table.keys, key);
}

void view_withdraw(struct peer_view *view, const struct nlri *nlri)
{
    struct table *table = &view->table;
    uint32_t key = key_store_find(table->keys, key_of(view->class, nlri, &table->rib->key_scratch));

    if (key != NO_KEY)
        view_remove(view, key, nlri, path_of(nlri));
}

void view_borrow(struct peer_view *view, uint32_t key, struct path path)
{
    path.borrowed = true;
    put(view, key, path, &(struct path){0});
}

void view_begin_update(struct peer_view *view, bool withdrawal)
{
    if (!withdrawal && !view->initial && !view->initial_over)
        initial_begin(view);
    inferred_begin_update(view);
}

void view_end_update(struct peer_view *view)
{
    if (view->burst)
        inferred_judge(view);
}

void view_expect_dump(struct peer_view *view)
{
    view->settled = view->has_updates = false;
    inferred_abandon(view);
}

/* The marker ends a dump, and says nothing of how much of that we saw. */
static bool saw_whole_dump(const struct peer_view *view)
{
    const struct feed *feed = view->about.feed;
    const struct subject *subject = view->about.subject;
    const struct peer_view *monitored = view_monitored(view);

    if (subject->losses_at_up != view_losses(view))
        return false;
    if (!view_is_mirrored(view) || subject->open_mirrored[view_direction(view)])
        return true;
    return !feed->emitter.router.from_wire &&
           (!monitored || monitored->table.path_count <= view->table.path_count);
}

void view_end_of_rib(struct peer_view *view)
{
    struct buffer *out = event_begin(view->about, EVENT_END_OF_RIB);

    json_text(out, "view", view_names[view->name]);
    if (view->class->name)
        json_number(out, "routes", view->table.path_count);
    event_end(view->about.feed);

    view->end_of_rib = view->settled = true;
    if (saw_whole_dump(view))
        view_mark_whole(view);
    initial_complete(view);
}
