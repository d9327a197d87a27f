/* /api/v1/graph: a peer's or a router's counts over time, in even steps. A stored sample holds
 * until the next one (collector/model/sampler.h), but not through an outage of the router. */
#include <sys/param.h>

#include "collector/http/history_queries.h"
#include "collector/http/outages.h"
#include "collector/http/paths.h"
#include "collector/model/sampler.h"
#include "collector/report/sample_report.h"
#include "sinks/history/tables.h"
#include "support/json.h"
#include "support/memory.h"

enum { MOST_POINTS = 400 };

struct point {
    struct sample sample;
    int64_t sampled_us; /* 0 if it has no sample */
};

struct graph {
    int64_t since_us, until_us, step_us;
    size_t count;
    struct point before; /* the last sample ahead of the first step */
    struct point points[MOST_POINTS + 1];
    struct buffer outages;
};

static int64_t choose_step(int64_t since_us, int64_t until_us)
{
    static const int64_t minutes[] = {1, 2, 5, 10, 30, 60, 120, 360, 1440};
    bool only_hourly = since_us < clock_now().wall_us - FINE_SAMPLES_KEPT_US;
    int64_t step_us = 0;

    for (size_t i = 0; i < COUNT_OF(minutes); i++) {
        step_us = minutes[i] * SAMPLE_MINUTE_US;
        if (until_us - since_us < step_us * MOST_POINTS &&
            (!only_hourly || step_us >= SAMPLE_HOUR_US))
            return step_us;
    }
    return 0;
}

static struct figure figure_in(struct cursor value)
{
    return (struct figure){value.data != NULL, cell_number(value)};
}

static bool take_sample(void *taker, const struct cursor *values)
{
    enum { TIME, RECEIVED, ACCEPTED, LEAST, CHANGES, ROUTER_RECEIVED, ROUTER_ACCEPTED, DISAGREES };
    struct graph *graph = taker;
    int64_t time_us = cell_time(values[TIME]);
    struct point *point = time_us < graph->since_us
                              ? &graph->before
                              : &graph->points[(time_us - graph->since_us) / graph->step_us];
    struct figure least = figure_in(values[LEAST]), earlier = point->sample.least_accepted;

    point->sampled_us = time_us;
    point->sample = (struct sample){
        figure_in(values[RECEIVED]),
        figure_in(values[ACCEPTED]),
        earlier.given && (!least.given || earlier.value < least.value) ? earlier : least,
        point->sample.changes + (uint64_t)cell_number(values[CHANGES]),
        figure_in(values[ROUTER_RECEIVED]),
        figure_in(values[ROUTER_ACCEPTED]),
        cell_number(values[DISAGREES]) || (point != &graph->before && point->sample.disagrees)};
    return true;
}

static void select_samples(struct query *query, const struct request *request,
                           const struct graph *graph, const char *columns, bool hourly)
{
    char time[TIME_TEXT_SIZE];

    buffer_format(&query->sql, "SELECT %s FROM stored_samples WHERE hourly = %s", columns,
                  hourly ? "true" : "false");
    query_add_router_or_peer(query, &request->parameters);
    query_add(query, " AND time >= ?", time_format(graph->since_us - 2 * SAMPLE_HOUR_US, time));
    query_add(query, " AND time < ?", time_format(graph->until_us, time));
}

/* The hour that is under way has no hourly sample yet. */
static void fetch_samples(struct request *request, struct graph *graph)
{
    static const char columns[] = "time, received, accepted, least_accepted, changes, "
                                  "router_received, router_accepted, disagrees, id";
    struct query query = {0};

    select_samples(&query, request, graph, columns, false);
    if (graph->step_us >= SAMPLE_HOUR_US) {
        buffer_put_text(&query.sql, " AND id > (");
        select_samples(&query, request, graph, "coalesce(max(id), 0)", true);
        buffer_put_text(&query.sql, ") UNION ALL ");
        select_samples(&query, request, graph, columns, true);
    }
    buffer_put_text(&query.sql, " ORDER BY 9");
    history_stream(request, &query, take_sample, graph);
}

#define EACH_OUTAGE(outage, graph)                                                                \
    for (const struct outage *(outage) = (const struct outage *)(graph)->outages.data;            \
         (outage) && (const uint8_t *)(outage) < (graph)->outages.data + (graph)->outages.length; \
         (outage)++)

/* Gives a step without a sample the counts of the last one, as far as they can be vouched for. */
static struct sample carry_forward(const struct graph *graph, struct point last, int64_t start_us)
{
    struct sample sample = last.sample;
    bool is_known = last.sampled_us && start_us - last.sampled_us <= 2 * SAMPLE_HOUR_US;

    EACH_OUTAGE(outage, graph)
    {
        bool covers = outage->since_us <= start_us && outage->until_us > start_us;
        if (outage->of_peer && covers)
            return (struct sample){.received.given = sample.received.given,
                                   .accepted.given =
                                       sample.accepted.given || !sample.received.given};
        is_known &= outage->of_peer || outage->since_us > start_us ||
                    outage->until_us < last.sampled_us + graph->step_us;
    }
    sample.changes = 0;
    sample.least_accepted = sample.accepted;
    return is_known ? sample : (struct sample){0};
}

static void put_point(struct buffer *out, int64_t time_us, const struct sample *sample,
                      int64_t length_us)
{
    json_open(out, NULL);
    json_time(out, "time", time_us);
    figure_write(out, "received", sample->received);
    figure_write(out, "accepted", sample->accepted);
    figure_write(out, "least_accepted", sample->least_accepted);
    if (sample->received.given || sample->accepted.given || sample->changes)
        json_double(out, "changes_per_minute",
                    (double)sample->changes * SAMPLE_MINUTE_US /
                        (double)MAX(length_us, SAMPLE_MINUTE_US));
    figure_write(out, "router_received", sample->router_received);
    figure_write(out, "router_accepted", sample->router_accepted);
    if (sample->disagrees)
        json_bool(out, "disagrees", true);
    json_close(out);
}

static void put_points(struct buffer *out, const struct graph *graph)
{
    struct point last = graph->before;
    int64_t now_us = clock_now().wall_us;

    json_open_list(out, "points");
    for (size_t i = 0; i < graph->count; i++) {
        int64_t start_us = graph->since_us + (int64_t)i * graph->step_us;
        const struct point *point = &graph->points[i];
        struct sample sample =
            point->sampled_us ? point->sample : carry_forward(graph, last, start_us);

        last = point->sampled_us ? *point : last;
        if (start_us <= now_us)
            put_point(out, start_us, &sample, MIN(graph->step_us, now_us - start_us));
    }
    json_close_list(out);
}

static void put_graph(struct buffer *out, const struct graph *graph)
{
    json_open(out, NULL);
    json_time(out, "since", graph->since_us);
    json_time(out, "until", graph->until_us);
    json_signed(out, "step_us", graph->step_us);
    put_points(out, graph);
    json_open_list(out, "outages");
    EACH_OUTAGE(outage, graph)
    {
        if (outage->until_us <= graph->since_us)
            continue;
        json_open(out, NULL);
        json_text(out, "kind", outage->of_peer ? "peer_down" : "router_lost");
        json_time(out, "since", outage->since_us);
        json_time(out, "until", outage->until_us == NEVER ? 0 : outage->until_us);
        json_text(out, "reason", *outage->reason ? outage->reason : NULL);
        json_close(out);
    }
    json_close_list(out);
    json_close(out);
}

/* NULL if the parameters go together. */
static const char *plan(const struct parameter_value *of, struct graph *graph)
{
    int64_t until_us = of[BY_UNTIL].given ? (int64_t)of[BY_UNTIL].number : clock_now().wall_us;
    int64_t since_us =
        of[BY_SINCE].given ? (int64_t)of[BY_SINCE].number : MAX(until_us - SAMPLE_HOUR_US, 0);

    if (!of[BY_ROUTER_ID].given)
        return "parameter 'router_id' is required";
    if (!of[BY_PEER].given && (of[BY_PEER_RD].given || of[BY_PEER_BGP_ID].given))
        return "parameters 'peer_rd' and 'peer_bgp_id' need 'peer'";
    if (since_us > until_us)
        return "parameter 'since' is in the future";
    if (!(graph->step_us = choose_step(since_us, until_us)))
        return "a graph covers at most 400 days";
    graph->since_us = since_us - since_us % graph->step_us;
    graph->until_us = until_us;
    graph->count = (size_t)((until_us - graph->since_us + graph->step_us - 1) / graph->step_us);
    return NULL;
}

void answer_graph(struct request *request)
{
    struct graph graph = {0};
    const char *fault = plan(request->parameters.of, &graph);

    if (fault) {
        request_fail(request, MHD_HTTP_BAD_REQUEST, "%s", fault);
        return;
    }
    history_await_briefly(request);
    fetch_samples(request, &graph);
    outages_fetch(request, graph.since_us - 2 * SAMPLE_HOUR_US, graph.until_us, &graph.outages);
    if (request_goes_on(request))
        put_graph(&request->body, &graph);
    buffer_free(&graph.outages);
}
