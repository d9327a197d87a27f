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

static bool counts_octets(enum prefix_reading reading)
{
    return reading == READING_NLRI_OCTETS || reading == READING_FIELDS_OCTETS;
}

/* Bits set past the prefix's end show that the first octet was no length. */
static void read_nlri_in_bits(struct family family, struct cursor *value, size_t value_bits,
                              struct refresh_option *option)
{
    size_t bits = cursor_u8(value);
    struct cursor octets = *value;

    read_prefix(family, value, bits, option);
    if (!cursor_finished(value))
        return;
    if ((value_bits % 8 && value_bits != 8 + bits) ||
        !cursor_equal(octets, cursor_of(option->prefix.address.octets, octets.length)))
        cursor_fail(value);
}

static void read_leading_fields(struct family family, struct cursor *value, size_t bits,
                                struct refresh_option *option)
{
    const struct family_class *class = family_class_of(family);

    option->leading = (struct leading_fields){class, cursor_rest(value).data, (uint16_t)bits};
    if (!class->route_type_octets || bits < 8 || bits > UINT16_MAX) /* No field is shorter. */
        cursor_fail(value);
}

/* `length` is the option's Length field. */
static void read_prefix_option(const struct bgp_refresh *refresh, struct cursor *value,
                               size_t length, struct refresh_option *option)
{
    if (refresh->reading == READING_PREFIX)
        read_prefix(refresh->family, value, length, option);
    else if (refresh->reading == READING_NLRI_OCTETS)
        read_prefix(refresh->family, value, cursor_u8(value), option);
    else if (refresh->reading == READING_NLRI_BITS)
        read_nlri_in_bits(refresh->family, value, length, option);
    else
        read_leading_fields(refresh->family, value,
                            counts_octets(refresh->reading) ? length * 8 : length, option);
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
    bool in_bits = option->type == OPTION_PREFIX && !counts_octets(refresh->reading);
    struct cursor value = option->value = cursor_take(options, in_bits ? (length + 7) / 8 : length);

    if (option->type == OPTION_ROUTE_TYPE)
        read_route_type(class, &value, option);
    else if (option->type == OPTION_PREFIX)
        read_prefix_option(refresh, &value, length, option);
    else if (option->type == OPTION_RD)
        read_rd(class, &value, option);
    else
        option->unknown = true;

    if (!option->unknown && !option->ignored && !cursor_finished(&value))
        cursor_fail(options);
    return !options->failed;
}

/* Under the reading in force. Returns whether they parse. */
static bool count_options(struct bgp_refresh *refresh, bool *has_prefix)
{
    struct cursor options = refresh->options;
    struct refresh_option option = {0};

    for (refresh->option_count = 0; refresh_option_next(refresh, &options, &option);
         refresh->option_count++)
        *has_prefix |= option.type == OPTION_PREFIX;
    return !options.failed;
}

bool bgp_refresh_read_as(struct bgp_refresh *refresh, enum prefix_reading reading)
{
    if (!(refresh->readings >> reading & 1))
        return false;
    refresh->reading = reading;
    return count_options(refresh, &(bool){false});
}

/* Options without an NLRI Prefix have just the first reading. Lengths count octets only in options
 * that do not parse in that one. */
static void find_readings(struct bgp_refresh *refresh)
{
    bool has_prefix = false;

    for (refresh->reading = 0; refresh->reading < READING_COUNT; refresh->reading++) {
        bool ruled_out = counts_octets(refresh->reading) && refresh->readings >> READING_PREFIX & 1;
        if (ruled_out || !count_options(refresh, &has_prefix))
            continue;
        refresh->readings |= 1U << refresh->reading;
        if (!has_prefix)
            return;
    }
}

/* The draft, 4 and 9 */
static const char *read_options(struct cursor *body, struct bgp_refresh *refresh)
{
    size_t length = cursor_u16(body);
    uint16_t id_and_flags = cursor_u16(body);

    refresh->id = id_and_flags >> 4;
    refresh->flags = id_and_flags & 15;
    refresh->options = cursor_take(body, length);
    if (body->failed)
        return "its options overrun the message";
    find_readings(refresh);
    for (enum prefix_reading reading = 0; reading < READING_COUNT; reading++)
        if (bgp_refresh_read_as(refresh, reading))
            return NULL;
    return "an option has a wrong length or overruns the options";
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

static void describe_prefix_option(const struct bgp_refresh *refresh,
                                   const struct refresh_option *option, struct fields *fields)
{
    static const char *const names[] = {PREFIX_READINGS(AS_READING_NAME)};

    if (option->leading.class) {
        fields->bytes(fields, "hex", option->value);
        fields->number(fields, "bits", option->leading.bits);
    } else {
        fields->prefix(fields, "prefix", &option->prefix);
    }
    fields->word(fields, "length_in", counts_octets(refresh->reading) ? "octets" : "bits");
    fields->word(fields, "reading", NAME_IN(names, refresh->reading));
    if (refresh->ambiguous)
        fields->flag(fields, "ambiguous", true);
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
        describe_prefix_option(refresh, option, fields);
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
