/* Routes travel to the sinks in groups that share all but their NLRI. So neighbours that made the
 * same change, from the same attributes, are gathered into a run, and a run is one group. */
#include "collector/receiver/routes.h"

#include <stdio.h>

#include "collector/report/anomaly.h"
#include "collector/report/route_report.h"
#include "parsers/nlri/leading.h"

struct run {
    struct table *table;
    struct route_remarks remarks;
    struct route_group group;
    uint32_t previous;   /* a reference to those attributes, or 0 */
    bool one_by_one;     /* the message's TLVs differ from route to route */
    size_t shared_bytes; /* that the runs so far have repeated */
    bool over_limit;
};

static void report(struct run *run)
{
    struct route_group *group = &run->group;
    const struct route_remarks *remarks = &run->remarks;
    const struct bmp_monitoring *monitoring = run->over_limit ? NULL : remarks->monitoring;
    struct buffer extra = {0};

    if (remarks->errored || remarks->verdict->approach)
        route_extra_of_verdict(&extra, remarks->errored, remarks->verdict, group);
    if (monitoring && monitoring->has_route_fields)
        route_extra_of_tlvs(&extra, monitoring, remarks->index);
    group->extra = cursor_of(extra.data, extra.length);
    group->first_dump = run->table->session.first_burst && group->change == CHANGE_ADDED;
    group->previous = run->previous
                          ? attribute_pool_get(&run->table->store.rib->attributes, run->previous)
                          : (struct cursor){0};
    report_routes(table_source(run->table), EVENT_ROUTE, group);

    run->shared_bytes += group->attributes.length + group->previous.length + extra.length;
    run->remarks.index += group->count;
    table_release(run->table, run->previous);
    if (extra.data)
        buffer_free(&extra);
}

/* Each run repeats the attributes and the TLVs, which could make gigabytes of one message. Past the
 * limit, the rest are one run that says only what they all share. */
static void check_limit(struct run *run, uint32_t routes_left)
{
    char consequence[96];

    if (run->shared_bytes < connection_limits(table_connection(run->table))->repeated_tlv_bytes)
        return;
    run->over_limit = true;
    table_note_happening(run->table, TABLE_LAPSED, 0);
    snprintf(consequence, sizeof consequence,
             "%u routes of an UPDATE lack their TLVs and their change", routes_left);
    anomaly_limit(peer_source(run->table->peer), LIMIT_REPEATED_TLV_BYTES, consequence);
}

static void apply(struct table *table, const struct nlri *nlri, uint32_t attributes,
                  struct change *change)
{
    if (!attributes) {
        table_withdraw(table, nlri, change);
        return;
    }
    if (nlri->has_route_type)
        table->session.lost_esis |= nlri_loses_esi(table->class, nlri);
    table_announce(table, nlri, attributes, change);
}

static void go_through(struct table *table, const struct route_group *group,
                       struct route_reader *reader, uint32_t attributes,
                       struct route_remarks remarks)
{
    struct run run = {table, remarks, *group,
                      .one_by_one = remarks.monitoring && remarks.monitoring->varies_by_route};
    const uint8_t *start = group->nlri.data, *rest = start;
    uint32_t left = group->count;
    struct change change = {.what = table->class->name ? CHANGE_NONE : CHANGE_UNKNOWN};

    run.group.count = 0;
    for (const struct nlri *nlri; (nlri = route_reader_next(reader));
         left--, rest = nlri->wire.data + nlri->wire.length) {
        if (reader->table)
            apply(table, nlri, attributes, &change);
        bool differs = change.what == CHANGE_CHANGED || change.what == CHANGE_REMOVED;
        uint32_t previous = differs ? change.before.attributes : 0;

        if (run.group.count && !run.over_limit &&
            (run.one_by_one || change.what != run.group.change || previous != run.previous)) {
            run.group.nlri = cursor_of(start, (size_t)(rest - start));
            report(&run);
            check_limit(&run, left);
            run.group.count = 0;
            start = rest;
        }
        if (!run.group.count++) {
            run.group.change = run.over_limit ? CHANGE_UNKNOWN : change.what;
            run.previous = run.over_limit ? 0 : previous;
            if (run.previous) /* The run keeps the reference. */
                continue;
        }
        table_release(table, change.before.attributes);
    }
    run.group.nlri = cursor_of(start, (size_t)(rest - start));
    report(&run);
}

void routes_apply(struct table *table, const struct route_group *group, struct route_reader *reader,
                  uint32_t attributes, struct route_remarks remarks)
{
    table_begin_update(table, attributes);
    table->session.paths_collapse |=
        attributes && remarks.monitoring && table->negotiated_add_path && !group->add_path;
    if (!table->class->name)
        peer_reporter(table->peer)->tally.unknown_family_updates++;
    go_through(table, group, reader, attributes, remarks);
    table_tell(table, NEWS_UPDATE_OVER);
}

void routes_report_only(struct table *table, const struct route_group *group,
                        struct route_remarks remarks)
{
    struct route_reader reader;

    route_reader_begin(&reader, NULL, group);
    go_through(table, group, &reader, 0, remarks);
}
