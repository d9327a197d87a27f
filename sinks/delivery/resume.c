/* Takes up where the last run left off: cursors, backlogs, and what a crash left open. */
#include <inttypes.h>
#include <stdio.h>

#include "sinks/delivery/internal.h"
#include "sinks/delivery/unfinished.h"
#include "support/log.h"
#include "support/memory.h"

struct stored_cursors {
    struct outbox_cursor all[2 * MAX_SINKS];
    size_t count;
};

/* Takes the sink's cursor out of those stored. A new sink starts with the next event, unless its
 * cursor may have gone with a damaged file. */
static struct outbox_cursor claim_cursor(struct stored_cursors *stored, const char *sink,
                                         uint64_t start)
{
    struct outbox_cursor cursor = {.position = start, .began = start};

    snprintf(cursor.sink, sizeof cursor.sink, "%s", sink);
    for (size_t i = 0; i < stored->count; i++) {
        if (strcmp(stored->all[i].sink, sink) == 0) {
            cursor = stored->all[i];
            stored->all[i] = stored->all[--stored->count];
            break;
        }
    }
    return cursor;
}

/* A sink may be missing by mistake, so its backlog is kept for a while. */
static bool keep_removed(struct delivery *delivery, const struct outbox_cursor *cursor)
{
    struct writer *writer = &delivery->writer;
    uint64_t backlog = outbox_tally(delivery->outbox, cursor->position, LAST_POSITION).events;

    if (!backlog || writer->removed_count == COUNT_OF(writer->removed))
        return false;
    log_warning("the %s sink is no longer configured and has not taken %" PRIu64 " events; they "
                "are kept for %" PRId64 " s, or until the outbox needs the room",
                cursor->sink, backlog, delivery->options->outbox.keep_removed_us / SECOND);
    writer->removed[writer->removed_count++] =
        holds_add(&delivery->holds, cursor, ALL_KINDS, false, 0);
    writer->removed_until_us = monotonic_us() + delivery->options->outbox.keep_removed_us;
    return true;
}

/* Its hold notes what is freed, as a database's does, but keeps nothing that was delivered. */
static void resume_built_in(struct delivery *delivery, struct outbox_cursor *cursor,
                            const struct outbox_recovery *recovery)
{
    struct runner *runner = delivery->built_in;
    struct outbox_past past = {.whole_after = MAX(cursor->began, cursor->freed),
                               .head = delivery->first_head.position,
                               .crashed = recovery->crashed,
                               .damaged = recovery->rebuilt || recovery->lost_events};

    cursor->position = delivery->options->built_in->resume(runner->sink, &past);
}

/* Leaves in `stored` the cursors to drop. */
static void assign_cursors(struct delivery *delivery, struct stored_cursors *stored,
                           const struct outbox_recovery *recovery)
{
    uint64_t start = recovery->rebuilt ? 0 : delivery->first_head.position;
    size_t unwanted = 0;

    for (struct runner *runner = delivery->runners; runner->driver; runner++) {
        struct outbox_cursor cursor = claim_cursor(stored, runner->driver->name, start);
        bool built_in = runner == delivery->built_in;
        if (built_in)
            resume_built_in(delivery, &cursor, recovery);
        runner->delivered = cursor.position;
        runner->began = cursor.began;
        runner->hold = holds_add(&delivery->holds, &cursor, runner->kinds,
                                 built_in || runner->driver->keeps_cursor,
                                 built_in ? 0 : delivery->options->outbox.keep_delivered_us);
    }
    for (size_t i = 0; i < stored->count; i++)
        if (!keep_removed(delivery, &stored->all[i]))
            stored->all[unwanted++] = stored->all[i];
    stored->count = unwanted;
}

static void report_recovery(struct delivery *delivery, const struct outbox_recovery *recovery,
                            size_t ended)
{
    if (recovery->crashed || ended)
        log_warning("the last run did not stop cleanly; %zu windows, alerts, peers and "
                    "connections that it left open end as feed_lost",
                    ended);
    if (recovery->rebuilt)
        notices_anomaly(&delivery->notices, "outbox_damaged",
                        "The outbox was damaged, and has been rebuilt from what could be read. At "
                        "least %" PRIu64 " events are lost to any sink that had not taken them. "
                        "The old file is outbox.db.damaged.",
                        recovery->lost_events);
    else if (recovery->lost_events)
        notices_anomaly(&delivery->notices, "outbox_damaged",
                        "The outbox had a torn tail. Its last %" PRIu64 " events are lost to any "
                        "sink that had not taken them.",
                        recovery->lost_events);
}

bool delivery_resume(struct delivery *delivery, const struct outbox_recovery *recovery,
                     struct error *error)
{
    struct outbox *outbox = delivery->outbox;
    struct stored_cursors stored;

    stored.count = outbox_cursors(outbox, stored.all, COUNT_OF(stored.all));
    delivery->first_head = outbox_head(outbox);
    holds_init(&delivery->holds, outbox);
    assign_cursors(delivery, &stored, recovery);
    outbox_begin(outbox);
    for (size_t i = 0; i < stored.count; i++)
        outbox_drop_cursor(outbox, stored.all[i].sink);
    for (struct runner *runner = delivery->runners; runner->driver; runner++)
        outbox_set_cursor(outbox, &runner->hold->cursor);
    size_t ended = unfinished_end_all(outbox, clock_now().wall_us, recovery->alive_us);
    unfinished_carry_over(outbox, &delivery->notices.carried_over);
    /* Synced, or another crash could give the endings' ids to other events. */
    if (!outbox_commit(outbox, error) || !outbox_sync(outbox, error))
        return false;
    delivery->head = outbox_head(outbox);
    kind_bounds_raise(&delivery->bounds, NULL, delivery->head.position);
    for (struct runner *runner = delivery->runners; runner->driver; runner++)
        runner->backlog = tally_stored(outbox, runner->kinds, runner->delivered, LAST_POSITION,
                                       &runner->idle_until);
    report_recovery(delivery, recovery, ended);
    return true;
}
