/* The outbox's transactions. */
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

    if (database_is_damage(result))
        outbox->damaged = true;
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
    run(outbox, outbox->statements[STATEMENT_BEGIN]);
}

static void note_commit(struct outbox *outbox)
{
    uint64_t pages = database_number(outbox->database, "PRAGMA page_count");
    uint64_t spare = database_number(outbox->database, "PRAGMA freelist_count");

    outbox->used_bytes = (pages - spare) * OUTBOX_PAGE_SIZE;
    outbox->spare_bytes = spare * OUTBOX_PAGE_SIZE;
    outbox->head = outbox->written;
    if (outbox->marker.position == outbox->last_position &&
        outbox->marker.events == outbox->head.events)
        return;
    outbox->marker.position = outbox->last_position;
    outbox->marker.events = outbox->head.events;
    if (outbox->syncer)
        marker_write(&outbox->marker);
}

bool outbox_commit(struct outbox *outbox, struct error *error)
{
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

void outbox_append(struct outbox *outbox, struct cursor batch, uint64_t events)
{
    struct outbox_mark *mark = &outbox->written;
    uint64_t position = ++outbox->last_position;
    uint64_t columns[] = {position,
                          mark->events,
                          mark->bytes,
                          events,
                          (uint64_t)clock_now().wall_us,
                          batch_checksum(position, batch)};
    sqlite3_stmt *insert = outbox_statement(outbox, STATEMENT_APPEND, columns, 6);

    sqlite3_bind_blob64(insert, 7, batch.data, batch.length, SQLITE_STATIC);
    /* Nothing is accepted that could not be synced. */
    if (outbox->syncer && !failed(outbox))
        syncer_healthy(outbox->syncer, &outbox->failure);
    run(outbox, insert);
    *mark = (struct outbox_mark){position, mark->events + events, mark->bytes + batch.length};
}

void outbox_save_state(struct outbox *outbox)
{
    uint64_t columns[] = {outbox->marker.identity, outbox->last_position, outbox->written.events,
                          outbox->written.bytes};

    run(outbox, outbox_statement(outbox, STATEMENT_SAVE_STATE, columns, 4));
}

/* Free pages are reused. Once they are nearly all of the file, so that few others must move, they
 * go back to the file system. */
static bool shrink(struct outbox *outbox)
{
    const uint64_t worth_keeping = 4 << 20;

    if (!outbox->syncer || failed(outbox) ||
        outbox->spare_bytes < worth_keeping + 8 * outbox->used_bytes)
        return false;
    if (!database_execute(outbox->database, "PRAGMA incremental_vacuum(256)"))
        database_error(outbox->database, &outbox->failure);
    return true;
}

bool outbox_trim(struct outbox *outbox, uint64_t position)
{
    enum { BATCHES_AT_ONCE = 256 };

    run(outbox,
        outbox_statement(outbox, STATEMENT_TRIM, (uint64_t[]){position, BATCHES_AT_ONCE}, 2));
    int freed = sqlite3_changes(outbox->database);
    if (!freed)
        return shrink(outbox);
    outbox_save_state(outbox);
    return freed == BATCHES_AT_ONCE || shrink(outbox);
}

void outbox_set_cursor(struct outbox *outbox, const char *sink, uint64_t position)
{
    sqlite3_stmt *insert = outbox_statement(outbox, STATEMENT_SET_CURSOR, &position, 1);

    sqlite3_bind_text(insert, 2, sink, -1, SQLITE_STATIC);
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
