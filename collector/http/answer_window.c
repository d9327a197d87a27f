/* /api/v1/windows/ID: one window with its effects, alerts, progress curve and its peer's anomalies.
 * The window is looked for among the open ones, then among those that have just ended, then in
 * history.
 */
#include "collector/http/answer_window.h"

#include "collector/http/effects.h"
#include "collector/http/history_queries.h"
#include "collector/http/merged_list.h"
#include "collector/http/paths.h"
#include "support/json.h"

enum { CURVE_POINTS = 300 };

const char *const route_set_names[] = {"stale",   "purged",  "survived",    "not_resent", "added",
                                       "removed", "changed", "unreachable", NULL};

/* A list's request for one page about this window, and nothing else. */
static struct request narrowed(const struct request *request)
{
    struct request inner = {.api = request->api,
                            .cutoff = request->cutoff,
                            .history_failed = request->history_failed,
                            .history_error = request->history_error};

    memcpy(inner.window_id, request->window_id, sizeof inner.window_id);
    inner.parameters.of[PAGE_LIMIT].number = PAGE_DEFAULT;
    return inner;
}

static void collect(struct request *request, struct request *inner, const struct record_type *type,
                    struct items *records)
{
    merged_list_collect(inner, type, records);
    request->history_failed = inner->history_failed;
    request->history_error = inner->history_error;
}

static bool find_listed(struct request *request, const char *state, struct items *found)
{
    struct request inner = narrowed(request);

    parameter_set(&inner.parameters, BY_WINDOW, request->window_id);
    if (state)
        parameter_set(&inner.parameters, BY_WINDOW_STATE, state);
    collect(request, &inner, &window_records, found);
    return found->count;
}

/* Its end may be on its way, or it may be open on another collector that shares the database. */
static bool find_in_history(struct request *request, struct items *found)
{
    const char *collector = request->api->sources.delivery_options->collector;
    struct query query = {0};

    buffer_format(&query.sql, "SELECT %s, CASE WHEN ended_at IS NOT NULL THEN 'ended'",
                  window_records.columns);
    query_add(&query, " WHEN collector <> ? THEN 'open'", collector);
    query_add(&query, " ELSE 'ending' END AS state FROM refresh_windows WHERE window_id = ?",
              request->window_id);
    history_query(request, &query, found);
    return found->count;
}

bool window_find(struct request *request, struct items *found)
{
    if (find_listed(request, "open", found) || find_listed(request, NULL, found) ||
        find_in_history(request, found))
        return true;

    /* A short window's alert can reach the operator before the window reaches history. */
    bool caught_up = !request->history_failed && history_catch_up(request);
    if (find_in_history(request, found))
        return true;
    if (caught_up && !request->history_failed)
        request_fail(request, MHD_HTTP_NOT_FOUND, "no window %s, open or in history",
                     request->window_id);
    else
        request_fail(request, MHD_HTTP_SERVICE_UNAVAILABLE,
                     "window %s is not open, and history is unavailable: %s", request->window_id,
                     request->history_failed ? request->history_error.message : "it is behind");
    return false;
}

enum route_set window_main_set(const struct item *window)
{
    bool inferred = strcmp(item_text(window, "kind"), "inferred") == 0;

    if (strcmp(item_text(window, "state"), "open") == 0 && item_number(window, "routes_before"))
        return inferred ? ROUTES_NOT_RESENT : ROUTES_STALE;
    if (item_number(window, "purged"))
        return ROUTES_PURGED;
    return inferred && item_number(window, "stale") ? ROUTES_NOT_RESENT : ROUTE_SET_COUNT;
}

bool window_alert_has_survivors(const struct item *alert, const void *window_id)
{
    return strcmp(item_text(alert, "name"), "routes_survived_purge") == 0 &&
           strcmp(item_text(alert, "window_id"), window_id) == 0;
}

static void put_point(struct buffer *out, const struct item *point)
{
    static const char *const fields[] = {"open_us", "refreshed", "withdrawn",
                                         "stale",   "added",     NULL};

    json_open(out, NULL);
    for (const char *const *field = fields; *field; field++)
        if (item_has(point, *field))
            json_signed(out, *field, item_number(point, *field));
    json_close(out);
}

/* History's points, thinned evenly, and then the window as it is now. */
static void put_progress(struct request *request, const struct item *window)
{
    struct query query = {0};
    struct items points = {0};

    query_add(&query,
              "SELECT open_us, refreshed, withdrawn, stale, added FROM (SELECT *,"
              " row_number() OVER (ORDER BY sequence) AS place, count(*) OVER () AS total"
              " FROM refresh_progress WHERE window_id = ? AND type <> 'refresh_end') AS points",
              request->window_id);
    buffer_format(&query.sql, " WHERE (place - 1) %% (total / %d + 1) = 0 ORDER BY place",
                  CURVE_POINTS);
    history_query(request, &query, &points);

    json_open_list(&request->body, "progress");
    for (size_t i = 0; i < points.count; i++)
        if (item_number(&points.at[i], "open_us") <= item_number(window, "open_us"))
            put_point(&request->body, &points.at[i]);
    put_point(&request->body, window);
    json_close_list(&request->body);
    items_free(&points);
}

/* The peer's, from the request to the end. */
static void put_anomalies(struct request *request, const struct item *window)
{
    struct request inner = narrowed(request);
    struct items anomalies = {0};
    char until[TIME_TEXT_SIZE];
    int64_t ended_us;

    parameter_set(&inner.parameters, BY_PEER_ID, item_text(window, "peer_id"));
    parameter_set(
        &inner.parameters, BY_SINCE,
        item_text(window, item_has(window, "requested_at") ? "requested_at" : "started_at"));
    if (time_parse(item_text(window, "ended_at"), &ended_us))
        parameter_set(&inner.parameters, BY_UNTIL, time_format(ended_us + 1, until));
    collect(request, &inner, &anomaly_records, &anomalies);
    request_put_items(request, "anomalies", &anomalies);
    items_free(&anomalies);
}

static bool any_counts(const struct items *effects, const char *name)
{
    for (size_t i = 0; i < effects->count; i++)
        if (item_number(&effects->at[i], name))
            return true;
    return false;
}

static void put_route_sets(struct request *request, const struct item *window,
                           const struct items *effects, bool survivors)
{
    json_open_list(&request->body, "route_sets");
    if (survivors)
        json_text(&request->body, NULL, route_set_names[ROUTES_SURVIVED]);
    json_text(&request->body, NULL, route_set_names[window_main_set(window)]);
    for (enum route_set set = ROUTES_ADDED; set < ROUTE_SET_COUNT; set++)
        if (any_counts(effects, route_set_names[set]))
            json_text(&request->body, NULL, route_set_names[set]);
    json_close_list(&request->body);
}

static void put_alerts_and_route_sets(struct request *request, const struct item *window,
                                      const struct items *effects)
{
    struct request inner = narrowed(request);
    struct items alerts = {0};

    parameter_set(&inner.parameters, BY_WINDOW, request->window_id);
    collect(request, &inner, &alert_records, &alerts);
    request_put_items(request, "alerts", &alerts);
    items_keep(&alerts, window_alert_has_survivors, request->window_id);
    put_route_sets(request, window, effects, alerts.count);
    items_free(&alerts);
}

void answer_window(struct request *request)
{
    struct items found = {0}, effects = {0};

    if (window_find(request, &found)) {
        effects_fetch(request, &found, &effects);
        window_add_effect(found.at, &effects);
        json_open(&request->body, NULL);
        json_key(&request->body, "window");
        item_put_json(found.at, &request->body);
        request_put_items(request, "effects", &effects);
        put_alerts_and_route_sets(request, found.at, &effects);
        put_progress(request, found.at);
        put_anomalies(request, found.at);
        request_put_history_error(request);
        json_close(&request->body);
    }
    items_free(&effects);
    items_free(&found);
}
