/* The table of capabilities, for showing them. */
#include "parsers/bgp/open.h"

static const char *const send_receive_names[] = {NULL, "receive", "send", "both"};

/* `gap` octets lie between the AFI and the SAFI. */
static void describe_family(struct cursor *value, size_t gap, struct fields *fields)
{
    fields->number(fields, "afi", cursor_u16(value));
    cursor_skip(value, gap);
    fields->number(fields, "safi", cursor_u8(value));
}

static void describe_families(struct cursor *value, size_t gap, struct fields *fields,
                              void (*describe_rest)(struct cursor *, struct fields *))
{
    fields->open_list(fields, "families");
    while (value->length) {
        fields->open(fields, NULL);
        describe_family(value, gap, fields);
        describe_rest(value, fields);
        fields->close(fields);
    }
    fields->close_list(fields);
}

static void multiprotocol(struct cursor *value, struct fields *fields)
{
    describe_family(value, 1, fields);
}

static void orf_types(struct cursor *value, struct fields *fields)
{
    fields->open_list(fields, "types");
    for (unsigned count = cursor_u8(value); count && !value->failed; count--) {
        fields->open(fields, NULL);
        fields->number(fields, "type", cursor_u8(value));
        fields->word(fields, "mode", NAME_IN(send_receive_names, cursor_u8(value)));
        fields->close(fields);
    }
    fields->close_list(fields);
}

static void orf(struct cursor *value, struct fields *fields)
{
    describe_families(value, 1, fields, orf_types);
}

static void next_hop_family(struct cursor *value, struct fields *fields)
{
    fields->number(fields, "next_hop_afi", cursor_u16(value));
}

static void extended_next_hop(struct cursor *value, struct fields *fields)
{
    describe_families(value, 1, fields, next_hop_family);
}

static void label_count(struct cursor *value, struct fields *fields)
{
    fields->number(fields, "labels", cursor_u8(value));
}

static void multiple_labels(struct cursor *value, struct fields *fields)
{
    describe_families(value, 0, fields, label_count);
}

static void role(struct cursor *value, struct fields *fields)
{
    static const char *const names[] = {"provider", "rs", "rs-client", "customer", "peer"};
    const char *name = NAME_IN(names, cursor_u8(value));

    if (!name)
        cursor_fail(value);
    fields->word(fields, "role", name);
}

static void forwarding_state(struct cursor *value, struct fields *fields)
{
    fields->flag(fields, "forwarding", cursor_u8(value) & 0x80);
}

static void graceful_restart(struct cursor *value, struct fields *fields)
{
    uint16_t head = cursor_u16(value);

    fields->flag(fields, "restarting", head & 0x8000);
    fields->flag(fields, "notification", head & 0x4000);
    fields->number(fields, "restart_time", head & 0x0fff);
    describe_families(value, 0, fields, forwarding_state);
}

static void as4(struct cursor *value, struct fields *fields)
{
    fields->number(fields, "asn", cursor_u32(value));
}

static void add_path_mode(struct cursor *value, struct fields *fields)
{
    fields->word(fields, "mode", NAME_IN(send_receive_names, cursor_u8(value)));
}

static void add_path(struct cursor *value, struct fields *fields)
{
    describe_families(value, 0, fields, add_path_mode);
}

static void stale_time(struct cursor *value, struct fields *fields)
{
    forwarding_state(value, fields);
    fields->number(fields, "stale_time", cursor_u24(value));
}

static void long_lived_restart(struct cursor *value, struct fields *fields)
{
    describe_families(value, 0, fields, stale_time);
}

static void fqdn(struct cursor *value, struct fields *fields)
{
    fields->text(fields, "hostname", cursor_sized8(value));
    fields->text(fields, "domain", cursor_sized8(value));
}

static void software_version(struct cursor *value, struct fields *fields)
{
    fields->text(fields, "version", cursor_sized8(value));
}

/* 74 has no name: IANA gave it to BFD strict mode, and the refresh options draft asks for it. */
static const struct capability_class {
    const char *name;
    void (*describe)(struct cursor *value, struct fields *fields);
} classes[256] = {
    [CAPABILITY_MULTIPROTOCOL] = {"multiprotocol", multiprotocol},          /* RFC 4760 */
    [2] = {"route_refresh", NULL},                                          /* RFC 2918 */
    [3] = {"orf", orf},                                                     /* RFC 5291 */
    [5] = {"extended_next_hop", extended_next_hop},                         /* RFC 8950 */
    [6] = {"extended_message", NULL},                                       /* RFC 8654 */
    [8] = {"multiple_labels", multiple_labels},                             /* RFC 8277 */
    [9] = {"role", role},                                                   /* RFC 9234 */
    [CAPABILITY_GRACEFUL_RESTART] = {"graceful_restart", graceful_restart}, /* RFC 4724 */
    [CAPABILITY_AS4] = {"as4", as4},                                        /* RFC 6793 */
    [CAPABILITY_DYNAMIC] = {"dynamic", NULL},
    [CAPABILITY_ADD_PATH] = {"add_path", add_path},                   /* RFC 7911 */
    [CAPABILITY_ENHANCED_REFRESH] = {"enhanced_route_refresh", NULL}, /* RFC 7313 */
    [71] = {"long_lived_graceful_restart", long_lived_restart},       /* RFC 9494 */
    [73] = {"fqdn", fqdn},
    [75] = {"software_version", software_version},
    [128] = {"route_refresh_prestandard", NULL}, /* RFC 8810 */
    [130] = {"orf_prestandard", orf},            /* RFC 8810 */
};

void capability_describe(const struct capability *capability, struct fields *fields)
{
    const struct capability_class *class = &classes[capability->code];
    struct cursor trial = capability->value, value = capability->value;
    struct fields ignored = fields_ignored();

    fields->number(fields, "code", capability->code);
    fields->word(fields, "name", class->name);
    if (class->describe)
        class->describe(&trial, &ignored);
    if (class->describe && cursor_finished(&trial))
        class->describe(&value, fields);
    else if (value.length)
        fields->bytes(fields, "hex", value);
}
