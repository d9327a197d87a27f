/* /api/v1/sinks: each sink's health and backlog. */
#include "collector/http/csv_columns.h"
#include "collector/http/paths.h"
#include "support/json.h"

static void put_sink(struct buffer *out, const struct sink_status *sink)
{
    json_open(out, NULL);
    json_text(out, "name", sink->name);
    json_bool(out, "connected", sink->connected);
    json_number(out, "delivered_events", sink->delivered_events);
    json_number(out, "backlog_events", sink->backlog_events);
    json_number(out, "backlog_bytes", sink->backlog_bytes);
    json_signed(out, "backlog_age_us", sink->backlog_age_us);
    json_number(out, "failures", sink->failures);
    json_number(out, "set_aside", sink->set_aside);
    json_number(out, "losses", sink->losses);
    json_text(out, "last_error", sink->last_error.message[0] ? sink->last_error.message : NULL);
    json_close(out);
    buffer_put_u8(out, '\n');
}

void answer_sinks(struct request *request)
{
    struct delivery_status status;
    struct buffer lines = {0};
    struct items sinks = {0};

    delivery_status(request->api->sources.delivery, &status);
    for (size_t i = 0; i < status.sink_count; i++)
        put_sink(&lines, &status.sinks[i]);
    items_parse(&sinks, &lines);
    request_answer_list(request, &sinks, sink_columns);
}
