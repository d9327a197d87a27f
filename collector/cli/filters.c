/* A flag's `kind` says how its value becomes a parameter. Most values go as they are, and the
 * collector judges them, so that it and the commands cannot disagree on what is valid. */
#include "collector/cli/filters.h"

#include <ctype.h>
#include <strings.h>

#include "collector/cli/client/names.h"
#include "collector/cli/client/when.h"
#include "parsers/nlri/nlri.h"
#include "support/memory.h"
#include "support/text.h"

const struct flag peer_flags[] = {
    {"router", "ROUTER", "A router, by its name, address, description or router_id.", "router",
     .kind = FLAG_ROUTER},
    {"router-name", "NAME", "A router's exact name, which the collector need not know now.",
     .field = "router_name"},
    {"router-id", "ID", "A router's router_id.", .field = "router_id"},
    {"peer", "PEER", "A peer, by its address, its description or its AS, as in AS64501.", "peer",
     .kind = FLAG_PEER},
    {"peer-asn", "AS", "The peer's AS number.", "peer_asn", .kind = FLAG_ASN},
    {"peer-rd", "RD", "The peer's distinguisher.", .field = "peer_rd"},
    {0},
};

const struct flag family_flags[] = {
    {"family", "FAMILY", "An address family, such as ipv4, ipv6-unicast, ipv4-vpn or evpn.",
     "family", .kind = FLAG_FAMILY},
    {"afi", "N", "An address family identifier.", .field = "afi"},
    {"safi", "N", "A subsequent address family identifier.", .field = "safi"},
    {0},
};

const struct flag session_flags[] = {
    {"connection-id", "ID", "One connection of a router.", .field = "connection_id"},
    {"peer-id", "ID", "One peer of one connection.", .field = "peer_id"},
    {0},
};

const struct flag period_flags[] = {
    {"since", "WHEN", "Leaves out what was over by then.", "since", .kind = FLAG_PAST},
    {"until", "WHEN", "Leaves out what began from then on.", "until", .kind = FLAG_PAST},
    {0},
};

struct reading {
    json_t *filters;
    int64_t now_us, start_us; /* the second is 0 until a period's start has been read */
    struct error *error;
};

static bool set_once(struct reading *reading, const char *field, const char *text)
{
    if (json_object_get(reading->filters, field))
        return error_set(reading->error, "another argument gives the %s already", field);
    set_text(reading->filters, field, text);
    return true;
}

/* The digits of "AS64501" or "64501", or else NULL. */
static const char *asn_digits(const char *text)
{
    text += strncasecmp(text, "AS", 2) == 0 ? 2 : 0;
    return *text && !text[strspn(text, "0123456789")] ? text : NULL;
}

/* Silences take a prefix, and the lists say that they do not. */
static bool is_address(const char *text)
{
    return prefix_parse(text, &(struct prefix){0});
}

static bool is_pattern(const char *text)
{
    return strpbrk(text, "*?[");
}

static bool family_is_called(struct family family, const char *text)
{
    const char *name = family_class_of(family)->name;
    size_t skipped = family.afi == AFI_L2VPN ? strlen("l2vpn-") : 0;

    return name && (strcasecmp(text, name) == 0 || strcasecmp(text, name + skipped) == 0);
}

static bool read_family(struct reading *reading, const char *text)
{
    static const uint16_t afis[] = {AFI_IPV4, AFI_IPV6, AFI_L2VPN, AFI_LINK_STATE};

    if (strcasecmp(text, "ipv4") == 0 || strcasecmp(text, "ipv6") == 0)
        return set_once(reading, "afi",
                        phrase_format("%d", text[3] == '4' ? AFI_IPV4 : AFI_IPV6).text);
    for (size_t i = 0; i < COUNT_OF(afis); i++)
        for (unsigned safi = 0; safi <= UINT8_MAX; safi++)
            if (family_is_called((struct family){afis[i], (uint8_t)safi}, text))
                return set_once(reading, "afi", phrase_format("%u", afis[i]).text) &&
                       set_once(reading, "safi", phrase_format("%u", safi).text);
    return error_set(reading->error,
                     "'%.80s' is not a family such as ipv4, ipv6-unicast, ipv4-vpn or evpn", text);
}

/* A period's start comes before its end in the table of flags. */
static bool read_time(struct reading *reading, const struct flag *flag, const char *text)
{
    struct when_frame frame = {reading->now_us, flag->kind == FLAG_FUTURE, reading->start_us};
    char formatted[TIME_TEXT_SIZE];
    int64_t wall_us;

    if (!when_parse(text, frame, &wall_us, reading->error))
        return false;
    if (wall_us < reading->start_us)
        return error_set(reading->error, "%s is before the start, %s", when_format(wall_us).text,
                         when_format(reading->start_us).text);
    reading->start_us = wall_us;
    return set_once(reading, flag->field, time_format(wall_us, formatted));
}

static bool read_flag(struct reading *reading, const struct flag *flag, const char *text)
{
    if (!text_is_utf8(text))
        return error_set(reading->error, "the value is not UTF-8");
    switch (flag->kind) {
    case FLAG_PAST:
    case FLAG_FUTURE:
        return read_time(reading, flag, text);
    case FLAG_FAMILY:
        return read_family(reading, text);
    case FLAG_ASN:
        return asn_digits(text) ? set_once(reading, flag->field, asn_digits(text))
                                : error_set(reading->error, "'%.80s' is not an AS number", text);
    case FLAG_ROUTER:
        return !is_address(text) || set_once(reading, flag->field, text);
    case FLAG_PEER:
        if (asn_digits(text))
            return set_once(reading, "peer_asn", asn_digits(text));
        return !is_address(text) || set_once(reading, flag->field, text);
    default:
        return set_once(reading, flag->field, text);
    }
}

static bool look_up_router(struct client *client, const struct arguments *arguments,
                           json_t *filters)
{
    const char *word = arguments_value(arguments, "router");

    if (!word || is_address(word))
        return true;
    if (json_object_get(filters, "router_name") || json_object_get(filters, "router_id"))
        return error_set(&client->error,
                         "--router with a name excludes --router-name and --router-id") ||
               client_misused(client);
    if (!arguments->command->takes_patterns || !is_pattern(word))
        return names_select_router(client, word, filters);
    set_text(filters, "router_name", word);
    return true;
}

static bool look_up_peer(struct client *client, const struct arguments *arguments, json_t *filters)
{
    const char *word = arguments_value(arguments, "peer");

    return !word || is_address(word) || asn_digits(word) ||
           names_select_peer(client, word, filters);
}

bool filters_read(struct client *client, const struct arguments *arguments, json_t *filters)
{
    struct reading reading = {filters, clock_now().wall_us, .error = &client->error};
    const struct flag *flag;

    for (size_t i = 0; (flag = command_flag(arguments->command, i)); i++) {
        const char *text = arguments_value(arguments, flag->name);
        if (text && flag->field && !read_flag(&reading, flag, text))
            return error_set(&client->error, "--%s: %s", flag->name, client->error.message) ||
                   client_misused(client);
    }
    return look_up_router(client, arguments, filters) && look_up_peer(client, arguments, filters);
}

/* "Changes since 2026-01-31 03:00:00 CET", so that the reader sees how a time was understood. */
static struct phrase caption_of(const char *noun, const json_t *filters)
{
    static const char *const keys[] = {"at", "since", "until", "from", "to"};
    struct phrase times = {""};

    for (size_t i = 0; i < COUNT_OF(keys); i++)
        if (json_object_get(filters, keys[i]))
            times =
                phrase_format("%s %s %s", times.text, keys[i], when_field(filters, keys[i]).text);
    return *times.text ? phrase_format("%c%s%s", toupper(*noun), noun + 1, times.text) : times;
}

bool filters_list(struct client *client, const struct arguments *arguments, struct listing listing)
{
    json_t *filters = json_object();
    bool printed = remote_choose_form(client, arguments, &listing) &&
                   filters_read(client, arguments, filters) &&
                   (!listing.prepare || listing.prepare(client, filters));

    listing.parameters = filters;
    listing.caption = caption_of(listing.noun, filters);
    printed = printed && listing_print(client, &listing);
    json_decref(filters);
    return printed;
}
