/* The outbox's transactions. */
#include <sys/param.h>

#include "sinks/outbox/internal.h"
#include "support/clock.h"

sqlite3_stmt *outbox_statement(struct outbox *outbox, enum statement which, const uint64_t *numbers,
                               int count)
{
    for (int i = 0; i < count; i++)
        sqlite3_bind_int64(outbox->statements[which], i + 1, (int64_t)numbers[i]);
    return outbox->statements[which];
}

bool outbox_finish(struct outbox *outbox, sqlite3_stmt *statement, struct error *error)
{
    int result = sqlite3_reset(statement);

    if (database_is_damage(result) && !*outbox->damage.message)
        database_error(outbox->database, &outbox->damage);
    return result == SQLITE_OK || database_error(outbox->database, error);
}

static bool failed(const struct outbox *outbox)
{
    return *outbox->failure.message;
}

static void run(struct outbox *outbox, sqlite3_stmt *statement)
{
    if (failed(outbox))
        return;
    sqlite3_step(statement);
    outbox_finish(outbox, statement, &outbox->failure);
}

void outbox_begin(struct outbox *outbox)
{
    pthread_mutex_lock(&outbox->lock);
    outbox->failure.message[0] = '\0';
    outbox->written = outbox->head;
    outbox->held_written = outbox->held;
    outbox->state_changed = false;
    run(outbox, outbox->statements[STATEMENT_BEGIN]);
}

static void note_commit(struct outbox *outbox)
{
    uint64_t pages = database_number(outbox->database, "PRAGMA page_count");
    uint64_t spare = database_number(outbox->database, "PRAGMA freelist_count");

    outbox->used_bytes = (pages - spare) * OUTBOX_PAGE_SIZE;
    outbox->spare_bytes = spare * OUTBOX_PAGE_SIZE;
    outbox->head = outbox->written;
    outbox->held = outbox->held_written;
    if (outbox->marker.position == outbox->last_position &&
        outbox->marker.events == outbox->head.events)
        return;
    outbox->marker.position = outbox->last_position;
    outbox->marker.events = outbox->head.events;
    if (outbox->syncer)
        marker_write(&outbox->marker);
}

/* Keeps the totals and the last position, which the batches no longer tell once some have gone. */
static void save_state(struct outbox *outbox)
{
    const struct outbox_mark *mark = &outbox->written;
    uint64_t columns[] = {outbox->marker.identity, outbox->last_position, mark->events, mark->bytes,
                          mark->events - outbox->held_written.events};

    run(outbox, outbox_statement(outbox, STATEMENT_SAVE_STATE, columns, 5));
}

bool outbox_commit(struct outbox *outbox, struct error *error)
{
    if (outbox->state_changed)
        save_state(outbox);
    run(outbox, outbox->statements[STATEMENT_COMMIT]);
    bool committed = !failed(outbox);
    if (committed) {
        note_commit(outbox);
    } else {
        *error = outbox->failure;
        database_execute(outbox->database, "ROLLBACK");
    }
    pthread_mutex_unlock(&outbox->lock);
    return committed;
}

/* `before` has the batch's own position, and the totals of those before it. */
static void insert_batch(struct outbox *outbox, struct outbox_mark before, uint64_t stored_us,
                         struct cursor batch, uint64_t events)
{
    uint64_t columns[] = {before.position, before.events, before.bytes,
                          events,          stored_us,     batch_checksum(before.position, batch)};
    sqlite3_stmt *insert = outbox_statement(outbox, STATEMENT_APPEND, columns, 6);

    sqlite3_bind_blob64(insert, 7, batch.data, batch.length, SQLITE_STATIC);
    run(outbox, insert);
    amount_add(&outbox->held_written, (struct amount){events, batch.length});
}

void outbox_append(struct outbox *outbox, struct cursor batch, uint64_t events)
{
    struct outbox_mark *mark = &outbox->written;

    /* Nothing is accepted that could not be synced. */
    if (outbox->syncer && !failed(outbox))
        syncer_healthy(outbox->syncer, &outbox->failure);
    mark->position = ++outbox->last_position;
    insert_batch(outbox, *mark, (uint64_t)clock_now().wall_us, batch, events);
    mark->events += events;
    mark->bytes += batch.length;
}

/* It deletes and inserts, because SQLite merges pages that are nearly empty only on a delete. */
void outbox_replace(struct outbox *outbox, uint64_t position, struct cursor batch, uint64_t events)
{
    sqlite3_stmt *row = outbox_statement(outbox, STATEMENT_FIND, &position, 1);

    if (failed(outbox))
        return;
    bool found = sqlite3_step(row) == SQLITE_ROW;
    struct outbox_mark before = {position, column_number(row, 0), column_number(row, 1)};
    struct amount whole = {column_number(row, 2), column_number(row, 4)};
    uint64_t stored_us = column_number(row, 3);
    if (!outbox_finish(outbox, row, &outbox->failure) || !found)
        return;
    run(outbox, outbox_statement(outbox, STATEMENT_DELETE, &position, 1));
    amount_subtract(&outbox->held_written, whole);
    outbox->state_changed = true;
    if (batch.length)
        insert_batch(outbox, before, stored_us, batch, events);
}

/* Free pages are reused. Once they are nearly all of the file, so that few others must move, they
 * go back to the file system. */
bool outbox_shrink(struct outbox *outbox)
{
    const uint64_t worth_keeping = 4 << 20;
    struct error ignored; /* the file only stays larger */

    pthread_mutex_lock(&outbox->lock);
    size_t used = outbox->used_bytes;
    bool due = outbox->syncer && outbox->spare_bytes >= worth_keeping + 8 * used;
    pthread_mutex_unlock(&outbox->lock);
    if (!due)
        return false;
    outbox_prepare_rewrite(outbox, MIN(used, (size_t)256 * OUTBOX_PAGE_SIZE));
    outbox_begin(outbox);
    if (!failed(outbox) && !database_execute(outbox->database, "PRAGMA incremental_vacuum(256)"))
        database_error(outbox->database, &outbox->failure);
    return outbox_commit(outbox, &ignored);
}

void outbox_set_cursor(struct outbox *outbox, const struct outbox_cursor *cursor)
{
    uint64_t columns[] = {cursor->position, cursor->began, cursor->freed};
    sqlite3_stmt *insert = outbox_statement(outbox, STATEMENT_SET_CURSOR, columns, 3);

    sqlite3_bind_text(insert, 4, cursor->sink, -1, SQLITE_STATIC);
    run(outbox, insert);
}

void outbox_drop_cursor(struct outbox *outbox, const char *sink)
{
    sqlite3_bind_text(outbox->statements[STATEMENT_DROP_CURSOR], 1, sink, -1, SQLITE_STATIC);
    run(outbox, outbox->statements[STATEMENT_DROP_CURSOR]);
}

void outbox_set_unfinished(struct outbox *outbox, const char *key, struct cursor batch)
{
    sqlite3_stmt *change = outbox->statements[batch.length ? STATEMENT_REMEMBER : STATEMENT_FORGET];

    sqlite3_bind_text(change, 1, key, -1, SQLITE_STATIC);
    if (batch.length)
        sqlite3_bind_blob64(change, 2, batch.data, batch.length, SQLITE_STATIC);
    run(outbox, change);
}

void outbox_forget_unfinished(struct outbox *outbox, const char *prefix)
{
    sqlite3_bind_text(outbox->statements[STATEMENT_FORGET_SOME], 1, prefix, -1, SQLITE_STATIC);
    run(outbox, outbox->statements[STATEMENT_FORGET_SOME]);
}

void outbox_take_unfinished(struct outbox *outbox, struct buffer *batches)
{
    sqlite3_stmt *row = outbox->statements[STATEMENT_UNFINISHED];

    while (sqlite3_step(row) == SQLITE_ROW) {
        struct cursor batch = column_bytes(row, 0);
        frame_put(batches, batch.data, batch.length);
    }
    outbox_finish(outbox, row, &outbox->failure);
    run(outbox, outbox->statements[STATEMENT_FORGET_ALL]);
}
