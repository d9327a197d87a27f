#include "collector/http/outages.h"

#include "collector/http/history_queries.h"
#include "sinks/event/table_note.h"

enum { MOST_OUTAGES = 2000 };

struct finding {
    struct buffer *outages;
    int64_t since_us, until_us;
    struct outage open; /* with no `since_us` while there is none */
};

static bool close_outage(struct finding *finding, int64_t until_us)
{
    struct outage *outage = &finding->open;

    outage->until_us = until_us;
    if (outage->since_us && outage->since_us < until_us && outage->since_us < finding->until_us &&
        until_us > finding->since_us)
        buffer_put(finding->outages, outage, sizeof *outage);
    outage->since_us = 0;
    return finding->outages->length < MOST_OUTAGES * sizeof *outage;
}

/* Connections may overlap, so an outage begins only with the last of them to end. */
static bool take_connection(void *taker, const struct cursor *values)
{
    enum { CONNECTED_AT, STATE, SINCE, REASON };
    struct finding *finding = taker;
    int64_t began_us = cell_time(values[CONNECTED_AT]);
    int64_t ended_us = strcmp(cell_text(values[STATE]), "up") ? cell_time(values[SINCE]) : NEVER;

    if (finding->open.since_us < began_us && !close_outage(finding, began_us))
        return false;
    if (ended_us > finding->open.since_us) {
        finding->open.since_us = ended_us;
        name_copy(finding->open.reason, cell_text(values[REASON]));
    }
    return true;
}

static bool take_peer_event(void *taker, const struct cursor *values)
{
    enum { TIME, TYPE, REASON };
    struct finding *finding = taker;

    if (strcmp(cell_text(values[TYPE]), "peer_down") != 0)
        return close_outage(finding, cell_time(values[TIME]));
    if (!finding->open.since_us) {
        finding->open.since_us = cell_time(values[TIME]);
        name_copy(finding->open.reason, cell_text(values[REASON]));
    }
    return true;
}

void query_add_router_or_peer(struct query *query, const struct parameters *parameters)
{
    query_add_filters(query, parameters);
    if (!parameter_text(parameters, BY_PEER))
        buffer_put_text(&query->sql, " AND peer IS NULL");
    if (!parameter_text(parameters, BY_PEER_RD))
        buffer_put_text(&query->sql, " AND peer_rd IS NULL");
}

static void fetch_of_peer(struct request *request, struct finding finding)
{
    struct query query = {0};
    char time[TIME_TEXT_SIZE];

    finding.open.of_peer = true;
    time_format(finding.since_us, time);
    query_add(&query,
              "SELECT time, type, reason FROM peer_events WHERE time >= coalesce("
              "(SELECT max(time) FROM peer_events WHERE time <= ? AND type <> 'peer_down'",
              time);
    query_add_router_or_peer(&query, &request->parameters);
    buffer_put_text(&query.sql, "), '1970-01-01T00:00:00Z')");
    query_add_router_or_peer(&query, &request->parameters);
    buffer_put_text(&query.sql, " ORDER BY time, sequence");
    history_stream(request, &query, take_peer_event, &finding);
    close_outage(&finding, NEVER);
}

void outages_fetch(struct request *request, int64_t since_us, int64_t until_us,
                   struct buffer *outages)
{
    struct finding finding = {outages, since_us, until_us, .open.since_us = 0};
    struct query query = {0};

    query_add(&query,
              "SELECT connected_at, state, since, reason FROM routers WHERE router_id = ? "
              "AND connected_at IS NOT NULL ORDER BY connected_at",
              parameter_text(&request->parameters, BY_ROUTER_ID));
    history_stream(request, &query, take_connection, &finding);
    close_outage(&finding, NEVER);
    if (parameter_text(&request->parameters, BY_PEER))
        fetch_of_peer(request, finding);
}
