/* Receives the named, typed fields of a structure that is too varied for a C struct, such as a
 * BGP-LS NLRI. It keeps decoders free of any output format. `name` is NULL inside a list. */
#pragma once

#include "parsers/address.h"

struct fields {
    void (*number)(struct fields *, const char *name, uint64_t value);
    void (*real)(struct fields *, const char *name, double value);
    void (*flag)(struct fields *, const char *name, bool value);
    void (*word)(struct fields *, const char *name, const char *text);
    void (*text)(struct fields *, const char *name, struct cursor untrusted);
    void (*bytes)(struct fields *, const char *name, struct cursor value);
    void (*address)(struct fields *, const char *name, const struct address *value);
    void (*prefix)(struct fields *, const char *name, const struct prefix *value);
    void (*open)(struct fields *, const char *name);
    void (*close)(struct fields *);
    void (*open_list)(struct fields *, const char *name);
    void (*close_list)(struct fields *);
};

/* For a dry run, which tells whether a structure is well formed before any of it is given out. */
struct fields fields_ignored(void);

void fields_ipv4(struct fields *fields, const char *name, uint32_t ipv4);

/* The name of a code point from an array indexed by it, or NULL, which `word` leaves out. */
const char *name_in(const char *const *names, size_t count, size_t number);
#define NAME_IN(names, number) name_in((names), sizeof(names) / sizeof((names)[0]), (number))
