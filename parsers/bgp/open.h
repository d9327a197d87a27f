/* OPEN (RFC 4271, 4.2; RFC 9072) and its capabilities (RFC 5492). */
#pragma once

#include "parsers/nlri/nlri.h"

enum capability_code {
    CAPABILITY_MULTIPROTOCOL = 1,
    CAPABILITY_GRACEFUL_RESTART = 64,
    CAPABILITY_AS4 = 65,
    CAPABILITY_DYNAMIC_DEPRECATED = 66,
    CAPABILITY_DYNAMIC = 67,
    CAPABILITY_ADD_PATH = 69,
    CAPABILITY_ENHANCED_REFRESH = 70,
};

enum { ADD_PATH_RECEIVE = 1, ADD_PATH_SEND = 2 };

struct bgp_open {
    uint8_t version;
    uint16_t hold_time;
    uint32_t asn; /* from the AS4 capability, if there is one */
    uint32_t bgp_id;
    struct cursor parameters;
    bool extended_parameters;
};

/* What came before a fault is filled in, and its capabilities can be walked. */
const char *bgp_open_read(struct cursor body, struct bgp_open *open);
void bgp_open_describe(const struct bgp_open *open, struct fields *fields);

struct capability {
    uint8_t code;
    struct cursor value;
};

struct capability_walk {
    struct cursor parameters, capabilities;
    bool extended_parameters;
};

struct capability_walk capabilities_of(const struct bgp_open *open);
bool capability_next(struct capability_walk *walk, struct capability *capability);
void capability_describe(const struct capability *capability, struct fields *fields);

/* Reads the next entry of an ADD-PATH capability whose Send/Receive value means something. */
bool add_path_next(struct cursor *value, struct family *family, uint8_t *mode);
