#include "parsers/bmp/statistics.h"

enum { COUNTER_OCTETS = 4, GAUGE_OCTETS = 8, FAMILY_GAUGE_OCTETS = 11 };
enum { STATS_TLV = 1 };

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
    /* RFC 9972, which leaves out 24 and 25 */
    [18] = "adj_rib_in_pre_routes",
    [19] = "adj_rib_in_pre_family_routes",
    [20] = "adj_rib_in_post_routes",
    [21] = "adj_rib_in_post_family_routes",
    [22] = "adj_rib_in_rejected_family_routes",
    [23] = "adj_rib_in_accepted_family_routes",
    [26] = "damped_family_routes",
    [27] = "graceful_restart_stale_family_routes",
    [28] = "long_lived_stale_family_routes",
    [29] = "routes_left_to_limit",
    [30] = "family_routes_left_to_limit",
    [31] = "routes_left_to_license_limit",
    [32] = "family_routes_left_to_license_limit",
    [33] = "adj_rib_in_long_as_path_routes",
    [34] = "adj_rib_in_long_as_path_family_routes",
    [35] = "adj_rib_in_rpki_invalid_family_routes",
    [36] = "adj_rib_in_rpki_valid_family_routes",
    [37] = "adj_rib_in_rpki_not_found_family_routes",
    [38] = "adj_rib_out_rejected_family_routes",
    [39] = "adj_rib_out_long_as_path_routes",
    [40] = "adj_rib_out_long_as_path_family_routes",
    [41] = "adj_rib_out_rpki_invalid_family_routes",
    [42] = "adj_rib_out_rpki_valid_family_routes",
    [43] = "adj_rib_out_rpki_not_found_family_routes",
};

/* The length gives the form: routers differ on which types are 32 bits wide. */
static void describe_statistic(struct typed_value *tlv, struct fields *fields)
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

/* draft-ietf-grow-bmp-tlv-20, 5.4 wraps the report in a Stats TLV. Its header cannot be a count:
 * there are not 65,536 types of statistic. */
static struct cursor unwrap(struct cursor body)
{
    struct cursor list = body;
    struct typed_value tlv;

    return typed_value_next(TLV_16_16, &list, &tlv) && tlv.type == STATS_TLV ? tlv.value : body;
}

const char *bmp_statistics_describe(struct cursor body, struct fields *fields)
{
    body = unwrap(body);

    uint32_t promised = cursor_u32(&body), found = 0;
    struct typed_value tlv;

    fields->open_list(fields, "stats");
    for (; found < promised && typed_value_next(TLV_16_16, &body, &tlv); found++) {
        fields->open(fields, NULL);
        describe_statistic(&tlv, fields);
        fields->close(fields);
    }
    fields->close_list(fields);
    return body.failed || found < promised ? "it holds fewer statistics than it says" : NULL;
}
