#include "sinks/alerts/silence.h"

#include <fnmatch.h>
#include <stdlib.h>

#include "support/clock.h"
#include "support/memory.h"

enum { LONGEST_NAME = 255, LONGEST_REASON = 1000 };

uint64_t hex_id_parse(const char *text)
{
    enum { DIGITS = ROUTER_ID_SIZE - 1 };

    return strspn(text, "0123456789abcdef") == DIGITS && !text[DIGITS] ? strtoull(text, NULL, 16)
                                                                       : 0;
}

/* Each reader is given a member that is there. `text` is empty unless the member is text. */
struct member {
    const json_t *value;
    const char *text;
    struct silence *silence;
};

static bool is_text_up_to(const char *text, size_t longest)
{
    return text[strspn(text, " \t\r\n")] && strlen(text) <= longest;
}

static bool read_router(struct member member)
{
    return prefix_parse(member.text, &member.silence->router);
}

static bool read_router_name(struct member member)
{
    return is_text_up_to(member.silence->router_name = member.text, LONGEST_NAME);
}

static bool read_router_id(struct member member)
{
    return (member.silence->router_id = hex_id_parse(member.text));
}

static bool read_peer(struct member member)
{
    return prefix_parse(member.text, &member.silence->peer);
}

static bool read_peer_asn(struct member member)
{
    json_int_t asn = json_integer_value(member.value);

    member.silence->peer_asn = (uint32_t)asn;
    return asn > 0 && asn <= UINT32_MAX;
}

static bool read_peer_rd(struct member member)
{
    return member.silence->has_peer_rd = rd_parse(member.text, &member.silence->peer_rd);
}

static bool read_name(struct member member)
{
    return is_text_up_to(member.silence->name = member.text, LONGEST_NAME);
}

static bool read_id(struct member member)
{
    return (member.silence->id = hex_id_parse(member.text));
}

static bool read_author(struct member member)
{
    return is_text_up_to(member.text, LONGEST_NAME);
}

static bool read_reason(struct member member)
{
    return is_text_up_to(member.text, LONGEST_REASON);
}

static bool read_creation(struct member member)
{
    return time_parse(member.text, &(int64_t){0});
}

static bool read_start(struct member member)
{
    return time_parse(member.text, &member.silence->starts_us);
}

static bool read_end(struct member member)
{
    return time_parse(member.text, &member.silence->ends_us);
}

#define A_TIME "an RFC 3339 time such as 2026-01-31T23:00:00Z"

static const struct field {
    const char *key, *expected;
    bool (*read)(struct member);
    bool is_condition; /* and so may be left out */
} fields[] = {
    {"router", "an address or a prefix", read_router, true},
    {"router_name", "text of 1 to 255 bytes", read_router_name, true},
    {"router_id", "16 hex digits", read_router_id, true},
    {"peer", "an address or a prefix", read_peer, true},
    {"peer_asn", "a number from 1 to 4294967295", read_peer_asn, true},
    {"peer_rd", "a route distinguisher such as 64500:2", read_peer_rd, true},
    {"name", "the name of an alert", read_name, true},
    {"author", "text of 1 to 255 bytes", read_author, false},
    {"reason", "text of 1 to 1000 bytes", read_reason, false},
    {"starts_at", A_TIME, read_start, false},
    {"ends_at", A_TIME, read_end, false},
    {"created_at", A_TIME, read_creation, false},
    {"silence_id", "16 hex digits", read_id, false},
};

/* A misspelt condition that was passed over would silence more than was meant. */
static bool check_keys(json_t *members, struct error *error)
{
    for (void *at = json_object_iter(members); at; at = json_object_iter_next(members, at)) {
        const struct field *field = fields;
        while (field < fields + COUNT_OF(fields) &&
               strcmp(field->key, json_object_iter_key(at)) != 0)
            field++;
        if (field == fields + COUNT_OF(fields))
            return error_set(error, "unknown field '%.64s'", json_object_iter_key(at));
    }
    return true;
}

bool silence_read(json_t *members, struct silence *silence, struct error *error)
{
    bool has_condition = false;

    *silence = (struct silence){0};
    if (!check_keys(members, error))
        return false;
    for (const struct field *field = fields; field < fields + COUNT_OF(fields); field++) {
        const json_t *value = json_object_get(members, field->key);
        if (!value && field->is_condition)
            continue;
        if (!value ||
            !field->read((struct member){value, field_text(members, field->key), silence}))
            return error_set(error, "field '%s' must be %s", field->key, field->expected);
        has_condition |= field->is_condition;
    }
    if (!has_condition)
        return error_set(error,
                         "say what to silence, with at least one of the fields 'router', "
                         "'router_name', 'router_id', 'peer', 'peer_asn', 'peer_rd' and 'name'");
    if (silence->ends_us <= silence->starts_us)
        return error_set(error, "field 'ends_at' must be later than the silence's start");
    silence->members = json_incref(members);
    return true;
}

static bool covers_router(const struct silence *silence, const struct event_router *router)
{
    if (!router)
        return !silence->router.address.length && !silence->router_name && !silence->router_id;
    return (!silence->router.address.length ||
            prefix_contains(&silence->router, &router->address)) &&
           (!silence->router_id || silence->router_id == router->id) &&
           (!silence->router_name || strcmp(silence->router_name, router->name) == 0 ||
            fnmatch(silence->router_name, router->name, 0) == 0);
}

static bool covers_peer(const struct silence *silence, const struct event_peer *peer)
{
    if (!peer)
        return !silence->peer.address.length && !silence->peer_asn && !silence->has_peer_rd;
    return (!silence->peer.address.length || prefix_contains(&silence->peer, &peer->address)) &&
           (!silence->peer_asn || silence->peer_asn == peer->asn) &&
           (!silence->has_peer_rd || silence->peer_rd == peer->rd);
}

bool silence_covers(const struct silence *silence, struct alert_subject alert, int64_t now_us)
{
    return silence->starts_us <= now_us && now_us < silence->ends_us &&
           (!silence->name || strcmp(silence->name, alert.name) == 0) &&
           covers_peer(silence, alert.peer) && covers_router(silence, alert.router);
}
