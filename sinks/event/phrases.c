#include "sinks/event/phrases.h"

#include <inttypes.h>
#include <stdarg.h>
#include <stdio.h>

#include "parsers/nlri/nlri.h"
#include "sinks/event/event.h"
#include "support/clock.h"

struct phrase phrase_format(const char *format, ...)
{
    struct phrase phrase;
    va_list arguments;

    va_start(arguments, format);
    vsnprintf(phrase.text, sizeof phrase.text, format, arguments);
    va_end(arguments);
    return phrase;
}

struct phrase phrase_duration(int64_t duration_us)
{
    int64_t seconds = duration_us > 0 ? duration_us / SECOND : 0;
    int64_t minutes = seconds / 60, hours = minutes / 60;

    if (!minutes)
        return phrase_format("%" PRId64 "s", seconds);
    if (!hours)
        return phrase_format("%" PRId64 "m%02" PRId64 "s", minutes, seconds % 60);
    if (hours < 24)
        return phrase_format("%" PRId64 "h%02" PRId64 "m", hours, minutes % 60);
    return phrase_format("%" PRId64 "d%02" PRId64 "h", hours / 24, hours % 24);
}

struct phrase phrase_number(const json_t *object, const char *key)
{
    if (!field_has_number(object, key))
        return (struct phrase){""};
    return phrase_format("%" PRId64, field_number(object, key));
}

struct phrase phrase_router(const json_t *object)
{
    const char *name = field_text(object, "router_name"), *address = field_text(object, "router");

    return *name ? phrase_format("%s (%s)", name, address) : phrase_format("%s", address);
}

struct phrase phrase_peer(const json_t *object)
{
    const char *address = field_text(object, "peer"), *rd = field_text(object, "peer_rd");
    const char *description = field_text(object, "peer_description");
    const char *vrf = field_text(object, "peer_vrf");
    bool is_loc_rib = field_is(object, "peer_type", "loc-rib");

    if (!*address)
        return (struct phrase){""};
    struct phrase place =
        phrase_format("%s%s%s%s", *rd ? " RD " : "", rd, *vrf ? " VRF " : "", vrf);
    if (is_loc_rib)
        return phrase_format("%s%s%s", *description ? description : "Loc-RIB", *rd ? " RD " : "",
                             rd);
    return phrase_format("%s AS%" PRId64 "%s%s%s%s", address, field_number(object, "peer_asn"),
                         place.text, *description ? " (" : "", description,
                         *description ? ")" : "");
}

struct phrase phrase_family(const json_t *object)
{
    if (!field_has_number(object, "afi"))
        return (struct phrase){""};

    struct family family = {(uint16_t)field_number(object, "afi"),
                            (uint8_t)field_number(object, "safi")};
    const char *name = family_class_of(family)->name;
    return name ? phrase_format("%s", name)
                : phrase_format("afi-%u-safi-%u", family.afi, family.safi);
}

struct phrase phrase_stale(const json_t *object)
{
    if (!field_has_number(object, "stale") || !field_has_number(object, "routes_before"))
        return phrase_number(object, "stale");
    return phrase_format("%" PRId64 " of %" PRId64, field_number(object, "stale"),
                         field_number(object, "routes_before"));
}

struct phrase phrase_lost(const json_t *alert)
{
    if (!field_is(alert, "name", "routes_lost"))
        return (struct phrase){""};
    return phrase_format("%" PRId64 " of %" PRId64, field_number(alert, "count"),
                         field_number(alert, "routes_before"));
}

static const char *view_in_a_word(const json_t *effect)
{
    static const char *const words[VIEW_COUNT] = {[VIEW_IN_PRE] = "Received",
                                                  [VIEW_IN_POST] = "Accepted",
                                                  [VIEW_OUT_PRE] = "Offered to the export policy",
                                                  [VIEW_OUT_POST] = "Sent",
                                                  [VIEW_LOC_RIB] = "Selected",
                                                  [VIEW_MIRRORED_IN] = "Received",
                                                  [VIEW_MIRRORED_OUT] = "Sent"};

    for (size_t view = 0; view < VIEW_COUNT; view++)
        if (field_is(effect, "view", view_names[view]))
            return words[view];
    return "Paths";
}

/* " 512 changed.", or nothing for none. */
static struct phrase sentence_of_count(const json_t *effect, const char *key, const char *more)
{
    int64_t count = field_number(effect, key);

    return count ? phrase_format(" %" PRId64 " %s%s.", count, key, more) : (struct phrase){""};
}

struct phrase phrase_effect(const json_t *effect)
{
    int64_t unreachable = field_number(effect, "unreachable");
    struct phrase lost = {""};

    if (unreachable)
        lost =
            phrase_format(", %" PRId64 " of them now %s", unreachable,
                          field_is(effect, "direction", "out") ? "sent to no peer" : "unreachable");
    struct phrase counts = phrase_format(
        "%s%s%s", sentence_of_count(effect, "removed", lost.text).text,
        sentence_of_count(effect, "changed", "").text, sentence_of_count(effect, "added", "").text);
    return phrase_format("%s %" PRId64 " -> %" PRId64 ".%s", view_in_a_word(effect),
                         field_number(effect, "paths_before"), field_number(effect, "paths_after"),
                         *counts.text ? counts.text : " No route changed.");
}

struct phrase phrase_open(const json_t *object)
{
    if (!field_has_number(object, "open_us"))
        return (struct phrase){""};
    return phrase_duration(field_number(object, "open_us"));
}
