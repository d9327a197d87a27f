#include "parsers/address.h"

#include <arpa/inet.h>
#include <ctype.h>
#include <endian.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

struct address address_read(struct cursor *cursor, size_t octets)
{
    struct address address = {0};

    if (octets != 0 && octets != 4 && octets != 16) {
        cursor_fail(cursor);
        return address;
    }
    address.length = (uint8_t)octets;
    if (octets == 4) /* a fixed length needs no call */
        cursor_copy(cursor, address.octets, 4);
    else
        cursor_copy(cursor, address.octets, octets);
    return address;
}

struct address address_from_u32(uint32_t ipv4)
{
    return (struct address){
        4, {(uint8_t)(ipv4 >> 24), (uint8_t)(ipv4 >> 16), (uint8_t)(ipv4 >> 8), (uint8_t)ipv4}};
}

bool address_is_link_local(const struct address *address)
{
    const uint8_t *octets = address->octets;

    if (address->length == 4)
        return octets[0] == 169 && octets[1] == 254;
    return octets[0] == 0xfe && (octets[1] & 0xc0) == 0x80;
}

bool address_parse(const char *text, struct address *address)
{
    *address = (struct address){.length = strchr(text, ':') ? 16 : 4};
    return inet_pton(address->length == 4 ? AF_INET : AF_INET6, text, address->octets) == 1;
}

/* The next `bits` of at most 64, at the top of a number. One load does, if there is room for it. */
static uint64_t read_bits(struct cursor *cursor, size_t bits)
{
    struct cursor ahead = *cursor;
    size_t octets = (bits + 7) / 8;

    if (!bits)
        return 0;
    uint64_t word =
        ahead.length >= 8 ? cursor_u64(&ahead) : cursor_number(&ahead, octets) << (64 - octets * 8);
    cursor_skip(cursor, octets);
    return word >> (64 - bits) << (64 - bits);
}

/* In words: a later read of many octets would have to wait for their single stores. */
struct prefix prefix_read(struct cursor *cursor, size_t octets, size_t bits)
{
    struct prefix prefix = {.address.length = (uint8_t)octets};

    if (bits > octets * 8 || octets > sizeof prefix.address.octets) {
        cursor_fail(cursor);
        return prefix;
    }
    uint64_t high = htobe64(read_bits(cursor, bits < 64 ? bits : 64));
    uint64_t low = bits > 64 ? htobe64(read_bits(cursor, bits - 64)) : 0;
    memcpy(prefix.address.octets, &high, sizeof high);
    memcpy(prefix.address.octets + sizeof high, &low, sizeof low);
    prefix.bits = (uint8_t)bits;
    return prefix;
}

struct prefix prefix_of(const struct address *address, unsigned bits)
{
    struct cursor octets = cursor_of(address->octets, address->length);
    return prefix_read(&octets, address->length, bits);
}

bool prefix_contains(const struct prefix *prefix, const struct address *address)
{
    if (prefix->address.length != address->length)
        return false;
    struct prefix masked = prefix_of(address, prefix->bits);
    return address_equal(&masked.address, &prefix->address);
}

bool prefix_covers(const struct prefix *outer, const struct prefix *inner)
{
    return inner->bits >= outer->bits && prefix_contains(outer, &inner->address);
}

/* Digits up to `end`, and nothing else. */
static bool parse_decimal(const char *text, char end, uint64_t maximum, uint64_t *value)
{
    char *rest;

    *value = strtoull(text, &rest, 10);
    return isdigit((unsigned char)*text) && *rest == end && *value <= maximum;
}

static bool parse_leading_address(const char *text, size_t length, struct address *address)
{
    char copy[ADDRESS_TEXT_SIZE] = {0};

    if (length >= sizeof copy)
        return false;
    memcpy(copy, text, length);
    return address_parse(copy, address);
}

bool prefix_parse(const char *text, struct prefix *prefix)
{
    size_t length = strcspn(text, "/");
    struct address address;

    if (!parse_leading_address(text, length, &address))
        return false;
    uint64_t bits = (uint64_t)address.length * 8;
    if (text[length] && !parse_decimal(text + length + 1, '\0', bits, &bits))
        return false;
    *prefix = prefix_of(&address, (unsigned)bits);
    return true;
}

bool rd_parse(const char *text, uint64_t *rd)
{
    const char *colon = strchr(text, ':');
    uint64_t administrator, number;
    struct address address;

    if (!colon || !parse_decimal(colon + 1, '\0', UINT32_MAX, &number))
        return false;
    if (parse_decimal(text, ':', UINT16_MAX, &administrator)) {
        *rd = administrator << 32 | number;
        return true;
    }
    if (parse_leading_address(text, (size_t)(colon - text), &address)) {
        struct cursor octets = cursor_of(address.octets, 4);
        *rd = UINT64_C(1) << 48 | (uint64_t)cursor_u32(&octets) << 16 | number;
        return number <= UINT16_MAX;
    }
    bool marked = colon > text && colon[-1] == 'L';
    if (!parse_decimal(text, marked ? 'L' : ':', UINT32_MAX, &administrator))
        return false;
    *rd = UINT64_C(2) << 48 | administrator << 16 | number;
    return number <= UINT16_MAX;
}

#define DIGITS(n) (1 + ((n) >= 10) + ((n) >= 100))
#define DIGIT(n, divisor) (char)('0' + (n) / (divisor) % 10)
#define OCTET(n)                                      \
    {                                                 \
        {DIGIT(n, (n) >= 100  ? 100                   \
                  : (n) >= 10 ? 10                    \
                              : 1),                   \
         DIGIT(n, (n) >= 100 ? 10 : 1), DIGIT(n, 1)}, \
            DIGITS(n)                                 \
    }
#define OCTETS_4(n) OCTET(n), OCTET((n) + 1), OCTET((n) + 2), OCTET((n) + 3)
#define OCTETS_16(n) OCTETS_4(n), OCTETS_4((n) + 4), OCTETS_4((n) + 8), OCTETS_4((n) + 12)
#define OCTETS_64(n) OCTETS_16(n), OCTETS_16((n) + 16), OCTETS_16((n) + 32), OCTETS_16((n) + 48)

static const struct octet_text {
    char digits[3];
    uint8_t count;
} octet_texts[256] = {OCTETS_64(0), OCTETS_64(64), OCTETS_64(128), OCTETS_64(192)};

/* inet_ntop goes through sprintf, which costs more than the rest of a route's JSON. This writes
 * four bytes whatever the value, and what follows overwrites those that were too many. */
static char *put_octet(char *at, uint8_t value)
{
    memcpy(at, &octet_texts[value], sizeof *octet_texts);
    return at + octet_texts[value].count;
}

static char *put_ipv4(char *at, const uint8_t *octets)
{
    for (int i = 0; i < 4; i++) {
        at = put_octet(at, octets[i]);
        *at++ = '.';
    }
    return at - 1;
}

static char *put_groups(char *at, const uint8_t *octets, size_t from, size_t to)
{
    for (size_t i = from; i < to; i++) {
        unsigned group = (unsigned)octets[2 * i] << 8 | octets[2 * i + 1];
        if (i > from)
            *at++ = ':';
        for (int shift = 12; shift >= 0; shift -= 4) {
            *at = "0123456789abcdef"[group >> shift & 15];
            at += group >> shift || !shift;
        }
    }
    return at;
}

static char *put_ipv6(char *at, const uint8_t *octets)
{
    size_t gap_end = 0, gap = 0;

    for (size_t i = 0, run = 0; i < 8; i++) {
        run = octets[2 * i] || octets[2 * i + 1] ? 0 : run + 1;
        if (run > gap) {
            gap = run;
            gap_end = i + 1;
        }
    }
    if (gap < 2)
        return put_groups(at, octets, 0, 8);
    if (gap == 5 && gap_end == 5 && octets[10] == 0xff && octets[11] == 0xff)
        return put_ipv4(stpcpy(at, "::ffff:"), octets + 12);
    at = stpcpy(put_groups(at, octets, 0, gap_end - gap), "::");
    return put_groups(at, octets, gap_end, 8);
}

size_t address_format(const struct address *address, char text[ADDRESS_TEXT_SIZE])
{
    char *end = address->length == 4    ? put_ipv4(text, address->octets)
                : address->length == 16 ? put_ipv6(text, address->octets)
                                        : text;
    *end = '\0';
    return (size_t)(end - text);
}

size_t prefix_format(const struct prefix *prefix, char text[PREFIX_TEXT_SIZE])
{
    char *at = text + address_format(&prefix->address, text);

    *at++ = '/';
    at = put_octet(at, prefix->bits);
    *at = '\0';
    return (size_t)(at - text);
}

size_t rd_format(uint64_t rd, char text[RD_TEXT_SIZE])
{
    uint32_t wide = (uint32_t)(rd >> 16);
    unsigned narrow = (uint16_t)rd;
    struct address address = address_from_u32(wide);
    char *at = text;

    switch (rd >> 48) {
    case 0:
        return (size_t)snprintf(text, RD_TEXT_SIZE, "%u:%u", wide >> 16, (uint32_t)rd);
    case 1:
        at = put_ipv4(text, address.octets);
        return (size_t)(at - text + snprintf(at, sizeof ":65535", ":%u", narrow));
    case 2:
        return (size_t)snprintf(text, RD_TEXT_SIZE, "%u%s:%u", wide, wide >> 16 ? "" : "L", narrow);
    default:
        return (size_t)snprintf(text, RD_TEXT_SIZE, "0x%016" PRIx64, rd);
    }
}
