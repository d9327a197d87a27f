#include "tests/fuzz/oracle.h"

#include <jansson.h>
#include <stdlib.h>

#include "collector/http/json_item.h"
#include "collector/inspect/lists.h"
#include "collector/inspect/search.h"
#include "sinks/event/encoder.h"
#include "sinks/kafka/layout.h"
#include "sinks/postgres/route_rows.h"
#include "support/log.h"

void require(bool holds, const char *what)
{
    if (holds)
        return;
    fprintf(stderr, "does not hold: %s\n", what);
    abort();
}

const struct config *fuzz_config(void)
{
    static struct config *config;

    if (config)
        return config;
    log_set_level(LOG_LEVEL_ERROR);
    config = config_load(&(struct config_request){0}, &(struct error){0});
    config->tracking.limits = (struct tracking_limits){.message_bytes = 4096,
                                                       .peers_per_router = 4,
                                                       .tables_per_peer = 8,
                                                       .paths_per_prefix = 8,
                                                       .paths_per_peer = 600,
                                                       .paths = 900,
                                                       .windows_per_peer = 8,
                                                       .options_per_message = 8,
                                                       .repeated_tlv_bytes = 4096,
                                                       .anomalies_per_minute = 3,
                                                       .gone_routers = 2};
    config->tracking.policy.mass_purge_minimum = config->tracking.policy.storm_refreshes = 2;
    config->tracking.policy.inferred_minimum = config->tracking.policy.bulk_minimum = 2;
    config->tracking.policy.routes_lost_minimum = 1;
    config->capture.connections = config->capture.candidates = 3;
    config->capture.stream_bytes = 2048;
    config->capture.total_bytes = 16384;
    return config;
}

static void encode_rows(const struct record *record)
{
    struct nlri_block block = route_group_block(&record->routes);
    struct route_rows rows = {0};
    struct buffer out = {0};
    struct nlri nlri;

    route_rows_begin(&rows, record, "fuzz");
    for (; nlri_next(&block, &nlri); out.length = 0)
        route_rows_put(&rows, record, record->sequence, &nlri, &out);
    route_rows_free(&rows);
    buffer_free(&out);
}

void encode_for_every_sink(const struct record *record, void (*examine)(const struct buffer *json))
{
    struct encoder encoder = {0};
    struct buffer json = {0};
    char key[KAFKA_KEY_SIZE];

    for (encoder_begin(&encoder, record); encoder_next(&encoder, &json); json.length = 0)
        if (examine)
            examine(&json);
    require(!examine || encoder.sequence - record->sequence ==
                            (record_has_routes(record) ? record->routes.count : 0),
            "a record has as many routes as it says");
    layout_key(KAFKA_KEY_PEER, "fuzz", record, key);
    if (record->type == EVENT_ROUTE)
        encode_rows(record);
    encoder_free(&encoder);
    buffer_free(&json);
}

static double number(const json_t *event, const char *key)
{
    return json_number_value(json_object_get(event, key));
}

static void check_text(const uint8_t *text, size_t length)
{
    json_t *event = json_loadb((const char *)text, length,
                               JSON_REJECT_DUPLICATES | JSON_DECODE_INT_AS_REAL, NULL);

    if (!json_is_object(event))
        fprintf(stderr, "%.*s\n", (int)length, text);
    require(json_is_object(event), "an event is a JSON object, with no key twice");
    if (json_object_get(event, "refreshed")) {
        double stale = number(event, "stale"), refreshed = number(event, "refreshed");
        require(number(event, "routes_before") == refreshed + number(event, "withdrawn") + stale,
                "each route is counted once");
        require(number(event, "purged") <= stale && number(event, "changed") <= refreshed,
                "a part is no more than its whole");
    }
    if (json_object_get(event, "paths_after"))
        require(number(event, "paths_before") < 1e6 &&
                    number(event, "unreachable") <= number(event, "removed") &&
                    number(event, "removed") + number(event, "changed") <=
                        number(event, "paths_before"),
                "an effect takes no more routes than there were");
    json_decref(event);
}

static void check_event(const struct buffer *json)
{
    check_text(json->data, json->length);
}

static void take(void *unused, const uint8_t *batch, size_t length)
{
    struct batch_reader reader;
    struct record record;

    (void)unused;
    batch_reader_init(&reader, batch, length);
    while (batch_next(&reader, &record))
        encode_for_every_sink(&record, check_event);
    require(!reader.bytes.failed, "a batch reads back");
}

struct routers *checked_routers(void)
{
    return routers_new(&fuzz_config()->tracking, (struct routers_host){.output.take = take});
}

void finish_work(struct receiver *receiver)
{
    while (receiver_has_work(receiver))
        receiver_step(receiver);
}

static void search(const struct router *router, struct route_query query, struct buffer *lines)
{
    query.limit = 5;
    struct route_search *routes = route_search_begin(&query);

    while (!route_search_step(routes, router, lines))
        continue;
    route_search_free(routes);
}

static bool any_peer(void *context, uint64_t connection, uint64_t number)
{
    (void)context, (void)connection, (void)number;
    return true;
}

static void check_item(const char *line)
{
    struct buffer again = {0};
    struct item item;

    require(item_parse(&item, line), "the API can take a line apart");
    item_put_json(&item, &again);
    require(strcmp(buffer_text(&again), line) == 0, "and put it together again");
    buffer_free(&again);
    item_free(&item);
}

static void inspect_router(struct router *router)
{
    struct buffer lines = {0};
    struct route_query query = {.routes.match = MATCH_LONGEST};

    list_gone_router(router, &lines);
    LIST_EACH (struct connection, connection, &router->connections, link) {
        list_connection(connection, &lines);
        list_windows(connection, &lines);
        list_alerts(connection, &lines);
    }
    for (struct peer_listing all = {.with_lost = true, .chooses = any_peer};
         !list_peers(router, &all, &lines);)
        continue;
    search(router, (struct route_query){.window = 2}, &lines);
    prefix_parse("10.1.1.1/32", &query.routes.prefix);
    search(router, query, &lines);
    query.routes.match = MATCH_MORE_SPECIFIC;
    prefix_parse("0.0.0.0/0", &query.routes.prefix);
    search(router, query, &lines);

    for (size_t start = 0, end = 0; end < lines.length; end++) {
        if (lines.data[end] == '\n') {
            check_text(lines.data + start, end - start);
            lines.data[end] = '\0';
            check_item((const char *)lines.data + start);
            start = end + 1;
        }
    }
    buffer_free(&lines);
}

void inspect(struct routers *routers)
{
    LIST_EACH (struct router, router, &routers->all, link)
        inspect_router(router);
}

void free_routers(struct routers *routers)
{
    routers_free(routers);
    require(!tally_total_paths() && !tally_total_former_paths(), "each path is counted out again");
}
