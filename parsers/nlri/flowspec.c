/* Flow specifications for IPv4 (RFC 8955, 4 and 8) and IPv6 (RFC 8956, 3). */
#include <inttypes.h>
#include <stdio.h>

#include "parsers/nlri/readers.h"

enum { LONG_FORM = 0xf0 };
enum { DESTINATION = 1, SOURCE = 2, TCP_FLAGS = 9, FRAGMENT = 12 };
/* RFC 8955, 4.2.1 */
enum { END_OF_LIST = 0x80, AND = 0x40, COMPARISON = 7, NOT = 2, MATCH_ALL = 1 };
enum { TERM_TEXT_SIZE = 80, ALTERNATIVE_TEXT_SIZE = 256 };

static const char *const component_names[] = {
    NULL,          "destination", "source",    "protocol",  "port",          "destination_port",
    "source_port", "icmp_type",   "icmp_code", "tcp_flags", "packet_length", "dscp",
    "fragment",    "flow_label"};

struct rule {
    const struct family_class *class;
    struct cursor value;
    bool skipped_bits_sent; /* as in drafts before RFC 8956, which GoBGP follows */
    struct nlri *nlri;
    struct fields *fields;
};

/* RFC 8956, 3.1: the pattern holds the bits from `offset` to `bits`. */
static struct prefix read_pattern(struct rule *rule, size_t bits, size_t offset)
{
    size_t octets = rule->class->address_octets;

    if (!offset || rule->skipped_bits_sent)
        return prefix_read(&rule->value, octets, bits);

    struct prefix pattern = prefix_read(&rule->value, octets, bits - offset);
    struct prefix prefix = {.address.length = (uint8_t)octets, .bits = (uint8_t)bits};
    for (size_t from = 0, to = offset; from < pattern.bits; from++, to++)
        if (pattern.address.octets[from / 8] << from % 8 & 0x80)
            prefix.address.octets[to / 8] |= 0x80 >> to % 8;
    return prefix;
}

static void decode_prefix(struct rule *rule, uint8_t type)
{
    size_t bits = cursor_u8(&rule->value);
    size_t offset = rule->class->family.afi == AFI_IPV6 ? cursor_u8(&rule->value) : 0;

    if (offset > bits || bits > 128) {
        cursor_fail(&rule->value);
        return;
    }
    struct prefix prefix = read_pattern(rule, bits, offset);
    rule->fields->prefix(rule->fields, component_names[type], &prefix);
    if (offset)
        rule->fields->number(rule->fields, type == SOURCE ? "source_offset" : "destination_offset",
                             offset);
    else if (type == DESTINATION)
        rule->nlri->prefix = prefix;
}

static void format_comparison(uint8_t operation, uint64_t operand, char text[TERM_TEXT_SIZE])
{
    static const char *const signs[] = {NULL, "=", ">", ">=", "<", "<=", "!=", NULL};
    const char *sign = signs[operation & COMPARISON];

    if (sign)
        snprintf(text, TERM_TEXT_SIZE, "%s%" PRIu64, sign, operand);
    else
        snprintf(text, TERM_TEXT_SIZE, "%s", operation & COMPARISON ? "true" : "false");
}

/* "syn+ack" is any of the bits and "=syn+ack" all of them; "!" negates. */
static void format_bitmask(uint8_t type, uint8_t operation, uint64_t operand,
                           char text[TERM_TEXT_SIZE])
{
    static const char *const tcp[8] = {"fin", "syn", "rst", "psh", "ack", "urg", "ece", "cwr"};
    static const char *const fragment[8] = {"dont-fragment", "is-fragment", "first", "last"};
    const char *const *names = type == TCP_FLAGS ? tcp : fragment, *separator = "";
    char *at = stpcpy(stpcpy(text, operation & NOT ? "!" : ""), operation & MATCH_ALL ? "=" : "");

    for (unsigned bit = 0; bit < 8; bit++) {
        if (operand >> bit & 1 && names[bit]) {
            at = stpcpy(stpcpy(at, separator), names[bit]);
            separator = "+";
            operand ^= 1U << bit;
        }
    }
    if (operand || !*separator)
        snprintf(at, TERM_TEXT_SIZE - (size_t)(at - text), "%s0x%" PRIx64, separator, operand);
}

/* Returns the operator. */
static uint8_t read_term(struct cursor *value, uint8_t type, char text[TERM_TEXT_SIZE])
{
    uint8_t operation = cursor_u8(value);
    uint64_t operand = cursor_number(value, 1U << (operation >> 4 & 3));

    if (type == TCP_FLAGS || type == FRAGMENT)
        format_bitmask(type, operation, operand, text);
    else
        format_comparison(operation, operand, text);
    return operation;
}

/* A list of alternatives, each its terms joined by "&". One too long for the buffer goes on in the
 * next entry, which then starts with "&". */
static void decode_terms(struct rule *rule, uint8_t type)
{
    char alternative[ALTERNATIVE_TEXT_SIZE], term[TERM_TEXT_SIZE], *at = alternative;
    uint8_t operation;

    rule->fields->open_list(rule->fields, component_names[type]);
    do {
        operation = read_term(&rule->value, type, term);
        bool joined = operation & AND && at != alternative;
        bool full = (size_t)(at - alternative) + 1 + TERM_TEXT_SIZE > sizeof alternative;
        if (at != alternative && (!joined || full)) {
            rule->fields->word(rule->fields, NULL, alternative);
            at = alternative;
        }
        at = stpcpy(stpcpy(at, joined ? "&" : ""), term);
    } while (!(operation & END_OF_LIST) && !rule->value.failed);
    rule->fields->word(rule->fields, NULL, alternative);
    rule->fields->close_list(rule->fields);
}

/* RFC 8955, 4.2: types strictly increase. An unknown one has no length, so the rest is opaque. */
static bool decode_components(struct rule rule)
{
    if (!rule.value.length)
        return false;
    for (uint8_t previous = 0, type; rule.value.length; previous = type) {
        struct cursor rest = rule.value;
        type = cursor_u8(&rule.value);
        if (type <= previous)
            return false;
        if (!NAME_IN(component_names, type)) {
            rule.fields->bytes(rule.fields, "hex", rest);
            rule.nlri->unusual = true;
            break;
        }
        if (type <= SOURCE)
            decode_prefix(&rule, type);
        else
            decode_terms(&rule, type);
    }
    return !rule.value.failed;
}

/* RFC 8955, 4.1 */
static struct cursor take_value(struct cursor *cursor)
{
    size_t length = cursor_u8(cursor);

    if (length >= LONG_FORM)
        length = (length - LONG_FORM) << 8 | cursor_u8(cursor);
    return cursor_take(cursor, length);
}

static bool reads_plainly(struct rule rule)
{
    struct nlri trial = {.unusual = false};

    rule.nlri = &trial;
    return decode_components(rule) && !trial.unusual;
}

/* Reads as far as the components, and finds which form of IPv6 pattern they have. */
static struct rule open_rule(const struct family_class *class, struct cursor *cursor,
                             struct nlri *nlri, struct fields *ignored)
{
    struct rule rule = {class, take_value(cursor), false, nlri, ignored};

    if (class->has_rd)
        nlri_read_rd(&rule.value, nlri);
    if (class->family.afi == AFI_IPV6 && !reads_plainly(rule)) {
        rule.skipped_bits_sent = true;
        rule.skipped_bits_sent = reads_plainly(rule);
    }
    return rule;
}

void flowspec_read(const struct family_class *class, struct cursor *cursor, bool withdrawal,
                   struct nlri *nlri)
{
    struct fields ignored = fields_ignored();

    (void)withdrawal;
    if (!decode_components(open_rule(class, cursor, nlri, &ignored)))
        cursor_fail(cursor);
}

/* A short rule may come with either form of length. */
size_t flowspec_write_key(const struct nlri *nlri, uint8_t *out)
{
    struct cursor wire = nlri->wire, value = take_value(&wire);
    size_t header = 0;

    if (value.length >= LONG_FORM)
        out[header++] = (uint8_t)(LONG_FORM | value.length >> 8);
    out[header++] = (uint8_t)value.length;
    memcpy(out + header, value.data, value.length);
    return header + value.length;
}

void flowspec_describe(const struct family_class *class, const struct nlri *nlri,
                       struct fields *fields)
{
    struct fields ignored = fields_ignored();
    struct nlri copy = *nlri;
    struct rule rule = open_rule(class, &copy.wire, &copy, &ignored);

    rule.fields = fields;
    decode_components(rule);
}
