#include "sinks/delivery/holds.h"

#include <sys/param.h>

enum { SWEEP_BYTES = 512 << 10 };

/* Its sink is nobody, or has gone. */
static bool is_vacant(const struct hold *hold)
{
    return !*hold->cursor.sink;
}

void holds_init(struct holds *holds, struct outbox *outbox)
{
    *holds = (struct holds){.lock = PTHREAD_MUTEX_INITIALIZER, .outbox = outbox, .count = 1};
}

void holds_free(struct holds *holds)
{
    outbox_reading_free(&holds->reading);
    buffer_free(&holds->thinned.bytes);
}

struct hold *holds_add(struct holds *holds, const struct outbox_cursor *cursor, uint64_t kinds,
                       bool keeps_cursor, int64_t keep_us)
{
    struct hold *hold = &holds->all[holds->count++];

    *hold = (struct hold){.cursor = *cursor,
                          .kinds = kinds,
                          .keeps_cursor = keeps_cursor,
                          .keep_us = keeps_cursor ? keep_us : 0,
                          .released = cursor->began};
    return hold;
}

bool holds_drop(struct holds *holds, struct hold *hold, struct error *error)
{
    struct hold *nobody = &holds->all[0];

    outbox_begin(holds->outbox);
    outbox_drop_cursor(holds->outbox, hold->cursor.sink);
    if (!outbox_commit(holds->outbox, error))
        return false;
    nobody->released = MIN(nobody->released, hold->released);
    *hold = (struct hold){.released = UINT64_MAX};
    return true;
}

static void pass_milestones(struct hold *hold, int64_t now_us)
{
    while (hold->milestone_count && now_us - hold->milestones[0].time_us >= hold->keep_us) {
        hold->aged = hold->milestones[0].position;
        memmove(hold->milestones, hold->milestones + 1,
                --hold->milestone_count * sizeof *hold->milestones);
    }
}

void hold_follow(struct hold *hold, uint64_t position, bool connected, int64_t now_us)
{
    hold->cursor.position = position;
    if (!hold->keep_us || !connected)
        return;
    pass_milestones(hold, now_us);
    size_t count = hold->milestone_count;
    if (!count || (count < HOLD_MILESTONES &&
                   now_us - hold->milestones[count - 1].time_us > hold->keep_us / HOLD_MILESTONES))
        hold->milestones[hold->milestone_count++] = (struct milestone){now_us, position};
}

bool hold_go_back(struct hold *hold, uint64_t position)
{
    bool whole = hold->cursor.freed <= position;

    hold->cursor.position = position;
    hold->cursor.freed = MIN(hold->cursor.freed, position); /* a loss is told once */
    hold->released = MIN(hold->released, position);
    hold->aged = MIN(hold->aged, position);
    for (size_t i = 0; i < hold->milestone_count; i++)
        hold->milestones[i].position = MIN(hold->milestones[i].position, position);
    return whole;
}

/* Positions that one hold is about to pass, and over which the others' do not change. */
struct stretch {
    uint64_t after, through;
    uint64_t held_kinds; /* by the others */
};

static struct stretch next_stretch(const struct holds *holds, const struct hold *hold,
                                   uint64_t goal)
{
    struct stretch stretch = {.after = hold->released, .through = goal};

    for (const struct hold *other = holds->all; other < holds->all + holds->count; other++) {
        if (other == hold || is_vacant(other))
            continue;
        if (other->released <= stretch.after)
            stretch.held_kinds |= other->kinds;
        else
            stretch.through = MIN(stretch.through, other->released);
    }
    return stretch;
}

/* Leaves only records of `held_kinds` in the stored batch, and returns the kinds that went. One
 * that cannot be read stays whole for any sink that has yet to come to it, and to report it. */
static uint64_t thin_batch(struct holds *holds, const struct stored_batch *batch,
                           uint64_t held_kinds)
{
    struct buffer *kept = &holds->thinned.bytes;
    struct batch_reader reader;
    struct record record;
    uint64_t events = 0, freed_kinds = 0;

    kept->length = 0;
    batch_reader_init(&reader, batch->data, batch->length);
    while (batch_next(&reader, &record)) {
        freed_kinds |= kind_of(&record) & ~held_kinds;
        if (kind_of(&record) & held_kinds) {
            batch_append(&holds->thinned, &record);
            events += record_event_count(&record);
        }
    }
    if (held_kinds && (reader.bytes.failed || !freed_kinds))
        return 0;
    outbox_replace(holds->outbox, batch->position, cursor_of(kept->data, kept->length), events);
    return freed_kinds;
}

static void note_freed(const struct holds *holds, struct outbox_cursor *cursors, uint64_t position,
                       uint64_t kinds)
{
    for (size_t i = 0; i < holds->count; i++)
        if (holds->all[i].keeps_cursor && holds->all[i].kinds & kinds &&
            position > cursors[i].began)
            cursors[i].freed = MAX(cursors[i].freed, position);
}

/* Thins the first `count` batches of the reading. The cursors are saved in the same transaction, so
 * that none is ever behind what was freed. */
static bool commit_sweep(struct holds *holds, size_t count, uint64_t held_kinds,
                         struct error *error)
{
    struct outbox_cursor cursors[MAX_HOLDS] = {0};

    for (size_t i = 0; i < holds->count; i++)
        cursors[i] = holds->all[i].cursor;
    if (count)
        outbox_prepare_rewrite(holds->outbox, holds->reading.data.length);
    outbox_begin(holds->outbox);
    for (size_t i = 0; i < count; i++) {
        const struct stored_batch *batch = &holds->reading.batches[i];
        note_freed(holds, cursors, batch->position, thin_batch(holds, batch, held_kinds));
    }
    for (size_t i = 0; i < holds->count; i++)
        if (*cursors[i].sink && memcmp(&cursors[i], &holds->all[i].saved, sizeof *cursors) != 0)
            outbox_set_cursor(holds->outbox, &cursors[i]);
    if (!outbox_commit(holds->outbox, error))
        return false;
    for (size_t i = 0; i < holds->count; i++)
        holds->all[i].cursor = holds->all[i].saved = cursors[i];
    return true;
}

/* Moves the hold towards `goal`, and stops after a read that came back full. */
static bool release_some(struct holds *holds, struct hold *hold, uint64_t goal,
                         const struct kind_bounds *bounds, struct error *error)
{
    struct outbox_reading *reading = &holds->reading;
    uint64_t letting_go = is_vacant(hold) ? ALL_KINDS : hold->kinds;

    while (hold->released < goal) {
        struct stretch stretch = next_stretch(holds, hold, goal);
        uint64_t present = stretch.held_kinds ? kinds_after(bounds, stretch.after) : ALL_KINDS;
        reading->count = 0;
        if (letting_go & present & ~stretch.held_kinds &&
            !outbox_read(holds->outbox, stretch.after, stretch.through, SWEEP_BYTES, reading,
                         error))
            return false;
        if (reading->count && !commit_sweep(holds, reading->count, stretch.held_kinds, error))
            return false;
        bool cut_short = reading->count && reading->data.length >= SWEEP_BYTES;
        hold->released =
            cut_short ? reading->batches[reading->count - 1].position : stretch.through;
        if (cut_short)
            break;
    }
    return true;
}

bool holds_sweep(struct holds *holds, const struct kind_bounds *bounds, bool crowded, bool *more,
                 struct error *error)
{
    holds->all[0].cursor.position = outbox_head(holds->outbox).position;
    for (struct hold *hold = holds->all; hold < holds->all + holds->count; hold++) {
        uint64_t goal = hold->keep_us && !crowded ? hold->aged : hold->cursor.position;
        if (!release_some(holds, hold, goal, bounds, error))
            return false;
        *more |= hold->released < goal;
    }
    return commit_sweep(holds, 0, 0, error);
}
