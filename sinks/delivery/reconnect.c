/* Squares delivery's cursor with the one that a sink finds on connecting. A database's is ahead
 * after a crash of the collector, and behind after a failover or a restore. */
#include <inttypes.h>
#include <sys/param.h>

#include "sinks/delivery/internal.h"
#include "support/log.h"

static void skip_ahead(struct runner *runner, uint64_t position)
{
    struct delivery *delivery = runner->delivery;
    uint64_t idle_until = 0;
    struct amount done =
        tally_stored(delivery->outbox, runner->kinds, runner->delivered, position, &idle_until);

    pthread_mutex_lock(&delivery->lock);
    amount_subtract(&runner->backlog, done);
    pthread_mutex_unlock(&delivery->lock);
}

/* Under the holds' lock, no sweep can free what is wanted again. False if one already has. */
static bool go_back(struct runner *runner, uint64_t position, uint64_t *events)
{
    struct delivery *delivery = runner->delivery;
    uint64_t idle_until = 0;

    pthread_mutex_lock(&delivery->holds.lock);
    bool whole = hold_go_back(runner->hold, position);
    struct amount again =
        tally_stored(delivery->outbox, runner->kinds, position, runner->delivered, &idle_until);
    pthread_mutex_lock(&delivery->lock);
    runner->delivered = position;
    if (again.bytes)
        runner->idle_until = idle_until;
    amount_add(&runner->backlog, again);
    pthread_mutex_unlock(&delivery->lock);
    pthread_mutex_unlock(&delivery->holds.lock);
    *events = again.events;
    return whole;
}

static void report_loss(struct runner *runner, uint64_t sent_again)
{
    struct delivery *delivery = runner->delivery;

    pthread_mutex_lock(&delivery->lock);
    runner->status.losses++;
    pthread_mutex_unlock(&delivery->lock);
    notices_anomaly(&delivery->notices, "sink_lost_events",
                    "The database of the %s sink has lost events that it had committed, as after a "
                    "restore or a failover. The outbox still has %" PRIu64 " of them, which are "
                    "sent again. The others are gone from that database for good.",
                    runner->driver->name, sent_again);
}

/* Nothing tells a database that was emptied from one that is meant to be new. */
static void report_fresh_start(struct runner *runner, uint64_t sent_again)
{
    notices_anomaly(&runner->delivery->notices, "sink_started_over",
                    "The database of the %s sink has no record of this collector: it is new, or "
                    "has been emptied. It gets the %" PRIu64 " earlier events that the outbox "
                    "still has, and lacks the others.",
                    runner->driver->name, sent_again);
}

uint64_t runner_settle_cursor(struct runner *runner, uint64_t found)
{
    uint64_t position = MAX(found, runner->began), events = 0;

    if (position > runner->delivered)
        skip_ahead(runner, position);
    if (position >= runner->delivered)
        return position;
    bool whole = go_back(runner, position, &events);
    if (!whole && found)
        report_loss(runner, events);
    else if (!whole)
        report_fresh_start(runner, events);
    else if (events)
        log_warning("%s: the database lacks %" PRIu64 " events that were delivered; all of them "
                    "are sent again",
                    runner->driver->name, events);
    return position;
}
