#include "sinks/history/ledger.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <xxhash.h>

#include "support/clock.h"
#include "support/memory.h"

enum { NUMBER_SIZE = 24, FIRST_CAPACITY = 64 };

#define RUN(ledger, number, error, sql, ...)                                  \
    (ledger)->run((ledger)->context, sql, (const char *const[]){__VA_ARGS__}, \
                  COUNT_OF(((const char *const[]){__VA_ARGS__})), number, error)
#define NUMBER(value) number_text((char[NUMBER_SIZE]){0}, (int64_t)(value))
#define TIME(wall_us) time_format(wall_us, (char[TIME_TEXT_SIZE]){0})
#define ADDRESS(address) address_text((char[ADDRESS_TEXT_SIZE]){0}, address)

static const char *number_text(char text[NUMBER_SIZE], int64_t value)
{
    snprintf(text, NUMBER_SIZE, "%" PRId64, value);
    return text;
}

static const char *address_text(char text[ADDRESS_TEXT_SIZE], struct address address)
{
    return address.length && address_format(&address, text) ? text : NULL;
}

unsigned route_history_views(bool enabled, const struct event_filter *configured)
{
    return enabled && configured->types >> EVENT_ROUTE & 1 ? configured->views : 0;
}

/* What docs/tables.md tells a consumer to file routes under. Where collectors can share a database,
 * each has tables of its own. */
static uint64_t identity_of(const struct ledger *ledger, const struct record *record,
                            struct family family, enum view view)
{
    const struct event_peer *peer = record->peer;
    struct cursor octets = cursor_of(peer->address.octets, sizeof peer->address.octets);
    uint64_t high = cursor_u64(&octets), low = cursor_u64(&octets);
    uint64_t kind =
        (uint64_t)family.afi << 24 | family.safi << 16 | view << 8 | peer->address.length;
    uint64_t parts[] = {record->router->id, high, low, peer->rd, peer->bgp_id, kind};

    for (size_t i = 0; i < COUNT_OF(parts); i++)
        parts[i] = htobe64(parts[i]);
    uint64_t seed =
        ledger->stores_routes ? XXH3_64bits(ledger->collector, strlen(ledger->collector)) : 0;
    return XXH3_64bits_withSeed(parts, sizeof parts, seed) | 1;
}

static struct ledger_entry *place_of(const struct ledger *ledger, uint64_t identity)
{
    size_t at = (identity >> 1) % ledger->capacity;

    while (ledger->entries[at].identity && ledger->entries[at].identity != identity)
        at = (at + 1) % ledger->capacity;
    return &ledger->entries[at];
}

/* Growing only drops what is known, which is then looked up again. */
static void make_room(struct ledger *ledger)
{
    size_t capacity = ledger->capacity ? 4 * ledger->capacity : FIRST_CAPACITY;

    if (2 * ledger->count < ledger->capacity)
        return;
    ledger_forget(ledger);
    ledger->entries = must_calloc(capacity, sizeof *ledger->entries);
    ledger->capacity = capacity;
}

void ledger_forget(struct ledger *ledger)
{
    free(ledger->entries);
    ledger->entries = NULL;
    ledger->count = ledger->capacity = 0;
}

static bool read_entry(struct ledger *ledger, struct ledger_entry *entry, struct error *error)
{
    int64_t filling = 0;
    bool read = RUN(ledger, &entry->table, error,
                    "SELECT max(id) FROM stored_tables WHERE identity = $1 AND ended_at IS NULL",
                    NUMBER(entry->identity));

    if (read && entry->table)
        read =
            RUN(ledger, &entry->session, error,
                "SELECT max(id) FROM stored_sessions WHERE table_id = $1", NUMBER(entry->table)) &&
            RUN(ledger, &filling, error,
                "SELECT count(*) FROM stored_tables WHERE id = $1 AND filling",
                NUMBER(entry->table));
    entry->filling = filling;
    return read;
}

/* NULL on failure. */
static struct ledger_entry *look_up(struct ledger *ledger, uint64_t identity, struct error *error)
{
    make_room(ledger);

    struct ledger_entry *entry = place_of(ledger, identity);
    if (entry->identity)
        return entry;
    ledger->count++;
    entry->identity = identity;
    return read_entry(ledger, entry, error) ? entry : NULL;
}

static bool end_session(struct ledger *ledger, const struct ledger_entry *entry, int64_t time_us,
                        bool lost, struct error *error)
{
    return RUN(ledger, NULL, error,
               "UPDATE stored_sessions SET down_at = $1, lost = $2 "
               "WHERE id = $3 AND down_at IS NULL",
               TIME(time_us), NUMBER(lost), NUMBER(entry->session));
}

/* `kept` says that the changes hold all that is needed to tell its past. */
static bool set_kept(struct ledger *ledger, const struct ledger_entry *entry, bool kept,
                     struct error *error)
{
    return RUN(ledger, NULL, error,
               "UPDATE stored_tables SET kept = $1 WHERE id = $2 AND kept <> $1", NUMBER(kept),
               NUMBER(entry->table));
}

static bool end_table(struct ledger *ledger, struct ledger_entry *entry, int64_t time_us,
                      struct error *error)
{
    bool ended = end_session(ledger, entry, time_us, true, error) &&
                 RUN(ledger, NULL, error, "UPDATE stored_tables SET ended_at = $1 WHERE id = $2",
                     TIME(time_us), NUMBER(entry->table));

    *entry = (struct ledger_entry){.identity = entry->identity};
    return ended;
}

static bool note_gap(struct ledger *ledger, const struct ledger_entry *entry, int64_t time_us,
                     struct error *error)
{
    return RUN(ledger, NULL, error, "UPDATE stored_tables SET gap_at = $1 WHERE id = $2",
               TIME(time_us), NUMBER(entry->table));
}

static bool add_table(struct ledger *ledger, const struct record *record,
                      const struct table_note *note, struct ledger_entry *entry,
                      struct error *error)
{
    const struct event_peer *peer = record->peer;
    char router_id[ROUTER_ID_SIZE], rd[RD_TEXT_SIZE];

    return RUN(ledger, &entry->table, error,
               "INSERT INTO stored_tables (identity, collector, router_id, peer, peer_rd, "
               "peer_bgp_id, afi, safi, view, began_at, filling) "
               "VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11) RETURNING id",
               NUMBER(entry->identity), ledger->collector,
               router_id_format(record->router->id, router_id), ADDRESS(peer->address),
               peer->rd && rd_format(peer->rd, rd) ? rd : NULL,
               peer->bgp_id ? ADDRESS(address_from_u32(peer->bgp_id)) : NULL,
               NUMBER(note->family.afi), NUMBER(note->family.safi), view_names[note->view],
               TIME(record->time_us), NUMBER(entry->filling));
}

static bool add_session(struct ledger *ledger, const struct record *record,
                        const struct table_note *note, struct ledger_entry *entry,
                        struct error *error)
{
    const struct event_router *router = record->router;
    char connection[ROUTER_ID_SIZE];

    return RUN(ledger, &entry->session, error,
               "INSERT INTO stored_sessions (table_id, connection_id, source, router, router_name, "
               "peer_asn, peer_vrf, peer_description, up_at) "
               "VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9) RETURNING id",
               NUMBER(entry->table), router_id_format(router->connection, connection),
               router->from_wire ? "wire" : NULL, ADDRESS(router->address),
               *router->name ? router->name : NULL, NUMBER(record->peer->asn),
               *note->vrf ? note->vrf : NULL, *note->description ? note->description : NULL,
               TIME(record->time_us));
}

static bool settle(struct ledger *ledger, struct ledger_entry *entry, int64_t time_us,
                   struct error *error)
{
    bool was_filling = entry->filling;

    entry->filling = false;
    return RUN(ledger, NULL, error, "UPDATE stored_sessions SET settled_at = $1 WHERE id = $2",
               TIME(time_us), NUMBER(entry->session)) &&
           (!was_filling ||
            RUN(ledger, NULL, error, "UPDATE stored_tables SET filling = false WHERE id = $1",
                NUMBER(entry->table)));
}

/* Stored routes that have had a gap are of no more use, and the new dump can replace them. */
static bool must_start_over(struct ledger *ledger, const struct ledger_entry *entry,
                            const struct table_note *note, int64_t *answer, struct error *error)
{
    *answer = note->what == TABLE_BEGAN_AFRESH;
    return *answer || !ledger->stores_routes || !ledger->takes_repeats ||
           RUN(ledger, answer, error,
               "SELECT count(*) FROM stored_tables WHERE id = $1 AND gap_at IS NOT NULL",
               NUMBER(entry->table));
}

static bool begin(struct ledger *ledger, const struct record *record, const struct table_note *note,
                  struct ledger_entry *entry, struct error *error)
{
    bool lacks_routes = ledger->stores_routes && note->what == TABLE_BEGAN_AGAIN;
    int64_t starts_over = false;

    if (entry->table && !(must_start_over(ledger, entry, note, &starts_over, error) &&
                          (!starts_over || end_table(ledger, entry, record->time_us, error))))
        return false;
    if (entry->table)
        return end_session(ledger, entry, record->time_us, true, error) &&
               set_kept(ledger, entry, false, error) &&
               add_session(ledger, record, note, entry, error);
    entry->filling = lacks_routes && ledger->takes_repeats;
    return add_table(ledger, record, note, entry, error) &&
           add_session(ledger, record, note, entry, error) &&
           (!lacks_routes || entry->filling || note_gap(ledger, entry, record->time_us, error));
}

static bool follow(struct ledger *ledger, const struct record *record,
                   const struct table_note *note, struct ledger_entry *entry, struct error *error)
{
    switch (note->what) {
    case TABLE_DUMPED:
        return RUN(ledger, NULL, error,
                   "UPDATE stored_sessions SET dumped_through = $1 WHERE id = $2",
                   NUMBER(note->value), NUMBER(entry->session));
    case TABLE_SETTLED:
        return settle(ledger, entry, (int64_t)note->value, error);
    case TABLE_LAPSED:
        return note_gap(ledger, entry, record->time_us, error);
    case TABLE_ENDED:
        return (!note->value || set_kept(ledger, entry, true, error)) &&
               end_table(ledger, entry, record->time_us, error);
    default: /* An empty table is not saved, and may be gone without a further note. */
        return end_session(ledger, entry, record->time_us, note->what == TABLE_WAS_LOST, error) &&
               (note->value || set_kept(ledger, entry, true, error));
    }
}

bool ledger_take_note(struct ledger *ledger, const struct record *record, struct error *error)
{
    struct table_note note;

    if (!table_note_read(record->json, &note) || !(ledger->views >> note.view & 1))
        return true;

    struct ledger_entry *entry =
        look_up(ledger, identity_of(ledger, record, note.family, note.view), error);
    if (!entry)
        return false;
    if (note.what <= TABLE_BEGAN_AGAIN)
        return begin(ledger, record, &note, entry, error);
    return !entry->table || follow(ledger, record, &note, entry, error);
}

/* The note of its beginning was lost, as when the database is new. */
static bool adopt(struct ledger *ledger, const struct record *record, struct ledger_entry *entry,
                  struct error *error)
{
    struct table_note note = {.family = record->routes.family, .view = record->routes.view};

    return add_table(ledger, record, &note, entry, error) &&
           add_session(ledger, record, &note, entry, error) &&
           settle(ledger, entry, record->time_us, error) &&
           note_gap(ledger, entry, record->time_us, error);
}

bool ledger_find(struct ledger *ledger, const struct record *record, struct ledger_entry *found,
                 struct error *error)
{
    const struct route_group *routes = &record->routes;
    bool is_event = record->type == EVENT_ROUTE;

    *found = (struct ledger_entry){0};
    if (!(ledger->views >> routes->view & 1) ||
        (is_event && (routes->change == CHANGE_UNKNOWN || routes->change == CHANGE_NONE)))
        return true;

    struct ledger_entry *entry =
        look_up(ledger, identity_of(ledger, record, routes->family, routes->view), error);
    if (!entry)
        return false;
    if (is_event && routes->change == CHANGE_REPEATED && !entry->filling)
        return true;
    if (!entry->table && is_event && !adopt(ledger, record, entry, error))
        return false;
    *found = *entry;
    return true;
}

bool ledger_end_unkept(struct ledger *ledger, struct error *error)
{
    for (enum view view = 0; view < VIEW_COUNT; view++)
        if (!(ledger->views >> view & 1) &&
            !RUN(ledger, NULL, error,
                 "UPDATE stored_tables SET ended_at = $1 "
                 "WHERE collector = $2 AND view = $3 AND ended_at IS NULL",
                 TIME(clock_now().wall_us), ledger->collector, view_names[view]))
            return false;
    return true;
}
