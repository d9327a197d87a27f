#include "parsers/bgp/refresh.h"

#include "parsers/bgp/orf.h"

static void read_route_type(const struct family_class *class, struct cursor *value,
                            struct refresh_option *option)
{
    option->ignored = !class->route_type_octets;
    if (!option->ignored)
        option->route_type = (uint16_t)cursor_number(value, class->route_type_octets);
}

static void read_prefix(struct family family, struct cursor *value, size_t bits,
                        struct refresh_option *option)
{
    size_t octets = family_class_of(family)->address_octets;

    if (!octets)
        octets = bits > 32 || family.afi == AFI_IPV6 ? 16 : 4;
    option->prefix = prefix_read(value, octets, bits);
}

/* The draft, 9: the RD, its length and the mask's. The last or both of these may be left out. */
static void read_rd(const struct family_class *class, struct cursor *value,
                    struct refresh_option *option)
{
    option->ignored = !class->has_rd;
    if (option->ignored)
        return;

    uint64_t rd = cursor_u64(value);
    if (value->length == 2)
        cursor_u8(value);
    option->rd_bits = value->length ? cursor_u8(value) : 64;
    if (option->rd_bits > 64)
        cursor_fail(value);
    else
        option->rd = rd & rd_mask(option->rd_bits);
}

bool refresh_option_next(const struct bgp_refresh *refresh, struct cursor *options,
                         struct refresh_option *option)
{
    const struct family_class *class = family_class_of(refresh->family);

    if (!options->length)
        return false;
    *option = (struct refresh_option){.type = cursor_u8(options)};
    size_t length = cursor_u16(options);
    bool in_bits = option->type == OPTION_PREFIX && !refresh->lengths_in_octets;
    struct cursor value = option->value = cursor_take(options, in_bits ? (length + 7) / 8 : length);

    if (option->type == OPTION_ROUTE_TYPE)
        read_route_type(class, &value, option);
    else if (option->type == OPTION_PREFIX)
        read_prefix(refresh->family, &value, in_bits ? length : cursor_u8(&value), option);
    else if (option->type == OPTION_RD)
        read_rd(class, &value, option);
    else
        option->unknown = true;

    if (!option->unknown && !option->ignored && !cursor_finished(&value))
        cursor_fail(options);
    return !options->failed;
}

static bool count_options(struct bgp_refresh *refresh)
{
    struct cursor options = refresh->options;
    struct refresh_option option;

    for (refresh->option_count = 0; refresh_option_next(refresh, &options, &option);)
        refresh->option_count++;
    return !options.failed;
}

/* The draft, 4 and 9. It gives a prefix option's length both in bits and in octets, so try each. */
static const char *read_options(struct cursor *body, struct bgp_refresh *refresh)
{
    size_t length = cursor_u16(body);
    uint16_t id_and_flags = cursor_u16(body);

    refresh->id = id_and_flags >> 4;
    refresh->flags = id_and_flags & 15;
    refresh->options = cursor_take(body, length);
    if (body->failed)
        return "its options overrun the message";
    if (count_options(refresh))
        return NULL;
    refresh->lengths_in_octets = true;
    return count_options(refresh) ? NULL : "an option has a wrong length or overruns the options";
}

const char *bgp_refresh_read(struct cursor body, struct bgp_refresh *refresh)
{
    const char *fault;

    *refresh = (struct bgp_refresh){.family.afi = cursor_u16(&body)};
    refresh->subtype = cursor_u8(&body);
    refresh->family.safi = cursor_u8(&body);
    if (body.failed)
        return "it is shorter than 4 octets";
    if (refresh->subtype > REFRESH_LAST_SUBTYPE)
        return NULL;

    refresh->role = refresh->subtype % 3;
    refresh->with_options = refresh->subtype >= 3;
    if (refresh->with_options && (fault = read_options(&body, refresh)))
        return fault;
    if (refresh->role != REFRESH_REQUEST) /* RFC 7313, 5 */
        return body.length ? "it is longer than a BoRR or EoRR can be" : NULL;
    refresh->orf = body;
    return orf_valid(body, refresh->family) ? NULL : "its ORF entries are cut short";
}

static void describe_value(const struct bgp_refresh *refresh, const struct refresh_option *option,
                           struct fields *fields)
{
    char rd[RD_TEXT_SIZE];

    if (option->unknown || option->ignored) {
        fields->number(fields, "code", option->type);
        fields->bytes(fields, "hex", option->value);
    } else if (option->type == OPTION_ROUTE_TYPE) {
        fields->number(fields, "route_type", option->route_type);
    } else if (option->type == OPTION_PREFIX) {
        fields->prefix(fields, "prefix", &option->prefix);
        fields->word(fields, "length_in", refresh->lengths_in_octets ? "octets" : "bits");
    } else {
        rd_format(option->rd, rd);
        fields->word(fields, "rd", rd);
        fields->number(fields, "mask", option->rd_bits);
    }
}

static void describe_flags(uint8_t flags, struct fields *fields)
{
    fields->open_list(fields, "flags");
    fields->word(fields, NULL, flags & REFRESH_CLEAR ? "clear" : NULL);
    fields->word(fields, NULL, flags & REFRESH_OR ? "or" : NULL);
    fields->word(fields, NULL, flags & REFRESH_SYNC ? "sync" : NULL);
    fields->close_list(fields);
}

void bgp_refresh_describe_options(const struct bgp_refresh *refresh, struct fields *fields)
{
    static const char *const type_names[] = {NULL, "route_type", "prefix", "rd"};
    struct cursor options = refresh->options;
    struct refresh_option option;

    if (!refresh->with_options)
        return;
    fields->number(fields, "refresh_id", refresh->id);
    describe_flags(refresh->flags, fields);
    fields->open_list(fields, "options");
    while (refresh_option_next(refresh, &options, &option)) {
        fields->open(fields, NULL);
        fields->word(fields, "type", option.unknown ? "unknown" : NAME_IN(type_names, option.type));
        describe_value(refresh, &option, fields);
        if (option.ignored)
            fields->flag(fields, "ignored", true);
        fields->close(fields);
    }
    fields->close_list(fields);
}

void bgp_refresh_describe(const struct bgp_refresh *refresh, struct fields *fields)
{
    fields->number(fields, "subtype", refresh->subtype);
    bgp_refresh_describe_options(refresh, fields);
    orf_describe(refresh->orf, refresh->family, fields);
}
