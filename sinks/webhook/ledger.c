#include "sinks/webhook/ledger.h"

#include <stdlib.h>

#include "sinks/alerts/state_file.h"
#include "sinks/alerts/status.h"
#include "support/clock.h"
#include "support/files.h"
#include "support/log.h"
#include "support/memory.h"

/* An unseen alert is held no longer. It is also the lease of an alert that outlasts a restart. */
#define DAY (86400 * SECOND)

enum { FILE_VERSION = 1, REPEATS_PER_LEASE = 4 /* as Prometheus */, MAX_ENTRIES = 100000 };

/* An entry is a JSON object with these members:
 *
 *     first      the event that gave the alert its labels
 *     latest     a later one, if there is any
 *     told       the endpoint has accepted its firing
 *     inherited  it is from an earlier run
 *     ended_us   when it ended unseen, and away_us: when its router or peer was last found away
 *     peer_away  its peer has not come up since
 *     over       Alertmanager has yet to be told that it is no longer held */
struct ledger {
    const struct webhook_options *options;
    bool replaying, loaded, changed, failing;
    char *path; /* NULL if it is not stored */

    /* Each of these is an object that serves as a map. */
    json_t *entries;    /* by alert_id */
    json_t *resumable;  /* by alert_subject_key(): the alert_id of an entry that a restart ended */
    json_t *connected;  /* by router_id: the set of its connections */
    json_t *peers_away; /* the set of event_peer_key() that an entry waits for */
    json_t *renewals;   /* the set of alert_id that are due, in order */
    size_t renewing;    /* how many of those the last request held */
};

static void set_flag(struct ledger *ledger, json_t *entry, const char *flag, bool value)
{
    json_object_set_new(entry, flag, json_boolean(value));
    ledger->changed = true;
}

static void stamp(json_t *entry, const char *key)
{
    json_object_set_new(entry, key, json_integer(clock_now().wall_us));
}

static json_t *latest_of(const json_t *entry)
{
    json_t *latest = json_object_get(entry, "latest");

    return latest ? latest : json_object_get(entry, "first");
}

static bool is_unseen(const json_t *entry)
{
    return alert_status_of(latest_of(entry)) == STATUS_UNSEEN;
}

static bool is_for_alertmanager(const struct ledger *ledger)
{
    return ledger->options->format == WEBHOOK_ALERTMANAGER;
}

struct ledger *ledger_new(const struct webhook_options *options, const struct sink_context *context)
{
    struct ledger *ledger = must_calloc(1, sizeof *ledger);

    *ledger = (struct ledger){.options = options,
                              .replaying = context->replaying,
                              .entries = json_object(),
                              .resumable = json_object(),
                              .connected = json_object(),
                              .peers_away = json_object(),
                              .renewals = json_object()};
    if (context->data_dir && !context->replaying && options->format != WEBHOOK_JSON)
        ledger->path = path_in(context->data_dir, "webhook.json");
    return ledger;
}

void ledger_free(struct ledger *ledger)
{
    json_decref(ledger->entries);
    json_decref(ledger->resumable);
    json_decref(ledger->connected);
    json_decref(ledger->peers_away);
    json_decref(ledger->renewals);
    free(ledger->path);
    free(ledger);
}

/* An alert about a window is about that window alone, so no later one can be the same. */
static void index_unseen(struct ledger *ledger, const char *id, json_t *entry)
{
    const json_t *end = latest_of(entry);

    stamp(entry, "away_us");
    if (field_is_true(entry, "peer_away"))
        json_object_set_new(ledger->peers_away, event_peer_key(end).text, json_true());
    else if (field_is_true(entry, "inherited") && field_is_true(entry, "told") &&
             !*field_text(end, "window_id"))
        set_text(ledger->resumable, alert_subject_key(end).text, id);
}

static void inherit(struct ledger *ledger, json_t *entries)
{
    for (void *at = json_object_iter(entries); at; at = json_object_iter_next(entries, at)) {
        json_t *entry = json_object_iter_value(at);
        if (!json_is_object(json_object_get(entry, "first")))
            continue;
        set_flag(ledger, entry, "inherited", true);
        json_object_set(ledger->entries, json_object_iter_key(at), entry);
        if (is_unseen(entry))
            index_unseen(ledger, json_object_iter_key(at), entry);
    }
}

void ledger_load(struct ledger *ledger)
{
    json_t *content = NULL;
    struct error error;

    if (!ledger->path || ledger->loaded)
        return;
    ledger->loaded = true;
    if (state_file_read(ledger->path, FILE_VERSION, &content, &error) >= STATE_FILE_DAMAGED)
        log_warning("webhook: %s; alerts from before this start are not renewed", error.message);
    if (field_is(content, "format", webhook_format_names[ledger->options->format]))
        inherit(ledger, json_object_get(content, "alerts"));
    json_decref(content);
}

void ledger_save(struct ledger *ledger)
{
    struct error error;

    if (!ledger->path || !ledger->changed)
        return;
    json_t *content = json_pack("{ss,sO}", "format", webhook_format_names[ledger->options->format],
                                "alerts", ledger->entries);
    bool saved = state_file_write(ledger->path, FILE_VERSION, content, &error);
    if (!saved && !ledger->failing)
        log_warning("webhook: %s; a restart now could page again for firing alerts", error.message);
    ledger->changed = ledger->failing = !saved;
}

static void drop(struct ledger *ledger, const char *id)
{
    ledger->changed |= json_object_del(ledger->entries, id) == 0;
}

/* Only Alertmanager needs to be told. */
static void close_entry(struct ledger *ledger, const char *id, json_t *entry)
{
    if (!is_for_alertmanager(ledger)) {
        drop(ledger, id);
        return;
    }
    set_flag(ledger, entry, "over", true);
    json_object_set_new(ledger->renewals, id, json_true());
}

static void close_where(struct ledger *ledger,
                        bool (*is_over)(struct ledger *, const char *id, json_t *entry,
                                        const json_t *),
                        const json_t *context)
{
    for (void *at = json_object_iter(ledger->entries), *next; at; at = next) {
        const char *id = json_object_iter_key(at);
        json_t *entry = json_object_iter_value(at);
        next = json_object_iter_next(ledger->entries, at);
        if (!field_is_true(entry, "over") && is_over(ledger, id, entry, context))
            close_entry(ledger, id, entry);
    }
}

/* The entry that a restart ended for the same fault, now under this alert's identifier; or NULL. */
static json_t *resume_entry(struct ledger *ledger, const json_t *alert)
{
    struct phrase subject = alert_subject_key(alert);
    const char *old_id = field_text(ledger->resumable, subject.text);
    json_t *entry = json_object_get(ledger->entries, old_id);
    bool resumes = entry && !field_is_true(entry, "over");

    if (resumes) {
        json_object_set(ledger->entries, field_text(alert, "alert_id"), entry);
        drop(ledger, old_id);
        set_flag(ledger, entry, "inherited", false);
    }
    json_object_del(ledger->resumable, subject.text);
    return resumes ? entry : NULL;
}

static bool note_firing(struct ledger *ledger, json_t *alert, json_t **first)
{
    const char *id = field_text(alert, "alert_id");
    json_t *entry = json_object_get(ledger->entries, id);

    if (entry) /* a restart has brought the event again */
        return !field_is_true(entry, "told");
    if ((entry = resume_entry(ledger, alert))) {
        json_object_set(entry, "latest", alert);
        *first = json_incref(json_object_get(entry, "first"));
        return is_for_alertmanager(ledger);
    }
    if (json_object_size(ledger->entries) < MAX_ENTRIES)
        json_object_set_new(ledger->entries, id, json_pack("{sO}", "first", alert));
    else
        log_warning("webhook: %d alerts are firing, so %s will not be repeated", MAX_ENTRIES, id);
    return true;
}

static bool is_unseen_on_router(struct ledger *ledger, const char *id, json_t *entry,
                                const json_t *end)
{
    (void)ledger, (void)id;
    return is_unseen(entry) &&
           field_is(latest_of(entry), "router_id", field_text(end, "router_id"));
}

static void note_end(struct ledger *ledger, json_t *alert, json_t **first)
{
    const char *id = field_text(alert, "alert_id");
    json_t *entry = json_object_get(ledger->entries, id);

    *first = json_incref(json_object_get(entry, "first"));
    if (!entry || ledger->replaying || alert_status_of(alert) != STATUS_UNSEEN) {
        drop(ledger, id);
        return;
    }
    json_object_set(entry, "latest", alert);
    stamp(entry, "ended_us");
    set_flag(ledger, entry, "peer_away", field_is(alert, "resolution", "peer_down"));
    index_unseen(ledger, id, entry);
}

static bool note_alert(struct ledger *ledger, json_t *alert, json_t **first)
{
    bool router_is_dropped =
        alert_is_standing(alert) && !*field_text(alert, "peer") &&
        (field_is(alert, "resolution", "removed") || field_is(alert, "resolution", "forgotten"));

    if (router_is_dropped)
        close_where(ledger, is_unseen_on_router, alert);
    if (alert_is_silenced(alert))
        return false;
    if (ledger->options->format == WEBHOOK_JSON)
        return true;
    json_object_del(alert, "routes"); /* large, and not sent */
    if (alert_status_of(alert) == STATUS_FIRING)
        return note_firing(ledger, alert, first);
    note_end(ledger, alert, first);
    return true;
}

static void note_presence(struct ledger *ledger, const json_t *event)
{
    const char *router = field_text(event, "router_id"),
               *connection = field_text(event, "connection_id");
    json_t *connections = json_object_get(ledger->connected, router);

    if (field_is(event, "type", "router_up")) {
        if (!connections)
            json_object_set_new(ledger->connected, router, connections = json_object());
        json_object_set_new(connections, connection, json_true());
    } else if (field_is(event, "type", "router_down")) {
        json_object_del(connections, connection);
        if (!json_object_size(connections))
            json_object_del(ledger->connected, router);
    } else {
        json_object_del(ledger->peers_away, event_peer_key(event).text);
    }
}

bool ledger_note(struct ledger *ledger, json_t *event, json_t **first)
{
    *first = NULL;
    if (field_is(event, "type", "alert"))
        return note_alert(ledger, event, first);
    if (is_for_alertmanager(ledger))
        note_presence(ledger, event);
    return !is_for_alertmanager(ledger);
}

void ledger_note_posted(struct ledger *ledger, const json_t *event, bool accepted)
{
    const char *id = field_text(event, "alert_id");
    json_t *entry = json_object_get(ledger->entries, id);

    if (entry && accepted)
        set_flag(ledger, entry, "told", true);
    else if (entry)
        drop(ledger, id);
}

static bool is_no_longer_open(struct ledger *ledger, const char *id, json_t *entry,
                              const json_t *open)
{
    (void)ledger;
    return !is_unseen(entry) && !json_object_get(open, id);
}

void ledger_close_all_but(struct ledger *ledger, const char *open_alerts)
{
    json_t *list = json_loads(open_alerts, 0, NULL), *open = json_object();

    for (size_t i = 0; i < json_array_size(list); i++)
        json_object_set_new(open, json_string_value(json_array_get(list, i)), json_true());
    close_where(ledger, is_no_longer_open, open);
    json_decref(list);
    json_decref(open);
}

static bool is_away(struct ledger *ledger, json_t *entry)
{
    const json_t *end = latest_of(entry);
    const char *router = field_text(end, "router_id");

    if (field_is_true(entry, "peer_away") &&
        !json_object_get(ledger->peers_away, event_peer_key(end).text))
        set_flag(ledger, entry, "peer_away", false);
    return field_is_true(entry, "peer_away") ||
           (*router && !json_object_get(ledger->connected, router));
}

static bool was_held_long_enough(struct ledger *ledger, const char *id, json_t *entry,
                                 const json_t *unused)
{
    int64_t now_us = clock_now().wall_us;

    (void)id, (void)unused;
    if (!is_unseen(entry))
        return false;
    if (is_for_alertmanager(ledger) && is_away(ledger, entry))
        stamp(entry, "away_us");
    else if (now_us - field_number(entry, "away_us") >= ledger->options->unseen_hold_us)
        return true;
    return now_us - field_number(entry, "ended_us") >= DAY;
}

void ledger_review(struct ledger *ledger)
{
    close_where(ledger, was_held_long_enough, NULL);
    if (json_object_size(ledger->entries))
        return;
    json_object_clear(ledger->peers_away);
    json_object_clear(ledger->resumable);
}

/* A lease that ran out while the collector was stopped would pass for the end of the fault. */
struct alertmanager_entry ledger_entry_for(const struct ledger *ledger, const json_t *first,
                                           const json_t *latest)
{
    const json_t *entry = json_object_get(ledger->entries, field_text(latest, "alert_id"));
    bool is_held =
        entry && !field_is_true(entry, "over") && alert_status_of(latest) == STATUS_UNSEEN;
    bool lasts = is_held || (alert_is_standing(latest) && !ledger->replaying);

    return (struct alertmanager_entry){.first = first ? first : latest,
                                       .latest = latest,
                                       .now_us = clock_now().wall_us,
                                       .lease_us = field_is_true(entry, "over") ? 0
                                                   : lasts                      ? DAY
                                                           : ledger->options->repeat_every_us *
                                                                 REPEATS_PER_LEASE,
                                       .is_held = is_held};
}

void ledger_renew_all(struct ledger *ledger)
{
    for (void *at = json_object_iter(ledger->entries); at;
         at = json_object_iter_next(ledger->entries, at))
        if (field_is_true(json_object_iter_value(at), "told"))
            json_object_set_new(ledger->renewals, json_object_iter_key(at), json_true());
}

/* Each is looked up only now, since one that has ended meanwhile must not fire again. */
bool ledger_put_renewals(struct ledger *ledger, const struct message_source *source, size_t most,
                         struct buffer *out)
{
    ledger->renewing = 0;
    for (void *at = json_object_iter(ledger->renewals), *next; at && ledger->renewing < most;
         at = next) {
        const json_t *entry = json_object_get(ledger->entries, json_object_iter_key(at));
        next = json_object_iter_next(ledger->renewals, at);
        if (!entry) {
            json_object_del(ledger->renewals, json_object_iter_key(at));
            continue;
        }
        struct alertmanager_entry renewal =
            ledger_entry_for(ledger, json_object_get(entry, "first"), latest_of(entry));
        format_alertmanager(source, &renewal, out);
        ledger->renewing++;
    }
    return ledger->renewing;
}

void ledger_note_renewed(struct ledger *ledger)
{
    for (; ledger->renewing; ledger->renewing--) {
        const char *id = json_object_iter_key(json_object_iter(ledger->renewals));
        if (field_is_true(json_object_get(ledger->entries, id), "over"))
            drop(ledger, id);
        json_object_del(ledger->renewals, id);
    }
}
