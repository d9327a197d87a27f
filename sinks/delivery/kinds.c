#include "sinks/delivery/kinds.h"

_Static_assert(KIND_COUNT < 64, "a set of kinds is one word");

enum { READ_BYTES = 512 << 10 };

static unsigned route_kind(unsigned view, bool purge)
{
    return EVENT_TYPE_COUNT + 2 * view + purge;
}

static unsigned kind_number(const struct record *record)
{
    if (record->type != EVENT_ROUTE)
        return record->type;
    return route_kind(record->routes.view, record->routes.action == ROUTE_PURGE);
}

uint64_t kind_of(const struct record *record)
{
    return UINT64_C(1) << kind_number(record);
}

uint64_t kinds_of_filter(const struct event_filter *filter, bool only_purges)
{
    uint64_t kinds = filter->types & ((UINT64_C(1) << EVENT_TYPE_COUNT) - 1);

    for (unsigned view = 0; view < VIEW_COUNT; view++) {
        if (!(filter->types >> EVENT_ROUTE & 1) || !(filter->views >> view & 1))
            continue;
        kinds |= UINT64_C(1) << route_kind(view, true);
        if (!only_purges)
            kinds |= UINT64_C(1) << route_kind(view, false);
    }
    return kinds;
}

/* A header or a change of peer counts with the record that follows it. */
bool census_add(struct census *census, struct cursor batch)
{
    struct batch_reader reader;
    struct record record;

    batch_reader_init(&reader, batch.data, batch.length);
    for (size_t left = batch.length; batch_next(&reader, &record); left = reader.bytes.length)
        tally_add(&census->of_kind[kind_number(&record)],
                  (struct tally){record_event_count(&record), left - reader.bytes.length});
    return !reader.bytes.failed;
}

struct tally census_total(const struct census *census, uint64_t kinds)
{
    struct tally total = {0};

    for (unsigned kind = 0; kind < KIND_COUNT; kind++)
        if (kinds >> kind & 1)
            tally_add(&total, census->of_kind[kind]);
    return total;
}

struct tally tally_stored(struct outbox *outbox, uint64_t kinds, uint64_t after, uint64_t through,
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
            if (!census_total(&census, kinds).events)
                *idle_until = after;
        }
    }
    outbox_reading_free(&reading);
    return census_total(&census, kinds);
}
