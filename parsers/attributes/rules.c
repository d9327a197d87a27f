#include "parsers/attributes/rules.h"

#include "parsers/attributes/classes.h"
#include "parsers/attributes/describers.h"

static bool origin_is_sound(const struct attribute *attribute, uint8_t as_width)
{
    struct cursor value = attribute->value;

    (void)as_width;
    return origin_name(cursor_u8(&value));
}

static bool path_is_sound(const struct attribute *attribute, uint8_t as_width)
{
    if (as_width)
        return as_path_sound(attribute->value, as_width);
    return as_path_sound(attribute->value, 4) || as_path_sound(attribute->value, 2);
}

static bool as4_path_is_sound(const struct attribute *attribute, uint8_t as_width)
{
    (void)as_width;
    return as_path_sound(attribute->value, 4);
}

/* An AS number other than 0 (RFC 7607, 2), and an IPv4 address. */
static bool aggregator_is_sound(const struct attribute *attribute, uint8_t as_width)
{
    struct cursor value = attribute->value;
    size_t width = value.length - 4;

    return (!as_width || width == as_width) && cursor_number(&value, width);
}

static bool as4_aggregator_is_sound(const struct attribute *attribute, uint8_t as_width)
{
    (void)as_width;
    return aggregator_is_sound(attribute, 4);
}

static bool is_empty(const struct attribute *attribute, uint8_t as_width)
{
    (void)as_width;
    return !attribute->value.length;
}

static bool decodes(const struct attribute *attribute, uint8_t as_width)
{
    return attribute_describes_cleanly(attribute->code, attribute->value,
                                       &(struct attributes){.as_width = as_width});
}

/* Only ingress replication's identifier, an address, is one that every receiver checks. */
static bool pmsi_is_sound(const struct attribute *attribute, uint8_t as_width)
{
    enum { INGRESS_REPLICATION = 6 };
    struct cursor value = attribute->value;

    (void)as_width;
    cursor_u8(&value); /* flags */
    uint8_t type = cursor_u8(&value);
    cursor_u24(&value); /* label */
    return type != INGRESS_REPLICATION || !value.length || value.length == 4 || value.length == 16;
}

/* RFC 8669, 3.1 and 3.2 */
static bool prefix_sid_is_sound(const struct attribute *attribute, uint8_t as_width)
{
    enum { LABEL_INDEX = 1, ORIGINATOR_SRGB = 3 };
    struct cursor list = attribute->value;
    struct typed_value tlv;

    (void)as_width;
    while (typed_value_next(TLV_8_16, &list, &tlv)) {
        size_t length = tlv.value.length;
        if ((tlv.type == LABEL_INDEX && length != 7) ||
            (tlv.type == ORIGINATOR_SRGB && (length < 8 || length % 6 != 2)))
            return false;
    }
    return !list.failed;
}

/* RFC 6368, 5: the origin AS, and then attributes that carry no routes. */
static bool attribute_set_is_sound(const struct attribute *attribute, uint8_t as_width)
{
    struct cursor list = attribute->value;
    struct attribute inner;

    (void)as_width;
    cursor_u32(&list);
    while (attribute_next(&list, &inner))
        if (inner.code == ATTRIBUTE_MP_REACH || inner.code == ATTRIBUTE_MP_UNREACH)
            return false;
    return !list.failed;
}

// clang-format off
#define WELL_KNOWN     ATTRIBUTE_TRANSITIVE
#define TRANSITIVE     (ATTRIBUTE_OPTIONAL | ATTRIBUTE_TRANSITIVE)
#define NON_TRANSITIVE ATTRIBUTE_OPTIONAL
#define DISCARD        APPROACH_ATTRIBUTE_DISCARD
#define WITHDRAW       APPROACH_TREAT_AS_WITHDRAW
#define DISABLE        APPROACH_FAMILY_DISABLE
#define EXACTLY(n)     .length = {(n), (n), 1}
#define AT_LEAST(n)    .length = {(n), 0, 1}
#define LIST_OF(n)     .length = {(n), 0, (n)}

const struct attribute_rule attribute_rules[256] = {
    [ATTRIBUTE_ORIGIN] = /* RFC 7606, 7.1 */
        {"ORIGIN", WELL_KNOWN, WITHDRAW, EXACTLY(1), origin_is_sound},
    [ATTRIBUTE_AS_PATH] = /* RFC 7606, 7.2; RFC 7607, 2 */
        {"AS_PATH", WELL_KNOWN, WITHDRAW, AT_LEAST(0), path_is_sound},
    [ATTRIBUTE_NEXT_HOP] = /* RFC 7606, 7.3 */
        {"NEXT_HOP", WELL_KNOWN, WITHDRAW, EXACTLY(4)},
    [ATTRIBUTE_MED] = /* RFC 7606, 7.4 */
        {"MULTI_EXIT_DISC", NON_TRANSITIVE, WITHDRAW, EXACTLY(4)},
    [ATTRIBUTE_LOCAL_PREF] = /* RFC 7606, 7.5 */
        {"LOCAL_PREF", WELL_KNOWN, WITHDRAW, EXACTLY(4), NULL, REACH_INTERNAL},
    [ATTRIBUTE_ATOMIC_AGGREGATE] = /* RFC 7606, 7.6 */
        {"ATOMIC_AGGREGATE", WELL_KNOWN, DISCARD, AT_LEAST(0), is_empty},
    [ATTRIBUTE_AGGREGATOR] = /* RFC 7606, 7.7; RFC 7607, 2 */
        {"AGGREGATOR", TRANSITIVE, DISCARD, .length = {6, 8, 2}, aggregator_is_sound},
    [ATTRIBUTE_COMMUNITIES] = /* RFC 7606, 7.8 */
        {"COMMUNITIES", TRANSITIVE, WITHDRAW, LIST_OF(4)},
    [ATTRIBUTE_ORIGINATOR_ID] = /* RFC 7606, 7.9 */
        {"ORIGINATOR_ID", NON_TRANSITIVE, WITHDRAW, EXACTLY(4), NULL, REACH_INTERNAL},
    [ATTRIBUTE_CLUSTER_LIST] = /* RFC 7606, 7.10 */
        {"CLUSTER_LIST", NON_TRANSITIVE, WITHDRAW, LIST_OF(4), NULL, REACH_INTERNAL},
    [ATTRIBUTE_MP_REACH] = /* RFC 7606, 5.3 and 7.11 */
        {"MP_REACH_NLRI", NON_TRANSITIVE, DISABLE, AT_LEAST(5)},
    [ATTRIBUTE_MP_UNREACH] = /* RFC 7606, 5.3 and 7.12 */
        {"MP_UNREACH_NLRI", NON_TRANSITIVE, DISABLE, AT_LEAST(3)},
    [ATTRIBUTE_EXTENDED_COMMUNITIES] = /* RFC 7606, 7.14 */
        {"EXTENDED COMMUNITIES", TRANSITIVE, WITHDRAW, LIST_OF(8)},
    [ATTRIBUTE_AS4_PATH] = /* RFC 6793, 4.1 and 6; RFC 7607, 2 */
        {"AS4_PATH", TRANSITIVE, DISCARD, AT_LEAST(6), as4_path_is_sound, REACH_TWO_OCTET},
    [ATTRIBUTE_AS4_AGGREGATOR] = /* RFC 6793, 4.1 and 6; RFC 7607, 2 */
        {"AS4_AGGREGATOR", TRANSITIVE, DISCARD, EXACTLY(8), as4_aggregator_is_sound,
         REACH_TWO_OCTET},
    [ATTRIBUTE_PMSI_TUNNEL] = /* RFC 6514, 5 */
        {"PMSI_TUNNEL", TRANSITIVE, WITHDRAW, AT_LEAST(5), pmsi_is_sound},
    [ATTRIBUTE_TUNNEL_ENCAPSULATION] = /* RFC 9012, 13 */
        {"Tunnel Encapsulation", TRANSITIVE, WITHDRAW, AT_LEAST(4), decodes},
    [ATTRIBUTE_TRAFFIC_ENGINEERING] = /* RFC 7606, 4 and 7.13 */
        {"Traffic Engineering", NON_TRANSITIVE, WITHDRAW, AT_LEAST(1)},
    [ATTRIBUTE_IPV6_COMMUNITIES] = /* RFC 7606, 7.15 */
        {"IPv6 Address Specific Extended Community", TRANSITIVE, WITHDRAW, LIST_OF(20)},
    [ATTRIBUTE_AIGP] = /* RFC 7311, 3.2 */
        {"AIGP", NON_TRANSITIVE, DISCARD, AT_LEAST(0), decodes},
    [ATTRIBUTE_LINK_STATE] = /* RFC 9552, 8.2.2 */
        {"BGP-LS Attribute", NON_TRANSITIVE, DISCARD, AT_LEAST(0), decodes},
    [ATTRIBUTE_LARGE_COMMUNITIES] = /* RFC 8092, 6 */
        {"LARGE_COMMUNITY", TRANSITIVE, WITHDRAW, LIST_OF(12)},
    [ATTRIBUTE_OTC] = /* RFC 9234, 5 */
        {"Only to Customer", TRANSITIVE, WITHDRAW, EXACTLY(4)},
    [ATTRIBUTE_PREFIX_SID] = /* RFC 8669, 6 */
        {"BGP Prefix-SID", TRANSITIVE, DISCARD, AT_LEAST(3), prefix_sid_is_sound},
    [ATTRIBUTE_SET] = /* RFC 7606, 7.16 */
        {"ATTR_SET", TRANSITIVE, WITHDRAW, AT_LEAST(4), attribute_set_is_sound},
};
// clang-format on

const char *attribute_fault(const struct attribute *attribute, uint8_t as_width)
{
    const struct attribute_rule *rule = &attribute_rules[attribute->code];
    uint32_t length = attribute->value.length;

    if ((attribute->flags & TRANSITIVE) != rule->flags) /* RFC 7606, 3 (c) */
        return "has the wrong flags";
    if (length < rule->length.least || (rule->length.most && length > rule->length.most) ||
        length % rule->length.unit)
        return "has a wrong length";
    return !rule->is_sound || rule->is_sound(attribute, as_width) ? NULL : "has an invalid value";
}
