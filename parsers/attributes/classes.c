#include "parsers/attributes/classes.h"

#include "parsers/attributes/describers.h"

static const char *const origin_names[] = {"igp", "egp", "incomplete"};

const char *origin_name(uint8_t origin)
{
    return NAME_IN(origin_names, origin);
}

static bool store_origin(struct cursor value, struct attributes *attributes)
{
    attributes->origin = cursor_u8(&value);
    return cursor_finished(&value) && origin_name(attributes->origin);
}

static bool store_med(struct cursor value, struct attributes *attributes)
{
    attributes->med = cursor_u32(&value);
    return cursor_finished(&value);
}

static bool store_local_pref(struct cursor value, struct attributes *attributes)
{
    attributes->local_pref = cursor_u32(&value);
    return cursor_finished(&value);
}

static bool keep_if(bool valid, struct cursor value, struct cursor *member)
{
    if (valid)
        *member = value;
    return valid;
}

static bool store_as_path(struct cursor value, struct attributes *attributes)
{
    return keep_if(as_path_valid(value, attributes->as_width), value, &attributes->as_path);
}

static bool store_as4_path(struct cursor value, struct attributes *attributes)
{
    return keep_if(as_path_valid(value, 4), value, &attributes->as4_path);
}

/* The length gives the AS number's width. */
static bool store_aggregator(struct cursor value, struct attributes *attributes)
{
    attributes->has_further = true;
    return keep_if(value.length == 6 || value.length == 8, value, &attributes->aggregator);
}

static bool store_as4_aggregator(struct cursor value, struct attributes *attributes)
{
    return keep_if(value.length == 8, value, &attributes->as4_aggregator);
}

static bool store_communities(struct cursor value, struct attributes *attributes)
{
    return keep_if(value.length % 4 == 0, value, &attributes->communities);
}

static bool store_large_communities(struct cursor value, struct attributes *attributes)
{
    return keep_if(value.length % 12 == 0, value, &attributes->large_communities);
}

/* RFC 6793, 4.2.3 */
void aggregator_describe(const struct attributes *attributes, struct fields *fields)
{
    struct cursor value = attributes->aggregator;

    if (!value.length)
        return;
    uint64_t asn = cursor_number(&value, value.length - 4);
    if (asn == AS_TRANS && attributes->as4_aggregator.length) {
        value = attributes->as4_aggregator;
        asn = cursor_u32(&value);
    }
    fields->open(fields, "aggregator");
    fields->number(fields, "asn", asn);
    fields_ipv4(fields, "address", cursor_u32(&value));
    fields->close(fields);
}

static void describe_atomic_aggregate(struct cursor *value, const struct attributes *attributes,
                                      struct fields *fields)
{
    (void)attributes;
    (void)value;
    fields->flag(fields, "atomic_aggregate", true);
}

static void describe_originator_id(struct cursor *value, const struct attributes *attributes,
                                   struct fields *fields)
{
    (void)attributes;
    fields_ipv4(fields, "originator_id", cursor_u32(value));
}

static void describe_cluster_list(struct cursor *value, const struct attributes *attributes,
                                  struct fields *fields)
{
    (void)attributes;
    fields->open_list(fields, "cluster_list");
    while (value->length)
        fields_ipv4(fields, NULL, cursor_u32(value));
    fields->close_list(fields);
}

/* RFC 7311, 3: TLVs whose length counts their header. The first AIGP TLV holds the metric. */
static void describe_aigp(struct cursor *value, const struct attributes *attributes,
                          struct fields *fields)
{
    (void)attributes;
    enum { AIGP_TLV = 1, HEADER_OCTETS = 3 };
    struct cursor metric = {0};

    while (value->length) {
        uint8_t type = cursor_u8(value);
        struct cursor body = cursor_take(value, (size_t)cursor_u16(value) - HEADER_OCTETS);
        if (type == AIGP_TLV && !metric.data)
            metric = body;
    }
    fields->number(fields, "aigp", cursor_u64(&metric));
    if (!cursor_finished(&metric))
        cursor_fail(value);
}

static void describe_otc(struct cursor *value, const struct attributes *attributes,
                         struct fields *fields)
{
    (void)attributes;
    fields->number(fields, "otc", cursor_u32(value));
}

const struct attribute_class attribute_classes[256] = {
    [ATTRIBUTE_ORIGIN] = {.store = store_origin},                       /* RFC 4271 */
    [ATTRIBUTE_AS_PATH] = {.store = store_as_path},                     /* RFC 4271 */
    [ATTRIBUTE_MED] = {.store = store_med},                             /* RFC 4271 */
    [ATTRIBUTE_LOCAL_PREF] = {.store = store_local_pref},               /* RFC 4271 */
    [ATTRIBUTE_AGGREGATOR] = {.store = store_aggregator},               /* RFC 4271 */
    [ATTRIBUTE_COMMUNITIES] = {.store = store_communities},             /* RFC 1997 */
    [ATTRIBUTE_AS4_PATH] = {.store = store_as4_path},                   /* RFC 6793 */
    [ATTRIBUTE_AS4_AGGREGATOR] = {.store = store_as4_aggregator},       /* RFC 6793 */
    [ATTRIBUTE_LARGE_COMMUNITIES] = {.store = store_large_communities}, /* RFC 8092 */

    [ATTRIBUTE_ATOMIC_AGGREGATE] = {.describe = describe_atomic_aggregate},         /* RFC 4271 */
    [ATTRIBUTE_ORIGINATOR_ID] = {.describe = describe_originator_id},               /* RFC 4456 */
    [ATTRIBUTE_CLUSTER_LIST] = {.describe = describe_cluster_list},                 /* RFC 4456 */
    [ATTRIBUTE_EXTENDED_COMMUNITIES] = {.describe = extended_communities_describe}, /* RFC 4360 */
    [ATTRIBUTE_IPV6_COMMUNITIES] = {.describe = ipv6_communities_describe},         /* RFC 5701 */
    [ATTRIBUTE_AIGP] = {.describe = describe_aigp},                                 /* RFC 7311 */
    [ATTRIBUTE_OTC] = {.describe = describe_otc},                                   /* RFC 9234 */
    [ATTRIBUTE_PMSI_TUNNEL] = {.describe = pmsi_tunnel_describe},                   /* RFC 6514 */
    [ATTRIBUTE_TUNNEL_ENCAPSULATION] = {.describe = tunnels_describe},              /* RFC 9012 */
    [ATTRIBUTE_LINK_STATE] = {.describe = link_state_attribute_describe},           /* RFC 9552 */
    [ATTRIBUTE_PREFIX_SID] = {.describe = prefix_sid_describe},                     /* RFC 8669 */
};
