/* Turns the outbox's records into entries of the routers' journals. */
#include "collector/store/internal.h"
#include "sinks/event/members.h"

static void record_forgetting(struct journal *journal, const struct event_peer *peer,
                              const json_t *event)
{
    struct family family = {(uint16_t)field_number(event, "afi"),
                            (uint8_t)field_number(event, "safi")};

    for (enum view view = 0; view < VIEW_COUNT; view++)
        if (field_is(event, "view", view_names[view]) && family_class_of(family)->name)
            journal_empty(journal, peer, family, view);
}

static struct note note_of(const struct record *record)
{
    struct cursor bytes = record->json;

    return note_read(&bytes);
}

/* `event` is the record's JSON, for the types that need it. */
static void record_in(struct store *store, struct journal *journal, const struct record *record,
                      const json_t *event)
{
    struct saved_time time = {record->time_us, store->manifest.running_us};
    int64_t last_message_us = 0;

    if (!journal->serial)
        return;
    if (record->type == EVENT_ROUTE) {
        if (family_class_of(record->routes.family)->name)
            journal_routes(journal, &store->cache, record->peer, &record->routes, false);
    } else if (record->type == EVENT_NOTE) {
        struct note note = note_of(record);
        journal_note(journal, record->peer, &note);
    } else if (record->type == EVENT_PEER_DOWN || record->type == EVENT_PEER_LOST) {
        journal_peer_end(journal, record->peer, time);
    } else if (record->type == EVENT_TABLE_FORGOTTEN) {
        record_forgetting(journal, record->peer, event);
    } else if (record->type == EVENT_ROUTER_UP) {
        journal_router_up(journal, record->router, time.wall_us, field_text(event, "description"));
    } else if (record->type == EVENT_ROUTER_DOWN) {
        time_parse(field_text(event, "last_message_at"), &last_message_us);
        journal_router_down(journal, record->router, time, last_message_us,
                            field_text(event, "reason"));
    }
}

/* Consumers drop all that they hold of a fresh router, and so does the store. */
static void start_afresh(struct store *store, struct saved_router *saved)
{
    struct error error;

    store_abandon_rewrite(store, saved->journal.router_id);
    journal_discard(&saved->journal, store->folder);
    saved->doubted = !store->saves_routes;
    saved->tapped = saved->wants_rewrite = false;
    if (!store->disk_is_short && !journal_create(&saved->journal, store->folder, &error))
        store_lose(store, &saved->journal, &error);
}

static json_t *parse_if_needed(const struct record *record)
{
    return record->type == EVENT_ROUTER_UP || record->type == EVENT_ROUTER_DOWN ||
                   record->type == EVENT_TABLE_FORGOTTEN
               ? object_parse(record->json)
               : NULL;
}

static void record_one(struct store *store, struct saved_router *saved, const struct record *record)
{
    json_t *event = parse_if_needed(record);

    if (record->type == EVENT_ROUTER_UP && field_is_true(event, "fresh"))
        start_afresh(store, saved);
    saved->doubted |= record->type == EVENT_GAP;
    if (record->type == EVENT_NOTE)
        saved->tapped |= note_of(record).tapped;
    record_in(store, &saved->journal, record, event);
    if (store->rewrite.begun && store->rewrite.journal.router_id == saved->journal.router_id)
        record_in(store, &store->rewrite.journal, record, event);
    json_decref(event);
}

static void flush(struct store *store, struct journal *journal)
{
    struct error error;

    if (!journal_flush(journal, store->folder, &error))
        store_lose(store, journal, &error);
}

/* Waiting for the cache of sets once for the whole batch is worth reading that twice. */
static void expect_sets(struct store *store, const struct journal *journal,
                        struct batch_reader reader)
{
    struct record record;

    while (batch_next(&reader, &record))
        if (record.type == EVENT_ROUTE && record.routes.action == ROUTE_ANNOUNCE)
            journal_expect(journal, &store->cache, record.routes.attributes);
}

static void record_of_router(struct store *store, struct batch_reader *reader)
{
    struct saved_router *saved = NULL;
    struct record record;

    while (batch_next_taken(reader, &store->sink.filter, &record)) {
        if (!saved) {
            saved = manifest_get(&store->manifest, reader->router.id);
            expect_sets(store, &saved->journal, *reader);
        }
        record_one(store, saved, &record);
    }
    if (!saved)
        return;
    flush(store, &saved->journal);
    flush(store, &store->rewrite.journal);
}

/* Of the collector's own records, only the end of a snapshot matters. */
static void record_own(struct store *store, struct batch_reader *reader)
{
    struct record record;

    while (batch_next(reader, &record))
        if (record.type == EVENT_NOTE && store->rewrite.done &&
            cursor_u64(&record.json) == store->rewrite.journal.serial)
            store_finish_rewrite(store);
}

/* Consumers now hold what the replay gave them, which need not be the router's latest. */
static void record_of_replay(struct store *store, struct batch_reader *reader)
{
    struct saved_router *saved = manifest_find(&store->manifest, reader->router.id);
    struct record record;

    while (saved && batch_next(reader, &record)) {
        if (record.type != EVENT_ROUTER_UP)
            continue;
        journal_discard(&saved->journal, store->folder);
        manifest_remove(&store->manifest, saved);
        return;
    }
}

void store_doubt_all(struct store *store)
{
    for (size_t i = 0; i < store->manifest.count; i++)
        store->manifest.routers[i].doubted = true;
    store_abandon_rewrite(store, store->rewrite.journal.router_id); /* its note may be lost too */
}

void store_record(struct store *store, const struct stored_batch *batch)
{
    struct batch_reader reader;

    store->manifest.position = batch->position;
    batch_reader_init(&reader, batch->data, batch->length);
    if (!reader.router.id)
        record_own(store, &reader);
    else if (batch->position > store->replayed_after)
        record_of_replay(store, &reader);
    else
        record_of_router(store, &reader);
    if (reader.bytes.failed)
        store_doubt_all(store);
}
