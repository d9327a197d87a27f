/* Normally all the batches of a write are one transaction, with a statement per table. Two things
 * make it take smaller steps. A row that the server refuses aborts its whole statement, so the step
 * is halved until that row stands alone. And a write that keeps running out of time would never end
 * if it were always tried whole, so `step` shrinks until it fits, and grows back afterwards. */
#include "sinks/postgres/store.h"

#include <sys/param.h>

#include "support/clock.h"

static uint64_t count_events(const struct span *span)
{
    struct span_walk walk = {.span = span};

    while (span_next(&walk))
        continue;
    return walk.passed;
}

/* `span` is one event. */
static void set_aside(struct store *store, const struct span *span, const char *why)
{
    struct span_walk walk = {.span = span};

    if (span_next(&walk))
        record_set_aside(&walk.record, walk.first_sequence, store->context, why);
}

/* If the server refuses a row, undoes the span, sets `*refused` and leaves the reason in `error`.
 */
static bool try_span(struct store *store, const struct span *span, bool *refused,
                     struct error *error)
{
    if (!pg_script(store->pg, "SAVEPOINT attempt", error))
        return false;
    *refused = !loader_load(&store->loader, span, error);
    if (*refused && !pg_refused_data(store->pg))
        return false;
    return pg_script(store->pg,
                     *refused ? "ROLLBACK TO attempt; RELEASE attempt" : "RELEASE attempt", error);
}

static bool sift_batch(struct store *store, const struct stored_batch *batch, struct error *error)
{
    struct span span = span_of(batch, 1, store->filter);
    uint64_t total = count_events(&span), step = total;

    while (span.first < total) {
        bool refused;

        step = MIN(MIN(step, store->step), total - span.first);
        span.end = span.first + step;
        if (!try_span(store, &span, &refused, error))
            return false;
        if (refused && step > 1) {
            step /= 2;
            continue;
        }
        if (refused)
            set_aside(store, &span, error->message);
        else
            step *= 2;
        span.first = span.end;
    }
    return true;
}

static uint64_t last_position(const struct span *span)
{
    return span->batches[span->batch_count - 1].position;
}

static bool begin(struct store *store, const struct span *span, struct error *error)
{
    return loader_make_partitions(&store->loader, span, error) &&
           pg_cursor_begin(store->cursor, last_position(span), error);
}

static bool load_in_steps(struct store *store, const struct span *span, struct error *error)
{
    if (!begin(store, span, error))
        return false;
    for (size_t i = 0; i < span->batch_count; i++)
        if (!sift_batch(store, &span->batches[i], error))
            return false;
    return true;
}

static bool load_at_once(struct store *store, const struct span *span, struct error *error)
{
    if (!begin(store, span, error))
        return false;
    return loader_load(&store->loader, span, error) ||
           (pg_refused_data(store->pg) && pg_roll_back(store->pg) &&
            load_in_steps(store, span, error));
}

/* Keeps as many of the span's batches as fit in a step, or else the first. Returns their events. */
static uint64_t cut_to_step(struct span *span, uint64_t step)
{
    uint64_t total = 0;

    for (size_t i = 0; i < span->batch_count; i++) {
        struct span batch = span_of(&span->batches[i], 1, span->filter);
        uint64_t events = count_events(&batch);

        if (i && total + events > step)
            span->batch_count = i;
        else
            total += events;
    }
    return total;
}

/* The first failure may as well be an outage, which says nothing about the step. */
static void shrink_step(struct store *store, uint64_t events, int64_t took_us)
{
    if (store->timed_out) {
        store->step = MAX(MIN(events, store->step) / 4, 1);
        store->time_limit_us = took_us;
    }
    store->timed_out = true;
}

/* It grows fast while a step takes far less time than the one that failed, and then slowly. */
static void grow_step(struct store *store, uint64_t events, int64_t took_us)
{
    int64_t step_us = took_us / (int64_t)MAX(events / store->step, 1);

    store->step += step_us < store->time_limit_us / 8 ? 3 * store->step : store->step / 8 + 1;
}

/* Leaves in `span` the batches that it has committed. */
static bool commit_some(struct store *store, struct span *span, struct error *error)
{
    size_t offered = span->batch_count;
    uint64_t events = cut_to_step(span, store->step);
    bool fits = events <= store->step;
    int64_t began_us = monotonic_us();

    if (!(fits ? load_at_once(store, span, error) : load_in_steps(store, span, error)) ||
        !pg_cursor_commit(store->cursor, last_position(span), error)) {
        if (pg_may_have_timed_out(store->pg))
            shrink_step(store, events, monotonic_us() - began_us);
        return false;
    }
    store->timed_out = false;
    if (!fits || span->batch_count < offered)
        grow_step(store, events, monotonic_us() - began_us);
    return true;
}

bool store_write(struct store *store, const struct stored_batch *batches, size_t count,
                 struct error *error)
{
    for (size_t done = 0; done < count;) {
        struct span span = span_of(batches + done, count - done, store->filter);

        if (!commit_some(store, &span, error))
            return false;
        done += span.batch_count;
        if (done < count)
            store->context->note_progress(store->context, store->cursor->position);
    }
    return true;
}
