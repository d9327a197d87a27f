/* Writes routes as an MRT table dump: TABLE_DUMP_V2 (RFC 6396, 4.3) with path identifiers (RFC
 * 8050, 4).
 *
 * A dump is an index of peers, and then a record for each destination with an entry for each path.
 * Routes that are added one after another with the same NLRI share a record. The export keeps that
 * record to itself until it is complete, so the output only ever holds whole records, and the
 * caller may send and empty it between any two calls. */
#pragma once

#include "parsers/mrt/table_dump.h"
#include "support/buffer.h"

enum { MRT_MAX_PEERS = UINT16_MAX };

/* Its members are private. */
struct mrt_export {
    struct buffer *output;
    uint32_t time, sequence;
    size_t peer_count;

    /* The record in hand: */
    uint16_t subtype, entry_count;
    struct buffer destination, entries;
    struct buffer next_destination;
};

/* Writes the index. `output` outlives the export. `collector_id` is the BGP ID of the router whose
 * table this is, or 0. There are at most MRT_MAX_PEERS peers; one with no address gets 0.0.0.0. */
void mrt_export_begin(struct mrt_export *export, struct buffer *output, int64_t time_us,
                      uint32_t collector_id, const char *view_name, const struct mrt_peer *peers,
                      size_t peer_count);

/* Adds a path of the peer with this place in the index. `set` is an attribute set. `nlri->wire` is
 * needed, in an announcement's form, in all families but IP unicast and multicast. Returns false,
 * and adds nothing, for what MRT cannot hold: an unknown family, a peer that is not in the index,
 * or more than 65,535 octets of attributes. */
bool mrt_export_add(struct mrt_export *export, size_t peer, const struct family_class *class,
                    const struct nlri *nlri, struct cursor set, int64_t originated_us);

/* Writes the last record, and frees all but the output. Call it for an abandoned export too. */
void mrt_export_finish(struct mrt_export *export);
