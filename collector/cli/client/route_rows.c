#include "collector/cli/client/route_rows.h"

#include "collector/cli/client/cells.h"
#include "support/memory.h"

/* An item has its attributes beside these, so one that is added later shows without a change. */
static bool is_attribute(const char *key)
{
    static const char *const others[] = {
        "id",     "time",   "connection_id", "source",   "afi",         "safi",       "view",
        "action", "change", "window_id",     "prefix",   "path_id",     "rd",         "nlri",
        "rpki",   "labels", "route_type",    "previous", "unreachable", "origin_asn", "table_name"};

    for (size_t i = 0; i < COUNT_OF(others); i++)
        if (strcmp(key, others[i]) == 0)
            return false;
    return strncmp(key, "router", strlen("router")) != 0 &&
           strncmp(key, "peer", strlen("peer")) != 0;
}

/* In a family such as EVPN, a prefix is only a part of what names a route. */
static struct phrase cell_route(const json_t *route)
{
    const json_t *rest = json_object_get(route, "nlri");
    struct buffer text = {0};

    if (field_has_number(route, "route_type"))
        buffer_format(&text, "[%s] ", phrase_number(route, "route_type").text);
    buffer_put_text(&text, field_text(route, "prefix"));
    buffer_put_text(&text, *field_text(route, "prefix") && json_object_size(rest) ? " " : "");
    put_value(&text, rest);
    return cell_from(&text);
}

/* The prefix itself shows that it is IPv4 or IPv6 unicast. */
static struct phrase cell_unusual_family(const json_t *route)
{
    return field_number(route, "safi") == 1 ? (struct phrase){""} : phrase_family(route);
}

/* A route does not say what type its peer is, but its view does. */
static struct phrase cell_peer(const json_t *route)
{
    const char *description = field_text(route, "peer_description");
    const char *rd = field_text(route, "peer_rd");

    if (!field_is(route, "view", "loc-rib"))
        return phrase_peer(route);
    return phrase_format("%s%s%s", *description ? description : "Loc-RIB", *rd ? " RD " : "", rd);
}

static void put_segment(struct buffer *out, const json_t *segment)
{
    const char *type = field_text(segment, "type");
    bool is_set = strstr(type, "set"), is_confederation = strstr(type, "confed");
    const char *brackets = is_confederation ? (is_set ? "[]" : "()") : is_set ? "{}" : "";

    buffer_format(out, "%s%.1s", out->length ? " " : "", brackets);
    put_value(out, json_object_get(segment, "asns"));
    buffer_put_text(out, *brackets ? brackets + 1 : "");
}

/* As routers show it, with the origin's letter last. */
static struct phrase cell_as_path(const json_t *route)
{
    const json_t *segments = json_object_get(route, "as_path_segments");
    const char *origin =
        field_is(route, "origin", "incomplete") ? "?" : field_text(route, "origin");
    struct buffer text = {0};

    for (size_t i = 0; i < json_array_size(segments); i++)
        put_segment(&text, json_array_get(segments, i));
    if (!json_array_size(segments))
        put_value(&text, json_object_get(route, "as_path"));
    buffer_format(&text, "%s%.1s", text.length && *origin ? " " : "", origin);
    return cell_from(&text);
}

static enum colour colour_of_validity(const json_t *route)
{
    return field_is(route, "rpki", "invalid") ? COLOUR_RED
           : field_is(route, "rpki", "valid") ? COLOUR_GREEN
                                              : COLOUR_PLAIN;
}

static struct phrase cell_change(const json_t *change)
{
    const char *why = field_is(change, "action", "purge")     ? " (purged)"
                      : field_is(change, "action", "missing") ? " (missing)"
                      : field_is_true(change, "unreachable")  ? " (unreachable)"
                                                              : "";

    return phrase_format("%s%s", field_text(change, "change"), why);
}

static enum colour colour_of_change(const json_t *change)
{
    return field_is(change, "change", "removed") ? COLOUR_RED
           : field_is(change, "change", "added") ? COLOUR_GREEN
                                                 : COLOUR_YELLOW;
}

static void put_value_or_none(struct buffer *out, const json_t *value)
{
    size_t start = out->length;

    put_value(out, value);
    buffer_put_text(out, out->length == start ? "none" : "");
}

static void put_difference(struct buffer *out, const char *key, const json_t *change)
{
    const json_t *before = json_object_get(json_object_get(change, "previous"), key);
    const json_t *after = json_object_get(change, key);

    if (json_equal(before, after) || (!before && json_is_null(after)))
        return;
    buffer_format(out, "%s%s ", out->length ? "; " : "", key);
    put_value_or_none(out, before);
    buffer_put_text(out, " -> ");
    put_value_or_none(out, after);
}

static struct phrase phrase_differences(const json_t *change)
{
    struct buffer text = {0};
    const char *key;
    json_t *value;

    json_object_foreach((json_t *)change, key, value)
    {
        if (is_attribute(key))
            put_difference(&text, key, change);
    }
    json_object_foreach(json_object_get(change, "previous"), key, value)
    {
        if (is_attribute(key) && !json_object_get(change, key))
            put_difference(&text, key, change);
    }
    buffer_put_text(&text, text.length ? "" : "only a label or the encoding");
    return cell_from(&text);
}

static struct phrase cell_attributes(const json_t *change)
{
    bool is_removed = field_is(change, "change", "removed");
    const json_t *route = is_removed ? json_object_get(change, "previous") : change;
    const char *next_hop = field_text(route, "next_hop");

    if (field_is(change, "change", "changed"))
        return phrase_differences(change);
    return phrase_format("%s%s%s%spath %s", is_removed ? "was " : "", *next_hop ? "via " : "",
                         next_hop, *next_hop ? ", " : "", cell_as_path(route).text);
}

// clang-format off
#define ROUTE_AND_TABLE                         \
    {"PREFIX", .cell = cell_route,              \
     .usual_width = sizeof "255.255.255.255/32" - 1}, \
    {"RD", .key = "rd"},                        \
    {">PATH ID", .key = "path_id"},             \
    {"FAMILY", .cell = cell_unusual_family},    \
    {"ROUTER", .cell = cell_router},            \
    {"PEER", .cell = cell_peer},                \
    {"VIEW", .key = "view"},                    \
    {"RPKI", "rpki", .colour = colour_of_validity}
// clang-format on

const struct column route_table[] = {
    ROUTE_AND_TABLE,
    {"NEXT HOP", .key = "next_hop"},
    {">LABEL", .key = "labels"},
    {">MED", .key = "med"},
    {">LOCAL PREF", .key = "local_pref"},
    {"AS PATH", .cell = cell_as_path},
    {0},
};

const struct column change_table[] = {
    {"TIME", "time", .is_time = true},
    {"CHANGE", .cell = cell_change, .colour = colour_of_change},
    ROUTE_AND_TABLE,
    {"WINDOW", .key = "window_id"},
    {"ATTRIBUTES", .cell = cell_attributes},
    {0},
};

static void put_attributes(const json_t *route, const char *label_prefix, struct buffer *out)
{
    struct buffer text = {0};
    const char *key;
    json_t *value;

    json_object_foreach((json_t *)route, key, value)
    {
        text.length = 0;
        put_value(&text, value);
        if (text.length && is_attribute(key))
            put_labelled(out, phrase_format("%s%s", label_prefix, key).text, buffer_text(&text));
    }
    buffer_free(&text);
}

void route_put_detail(const json_t *route, struct buffer *out)
{
    static const struct column facts[] = {
        {"time", "time", .is_time = true}, {"change", .cell = cell_change},
        {"window", .key = "window_id"},    {"router", .cell = phrase_router},
        {"peer", .cell = cell_peer},       {"view", .key = "view"},
        {"family", .cell = phrase_family}, {"rd", .key = "rd"},
        {"path_id", .key = "path_id"},     {"labels", .key = "labels"},
        {"rpki", .key = "rpki"},           {0},
    };

    put_title(out, cell_route(route).text);
    table_put_record(facts, route, out);
    put_attributes(route, "", out);
    put_attributes(json_object_get(route, "previous"), "previous ", out);
    buffer_put_u8(out, '\n');
}
