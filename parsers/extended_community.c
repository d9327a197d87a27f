#include "parsers/extended_community.h"

#include <inttypes.h>
#include <stdio.h>
#include <strings.h>

#include "parsers/notation.h"

enum form {
    FORM_ADMINISTERED, /* as an RD whose type is the community's */
    FORM_NONE,
    FORM_LOW_OCTET,
    FORM_MAC,
    FORM_RATE,
    FORM_TUNNEL,
    FORM_VALIDATION,
    FORM_FLAGS_AND_NUMBER,
    FORM_FLAGS_AND_LABEL,
    FORM_COLOR,
    FORM_TWO_SHORTS,
    FORM_LAYER2,
    FORM_OSPF_ROUTE,
    FORM_IPV4,
};

static const struct kind {
    const char *name;
    uint16_t code; /* type and sub-type */
    enum form form;
} kinds[] = {
    {"rt", 0x0002, FORM_ADMINISTERED},               /* RFC 4360 */
    {"rt", 0x0102, FORM_ADMINISTERED},               /* RFC 4360 */
    {"rt", 0x0202, FORM_ADMINISTERED},               /* RFC 5668 */
    {"soo", 0x0003, FORM_ADMINISTERED},              /* RFC 4360 */
    {"soo", 0x0103, FORM_ADMINISTERED},              /* RFC 4360 */
    {"soo", 0x0203, FORM_ADMINISTERED},              /* RFC 5668 */
    {"link-bandwidth", 0x0004, FORM_RATE},           /* draft-ietf-idr-link-bandwidth */
    {"link-bandwidth", 0x4004, FORM_RATE},           /* the same, not transitive */
    {"ospf-domain", 0x0005, FORM_ADMINISTERED},      /* RFC 4577 */
    {"ospf-domain", 0x0105, FORM_ADMINISTERED},      /* RFC 4577 */
    {"ospf-domain", 0x0205, FORM_ADMINISTERED},      /* RFC 4577 */
    {"ospf-router-id", 0x0107, FORM_IPV4},           /* RFC 4577 */
    {"ospf-route-type", 0x0306, FORM_OSPF_ROUTE},    /* RFC 4577 */
    {"source-as", 0x0009, FORM_ADMINISTERED},        /* RFC 6514 */
    {"source-as", 0x0209, FORM_ADMINISTERED},        /* RFC 6514 */
    {"vrf-import", 0x010b, FORM_ADMINISTERED},       /* RFC 6514 */
    {"l2vpn-id", 0x000a, FORM_ADMINISTERED},         /* RFC 6074 */
    {"l2vpn-id", 0x010a, FORM_ADMINISTERED},         /* RFC 6074 */
    {"color", 0x030b, FORM_COLOR},                   /* RFC 9012 */
    {"encapsulation", 0x030c, FORM_TUNNEL},          /* RFC 9012 */
    {"default-gateway", 0x030d, FORM_NONE},          /* RFC 7432 */
    {"mac-mobility", 0x0600, FORM_FLAGS_AND_NUMBER}, /* RFC 7432 */
    {"esi-label", 0x0601, FORM_FLAGS_AND_LABEL},     /* RFC 7432 */
    {"es-import", 0x0602, FORM_MAC},                 /* RFC 7432 */
    {"router-mac", 0x0603, FORM_MAC},                /* RFC 9135 */
    {"evpn-layer2", 0x0604, FORM_TWO_SHORTS},        /* RFC 8214 */
    {"validation", 0x4300, FORM_VALIDATION},         /* RFC 8097 */
    {"traffic-rate", 0x8006, FORM_RATE},             /* RFC 8955 */
    {"traffic-action", 0x8007, FORM_LOW_OCTET},      /* RFC 8955 */
    {"redirect", 0x8008, FORM_ADMINISTERED},         /* RFC 8955 */
    {"redirect", 0x8108, FORM_ADMINISTERED},         /* RFC 8955 */
    {"redirect", 0x8208, FORM_ADMINISTERED},         /* RFC 8955 */
    {"traffic-marking", 0x8009, FORM_LOW_OCTET},     /* RFC 8955 */
    {"traffic-rate-packets", 0x800c, FORM_RATE},     /* RFC 8955 */
    {"layer2-info", 0x800a, FORM_LAYER2},            /* RFC 4761 */
};

enum { VALUE_TEXT_SIZE = 56 };

const char *tunnel_type_name(uint16_t type)
{
    static const char *const names[] = {
        [1] = "l2tpv3",       [2] = "gre",        [7] = "ip-in-ip",     [8] = "vxlan",
        [9] = "nvgre",        [10] = "mpls",      [11] = "mpls-in-gre", [12] = "vxlan-gpe",
        [13] = "mpls-in-udp", [15] = "sr-policy", [19] = "geneve"};
    return NAME_IN(names, type);
}

/* `count` octets of the community, from octet `first` on; the value is octets 2 to 7. */
static unsigned octets(uint64_t community, unsigned first, unsigned count)
{
    return (unsigned)(community << first * 8 >> (8 - count) * 8);
}

static void format_named(const char *name, unsigned number, char text[VALUE_TEXT_SIZE])
{
    if (name)
        snprintf(text, VALUE_TEXT_SIZE, "%s", name);
    else
        snprintf(text, VALUE_TEXT_SIZE, "%u", number);
}

/* The flags follow the number only if any is set. */
static void format_flagged(unsigned number, unsigned flags, char text[VALUE_TEXT_SIZE])
{
    if (flags)
        snprintf(text, VALUE_TEXT_SIZE, "%u:%u", number, flags);
    else
        snprintf(text, VALUE_TEXT_SIZE, "%u", number);
}

static void format_value(enum form form, uint64_t value, char text[VALUE_TEXT_SIZE])
{
    static const char *const states[] = {"valid", "not-found", "invalid"};
    struct address address = address_from_u32(octets(value, 2, 4));
    size_t length;

    switch (form) {
    case FORM_ADMINISTERED:
        rd_format((uint64_t)(octets(value, 0, 1) & 3) << 48 | value << 16 >> 16, text);
        break;
    case FORM_NONE:
        text[0] = '\0';
        break;
    case FORM_LOW_OCTET:
        format_flagged(octets(value, 7, 1), 0, text);
        break;
    case FORM_MAC:
        snprintf(text, VALUE_TEXT_SIZE, "%02x:%02x:%02x:%02x:%02x:%02x", octets(value, 2, 1),
                 octets(value, 3, 1), octets(value, 4, 1), octets(value, 5, 1), octets(value, 6, 1),
                 octets(value, 7, 1));
        break;
    case FORM_RATE:
        snprintf(text, VALUE_TEXT_SIZE, "%u:%.15g", octets(value, 2, 2),
                 float_of_bits(octets(value, 4, 4)));
        break;
    case FORM_TUNNEL:
        format_named(tunnel_type_name((uint16_t)value), octets(value, 6, 2), text);
        break;
    case FORM_VALIDATION:
        format_named(NAME_IN(states, octets(value, 7, 1)), octets(value, 7, 1), text);
        break;
    case FORM_FLAGS_AND_NUMBER:
        format_flagged(octets(value, 4, 4), octets(value, 2, 1), text);
        break;
    case FORM_FLAGS_AND_LABEL:
        format_flagged(octets(value, 5, 3) >> 4, octets(value, 2, 1), text);
        break;
    case FORM_COLOR:
        format_flagged(octets(value, 4, 4), octets(value, 2, 2), text);
        break;
    case FORM_TWO_SHORTS:
        snprintf(text, VALUE_TEXT_SIZE, "%u:%u", octets(value, 2, 2), octets(value, 4, 2));
        break;
    case FORM_LAYER2:
        snprintf(text, VALUE_TEXT_SIZE, "%u:%u:%u:%u", octets(value, 2, 1), octets(value, 3, 1),
                 octets(value, 4, 2), octets(value, 6, 2));
        break;
    case FORM_OSPF_ROUTE:
        length = address_format(&address, text);
        snprintf(text + length, VALUE_TEXT_SIZE - length, ":%u:%u", octets(value, 6, 1),
                 octets(value, 7, 1));
        break;
    case FORM_IPV4:
        address_format(&address, text);
        break;
    }
}

static void format_community(uint64_t community, char text[COMMUNITY_TEXT_SIZE])
{
    for (size_t i = 0; i < sizeof kinds / sizeof kinds[0]; i++) {
        if (kinds[i].code == octets(community, 0, 2)) {
            char *end = stpcpy(text, kinds[i].name);
            format_value(kinds[i].form, community, end + 1);
            *end = end[1] ? ':' : '\0';
            return;
        }
    }
    snprintf(text, COMMUNITY_TEXT_SIZE, "0x%016" PRIx64, community);
}

void fields_extended_community(struct fields *fields, const char *name, uint64_t community)
{
    char text[COMMUNITY_TEXT_SIZE];

    if (fields_are_ignored(fields))
        return;
    format_community(community, text);
    fields->word(fields, name, text);
}

bool extended_community_is_named(const char *text)
{
    size_t length = strcspn(text, ":");

    for (size_t i = 0; i < sizeof kinds / sizeof *kinds; i++)
        if (strlen(kinds[i].name) == length && strncasecmp(kinds[i].name, text, length) == 0)
            return true;
    return false;
}
