/* `ribtide status` asks a running collector's API for a few lists, and prints each as a table. A
 * row of `sections` says where a list comes from, how an item is shown, and which items come first.
 */
#include "collector/cli/status.h"

#include <inttypes.h>

#include "collector/cli/client/cells.h"
#include "collector/cli/client/pages.h"
#include "collector/cli/client/silence_rows.h"
#include "collector/cli/client/window_rows.h"
#include "collector/cli/remote.h"
#include "support/memory.h"

enum { MAX_ROWS = 50 };

struct section {
    const char *title, *member; /* in the text, and in JSON */
    const char *path;
    const char *filter, *value; /* NULL for a list that takes no parameters */
    const struct column *columns;
    bool (*is_urgent)(const json_t *item); /* such rows come first; NULL if all are alike */
    bool only_if_any;
};

static bool needs_somebody(const json_t *alert)
{
    return alert_is_critical(alert) && !field_is_true(alert, "silenced");
}

static enum colour always_red(const json_t *item)
{
    (void)item;
    return COLOUR_RED;
}

static const struct column gone_router_table[] = {
    {"ROUTER", .cell = cell_router, .colour = always_red},
    {"ADDRESS", .key = "router"},
    {"GONE SINCE", "since", .is_time = true},
    {"LAST MESSAGE", "last_message_at", .is_time = true},
    {">PEERS", .key = "peers"},
    {"WHY", .key = "reason"},
    {0},
};

static bool is_down(const json_t *peer)
{
    return !field_is(peer, "state", "up");
}

static enum colour colour_of_peer(const json_t *peer)
{
    return is_down(peer) ? COLOUR_RED : COLOUR_GREEN;
}

static struct phrase cell_flaps(const json_t *peer)
{
    return field_number(peer, "flaps") ? phrase_number(peer, "flaps") : (struct phrase){""};
}

static struct phrase cell_last_down(const json_t *peer)
{
    return cell_field(json_object_get(peer, "last_down"), "summary");
}

static const struct column peer_table[] = {
    {"ROUTER", .cell = cell_router},
    {"PEER", .cell = phrase_peer},
    {"STATE", "state", .colour = colour_of_peer},
    {"SINCE", "since", .is_time = true},
    {">RECEIVED", .key = "received"},
    {">ACCEPTED", .key = "accepted"},
    {">WINDOWS", .key = "open_windows"},
    {">FLAPS", .cell = cell_flaps},
    {"LAST DOWN", .cell = cell_last_down},
    {0},
};

static bool is_disconnected(const json_t *sink)
{
    return !field_is_true(sink, "connected");
}

static struct phrase cell_sink_state(const json_t *sink)
{
    return phrase_format("%s", is_disconnected(sink) ? "down" : "up");
}

static enum colour colour_of_sink(const json_t *sink)
{
    return is_disconnected(sink) ? COLOUR_RED : COLOUR_GREEN;
}

static struct phrase cell_behind(const json_t *sink)
{
    return phrase_duration(field_number(sink, "backlog_age_us"));
}

static const struct column sink_table[] = {
    {"SINK", .key = "name"},
    {"STATE", .cell = cell_sink_state, .colour = colour_of_sink},
    {">DELIVERED", .key = "delivered_events"},
    {">SET ASIDE", .key = "set_aside"},
    {">BACKLOG", .key = "backlog_events"},
    {">BEHIND", .cell = cell_behind},
    {"LAST ERROR", .key = "last_error"},
    {0},
};

static const struct section sections[] = {
    {"Firing alerts", "alerts", "alerts", "state", "firing", alert_table,
     .is_urgent = needs_somebody},
    {"Silences", "silences", "silences", .columns = silence_table, .only_if_any = true},
    {"Gone routers", "gone_routers", "routers", "state", "gone", gone_router_table,
     .only_if_any = true},
    {"Open windows", "windows", "windows", "state", "open", open_window_table,
     .is_urgent = window_is_stalled},
    {"Peers", "peers", "peers", "with_gone", "true", peer_table, .is_urgent = is_down},
    {"Sinks", "sinks", "sinks", .columns = sink_table, .is_urgent = is_disconnected},
};

static void put_list(const struct section *section, const json_t *items, size_t total,
                     struct buffer *out)
{
    json_t *shown = json_array();

    for (int urgent = 1; urgent >= 0; urgent--)
        for (size_t i = 0; i < json_array_size(items) && json_array_size(shown) < MAX_ROWS; i++)
            if ((section->is_urgent && section->is_urgent(json_array_get(items, i))) == urgent)
                json_array_append(shown, json_array_get(items, i));
    buffer_put_u8(out, '\n');
    put_title(out, phrase_format("%s: %zu", section->title, total).text);
    table_put_all(section->columns, shown, out);
    if (total > MAX_ROWS)
        buffer_format(out, "  and %zu more\n", total - MAX_ROWS);
    json_decref(shown);
}

static bool put_table(struct client *client, const struct section *section,
                      const json_t *parameters, struct buffer *out)
{
    json_t *items = pages_collect(client, section->path, parameters);

    if (!items)
        return false;
    if (json_array_size(items) || !section->only_if_any)
        put_list(section, items, json_array_size(items), out);
    json_decref(items);
    return true;
}

/* There may be tens of thousands of peers, so this asks only for those that it can show. */
static bool put_first_peers(struct client *client, const struct section *section,
                            struct buffer *out)
{
    static const char *const states[] = {"down", "lost", "up"};
    json_t *items = json_array();
    size_t total = 0;
    bool fetched = true;

    for (size_t i = 0; fetched && i < COUNT_OF(states); i++) {
        json_t *parameters =
            json_pack("{ssss}", section->filter, section->value, "state", states[i]);
        struct pages pages = {{.path = section->path, .parameters = parameters}, .limit = MAX_ROWS};
        if (pages_next(client, &pages)) {
            json_array_extend(items, pages_items(&pages));
            total += (size_t)field_number(pages.page.object, "total");
        }
        fetched = pages_end(&pages);
        json_decref(parameters);
    }
    if (fetched)
        put_list(section, items, total, out);
    json_decref(items);
    return fetched;
}

static bool put_member(struct client *client, const struct section *section,
                       const json_t *parameters, struct buffer *out)
{
    struct pages pages = {.question = {.path = section->path, .parameters = parameters}};

    buffer_format(out, ",\n\"%s\":[", section->member);
    while (pages_next(client, &pages))
        pages_put_items(&pages, out);
    buffer_put_u8(out, ']');
    return pages_end(&pages);
}

static void put_heading(const json_t *totals, struct buffer *out)
{
    static const struct {
        const char *key, *label;
        bool only_if_any;
    } counts[] = {{"routers_gone", "gone", true},
                  {"peers_up", "peers up", false},
                  {"received", "routes received", false},
                  {"accepted", "accepted", false}};

    put_printable(out,
                  phrase_format("ribtide %s on %s: routers %" PRId64, field_text(totals, "version"),
                                field_text(totals, "collector"), field_number(totals, "routers"))
                      .text);
    for (size_t i = 0; i < COUNT_OF(counts); i++)
        if (counts[i].only_if_any ? field_number(totals, counts[i].key) > 0
                                  : field_has_number(totals, counts[i].key))
            buffer_format(out, ", %s %" PRId64, counts[i].label,
                          field_number(totals, counts[i].key));
    buffer_put_u8(out, '\n');
}

static bool put_sections(struct client *client, const json_t *totals, bool as_json,
                         struct buffer *out)
{
    bool fetched = true;
    /* A collector of an earlier release has no silences, and does not count its peers. */
    bool is_recent = field_has_number(totals, "silences");

    for (const struct section *section = sections;
         fetched && section < sections + COUNT_OF(sections); section++) {
        if (section->columns == silence_table && !is_recent)
            continue;
        if (section->columns == peer_table && is_recent && !as_json) {
            fetched = put_first_peers(client, section, out);
            continue;
        }
        json_t *parameters =
            section->filter ? json_pack("{ss}", section->filter, section->value) : NULL;
        fetched = (as_json ? put_member : put_table)(client, section, parameters, out);
        json_decref(parameters);
    }
    buffer_put_text(out, as_json ? "}\n" : "");
    return fetched;
}

static bool print_status(struct client *client, const struct arguments *arguments)
{
    bool as_json = arguments_value(arguments, "json");
    struct buffer text = {0};
    struct answer totals;
    bool printed = client_ask(client, (struct question){.path = "status"}, &totals);

    if (as_json) {
        buffer_put_text(&text, "{\"status\":");
        put_printable_json(&text,
                           (struct json_part){buffer_text(&totals.body), totals.body.length});
    } else {
        put_heading(totals.object, &text);
    }
    printed = printed && put_sections(client, totals.object, as_json, &text) &&
              client_print(client, &text);
    answer_free(&totals);
    buffer_free(&text);
    return printed;
}

static int run_status(struct arguments *arguments)
{
    struct error error;

    if (arguments->operands.count &&
        !arguments_give(arguments, "url", arguments->operands.items[0], &error))
        return usage_error(error.message);
    return remote_read(arguments, print_status);
}

const struct command status_command = {
    .name = "status",
    .synopsis = "[URL] [FLAGS]",
    .summary =
        "Shows a running collector's alerts, silences, gone routers, open windows and peers.",
    .uses = USE_STATUS,
    .flags = {json_flags, remote_flags},
    .max_operands = 1,
    .run = run_status,
    .details = "Give a token as env:NAME or file:PATH.",
    .examples = "  ribtide status\n"
                "  ribtide status https://bmp.example.net --http-token env:RIBTIDE_TOKEN --json\n",
};
