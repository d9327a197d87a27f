#include "collector/cli/client/window_page.h"

#include <inttypes.h>

#include "collector/cli/client/cells.h"
#include "collector/cli/client/listing.h"
#include "collector/cli/client/notes.h"
#include "collector/cli/client/window_rows.h"

#define MOST_GROUPS "5"

static void put_part(struct buffer *out, const char *word, const json_t *value)
{
    if (!value || json_is_null(value) || (json_is_array(value) && !json_array_size(value)))
        return;
    buffer_format(out, " %s ", word);
    put_value(out, value);
}

/* The API leaves out whatever the group's routes do not share. */
static void put_group_difference(struct buffer *out, const json_t *difference)
{
    const json_t *after = json_object_get(difference, "after");

    buffer_format(out, "%s%s", out->length ? "; " : "", field_text(difference, "attribute"));
    size_t start = out->length;
    if (json_object_get(difference, "added")) {
        put_part(out, "gained", json_object_get(difference, "added"));
        put_part(out, "lost", json_object_get(difference, "removed"));
    } else {
        put_part(out, "from", json_object_get(difference, "before"));
        put_part(out, "to", after);
        buffer_put_text(out, json_is_null(after) ? " to none" : "");
    }
    buffer_put_text(out, out->length == start ? " changed" : "");
}

static struct phrase cell_group(const json_t *group)
{
    const json_t *differences = json_object_get(group, "differences");
    struct buffer text = {0};

    if (field_has_number(group, "origin_asn"))
        return phrase_format("from AS%" PRId64, field_number(group, "origin_asn"));
    if (!json_is_array(differences))
        return phrase_format("with no single origin AS");
    for (size_t i = 0; i < json_array_size(differences); i++)
        put_group_difference(&text, json_array_get(differences, i));
    buffer_put_text(&text, text.length ? "" : "only a label or the encoding");
    return cell_from(&text);
}

/* Adds the largest groups of one set to `groups`. */
static bool fetch_groups(struct client *client, const json_t *effect, const char *path,
                         const char *set, json_t *groups)
{
    json_t *parameters =
        json_pack("{ssssss}", "set", set, "view", field_text(effect, "view"), "limit", MOST_GROUPS);
    struct question question = {.path = path, .parameters = parameters};
    struct answer answer;
    bool fetched = client_ask(client, question, &answer);
    json_t *items = json_object_get(answer.object, "items");

    notes_show(client, question, &answer);
    for (size_t i = 0; i < json_array_size(items); i++)
        set_text(json_array_get(items, i), "set", set);
    json_array_extend(groups, items);
    answer_free(&answer);
    json_decref(parameters);
    return fetched;
}

static bool put_groups(struct client *client, const char *window_id, const json_t *effect,
                       struct buffer *out)
{
    static const char *const sets[] = {"removed", "changed", "added", NULL};
    static const struct column columns[] = {{"SET", .key = "set"},
                                            {">ROUTES", .key = "count"},
                                            {"GROUP", .key = "key"},
                                            {"WHICH", .cell = cell_group},
                                            {0}};
    struct phrase path = phrase_format("windows/%s/groups", window_id);
    json_t *groups = json_array();
    bool fetched = true;

    for (const char *const *set = sets; fetched && *set; set++)
        fetched =
            !field_number(effect, *set) || fetch_groups(client, effect, path.text, *set, groups);
    if (json_array_size(groups))
        buffer_put_text(out, "  The largest groups, up to " MOST_GROUPS " of each set:\n");
    table_put_all(columns, groups, out);
    json_decref(groups);
    return fetched;
}

static bool put_effect(struct client *client, const char *window_id, const json_t *effect,
                       struct buffer *out)
{
    buffer_put_u8(out, '\n');
    put_title(out, phrase_format("Effect on %s (%s)", field_text(effect, "view"),
                                 field_text(effect, "accuracy"))
                       .text);
    buffer_format(out, "  %s\n", phrase_effect(effect).text);
    if (field_number(effect, "removed_invalid"))
        buffer_format(out, "  %" PRId64 " of the removed routes were RPKI invalid.\n",
                      field_number(effect, "removed_invalid"));
    return put_groups(client, window_id, effect, out);
}

static void put_list(const char *title, const struct column *columns, const json_t *items,
                     struct buffer *out)
{
    if (!json_array_size(items))
        return;
    buffer_put_u8(out, '\n');
    put_title(out, title);
    table_put_all(columns, items, out);
}

static void put_route_sets(const char *window_id, const json_t *sets, struct buffer *out)
{
    if (json_array_size(sets)) {
        buffer_put_u8(out, '\n');
        put_title(out, "To list its routes");
    }
    for (size_t i = 0; i < json_array_size(sets); i++) {
        const char *set = json_string_value(json_array_get(sets, i));
        buffer_format(out, "  ribtide windows %s --routes ", window_id);
        put_printable(out, set ? set : "");
        buffer_put_u8(out, '\n');
    }
}

static bool put_page(struct client *client, const char *window_id, const json_t *page,
                     struct buffer *out)
{
    static const struct column anomalies[] = {{"TIME", "time", .is_time = true},
                                              {"CODE", .key = "code"},
                                              {"MESSAGE", .key = "message"},
                                              {0}};
    const json_t *effects = json_object_get(page, "effects");

    put_title(out, phrase_format("Window %s", window_id).text);
    table_put_record(window_record, json_object_get(page, "window"), out);
    if (!json_array_size(effects))
        put_labelled(out, "effect", "not known");
    for (size_t i = 0; i < json_array_size(effects); i++)
        if (!put_effect(client, window_id, json_array_get(effects, i), out))
            return false;
    put_list("Alerts", alert_table, json_object_get(page, "alerts"), out);
    put_list("Anomalies", anomalies, json_object_get(page, "anomalies"), out);
    put_route_sets(window_id, json_object_get(page, "route_sets"), out);
    return true;
}

bool window_page_print(struct client *client, const char *window_id, bool as_json)
{
    struct phrase path = phrase_format("windows/%s", window_id);
    struct question question = {.path = path.text};
    struct buffer text = {0};
    struct answer answer;
    bool printed = client_ask(client, question, &answer);

    notes_show(client, question, &answer);
    if (printed && as_json)
        printed = listing_print_json(client, &answer);
    else if (printed)
        printed = put_page(client, window_id, answer.object, &text) && client_print(client, &text);
    buffer_free(&text);
    answer_free(&answer);
    return printed;
}
