#include "sinks/delivery/unfinished.h"

#include <jansson.h>
#include <stdlib.h>

#include "sinks/alerts/status.h"
#include "support/clock.h"
#include "support/json.h"
#include "support/memory.h"

/* The connection is gone, and so is the number of its last event. None gets this far. */
#define FIRST_ENDING_NUMBER UINT64_C(1000000000000001)

static void set_open(struct outbox *outbox, const char *key, const struct record *record, bool open)
{
    struct batch_writer writer = {0};

    if (open)
        batch_append(&writer, record);
    outbox_set_unfinished(outbox, key, cursor_of(writer.bytes.data, writer.bytes.length));
    buffer_free(&writer.bytes);
}

static void track_connection(struct outbox *outbox, const char *tag, const struct record *record,
                             bool open)
{
    char key[EVENT_ID_SIZE];

    set_open(outbox, event_id_format(record->router->connection, tag, 0, key), record, open);
}

static void track_window_or_alert(struct outbox *outbox, const struct record *record)
{
    json_t *event = object_parse(record->json);
    bool alert = record->type == EVENT_ALERT;
    const char *key = field_text(event, alert ? "alert_id" : "window_id");

    if (*key)
        set_open(outbox, key, record,
                 alert ? field_is(event, "state", "firing") : record->type != EVENT_REFRESH_END);
    json_decref(event);
}

static void track_peer(struct outbox *outbox, const struct record *record)
{
    json_t *event = object_parse(record->json);
    const char *key = field_text(event, "peer_id");

    if (*key)
        set_open(outbox, key, record,
                 record->type == EVENT_PEER_UP || record->type == EVENT_PEER_SEEN);
    json_decref(event);
}

/* Not each of them has had a `peer_lost`, since a later connection may have it. */
static void forget_peers(struct outbox *outbox, uint64_t connection)
{
    char prefix[EVENT_ID_SIZE];

    event_id_format(connection, "p", 0, prefix);
    prefix[strlen(prefix) - 1] = '\0';
    outbox_forget_unfinished(outbox, prefix);
}

static void track(struct outbox *outbox, const struct record *record)
{
    switch (record->type) {
    case EVENT_ROUTER_UP:
        track_connection(outbox, "r", record, true);
        break;
    case EVENT_ROUTER_DOWN:
        track_connection(outbox, "r", record, false);
        forget_peers(outbox, record->router->connection);
        break;
    case EVENT_PEER_UP:
    case EVENT_PEER_SEEN:
    case EVENT_PEER_DOWN:
    case EVENT_PEER_LOST:
        track_peer(outbox, record);
        break;
    case EVENT_GAP:
        track_connection(outbox, "g", record, false);
        break;
    case EVENT_REFRESH_BEGIN:
    case EVENT_REFRESH_PROGRESS:
    case EVENT_REFRESH_END:
    case EVENT_ALERT:
        track_window_or_alert(outbox, record);
        break;
    default:
        break;
    }
}

void unfinished_append(struct outbox *outbox, struct cursor batch, struct census *census)
{
    struct batch_reader reader;
    struct record record;
    uint64_t events = 0;

    batch_reader_init(&reader, batch.data, batch.length);
    for (size_t left = batch.length; batch_next(&reader, &record); left = reader.bytes.length) {
        census_count(census, &record, left - reader.bytes.length);
        events += record_event_count(&record);
        track(outbox, &record);
    }
    outbox_append(outbox, batch, events);
}

void unfinished_note_gap(struct outbox *outbox, const struct record *gap)
{
    track_connection(outbox, "g", gap, true);
}

static void list_key(void *context, const char *key)
{
    struct open_lists *open = context;
    uint64_t connection = 0, number = 0;

    if (event_id_parse(key, "w", &connection, &number)) {
        json_text(&open->windows, NULL, key);
    } else if (event_id_parse(key, "a", &connection, &number)) {
        json_text(&open->alerts, NULL, key);
    } else if (event_id_parse(key, "r", &connection, &number)) {
        json_key(&open->connections, NULL);
        json_put_string(&open->connections, key, strcspn(key, "-"));
    }
}

bool unfinished_list(struct outbox *outbox, struct open_lists *open)
{
    struct buffer *lists[] = {&open->windows, &open->alerts, &open->connections};

    for (size_t i = 0; i < COUNT_OF(lists); i++) {
        lists[i]->length = 0;
        json_open_list(lists[i], NULL);
    }
    bool listed = outbox_each_unfinished(outbox, list_key, open, &open->position);
    for (size_t i = 0; i < COUNT_OF(lists); i++)
        json_close_list(lists[i]);
    return listed;
}

void open_lists_free(struct open_lists *open)
{
    buffer_free(&open->windows);
    buffer_free(&open->alerts);
    buffer_free(&open->connections);
}

/* The window ends as it was last seen: the time the collector was down is no part of it. */
static void end_window(json_t *members)
{
    json_object_set(members, "ended_at", json_object_get(members, "time"));
    json_object_set(members, "duration_us", json_object_get(members, "open_us"));
    set_text(members, "outcome", "feed_lost");
}

static void end_alert(json_t *members, const char *now)
{
    set_text(members, "state", "resolved");
    set_text(members, "resolved_at", now);
    set_text(members, "resolution", "feed_lost");
}

static void end_router(json_t *members)
{
    json_object_del(members, "router_port");
    json_object_del(members, "description");
    json_object_del(members, "information");
    json_object_del(members, "fresh");
    set_text(members, "reason", "feed lost: the collector crashed");
}

/* Only what names the peer stays. How many paths it had is not known here. */
static void end_peer(json_t *members, const struct event_peer *peer)
{
    static const char kept[] = " v id type time connection_id source router router_name router_id"
                               " peer peer_asn peer_rd peer_bgp_id peer_id peer_type ";
    const char *key;
    json_t *value;
    void *next;

    json_object_foreach_safe(members, next, key, value)
    {
        char *word = must_format(" %s ", key);
        if (!strstr(kept, word))
            json_object_del(members, key);
        free(word);
    }
    if (!peer->bgp_id)
        json_object_del(members, "peer_bgp_id");
}

/* `ending` is the last event with its new type, number and time. */
static char *ending_json(const struct record *ending)
{
    json_t *members = json_loadb((const char *)ending->json.data, ending->json.length, 0, NULL);
    char id[EVENT_ID_SIZE];
    char now[TIME_TEXT_SIZE];

    time_format(ending->time_us, now);
    if (ending->type == EVENT_REFRESH_END)
        end_window(members);
    else if (ending->type == EVENT_ALERT)
        end_alert(members, now);
    else if (ending->type == EVENT_PEER_LOST)
        end_peer(members, ending->peer);
    else
        end_router(members);
    set_text(members, "id", event_id_format(ending->router->connection, "", ending->sequence, id));
    set_text(members, "type", event_type_names[ending->type]);
    set_text(members, "time", now);
    json_object_del(members, "router_time");
    char *text = json_dumps(members, JSON_COMPACT | JSON_REAL_PRECISION(15));
    json_decref(members);
    return text;
}

static void append_ending(struct outbox *outbox, struct record ending)
{
    struct batch_writer writer = {0};
    char *text = ending_json(&ending);

    if (!text)
        return;
    ending.json = cursor_of(text, strlen(text));
    batch_append(&writer, &ending);
    outbox_append(outbox, cursor_of(writer.bytes.data, writer.bytes.length), 1);
    buffer_free(&writer.bytes);
    free(text);
}

static enum event_type ending_type(enum event_type last)
{
    if (last == EVENT_REFRESH_BEGIN || last == EVENT_REFRESH_PROGRESS)
        return EVENT_REFRESH_END;
    if (last == EVENT_PEER_UP || last == EVENT_PEER_SEEN)
        return EVENT_PEER_LOST;
    return last == EVENT_ROUTER_UP ? EVENT_ROUTER_DOWN : last;
}

static bool is_standing_alert(const struct record *record)
{
    json_t *event = record->type == EVENT_ALERT ? object_parse(record->json) : NULL;
    bool standing = alert_is_standing(event);

    json_decref(event);
    return standing;
}

/* The outbox gives what is unfinished only by taking it out, so each is put back. */
void unfinished_carry_over(struct outbox *outbox, struct buffer *frames)
{
    struct batch_reader reader;
    struct record record;

    outbox_take_unfinished(outbox, frames);
    for (struct cursor rest = cursor_of(frames->data, frames->length); rest.length;) {
        struct cursor batch = frame_next(&rest);
        batch_reader_init(&reader, batch.data, batch.length);
        if (batch_next(&reader, &record))
            track(outbox, &record);
    }
}

static void end_kind(struct outbox *outbox, struct cursor frames, enum event_type kind,
                     int64_t time_us, size_t *count)
{
    struct batch_reader reader;
    struct record record;

    while (frames.length) {
        struct cursor batch = frame_next(&frames);
        batch_reader_init(&reader, batch.data, batch.length);
        if (!batch_next(&reader, &record) || ending_type(record.type) != kind)
            continue;
        if (is_standing_alert(&record)) {
            track(outbox, &record);
            continue;
        }
        record.type = kind;
        record.sequence = FIRST_ENDING_NUMBER + (*count)++;
        record.time_us = MAX(time_us, record.time_us);
        if (kind == EVENT_GAP)
            outbox_append(outbox, batch, 1);
        else
            append_ending(outbox, record);
    }
}

size_t unfinished_end_all(struct outbox *outbox, int64_t now_us, int64_t alive_us)
{
    int64_t lost_us = alive_us ? MIN(alive_us, now_us) : now_us;
    struct buffer taken = {0};
    size_t count = 0;

    outbox_take_unfinished(outbox, &taken);

    struct cursor frames = cursor_of(taken.data, taken.length);
    end_kind(outbox, frames, EVENT_GAP, now_us, &count);
    end_kind(outbox, frames, EVENT_REFRESH_END, now_us, &count);
    end_kind(outbox, frames, EVENT_ALERT, now_us, &count);
    end_kind(outbox, frames, EVENT_PEER_LOST, lost_us, &count);
    end_kind(outbox, frames, EVENT_ROUTER_DOWN, lost_us, &count);
    buffer_free(&taken);
    return count;
}
