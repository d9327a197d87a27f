#include "collector/report/tally.h"

#include <stdatomic.h>

#include "support/memory.h"

#define INDEX_OF(member) (offsetof(struct tally, member) / sizeof(uint64_t))

enum { TALLY_LENGTH = sizeof(struct tally) / sizeof(uint64_t) };

static const char *const message_names[] = {"route_monitoring", "statistics", "peer_down",
                                            "peer_up",          "initiation", "termination",
                                            "route_mirroring",  "unknown",    NULL};

static const struct counter {
    const char *name, *help;
    size_t index;
    const char *label;
    const char *const *label_values;
} counters[] = {
    {"feed_bytes_total", "Bytes of whole BMP and BGP messages.", INDEX_OF(bytes), NULL, NULL},
    {"bmp_messages_total", "BMP messages.", INDEX_OF(messages), "type", message_names},
    {"events_total", "Events that were made from what routers sent.", INDEX_OF(events), "type",
     event_type_names},
    {"routes_total", "Route events.", INDEX_OF(routes), "action", route_action_names},
    {"unknown_family_updates_total",
     "Blocks of NLRI in families that ribtide cannot decode, and passes on as bytes.",
     INDEX_OF(unknown_family_updates), NULL, NULL},
    {"refreshes_total", "Refreshes that began with a BoRR and have ended.", INDEX_OF(refreshes),
     "outcome", outcome_names},
    {"anomalies_total", "Anomalies, including those that were only counted.", INDEX_OF(anomalies),
     "code", anomaly_names},
    {"alerts_total", "Alerts fired about routers.", INDEX_OF(alerts), "name", alert_names},
    {"limit_refusals_total", "Times that input was refused because of a limit.", INDEX_OF(limits),
     "limit", limit_names},
    {"paths", "Paths in all live tables.", INDEX_OF(paths), NULL, NULL},
    {"former_paths", "Paths remembered from peers that went down or were lost.",
     INDEX_OF(former_paths), NULL, NULL},
};

static _Atomic uint64_t totals[TALLY_LENGTH];

void tally_publish(struct tally *tally)
{
    uint64_t counts[TALLY_LENGTH];

    memcpy(counts, tally, sizeof counts);
    for (size_t i = 0; i < TALLY_LENGTH; i++)
        if (counts[i])
            atomic_fetch_add_explicit(&totals[i], counts[i], memory_order_relaxed);
    *tally = (struct tally){0};
}

uint64_t tally_total_paths(void)
{
    return atomic_load_explicit(&totals[INDEX_OF(paths)], memory_order_relaxed);
}

uint64_t tally_total_former_paths(void)
{
    return atomic_load_explicit(&totals[INDEX_OF(former_paths)], memory_order_relaxed);
}

uint64_t tally_total_refusals(enum limit limit)
{
    return atomic_load_explicit(&totals[INDEX_OF(limits) + limit], memory_order_relaxed);
}

void tally_counters_visit(counter_visitor *visit, void *context)
{
    for (const struct counter *counter = counters; counter < counters + COUNT_OF(counters);
         counter++) {
        for (size_t i = 0; counter->label ? counter->label_values[i] != NULL : i == 0; i++) {
            visit(context, &(struct counter_sample){
                               .name = counter->name,
                               .help = counter->help,
                               .label = counter->label,
                               .label_value = counter->label ? counter->label_values[i] : NULL,
                               .value = totals[counter->index + i]});
        }
    }
}
