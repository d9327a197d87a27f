#include "sinks/delivery/kinds.h"

_Static_assert(KIND_COUNT < 64, "a set of kinds is one word");

enum { READ_BYTES = 512 << 10 };

static unsigned route_kind(unsigned view, enum route_sort sort)
{
    return EVENT_TYPE_COUNT + SORT_COUNT * view + sort;
}

static enum route_sort sort_of(const struct record *record)
{
    if (record->type == EVENT_WINDOW_CHANGE)
        return SORT_OF_WINDOW;
    if (record->routes.action == ROUTE_PURGE)
        return SORT_PURGE;
    if (record->routes.first_dump)
        return SORT_FIRST_DUMP;
    return route_group_changes(&record->routes) ? SORT_CHANGE : SORT_REPEAT;
}

static unsigned kind_number(const struct record *record)
{
    if (event_is_private(record->type))
        return KIND_FIRST_PRIVATE + record->type - EVENT_FIRST_PRIVATE;
    return record_has_routes(record) ? route_kind(record->routes.view, sort_of(record))
                                     : record->type;
}

uint64_t kind_of(const struct record *record)
{
    return UINT64_C(1) << kind_number(record);
}

uint64_t kinds_of_filter(const struct event_filter *filter)
{
    uint64_t kinds = filter->types & ((UINT64_C(1) << EVENT_TYPE_COUNT) - 1);
    bool routes = filter->types >> EVENT_ROUTE & 1;
    bool changes = routes && !filter->only_purges;
    const bool takes[SORT_COUNT] = {[SORT_CHANGE] = changes,
                                    [SORT_FIRST_DUMP] = changes && !filter->skips_first_dumps,
                                    [SORT_REPEAT] = changes && filter->repeats,
                                    [SORT_PURGE] = routes,
                                    [SORT_OF_WINDOW] = filter->types >> EVENT_WINDOW_CHANGE & 1};

    for (unsigned view = 0; view < VIEW_COUNT; view++)
        for (enum route_sort sort = 0; sort < SORT_COUNT; sort++)
            if (takes[sort] && filter->views >> view & 1)
                kinds |= UINT64_C(1) << route_kind(view, sort);
    return kinds | (uint64_t)(filter->types >> EVENT_FIRST_PRIVATE) << KIND_FIRST_PRIVATE;
}

void census_count(struct census *census, const struct record *record, size_t bytes)
{
    amount_add(&census->of_kind[kind_number(record)],
               (struct amount){record_event_count(record), bytes});
}

bool census_add(struct census *census, struct cursor batch)
{
    struct batch_reader reader;
    struct record record;

    batch_reader_init(&reader, batch.data, batch.length);
    for (size_t left = batch.length; batch_next(&reader, &record); left = reader.bytes.length)
        census_count(census, &record, left - reader.bytes.length);
    return !reader.bytes.failed;
}

struct amount census_total(const struct census *census, uint64_t kinds)
{
    struct amount total = {0};

    for (unsigned kind = 0; kind < KIND_COUNT; kind++)
        if (kinds >> kind & 1)
            amount_add(&total, census->of_kind[kind]);
    return total;
}

void kind_bounds_raise(struct kind_bounds *bounds, const struct census *census, uint64_t position)
{
    for (unsigned kind = 0; kind < KIND_COUNT; kind++)
        if (!census || census->of_kind[kind].bytes)
            bounds->of_kind[kind] = position;
}

uint64_t kinds_after(const struct kind_bounds *bounds, uint64_t position)
{
    uint64_t kinds = 0;

    for (unsigned kind = 0; kind < KIND_COUNT; kind++)
        kinds |= (uint64_t)(bounds->of_kind[kind] > position) << kind;
    return kinds;
}

struct amount tally_stored(struct outbox *outbox, uint64_t kinds, uint64_t after, uint64_t through,
                           uint64_t *idle_until)
{
    struct outbox_reading reading = {0};
    struct census census = {0};
    struct error ignored; /* the sink's own read reports it */

    *idle_until = after;
    if (kinds == ALL_KINDS)
        return outbox_tally(outbox, after, through);
    while (outbox_read(outbox, after, through, READ_BYTES, &reading, &ignored) && reading.count) {
        for (size_t i = 0; i < reading.count; i++) {
            census_add(&census, cursor_of(reading.batches[i].data, reading.batches[i].length));
            after = reading.batches[i].position;
            if (!census_total(&census, kinds).bytes)
                *idle_until = after;
        }
    }
    outbox_reading_free(&reading);
    return census_total(&census, kinds);
}
