/* A page of windows is fetched first, and its effects then by the windows' identifiers. So a list
 * goes by the same indexes with effects as without. */
#include "collector/http/effects.h"

#include <stdio.h>

#include "collector/http/history_queries.h"
#include "collector/http/merged_list.h"
#include "support/memory.h"

/* A window has at most two effects, and then one is on a post-policy view. */
static void set_key(struct item *effect)
{
    snprintf(effect->key, sizeof effect->key, "%s %s", item_text(effect, "window_id"),
             strstr(item_text(effect, "view"), "-post") ? "nearest" : "other");
}

void effects_fetch(struct request *request, const struct items *windows, struct items *effects)
{
    struct query query = {0};

    buffer_put_text(
        &query.sql,
        "SELECT id, time, window_id, " RECORD_SUBJECT ", kind, direction, view, "
        "accuracy, paths_before, paths_after, added, removed, changed, unreachable, "
        "removed_invalid, started_at, settled_at FROM window_effects WHERE window_id IN (");
    for (size_t i = 0; i < windows->count; i++)
        if (strcmp(item_text(&windows->at[i], "state"), "open") != 0)
            query_add(&query, query.value_count ? ", ?" : "?",
                      item_text(&windows->at[i], "window_id"));
    buffer_put_text(&query.sql, ")");
    if (query.value_count)
        history_query(request, &query, effects);
    else
        query_free(&query);
    for (size_t i = 0; i < effects->count; i++)
        set_key(&effects->at[i]);
    items_sort(effects);
}

/* The window's effect on the view nearest to what is accepted or sent, or NULL. */
static const struct item *effect_nearest(const struct items *effects, const char *window_id)
{
    char key[ITEM_KEY_SIZE];

    snprintf(key, sizeof key, "%s nearest", window_id);
    const struct item *nearest = items_find(effects, key);
    snprintf(key, sizeof key, "%s other", window_id);
    return nearest ? nearest : items_find(effects, key);
}

void window_add_effect(struct item *window, const struct items *effects)
{
    /* A window has fields of its own under some of the effect's names. */
    static const struct {
        const char *in_effect, *in_window;
    } fields[] = {{"view", "effect_view"},
                  {"accuracy", "effect_accuracy"},
                  {"paths_before", "paths_before"},
                  {"paths_after", "paths_after"},
                  {"added", "effect_added"},
                  {"removed", "effect_removed"},
                  {"changed", "effect_changed"},
                  {"unreachable", "unreachable"},
                  {"removed_invalid", "effect_removed_invalid"}};
    const struct item *effect = effect_nearest(effects, item_text(window, "window_id"));

    for (size_t i = 0; effect && i < COUNT_OF(fields); i++)
        if (item_has(effect, fields[i].in_effect))
            item_copy_field(window, fields[i].in_window, effect, fields[i].in_effect);
}

void windows_add_effects(struct request *request, struct items *windows)
{
    struct items effects = {0};

    effects_fetch(request, windows, &effects);
    for (size_t i = 0; i < windows->count; i++)
        window_add_effect(&windows->at[i], &effects);
    items_free(&effects);
}

bool change_source_find(struct request *request, const struct items *window, const char *change,
                        struct change_source *source)
{
    const char *view = parameter_text(&request->parameters, BY_VIEW);
    struct items effects = {0};

    if (!view) {
        effects_fetch(request, window, &effects);
        const struct item *nearest = effect_nearest(&effects, request->window_id);
        view = nearest ? item_text(nearest, "view") : "";
    }
    *source = (struct change_source){request->window_id, change, ""};
    snprintf(source->view, sizeof source->view, "%s", view);
    items_free(&effects);
    return source->view[0];
}

void change_source_add(const struct change_source *source, struct query *query)
{
    query_add(query, "window_id = ?", source->window_id);
    query_add(query, " AND view = ?", source->view);
    query_add(query, " AND change = ?", source->change);
}
