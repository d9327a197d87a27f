#include "sinks/event/route_json.h"

#include "sinks/event/values_json.h"

bool json_nlri_details(struct buffer *out, const char *key, const struct family_class *class,
                       const struct nlri *nlri)
{
    if (!class->describe)
        return false;
    json_open(out, key);
    class->describe(class, nlri, JSON_FIELDS(out));
    json_close(out);
    return true;
}

void json_nlri_beyond_prefix(struct buffer *out, const struct family_class *class,
                             const struct nlri *nlri)
{
    if (nlri->has_path_id)
        json_number(out, "path_id", nlri->path_id);
    if (nlri->has_rd)
        json_rd(out, "rd", nlri->rd);
    if (nlri->has_route_type)
        json_number(out, "route_type", nlri->route_type);
    if (nlri->label_count) {
        json_open_list(out, "labels");
        for (size_t i = 0; i < nlri->label_count; i++)
            json_number(out, NULL, nlri->labels[i]);
        json_close_list(out);
    }
    json_nlri_details(out, "nlri", class, nlri);
}

void json_nlri(struct buffer *out, const struct family_class *class, const struct nlri *nlri)
{
    json_prefix(out, "prefix", &nlri->prefix);
    json_nlri_beyond_prefix(out, class, nlri);
}

static void put_as_path(struct buffer *out, const struct attributes *attributes)
{
    struct as_path_walk walk = as_path_begin(attributes);
    uint32_t asn;

    json_open_list(out, "as_path");
    while (as_path_next(&walk, &asn))
        json_number(out, NULL, asn);
    json_close_list(out);
}

/* Each community is `parts` numbers of `octets`, with colons between. */
static inline void put_communities(struct buffer *out, const char *key, struct cursor list,
                                   size_t parts, size_t octets)
{
    if (!list.length)
        return;
    json_open_list(out, key);
    while (list.length) {
        json_key(out, NULL);
        for (size_t part = 0; part < parts; part++) {
            buffer_put_u8(out, part ? ':' : '"');
            json_put_decimal(out, cursor_number(&list, octets));
        }
        buffer_put_u8(out, '"');
    }
    json_close_list(out);
}

void json_further_attributes(struct buffer *out, const struct attributes *attributes)
{
    json_address(out, "next_hop_link_local", &attributes->next_hop_link_local);
    if (attributes->has_further)
        attributes_describe_further(attributes, JSON_FIELDS(out));
}

void json_attributes(struct buffer *out, const struct attributes *attributes)
{
    json_address(out, "next_hop", &attributes->next_hop);
    if (attributes_have(attributes, ATTRIBUTE_ORIGIN))
        json_text(out, "origin", origin_name(attributes->origin));
    if (attributes_have(attributes, ATTRIBUTE_AS_PATH))
        put_as_path(out, attributes);
    if (attributes_have(attributes, ATTRIBUTE_MED))
        json_number(out, "med", attributes->med);
    if (attributes_have(attributes, ATTRIBUTE_LOCAL_PREF))
        json_number(out, "local_pref", attributes->local_pref);
    put_communities(out, "communities", attributes->communities, 2, 2);
    put_communities(out, "large_communities", attributes->large_communities, 3, 4);
    json_further_attributes(out, attributes);
}

void json_attribute_set(struct buffer *out, const char *key, struct cursor set)
{
    struct attributes attributes;

    if (!set.length)
        return;
    attributes_decode(set, &attributes);
    if (key)
        json_open(out, key);
    json_attributes(out, &attributes);
    if (key)
        json_close(out);
}

void json_attribute_object(struct buffer *out, struct cursor set)
{
    if (!set.length)
        return;
    json_open(out, NULL);
    json_attribute_set(out, NULL, set);
    json_close(out);
}
