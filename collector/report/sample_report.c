#include "collector/report/sample_report.h"

#include "sinks/event/values_json.h"
#include "support/clock.h"

void report_sample(struct event_source source, const struct sample *sample, int64_t time_us,
                   bool hourly)
{
    struct emitter *emitter = &source.reporter->emitter;
    const struct event_peer *peer = source.peer ? &source.peer->fields : NULL;
    struct buffer out = {0};

    json_open(&out, NULL);
    json_time(&out, "time", time_clamp(time_us) ? time_us : 1);
    json_bool(&out, "hourly", hourly);
    json_route_source(&out, &emitter->router, peer);
    figure_write(&out, "received", sample->received);
    figure_write(&out, "accepted", sample->accepted);
    figure_write(&out, "least_accepted", sample->least_accepted);
    json_number(&out, "changes", sample->changes);
    figure_write(&out, "router_received", sample->router_received);
    figure_write(&out, "router_accepted", sample->router_accepted);
    json_bool(&out, "disagrees", sample->disagrees);
    json_close(&out);
    emitter_private(emitter, EVENT_SAMPLE, peer, cursor_of(out.data, out.length));
    buffer_free(&out);
}
