/* Text forms that several decoders share. */
#pragma once

#include "parsers/fields.h"

/* True in a dry run, which need not format anything. */
bool fields_are_ignored(const struct fields *fields);

/* A MAC address or Ethernet segment identifier, as "02:00:5e:10:00:01". At most 16 octets. */
void fields_octets(struct fields *fields, const char *name, struct cursor value);
/* Reads an address of 0, 4 or 16 octets; any other size fails `value`. */
void fields_read_address(struct fields *fields, const char *name, struct cursor *value,
                         size_t octets);
/* The name of `number` if it has one, and otherwise the number as text. */
void fields_code(struct fields *fields, const char *name, const char *known, unsigned number);

/* IEEE 754 single precision, as bandwidths are sent. */
float float_of_bits(uint32_t bits);
