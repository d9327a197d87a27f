/* IP addresses, prefixes and route distinguishers, and their text forms. */
#pragma once

#include "parsers/cursor.h"

/* Unused octets are zero, so addresses and prefixes can be compared and hashed as bytes. */
struct address {
    uint8_t length; /* in octets: 4, 16, or 0 for none */
    uint8_t octets[16];
};

/* Host bits are zero. */
struct prefix {
    struct address address;
    uint8_t bits;
};

enum { ADDRESS_TEXT_SIZE = 46, PREFIX_TEXT_SIZE = 50, RD_TEXT_SIZE = 24 };

/* Fails the cursor unless `octets` is 0, 4 or 16. */
struct address address_read(struct cursor *cursor, size_t octets);
struct address address_from_u32(uint32_t ipv4);
bool address_is_link_local(const struct address *address);
bool address_parse(const char *text, struct address *address);

static inline bool address_equal(const struct address *a, const struct address *b)
{
    return memcmp(a, b, sizeof *a) == 0;
}

/* Reads just the octets that `bits` needs (RFC 4271, 4.3), for an address of `octets`. */
struct prefix prefix_read(struct cursor *cursor, size_t octets, size_t bits);
/* `bits` is at most the address's length. */
struct prefix prefix_of(const struct address *address, unsigned bits);
bool prefix_contains(const struct prefix *prefix, const struct address *address);
/* `inner` is `outer` or more specific. */
bool prefix_covers(const struct prefix *outer, const struct prefix *inner);
/* A bare address is a host prefix. Host bits are cleared. */
bool prefix_parse(const char *text, struct prefix *prefix);

/* RFC 4364, 4.2: "64500:2", "192.0.2.1:2", or "64500L:2" for a small AS number in type 2. */
bool rd_parse(const char *text, uint64_t *rd);

/* Each writes a C string and returns its length. IPv6 follows RFC 5952. */
size_t address_format(const struct address *address, char text[ADDRESS_TEXT_SIZE]);
size_t prefix_format(const struct prefix *prefix, char text[PREFIX_TEXT_SIZE]);
size_t rd_format(uint64_t rd, char text[RD_TEXT_SIZE]);
