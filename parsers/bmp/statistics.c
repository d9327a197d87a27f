#include "parsers/bmp/statistics.h"

enum { COUNTER_OCTETS = 4, GAUGE_OCTETS = 8, FAMILY_GAUGE_OCTETS = 11 };

static const char *const names[] = {
    /* RFC 7854 */
    "prefixes_rejected",
    "duplicate_announcements",
    "duplicate_withdrawals",
    "cluster_list_loops",
    "as_path_loops",
    "originator_id_loops",
    "as_confed_loops",
    "adj_rib_in_routes",
    "loc_rib_routes",
    "adj_rib_in_family_routes",
    "loc_rib_family_routes",
    "updates_treated_as_withdraw",
    "prefixes_treated_as_withdraw",
    "duplicate_updates",
    /* RFC 8671 */
    "adj_rib_out_pre_routes",
    "adj_rib_out_post_routes",
    "adj_rib_out_pre_family_routes",
    "adj_rib_out_post_family_routes",
};

/* The length gives the form: routers differ on which types are 32 bits wide. */
static void describe_statistic(struct bmp_tlv *tlv, struct fields *fields)
{
    const char *name = NAME_IN(names, tlv->type);
    struct cursor *value = &tlv->value;

    fields->number(fields, "type", tlv->type);
    fields->word(fields, "name", name);
    if (name && value->length == FAMILY_GAUGE_OCTETS) {
        fields->number(fields, "afi", cursor_u16(value));
        fields->number(fields, "safi", cursor_u8(value));
    }
    if (name && (value->length == COUNTER_OCTETS || value->length == GAUGE_OCTETS))
        fields->number(fields, "value", cursor_number(value, value->length));
    else
        fields->bytes(fields, "hex", *value);
}

const char *bmp_statistics_describe(struct cursor body, struct fields *fields)
{
    uint32_t promised = cursor_u32(&body), found = 0;
    struct bmp_tlv tlv;

    fields->open_list(fields, "stats");
    for (; found < promised && bmp_tlv_next(&body, &tlv); found++) {
        fields->open(fields, NULL);
        describe_statistic(&tlv, fields);
        fields->close(fields);
    }
    fields->close_list(fields);
    return body.failed || found < promised ? "it holds fewer statistics than it says" : NULL;
}
