#include "collector/report/sample_report.h"

#include "sinks/event/values_json.h"
#include "support/clock.h"

static void write_figure(struct buffer *out, const char *key, struct figure figure)
{
    if (figure.given)
        json_signed(out, key, figure.value);
}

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
    write_figure(&out, "received", sample->received);
    write_figure(&out, "accepted", sample->accepted);
    write_figure(&out, "least_accepted", sample->least_accepted);
    json_number(&out, "changes", sample->changes);
    write_figure(&out, "router_received", sample->router_received);
    write_figure(&out, "router_accepted", sample->router_accepted);
    json_bool(&out, "disagrees", sample->disagrees);
    json_close(&out);
    emitter_private(emitter, EVENT_SAMPLE, peer, cursor_of(out.data, out.length));
    buffer_free(&out);
}
