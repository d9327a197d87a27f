#include "parsers/bmp/monitoring.h"

enum tlv_role {
    TLV_OTHER,
    TLV_STATELESS,
    TLV_GROUP,
    TLV_TABLE_NAME,
    TLV_MESSAGE,
    TLV_PATH_MARKING
};

enum { NUMBERED_TYPES = 8 };

static const enum tlv_role roles[][NUMBERED_TYPES] = {
    [NUMBERING_DEPLOYED] =
        {[1] = TLV_STATELESS, TLV_GROUP, TLV_TABLE_NAME, TLV_MESSAGE, TLV_PATH_MARKING},
    [NUMBERING_REVISION_20] = {[4] = TLV_GROUP, TLV_TABLE_NAME, TLV_STATELESS, TLV_MESSAGE},
    [NUMBERING_REVISION_21] = {[1] = TLV_GROUP, TLV_TABLE_NAME, TLV_STATELESS, TLV_MESSAGE},
};

enum {
    PATH_MARKING = 5,
    HUAWEI_PATH_MARKING = 60002,
    ENTERPRISE_BIT = 0x8000,
    GROUP_INDEX = 0x8000
};
/* Far above what routers send, and they bound the work for each route. */
enum { MAX_TLVS = 4096, MAX_TLV_OCTETS = 65535 };

struct route_tlv {
    enum tlv_role role;
    uint16_t type, index; /* index 0 is every route */
    bool has_enterprise;
    uint32_t enterprise;
    struct cursor value;
};

struct tlv_list {
    enum numbering numbering;
    struct cursor bytes;
};

static bool has_marking_length(struct cursor value)
{
    return value.length == 4 || value.length == 6;
}

static enum tlv_role role_of(enum numbering numbering, uint16_t type, struct cursor value)
{
    enum tlv_role role = type < NUMBERED_TYPES ? roles[numbering][type] : TLV_OTHER;

    if (numbering == NUMBERING_VERSION_3 && type == HUAWEI_PATH_MARKING)
        return TLV_PATH_MARKING;
    /* Revision 20 and the path marking draft both claim type 5. No name starts with a zero. */
    if (numbering == NUMBERING_REVISION_20 && role == TLV_TABLE_NAME && has_marking_length(value) &&
        !cursor_u8(&value))
        return TLV_PATH_MARKING;
    /* In revision 21 that type is the sequence number, which is longer. */
    if (numbering == NUMBERING_REVISION_21 && type == PATH_MARKING && has_marking_length(value))
        return TLV_PATH_MARKING;
    return role;
}

/* The length leaves out the index, and counts the enterprise number. */
static bool tlv_next(struct tlv_list *list, struct route_tlv *tlv)
{
    bool version_4 = list->numbering != NUMBERING_VERSION_3;

    if (!list->bytes.length)
        return false;
    *tlv = (struct route_tlv){.type = cursor_u16(&list->bytes)};
    size_t length = cursor_u16(&list->bytes);
    tlv->index = version_4 ? cursor_u16(&list->bytes) : 0;
    tlv->value = cursor_take(&list->bytes, length);
    tlv->role = role_of(list->numbering, tlv->type, tlv->value);
    tlv->has_enterprise = version_4 && tlv->type & ENTERPRISE_BIT && length >= 4;
    if (tlv->has_enterprise) {
        tlv->type ^= ENTERPRISE_BIT;
        tlv->enterprise = cursor_u32(&tlv->value);
    }
    return !list->bytes.failed;
}

static bool starts_with_marker(struct cursor bytes)
{
    return cursor_u64(&bytes) == UINT64_MAX;
}

/* A long name can parse as capabilities too, but has no control characters. */
static bool holds_capabilities(struct cursor value)
{
    bool binary = false;

    for (struct cursor rest = value; rest.length && !binary;)
        binary = cursor_u8(&rest) < ' ';
    while (value.length && cursor_u8(&value))
        cursor_sized8(&value);
    return binary && cursor_finished(&value);
}

/* Revision 21 gives the deployed types 1 to 3 to one another. Returns 1 if the TLV's content fits
 * revision 21, -1 if it fits the deployed numbering, and 0 if it says nothing. */
static int vote(const struct route_tlv *tlv)
{
    struct cursor value = tlv->value;

    if (tlv->has_enterprise || !value.length)
        return 0;
    switch (tlv->type) {
    case 1: /* a group, or capabilities, none of which has code 0 */
        return tlv->index & GROUP_INDEX || !cursor_u8(&value) ? 1 : -1;
    case 2: /* a name, or a group's small route numbers */
        return cursor_u8(&value) >= ' ' ? 1 : -1;
    case 3: /* capabilities, or a name */
        return holds_capabilities(value) ? 1 : -1;
    case PATH_MARKING: /* or a sequence number */
        return value.length == 8;
    default:
        return 0;
    }
}

/* Revision 20 shows in the type of the TLV that holds the BGP message. */
static enum numbering find_numbering(struct cursor bytes)
{
    struct tlv_list trial = {NUMBERING_REVISION_20, bytes};
    struct route_tlv tlv;
    int votes = 0;

    for (size_t count = 0; count < MAX_TLVS && tlv_next(&trial, &tlv); count++) {
        if (tlv.role == TLV_MESSAGE && starts_with_marker(tlv.value))
            return NUMBERING_REVISION_20;
        votes += vote(&tlv);
    }
    return votes > 0 ? NUMBERING_REVISION_21 : NUMBERING_DEPLOYED;
}

static bool is_about_routes(const struct route_tlv *tlv)
{
    return tlv->role != TLV_MESSAGE && tlv->role != TLV_STATELESS && tlv->role != TLV_GROUP;
}

static void survey_tlvs(struct cursor bytes, struct bmp_monitoring *monitoring)
{
    struct tlv_list list = {monitoring->numbering, bytes};
    struct route_tlv tlv;

    for (size_t count = 0, octets = 0; count < MAX_TLVS && tlv_next(&list, &tlv); count++) {
        if (tlv.role != TLV_MESSAGE && (octets += tlv.value.length) > MAX_TLV_OCTETS)
            break;
        if (is_about_routes(&tlv)) {
            monitoring->has_route_fields = true;
            monitoring->varies_by_route |= tlv.index != 0;
        }
        monitoring->tlvs = cursor_between(bytes, &list.bytes);
    }
    monitoring->tlvs_malformed = monitoring->tlvs.length != bytes.length;
}

static bool enter_message_tlv(struct bmp_monitoring *monitoring)
{
    struct tlv_list list = {monitoring->numbering, monitoring->further_tlvs};
    struct route_tlv tlv;

    while (tlv_next(&list, &tlv)) {
        if (tlv.role == TLV_MESSAGE) {
            monitoring->further = tlv.value;
            monitoring->further_tlvs = list.bytes;
            return true;
        }
    }
    return false;
}

/* In version 3, whatever follows the last whole BGP message is TLVs. */
static void split_trailer(struct cursor trailer, struct bmp_monitoring *monitoring)
{
    struct cursor rest = trailer, ahead = trailer;
    struct bgp_message message;

    while (starts_with_marker(ahead) && !bgp_message_read(&ahead, &message))
        rest = ahead;
    if (starts_with_marker(rest)) /* It is cut short, as bmp_monitoring_next() will say. */
        cursor_rest(&rest);
    monitoring->further = cursor_between(trailer, &rest);
    survey_tlvs(rest, monitoring);
}

const char *bmp_monitoring_read(uint8_t version, struct cursor body,
                                struct bmp_monitoring *monitoring)
{
    *monitoring = (struct bmp_monitoring){.numbering = NUMBERING_VERSION_3};
    if (version >= 4) {
        monitoring->numbering = find_numbering(body);
        survey_tlvs(body, monitoring);
        monitoring->further_tlvs = monitoring->tlvs;
        return enter_message_tlv(monitoring)
                   ? bgp_message_read(&monitoring->further, &monitoring->bgp)
                   : "the BGP Message TLV is missing";
    }
    const char *fault = bgp_message_read(&body, &monitoring->bgp);
    if (!fault && body.length)
        split_trailer(body, monitoring);
    return fault;
}

bool bmp_monitoring_next(struct bmp_monitoring *monitoring, const char **fault)
{
    *fault = NULL;
    if (!starts_with_marker(monitoring->further) &&
        !(monitoring->further_tlvs.length && enter_message_tlv(monitoring)))
        return false;
    *fault = bgp_message_read(&monitoring->further, &monitoring->bgp);
    return !*fault;
}

int bmp_monitoring_add_path(const struct bmp_monitoring *monitoring, struct family family)
{
    struct tlv_list list = {monitoring->numbering, monitoring->tlvs};
    struct route_tlv tlv;
    struct family listed;
    uint8_t mode;
    int result = -1;

    while (tlv_next(&list, &tlv)) {
        while (tlv.role == TLV_STATELESS && tlv.value.length) {
            uint8_t code = cursor_u8(&tlv.value);
            struct cursor value = cursor_sized8(&tlv.value);
            if (code == CAPABILITY_ADD_PATH)
                result = 0;
            while (code == CAPABILITY_ADD_PATH && add_path_next(&value, &listed, &mode))
                if (family_equal(listed, family))
                    return mode;
        }
    }
    return result;
}

struct group_set {
    uint8_t bits[GROUP_INDEX / 8];
};

static void find_groups(struct tlv_list list, uint32_t index, struct group_set *groups)
{
    struct route_tlv tlv;

    while (tlv_next(&list, &tlv)) {
        unsigned group = tlv.index % GROUP_INDEX;
        while (tlv.role == TLV_GROUP && tlv.value.length >= 2)
            if (cursor_u16(&tlv.value) == index)
                groups->bits[group / 8] |= (uint8_t)(1 << group % 8);
    }
}

static bool applies(const struct route_tlv *tlv, uint32_t index, const struct group_set *groups)
{
    unsigned group = tlv->index % GROUP_INDEX;

    if (tlv->index & GROUP_INDEX)
        return groups->bits[group / 8] >> group % 8 & 1;
    return !tlv->index || tlv->index == index;
}

/* draft-ietf-grow-bmp-path-marking-tlv, 3.1 */
static void describe_path_marking(struct cursor value, struct fields *fields)
{
    static const char *const names[32] = {"invalid",           "best",     "nonselected",
                                          "primary",           "backup",   "non_installed",
                                          "best_external",     "add_path", "filtered_inbound",
                                          "filtered_outbound", "stale",    "suppressed"};
    uint32_t status = cursor_u32(&value), unnamed = 0;

    fields->open_list(fields, "path_status");
    for (unsigned bit = 0; bit < 32; bit++) {
        if (status >> bit & 1) {
            fields->word(fields, NULL, names[bit]);
            unnamed |= !names[bit];
        }
    }
    fields->word(fields, NULL, unnamed ? "other" : NULL);
    fields->close_list(fields);
    if (value.length)
        fields->number(fields, "path_status_reason", cursor_u16(&value));
}

/* The first table name and the first path marking have fields of their own. */
struct named_tlvs {
    struct cursor table_name, path_marking;
};

static bool claim(const struct route_tlv *tlv, struct named_tlvs *named)
{
    struct cursor *place = NULL;

    if (tlv->role == TLV_TABLE_NAME)
        place = &named->table_name;
    else if (tlv->role == TLV_PATH_MARKING && has_marking_length(tlv->value))
        place = &named->path_marking;
    if (!place || place->data)
        return false;
    *place = tlv->value;
    return true;
}

static void describe_unknown(const struct route_tlv *tlv, bool first, struct fields *fields)
{
    if (first)
        fields->open_list(fields, "tlvs");
    fields->open(fields, NULL);
    fields->number(fields, "type", tlv->type);
    if (tlv->has_enterprise)
        fields->number(fields, "enterprise", tlv->enterprise);
    fields->bytes(fields, "hex", tlv->value);
    fields->close(fields);
}

void bmp_monitoring_describe(const struct bmp_monitoring *monitoring, uint32_t index,
                             struct fields *fields)
{
    struct tlv_list list = {monitoring->numbering, monitoring->tlvs};
    struct group_set groups = {0};
    struct named_tlvs named = {0};
    struct route_tlv tlv;
    size_t unknown = 0;

    find_groups(list, index, &groups);
    while (tlv_next(&list, &tlv))
        if (is_about_routes(&tlv) && applies(&tlv, index, &groups) && !claim(&tlv, &named))
            describe_unknown(&tlv, !unknown++, fields);
    if (unknown)
        fields->close_list(fields);
    if (named.table_name.data)
        fields->text(fields, "table_name", named.table_name);
    if (named.path_marking.data)
        describe_path_marking(named.path_marking, fields);
}
