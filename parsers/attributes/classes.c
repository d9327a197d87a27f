#include "parsers/attributes/classes.h"

enum { AS_TRANS = 23456 };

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
};
