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
