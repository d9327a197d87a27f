/* What makes each path attribute malformed, and what a receiver then does (RFC 7606). */
#pragma once

#include "parsers/attributes/attributes.h"

/* RFC 7606, 2, from the mildest on. Of several errors, the strongest approach counts (3 h). */
enum approach {
    APPROACH_ACCEPT,
    APPROACH_ATTRIBUTE_DISCARD,
    APPROACH_TREAT_AS_WITHDRAW,
    APPROACH_FAMILY_DISABLE, /* or a session reset, as the receiver likes */
    APPROACH_SESSION_RESET,
};

/* Where a receiver takes the attribute at all. Elsewhere it discards it unread. */
enum attribute_reach { REACH_ANY, REACH_INTERNAL, REACH_TWO_OCTET };

struct attribute_rule {
    const char *name; /* NULL for an attribute without a rule */
    uint8_t flags;    /* its Optional and Transitive bits */
    enum approach if_malformed;
    /* Its length is `least` or more, at most `most` unless that is 0, and a multiple of `unit`. */
    struct {
        uint8_t least, most, unit;
    } length;
    /* May be NULL. `as_width` is 0 where the OPENs were not seen. */
    bool (*is_sound)(const struct attribute *attribute, uint8_t as_width);
    enum attribute_reach reach;
};

extern const struct attribute_rule attribute_rules[256];

/* NULL, or what is wrong with an attribute that has a rule, to follow its name in a sentence. */
const char *attribute_fault(const struct attribute *attribute, uint8_t as_width);
