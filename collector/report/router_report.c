#include "collector/report/router_report.h"

#include "sinks/event/values_json.h"
#include "support/memory.h"

void report_router_up(struct reporter *reporter, uint16_t port, const char *description,
                      struct cursor information, bool fresh)
{
    struct event_source source = {.reporter = reporter};
    struct buffer *out = event_begin(source, EVENT_ROUTER_UP);

    if (port)
        json_number(out, "router_port", port);
    json_text(out, "description", description);
    if (fresh)
        json_bool(out, "fresh", true);
    bmp_information_describe(information, INFORMATION_NAME, JSON_FIELDS(out));
    event_end(source);
}

static bool read_termination_code(struct cursor termination, uint16_t *code)
{
    struct cursor reason = bmp_tlv_find(termination, TERMINATION_REASON);

    *code = cursor_u16(&reason);
    return !reason.failed;
}

char *termination_words(struct cursor termination)
{
    uint16_t code;
    const char *name =
        read_termination_code(termination, &code) ? bmp_termination_name(code) : NULL;

    return must_format("the router ended the session%s%s", name ? ": " : "", name ? name : "");
}

void report_router_down(struct reporter *reporter, const struct router_down_report *down)
{
    struct event_source source = {.reporter = reporter};
    struct buffer *out = event_begin(source, EVENT_ROUTER_DOWN);
    uint16_t code;

    json_text(out, "reason", down->reason);
    if (read_termination_code(down->termination, &code))
        json_number(out, "termination_code", code);
    bmp_information_describe(down->termination, INFORMATION_STRING, JSON_FIELDS(out));
    json_number(out, "messages", down->messages);
    json_number(out, "bytes", down->bytes);
    json_number(out, "anomalies", reporter->anomalies);
    json_time(out, "last_message_at", down->last_message_us);
    event_end(source);
}
