#include "collector/report/route_report.h"

#include "sinks/event/values_json.h"

static void write_discarded(struct buffer *extra, const struct code_set *discarded)
{
    json_open_list(extra, "discarded_attributes");
    for (unsigned code = 0; code <= UINT8_MAX; code++)
        if (code_set_has(discarded, (uint8_t)code))
            json_number(extra, NULL, code);
    json_close_list(extra);
}

void route_extra_of_verdict(struct buffer *extra, bool errored, const struct verdict *verdict,
                            const struct route_group *group)
{
    if (errored)
        json_bool(extra, "errored", true);
    else if (group->announced_form)
        json_bool(extra, "treated_as_withdraw", true);
    else if (group->action == ROUTE_ANNOUNCE && !code_set_is_empty(&verdict->discarded))
        write_discarded(extra, &verdict->discarded);
}

void route_extra_of_tlvs(struct buffer *extra, const struct bmp_monitoring *monitoring,
                         uint32_t index)
{
    bmp_monitoring_describe(monitoring, index, JSON_FIELDS(extra));
}
