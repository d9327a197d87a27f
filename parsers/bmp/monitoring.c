#include "parsers/bmp/monitoring.h"

/* As routers number them; revisions of the draft differ. */
enum { TLV_STATELESS = 1, TLV_GROUP, TLV_TABLE_NAME, TLV_MESSAGE, TLV_PATH_MARKING };
enum { TLV_HUAWEI_PATH_MARKING = 60002, GROUP_INDEX = 0x8000 };
/* Far above what routers send, and it bounds the work for each route. */
enum { MAX_TLVS = 4096 };

struct route_tlv {
    uint16_t type, index; /* index 0 is every route */
    struct cursor value;
};

static bool tlv_next(uint8_t version, struct cursor *list, struct route_tlv *tlv)
{
    if (!list->length)
        return false;
    tlv->type = cursor_u16(list);
    size_t length = cursor_u16(list);
    tlv->index = version >= 4 ? cursor_u16(list) : 0;
    tlv->value = cursor_take(list, length);
    return !list->failed;
}

static bool is_type(const struct bmp_monitoring *monitoring, const struct route_tlv *tlv,
                    uint16_t type)
{
    if (monitoring->version >= 4)
        return tlv->type == type;
    return type == TLV_PATH_MARKING && tlv->type == TLV_HUAWEI_PATH_MARKING;
}

static bool is_about_routes(const struct bmp_monitoring *monitoring, const struct route_tlv *tlv)
{
    return !is_type(monitoring, tlv, TLV_MESSAGE) && !is_type(monitoring, tlv, TLV_STATELESS) &&
           !is_type(monitoring, tlv, TLV_GROUP);
}

/* Returns the first BGP Message TLV's value. */
static struct cursor survey_tlvs(struct cursor list, struct bmp_monitoring *monitoring)
{
    struct cursor start = list, message = {0};
    struct route_tlv tlv;

    for (size_t count = 0; count < MAX_TLVS && tlv_next(monitoring->version, &list, &tlv);
         count++) {
        if (is_type(monitoring, &tlv, TLV_MESSAGE) && !message.data)
            message = tlv.value;
        if (is_about_routes(monitoring, &tlv)) {
            monitoring->has_route_fields = true;
            monitoring->varies_by_route |= tlv.index != 0;
        }
        monitoring->tlvs = cursor_between(start, &list);
    }
    monitoring->tlvs_malformed = !cursor_finished(&list);
    return message;
}

const char *bmp_monitoring_read(uint8_t version, struct cursor body,
                                struct bmp_monitoring *monitoring)
{
    *monitoring = (struct bmp_monitoring){.version = version};
    if (version >= 4) {
        struct cursor message = survey_tlvs(body, monitoring);
        return message.data ? bgp_message_read(&message, &monitoring->bgp)
                            : "the BGP Message TLV is missing";
    }
    const char *fault = bgp_message_read(&body, &monitoring->bgp);
    if (!fault && body.length)
        survey_tlvs(body, monitoring);
    return fault;
}

int bmp_monitoring_add_path(const struct bmp_monitoring *monitoring, struct family family)
{
    struct cursor list = monitoring->tlvs;
    struct route_tlv tlv;
    struct family listed;
    uint8_t mode;
    int result = -1;

    while (tlv_next(monitoring->version, &list, &tlv)) {
        while (is_type(monitoring, &tlv, TLV_STATELESS) && tlv.value.length) {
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

static void find_groups(const struct bmp_monitoring *monitoring, uint32_t index,
                        struct group_set *groups)
{
    struct cursor list = monitoring->tlvs;
    struct route_tlv tlv;

    while (tlv_next(monitoring->version, &list, &tlv)) {
        unsigned group = tlv.index % GROUP_INDEX;
        while (is_type(monitoring, &tlv, TLV_GROUP) && tlv.value.length)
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

static bool claim(const struct bmp_monitoring *monitoring, const struct route_tlv *tlv,
                  struct named_tlvs *named)
{
    size_t length = tlv->value.length;
    struct cursor *place = NULL;

    if (is_type(monitoring, tlv, TLV_TABLE_NAME))
        place = &named->table_name;
    else if (is_type(monitoring, tlv, TLV_PATH_MARKING) && (length == 4 || length == 6))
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
    fields->bytes(fields, "hex", tlv->value);
    fields->close(fields);
}

void bmp_monitoring_describe(const struct bmp_monitoring *monitoring, uint32_t index,
                             struct fields *fields)
{
    struct cursor list = monitoring->tlvs;
    struct group_set groups = {0};
    struct named_tlvs named = {0};
    struct route_tlv tlv;
    size_t unknown = 0;

    find_groups(monitoring, index, &groups);
    while (tlv_next(monitoring->version, &list, &tlv))
        if (is_about_routes(monitoring, &tlv) && applies(&tlv, index, &groups) &&
            !claim(monitoring, &tlv, &named))
            describe_unknown(&tlv, !unknown++, fields);
    if (unknown)
        fields->close_list(fields);
    if (named.table_name.data)
        fields->text(fields, "table_name", named.table_name);
    if (named.path_marking.data)
        describe_path_marking(named.path_marking, fields);
}
