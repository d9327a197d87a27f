/* /api/v1/windows/ID/groups: an effect's routes by what changed in them, or by their origin AS.
 *
 * Each row already has its group's key (sinks/history/grouping.c), so one pass over an index counts
 * the groups, and each takes its description from its first route. What the other routes do not
 * share is then left out of that; the hashes in `variant`, in the same index, tell what that is. */
#include <sys/param.h>

#include "collector/http/answer_window.h"
#include "collector/http/csv_columns.h"
#include "collector/http/effects.h"
#include "collector/http/history_queries.h"
#include "collector/http/paths.h"
#include "sinks/history/grouping.h"
#include "support/json.h"

static void fetch_groups(struct request *request, const struct change_source *source, bool changed,
                         struct items *groups)
{
    const struct parameter_value *of = request->parameters.of;
    struct query query = {0};

    buffer_format(&query.sql,
                  "SELECT key, count, %s FROM (SELECT group_key AS key, count(*) AS count, "
                  "min(sequence) AS first, %s FROM window_changes WHERE ",
                  changed ? "differences, lowest, highest" : "origin_asn, lost AS unreachable",
                  changed ? "min(variant) AS lowest, max(variant) AS highest"
                          : "count(unreachable) AS lost");
    change_source_add(source, &query);
    buffer_format(&query.sql,
                  " GROUP BY group_key ORDER BY 2 DESC, 1 LIMIT %zu OFFSET %zu) AS counted "
                  "CROSS JOIN window_changes WHERE group_key = key AND sequence = first AND ",
                  (size_t)of[PAGE_LIMIT].number + 1, (size_t)of[PAGE_OFFSET].number);
    change_source_add(source, &query);
    buffer_put_text(&query.sql, " ORDER BY count DESC, key");
    history_query(request, &query, groups);
}

/* Sets the group's `shared`, which has a 'y', an 'n' or a '?' for each hash. All variants share
 * what the lowest and the highest begin with, and none of what these two differ in. */
static void judge_by_extremes(struct item *group)
{
    const char *lowest = item_text(group, "lowest"), *highest = item_text(group, "highest");
    size_t digits = MIN(strlen(lowest), strlen(highest));
    struct buffer shared = {0};
    uint8_t if_equal = 'y';

    for (size_t at = 0; at < digits; at += VARIANT_DIGITS) {
        bool equal = strncmp(lowest + at, highest + at, VARIANT_DIGITS) == 0;
        buffer_put_u8(&shared, equal ? if_equal : 'n');
        if (!equal)
            if_equal = '?';
    }
    item_remove(group, "lowest");
    item_remove(group, "highest");
    item_set_text(group, "shared", buffer_text(&shared));
    buffer_free(&shared);
}

static bool is_in_doubt(const struct item *group)
{
    return strchr(item_text(group, "shared"), '?');
}

/* Gives each group that is in doubt a row with its whole `shared`. That takes a second pass. */
static void fetch_sharing(struct request *request, const struct change_source *source,
                          const struct items *groups, struct items *sharing)
{
    struct query query = {0};
    size_t hashes = 0;

    for (size_t i = 0; i < groups->count; i++)
        if (is_in_doubt(&groups->at[i]))
            hashes = MAX(hashes, strlen(item_text(&groups->at[i], "shared")));
    if (!hashes)
        return;
    buffer_put_text(&query.sql, "SELECT group_key, ''");
    for (size_t at = 1; at < hashes * VARIANT_DIGITS; at += VARIANT_DIGITS)
        buffer_format(&query.sql,
                      " || CASE min(substr(variant, %zu, %d)) WHEN max(substr(variant, %zu, %d)) "
                      "THEN 'y' ELSE 'n' END",
                      at, VARIANT_DIGITS, at, VARIANT_DIGITS);
    buffer_put_text(&query.sql, " AS shared FROM window_changes WHERE ");
    change_source_add(source, &query);
    buffer_put_text(&query.sql, " AND group_key IN (NULL");
    for (size_t i = 0; i < groups->count; i++)
        if (is_in_doubt(&groups->at[i]))
            query_add(&query, ", ?", item_text(&groups->at[i], "key"));
    buffer_put_text(&query.sql, ") GROUP BY group_key");
    history_query(request, &query, sharing);
    items_sort_by(sharing, "group_key");
}

/* Takes the next letter of `*shared`. */
static void keep_if_shared(struct item *difference, const char *side, const char **shared)
{
    if (!**shared || *(*shared)++ != 'y')
        item_remove(difference, side);
}

static bool is_of_list(const struct item *difference)
{
    return item_has(difference, "added");
}

/* `shared` is in the order of the hashes in `variant`. */
static void leave_out_unshared(struct item *group, const char *shared)
{
    struct items differences = {0};
    struct buffer json = {0};

    items_add_members(&differences, group, "differences", 0);
    for (size_t i = 0; i < differences.count; i++)
        keep_if_shared(&differences.at[i], is_of_list(&differences.at[i]) ? "removed" : "before",
                       &shared);
    json_open_list(&json, NULL);
    for (size_t i = 0; i < differences.count; i++) {
        if (is_of_list(&differences.at[i])) {
            keep_if_shared(&differences.at[i], "before", &shared);
            keep_if_shared(&differences.at[i], "after", &shared);
        }
        json_key(&json, NULL);
        item_put_json(&differences.at[i], &json);
    }
    json_close_list(&json);
    item_set_json(group, "differences", buffer_text(&json));
    item_remove(group, "shared");
    items_free(&differences);
    buffer_free(&json);
}

static void keep_what_is_shared(struct request *request, const struct change_source *source,
                                struct items *groups)
{
    struct items sharing = {0};

    for (size_t i = 0; i < groups->count; i++)
        judge_by_extremes(&groups->at[i]);
    fetch_sharing(request, source, groups, &sharing);
    for (size_t i = 0; i < groups->count; i++) {
        struct item *group = &groups->at[i];
        const struct item *settled = items_find(&sharing, item_text(group, "key"));
        leave_out_unshared(group, item_text(settled ? settled : group, "shared"));
    }
    items_free(&sharing);
}

void answer_window_groups(struct request *request)
{
    const char *set = parameter_text(&request->parameters, BY_GROUPED_SET);
    bool changed = !set || strcmp(set, "changed") == 0;
    struct items found = {0}, groups = {0};
    struct change_source source;

    if (window_find(request, &found)) {
        if (change_source_find(request, &found, changed ? "changed" : set, &source)) {
            fetch_groups(request, &source, changed, &groups);
            if (changed)
                keep_what_is_shared(request, &source, &groups);
        }
        request_answer_slice(request, &groups, group_columns);
    }
    items_free(&found);
}
