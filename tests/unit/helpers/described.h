/* What the parsers describe, as JSON to compare. Expected texts write ' for ". Each sample of
 * assert_nlri(), assert_nlri_unusual() and assert_attribute() is also damaged at each octet, and
 * must then be refused or described as valid JSON. */
#pragma once

#include "parsers/nlri/nlri.h"
#include "support/buffer.h"

/* `members` are those of one object, without its braces. Frees the buffer. */
void assert_members(struct buffer *members, const char *expected);

/* The hex is exactly one announced NLRI, whose members in a route event are `expected`. Unless it
 * is unusual, whether it has a path identifier must be found from either belief. */
void assert_nlri(struct family family, const char *digits, const char *expected);
void assert_nlri_refused(struct family family, const char *digits);
void assert_nlri_unusual(struct family family, const char *digits, const char *expected);
void assert_nlri_key(struct family family, const char *digits, const char *key);

/* `expected` is what a set with just this attribute adds to a route event. */
void assert_attribute(uint8_t code, const char *digits, const char *expected);
/* It is reported as malformed, and kept as bytes. */
void assert_attribute_malformed(uint8_t code, const char *digits);
