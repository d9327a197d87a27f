/* Reads what the outbox has committed. */
#include <stdio.h>

#include "sinks/outbox/internal.h"

struct outbox_mark outbox_head(struct outbox *outbox)
{
    pthread_mutex_lock(&outbox->lock);
    struct outbox_mark head = outbox->head;
    pthread_mutex_unlock(&outbox->lock);
    return head;
}

struct amount outbox_tally(struct outbox *outbox, uint64_t after, uint64_t through)
{
    struct amount amount = {0};
    struct error ignored; /* the sink's own read reports it */

    pthread_mutex_lock(&outbox->lock);
    sqlite3_stmt *row = outbox_statement(outbox, STATEMENT_TALLY, (uint64_t[]){after, through}, 2);
    if (sqlite3_step(row) == SQLITE_ROW)
        amount = (struct amount){column_number(row, 0), column_number(row, 1)};
    outbox_finish(outbox, row, &ignored);
    pthread_mutex_unlock(&outbox->lock);
    return amount;
}

int64_t outbox_next_stored_us(struct outbox *outbox, uint64_t position)
{
    struct error ignored; /* the sink's own read reports it */

    pthread_mutex_lock(&outbox->lock);
    sqlite3_stmt *row = outbox_statement(outbox, STATEMENT_NEXT, &position, 1);
    int64_t stored_us = sqlite3_step(row) == SQLITE_ROW ? sqlite3_column_int64(row, 0) : 0;
    outbox_finish(outbox, row, &ignored);
    pthread_mutex_unlock(&outbox->lock);
    return stored_us;
}

bool outbox_each_unfinished(struct outbox *outbox, void (*visit)(void *context, const char *key),
                            void *context, uint64_t *position)
{
    struct error ignored; /* damage fails the next transaction too */

    pthread_mutex_lock(&outbox->lock);
    sqlite3_stmt *row = outbox->statements[STATEMENT_UNFINISHED_KEYS];
    while (sqlite3_step(row) == SQLITE_ROW) {
        const char *key = (const char *)sqlite3_column_text(row, 0);
        visit(context, key ? key : "");
    }
    bool whole = outbox_finish(outbox, row, &ignored);
    *position = outbox->head.position;
    pthread_mutex_unlock(&outbox->lock);
    return whole;
}

size_t outbox_cursors(struct outbox *outbox, struct outbox_cursor *cursors, size_t capacity)
{
    sqlite3_stmt *row = outbox->statements[STATEMENT_CURSORS];
    struct error ignored; /* damage fails the next transaction too */
    size_t count = 0;

    pthread_mutex_lock(&outbox->lock);
    for (; count < capacity && sqlite3_step(row) == SQLITE_ROW; count++) {
        const char *sink = (const char *)sqlite3_column_text(row, 0);
        cursors[count] = (struct outbox_cursor){.position = column_number(row, 1),
                                                .began = column_number(row, 2),
                                                .freed = column_number(row, 3)};
        snprintf(cursors[count].sink, sizeof cursors[count].sink, "%s", sink ? sink : "");
    }
    outbox_finish(outbox, row, &ignored);
    pthread_mutex_unlock(&outbox->lock);
    return count;
}

/* The data may move as it grows, so pointers are set afterwards. Each batch follows its checksum.
 */
static void copy_batch(sqlite3_stmt *row, struct outbox_reading *reading)
{
    struct cursor data = column_bytes(row, 2);
    struct stored_batch batch = {.position = column_number(row, 0), .length = data.length};

    buffer_put_u64(&reading->data, column_number(row, 1));
    buffer_put(&reading->data, data.data, data.length);
    buffer_put(&reading->index, &batch, sizeof batch);
    reading->count++;
}

static void verify_batches(struct outbox_reading *reading)
{
    struct cursor data = cursor_of(reading->data.data, reading->data.length);

    reading->batches = (struct stored_batch *)reading->index.data;
    for (size_t i = 0; i < reading->count; i++) {
        struct stored_batch *batch = &reading->batches[i];
        uint64_t checksum = cursor_u64(&data);
        struct cursor bytes = cursor_take(&data, batch->length);

        batch->data = bytes.data;
        if (checksum != batch_checksum(batch->position, bytes)) {
            batch->length = 0;
            reading->damaged++;
        }
    }
}

bool outbox_read(struct outbox *outbox, uint64_t after, uint64_t through, size_t enough_bytes,
                 struct outbox_reading *reading, struct error *error)
{
    reading->data.length = reading->index.length = reading->count = reading->damaged = 0;
    pthread_mutex_lock(&outbox->lock);
    sqlite3_stmt *row = outbox_statement(outbox, STATEMENT_READ, (uint64_t[]){after, through}, 2);
    bool in_order = true;
    while (in_order && reading->data.length < enough_bytes && sqlite3_step(row) == SQLITE_ROW) {
        in_order = column_number(row, 0) > after && column_number(row, 0) <= outbox->head.position;
        after = column_number(row, 0);
        copy_batch(row, reading);
    }
    bool read = outbox_finish(outbox, row, error);
    if (!in_order) {
        read = error_set(error, "the outbox's batches are out of order");
        outbox->damage = *error;
    }
    pthread_mutex_unlock(&outbox->lock);
    verify_batches(reading);
    return read;
}

void outbox_reading_free(struct outbox_reading *reading)
{
    buffer_free(&reading->data);
    buffer_free(&reading->index);
}
