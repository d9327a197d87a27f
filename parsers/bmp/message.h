/* BMP framing, the per-peer header and TLVs (RFC 7854, 4.1, 4.2 and 4.4). */
#pragma once

#include "parsers/tlv_table.h"

enum bmp_type {
    BMP_ROUTE_MONITORING,
    BMP_STATISTICS,
    BMP_PEER_DOWN,
    BMP_PEER_UP,
    BMP_INITIATION,
    BMP_TERMINATION,
    BMP_ROUTE_MIRRORING,
    BMP_TYPE_COUNT,
};

enum { BMP_HEADER_OCTETS = 6, BMP_PEER_HEADER_OCTETS = 42 };

struct bmp_message {
    uint8_t version, type;
    uint32_t length; /* 0 until the header is whole */
    struct cursor whole, body;
};

enum bmp_framing { BMP_WHOLE, BMP_INCOMPLETE, BMP_BAD_VERSION, BMP_BAD_LENGTH };

/* Looks at the first message of `stream`. */
enum bmp_framing bmp_frame(struct cursor stream, struct bmp_message *message);

enum bmp_peer_type { PEER_GLOBAL, PEER_RD, PEER_LOCAL, PEER_LOC_RIB /* RFC 9069 */ };

struct bmp_peer_header {
    uint8_t type;
    bool ipv6, post_policy, narrow_as_path, outbound; /* the V, L, A and O (RFC 8671) flags */
    bool filtered; /* a Loc-RIB's F flag: some of its routes are not sent (RFC 9069, 4.2) */
    uint64_t distinguisher;
    struct address address;
    uint32_t asn, bgp_id;
    int64_t time_us; /* 0 if the router gave none */
};

bool bmp_peer_header_read(struct cursor *body, struct bmp_peer_header *header);
/* Its `time_us` alone, or 0. */
int64_t bmp_peer_header_time(struct cursor body);
/* An address in a 16-octet field. */
struct address bmp_address_read(struct cursor *body, bool ipv6);

/* The value of the first TLV of a type; its `data` is NULL if there is none. */
struct cursor bmp_tlv_find(struct cursor list, uint16_t type);
bool bmp_tlvs_valid(struct cursor list);

enum { INFORMATION_STRING, INFORMATION_DESCRIPTION, INFORMATION_NAME, INFORMATION_TABLE_NAME };
enum { TERMINATION_REASON = 1 };

/* `information`, if there is any. Types up to `last_text_type` hold text. */
void bmp_information_describe(struct cursor list, uint16_t last_text_type, struct fields *fields);
/* NULL if unknown. */
const char *bmp_termination_name(uint16_t reason);

/* Route Mirroring (RFC 7854, 4.7). */
enum { MIRROR_MESSAGE, MIRROR_INFORMATION };
enum { MIRROR_ERRORED_PDU, MIRROR_MESSAGES_LOST };
