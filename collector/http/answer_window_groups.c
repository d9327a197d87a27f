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
                  changed ? "differences, varying" : "origin_asn, lost AS unreachable",
                  changed ? "nullif(min(variant), max(variant)) AS varying"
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

static size_t most_varying_hashes(const struct items *groups)
{
    size_t digits = 0;

    for (size_t i = 0; i < groups->count; i++)
        digits = MAX(digits, strlen(item_text(&groups->at[i], "varying")));
    return digits / VARIANT_DIGITS;
}

/* Gives a row for each group that varies, in whose `shared` a 'y' or an 'n' stands for each hash.
 */
static void fetch_sharing(struct request *request, const struct change_source *source,
                          const struct items *groups, struct items *sharing)
{
    size_t hashes = most_varying_hashes(groups);
    struct query query = {0};

    if (!hashes)
        return;
    buffer_put_text(&query.sql, "SELECT group_key, ''");
    for (size_t at = 1; at < hashes * VARIANT_DIGITS; at += VARIANT_DIGITS)
        buffer_format(&query.sql,
                      " || CASE min(substr(variant, %zu, %d)) WHEN max(substr(variant, %zu, %d)) "
                      "THEN 'y' ELSE 'n' END",
                      at, VARIANT_DIGITS, at, VARIANT_DIGITS);
    buffer_put_text(&query.sql, " AS shared FROM (SELECT DISTINCT group_key, variant "
                                "FROM window_changes WHERE ");
    change_source_add(source, &query);
    buffer_put_text(&query.sql, " AND group_key IN (NULL");
    for (size_t i = 0; i < groups->count; i++)
        if (item_has(&groups->at[i], "varying"))
            query_add(&query, ", ?", item_text(&groups->at[i], "key"));
    buffer_put_text(&query.sql, ")) AS variants GROUP BY group_key");
    history_query(request, &query, sharing);
    items_sort_by(sharing, "group_key");
}

/* Where `shared` ends too soon, nothing more is known to be shared. */
static void leave_out_unshared(struct item *group, const char *shared)
{
    struct items differences = {0};
    struct buffer json = {0};

    items_add_members(&differences, group, "differences", 0);
    json_open_list(&json, NULL);
    for (size_t i = 0; i < differences.count; i++) {
        for (size_t side = 0; side < VARIANT_SIDE_COUNT; side++)
            if (!*shared || *shared++ != 'y')
                item_remove(&differences.at[i], variant_sides[side]);
        json_key(&json, NULL);
        item_put_json(&differences.at[i], &json);
    }
    json_close_list(&json);
    item_set_json(group, "differences", buffer_text(&json));
    item_remove(group, "varying");
    items_free(&differences);
    buffer_free(&json);
}

static void keep_what_is_shared(struct request *request, const struct change_source *source,
                                struct items *groups)
{
    struct items sharing = {0};

    fetch_sharing(request, source, groups, &sharing);
    for (size_t i = 0; i < groups->count; i++) {
        const struct item *found = items_find(&sharing, item_text(&groups->at[i], "key"));
        if (item_has(&groups->at[i], "varying"))
            leave_out_unshared(&groups->at[i], found ? item_text(found, "shared") : "");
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
            keep_what_is_shared(request, &source, &groups);
        }
        request_answer_slice(request, &groups, group_columns);
    }
    items_free(&found);
}
