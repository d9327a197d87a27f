/* A part of an address family: the routes that meet any one of its terms. */
#pragma once

#include "parsers/bgp/refresh.h"

/* A route meets a term if it meets every condition that the term has. */
struct term {
    uint64_t rd;
    uint8_t rd_bits; /* 0: any RD */
    bool has_route_type;
    uint16_t route_type;
    struct prefix prefix;          /* it and its more-specifics; no address: any */
    bool exact;                    /* no more-specifics */
    struct leading_fields leading; /* whose bytes are borrowed */
};

struct scope {
    bool whole_family; /* then it has no terms */
    struct term *terms;
    size_t term_count;
};

bool term_matches(const struct term *term, const struct nlri *nlri);
/* Narrows `term` to the routes that `other` matches too. False if none can. */
bool term_intersect(struct term *term, const struct term *other);
