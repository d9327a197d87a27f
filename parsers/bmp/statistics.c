#include "parsers/bmp/statistics.h"

enum { COUNTER_OCTETS = 4, GAUGE_OCTETS = 8, FAMILY_GAUGE_OCTETS = 11 };
enum { STATS_TLV = 1 };
enum { ADJ_RIB_IN_ROUTES = 7, ADJ_RIB_IN_FAMILY_ROUTES = 9 };

enum extent { NO_WHOLE_TABLE, ALL_FAMILIES, ONE_FAMILY };

static const struct statistic_class {
    const char *name;
    enum counted_rib rib; /* none for a counter of events */
    enum extent extent;
} classes[] = {
    /* RFC 7854 */
    [0] = {"prefixes_rejected", COUNTED_NONE, NO_WHOLE_TABLE},
    [1] = {"duplicate_announcements", COUNTED_NONE, NO_WHOLE_TABLE},
    [2] = {"duplicate_withdrawals", COUNTED_NONE, NO_WHOLE_TABLE},
    [3] = {"cluster_list_loops", COUNTED_NONE, NO_WHOLE_TABLE},
    [4] = {"as_path_loops", COUNTED_NONE, NO_WHOLE_TABLE},
    [5] = {"originator_id_loops", COUNTED_NONE, NO_WHOLE_TABLE},
    [6] = {"as_confed_loops", COUNTED_NONE, NO_WHOLE_TABLE},
    [7] = {"adj_rib_in_routes", COUNTED_IN_PRE, ALL_FAMILIES},
    [8] = {"loc_rib_routes", COUNTED_LOC_RIB, ALL_FAMILIES},
    [9] = {"adj_rib_in_family_routes", COUNTED_IN_PRE, ONE_FAMILY},
    [10] = {"loc_rib_family_routes", COUNTED_LOC_RIB, ONE_FAMILY},
    [11] = {"updates_treated_as_withdraw", COUNTED_NONE, NO_WHOLE_TABLE},
    [12] = {"prefixes_treated_as_withdraw", COUNTED_NONE, NO_WHOLE_TABLE},
    [13] = {"duplicate_updates", COUNTED_NONE, NO_WHOLE_TABLE},
    /* RFC 8671 */
    [14] = {"adj_rib_out_pre_routes", COUNTED_OUT_PRE, ALL_FAMILIES},
    [15] = {"adj_rib_out_post_routes", COUNTED_OUT_POST, ALL_FAMILIES},
    [16] = {"adj_rib_out_pre_family_routes", COUNTED_OUT_PRE, ONE_FAMILY},
    [17] = {"adj_rib_out_post_family_routes", COUNTED_OUT_POST, ONE_FAMILY},
    /* RFC 9972, which leaves out 24 and 25 */
    [18] = {"adj_rib_in_pre_routes", COUNTED_IN_PRE, ALL_FAMILIES},
    [19] = {"adj_rib_in_pre_family_routes", COUNTED_IN_PRE, ONE_FAMILY},
    [20] = {"adj_rib_in_post_routes", COUNTED_IN_POST, ALL_FAMILIES},
    [21] = {"adj_rib_in_post_family_routes", COUNTED_IN_POST, ONE_FAMILY},
    [22] = {"adj_rib_in_rejected_family_routes", COUNTED_IN_PRE, NO_WHOLE_TABLE},
    [23] = {"adj_rib_in_accepted_family_routes", COUNTED_IN_POST, NO_WHOLE_TABLE},
    [26] = {"damped_family_routes", COUNTED_IN_POST, NO_WHOLE_TABLE},
    [27] = {"graceful_restart_stale_family_routes", COUNTED_IN_POST, NO_WHOLE_TABLE},
    [28] = {"long_lived_stale_family_routes", COUNTED_IN_POST, NO_WHOLE_TABLE},
    [29] = {"routes_left_to_limit", COUNTED_IN_POST, NO_WHOLE_TABLE},
    [30] = {"family_routes_left_to_limit", COUNTED_IN_POST, NO_WHOLE_TABLE},
    [31] = {"routes_left_to_license_limit", COUNTED_IN_POST, NO_WHOLE_TABLE},
    [32] = {"family_routes_left_to_license_limit", COUNTED_IN_POST, NO_WHOLE_TABLE},
    [33] = {"adj_rib_in_long_as_path_routes", COUNTED_IN_PRE, NO_WHOLE_TABLE},
    [34] = {"adj_rib_in_long_as_path_family_routes", COUNTED_IN_PRE, NO_WHOLE_TABLE},
    [35] = {"adj_rib_in_rpki_invalid_family_routes", COUNTED_IN_POST, NO_WHOLE_TABLE},
    [36] = {"adj_rib_in_rpki_valid_family_routes", COUNTED_IN_POST, NO_WHOLE_TABLE},
    [37] = {"adj_rib_in_rpki_not_found_family_routes", COUNTED_IN_POST, NO_WHOLE_TABLE},
    [38] = {"adj_rib_out_rejected_family_routes", COUNTED_OUT_PRE, NO_WHOLE_TABLE},
    [39] = {"adj_rib_out_long_as_path_routes", COUNTED_OUT_PRE, NO_WHOLE_TABLE},
    [40] = {"adj_rib_out_long_as_path_family_routes", COUNTED_OUT_PRE, NO_WHOLE_TABLE},
    [41] = {"adj_rib_out_rpki_invalid_family_routes", COUNTED_OUT_POST, NO_WHOLE_TABLE},
    [42] = {"adj_rib_out_rpki_valid_family_routes", COUNTED_OUT_POST, NO_WHOLE_TABLE},
    [43] = {"adj_rib_out_rpki_not_found_family_routes", COUNTED_OUT_POST, NO_WHOLE_TABLE},
};

struct statistic {
    uint16_t type;
    const struct statistic_class *class;
    enum counted_rib rib;
    bool policy_assumed, has_family, has_number;
    struct family family;
    uint64_t number;
    struct cursor value;
};

const char *counted_rib_name(enum counted_rib rib)
{
    static const char *const names[] = {
        NULL,     "adj-rib-in-pre", "adj-rib-in-post", "adj-rib-out-pre", "adj-rib-out-post",
        "loc-rib"};
    return NAME_IN(names, rib);
}

static bool is_outbound(enum counted_rib rib)
{
    return rib == COUNTED_OUT_PRE || rib == COUNTED_OUT_POST;
}

/* The table that statistics which name none are about. */
static enum counted_rib inbound_rib(const struct bmp_peer_header *header)
{
    if (header->type == PEER_LOC_RIB)
        return COUNTED_LOC_RIB;
    return header->post_policy ? COUNTED_IN_POST : COUNTED_IN_PRE;
}

/* draft-ietf-grow-bmp-tlv-20, 5.4 wraps the report in a Stats TLV. Its header cannot be a count:
 * there are not 65,536 types of statistic. */
static struct cursor unwrap(struct cursor body)
{
    struct cursor list = body;
    struct typed_value tlv;

    return typed_value_next(TLV_16_16, &list, &tlv) && tlv.type == STATS_TLV ? tlv.value : body;
}

struct statistics_walk statistics_of(struct cursor body, const struct bmp_peer_header *header)
{
    struct statistics_walk walk = {.header = header, .list = unwrap(body)};

    walk.left = cursor_u32(&walk.list);
    return walk;
}

/* The length gives the form: routers differ on which types are 32 bits wide. */
static void read_value(struct cursor value, struct statistic *statistic)
{
    statistic->has_family = value.length == FAMILY_GAUGE_OCTETS;
    if (statistic->has_family) {
        statistic->family.afi = cursor_u16(&value);
        statistic->family.safi = cursor_u8(&value);
    }
    statistic->has_number = value.length == COUNTER_OCTETS || value.length == GAUGE_OCTETS;
    if (statistic->has_number)
        statistic->number = cursor_number(&value, value.length);
}

static bool statistic_next(struct statistics_walk *walk, struct statistic *statistic)
{
    static const struct statistic_class unknown;
    struct typed_value tlv;

    if (!walk->left || !typed_value_next(TLV_16_16, &walk->list, &tlv))
        return false;
    walk->left--;
    *statistic = (struct statistic){
        .type = tlv.type,
        .class = tlv.type < sizeof classes / sizeof classes[0] ? &classes[tlv.type] : &unknown,
        .policy_assumed = tlv.type == ADJ_RIB_IN_ROUTES || tlv.type == ADJ_RIB_IN_FAMILY_ROUTES,
        .value = tlv.value};
    statistic->rib = statistic->class->rib;
    if (statistic->policy_assumed || (statistic->rib && walk->header->type == PEER_LOC_RIB))
        statistic->rib = inbound_rib(walk->header);
    if (statistic->class->name)
        read_value(tlv.value, statistic);
    return true;
}

bool route_gauge_next(struct statistics_walk *walk, struct route_gauge *gauge)
{
    struct statistic found;

    while (statistic_next(walk, &found)) {
        /* A Loc-RIB has no Adj-RIB to count (RFC 9069, 5.6). */
        bool misplaced = walk->header->type == PEER_LOC_RIB && found.class->rib != COUNTED_LOC_RIB;
        if (misplaced || !found.has_number ||
            found.class->extent != (found.has_family ? ONE_FAMILY : ALL_FAMILIES))
            continue;
        *gauge = (struct route_gauge){found.rib, found.policy_assumed, found.has_family,
                                      found.family, found.number};
        return true;
    }
    return false;
}

enum counted_rib bmp_statistics_subject(struct cursor body, const struct bmp_peer_header *header)
{
    struct statistics_walk walk = statistics_of(body, header);
    enum counted_rib common = COUNTED_NONE;
    bool mixed = false, outbound = false;
    struct statistic statistic;

    while (statistic_next(&walk, &statistic)) {
        if (!statistic.class->name)
            continue;
        enum counted_rib rib = statistic.rib ? statistic.rib : inbound_rib(header);
        mixed |= common && common != rib;
        outbound |= is_outbound(rib);
        common = rib;
    }
    if (common && !mixed)
        return common;
    return outbound ? COUNTED_NONE : inbound_rib(header);
}

static void describe_statistic(const struct statistic *statistic, struct fields *fields)
{
    fields->number(fields, "type", statistic->type);
    fields->word(fields, "name", statistic->class->name);
    fields->word(fields, "view", counted_rib_name(statistic->rib));
    if (statistic->has_family) {
        fields->number(fields, "afi", statistic->family.afi);
        fields->number(fields, "safi", statistic->family.safi);
    }
    if (statistic->has_number)
        fields->number(fields, "value", statistic->number);
    else
        fields->bytes(fields, "hex", statistic->value);
}

const char *bmp_statistics_describe(struct cursor body, const struct bmp_peer_header *header,
                                    struct fields *fields)
{
    struct statistics_walk walk = statistics_of(body, header);
    struct statistic statistic;

    fields->open_list(fields, "stats");
    while (statistic_next(&walk, &statistic)) {
        fields->open(fields, NULL);
        describe_statistic(&statistic, fields);
        fields->close(fields);
    }
    fields->close_list(fields);
    return walk.list.failed || walk.left ? "it holds fewer statistics than it says" : NULL;
}
