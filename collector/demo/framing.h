/* The headers and lengths around the demo's messages. A begin function returns a mark for the end
 * function of the same name, which fills in the length. */
#pragma once

#include "collector/demo/messages.h"
#include "parsers/bgp/message.h"
#include "parsers/bmp/message.h"

enum { FLAG_IPV6 = 0x80, FLAG_POST_POLICY = 0x40, FLAG_OUT = 0x10 };

/* RFC 5398 sets 64496 to 64511 and 65536 to 65551 aside for documentation. */
enum { LOCAL_ASN = 64496, FIRST_DISTANT_ASN = 65536, DISTANT_ASNS = 16 };

/* A length of two octets, which also counts `header_octets` before the mark. */
size_t demo_begin_length(struct buffer *out);
void demo_end_length(struct buffer *out, size_t start, size_t header_octets);
size_t demo_begin_bgp(struct buffer *out, uint8_t type);
void demo_end_bgp(struct buffer *out, size_t start);
size_t demo_begin_bmp(struct buffer *out, uint8_t type);
/* A BMP message with its per-peer header. */
size_t demo_begin_about_peer(const struct demo_writer *writer, uint8_t type, uint8_t flags);
void demo_end_bmp(struct buffer *out, size_t start);

struct address demo_address_of(const struct demo_peer *peer);
uint32_t demo_peer_bgp_id(const struct demo_peer *peer);
void demo_put_zeros(struct buffer *out, size_t count);
void demo_put_padded_address(struct buffer *out, const struct address *address);
void demo_put_tlv(struct buffer *out, uint16_t type, const void *value, size_t length);

void demo_put_mirrored(const struct demo_writer *writer, uint8_t flags, const struct buffer *pdu);
/* Sends `pdu` in each of the ways in `reports`. */
void demo_report_and_free(const struct demo_writer *writer, unsigned reports, struct buffer *pdu);
