/* The BMP and BGP messages of a simulated router. Each function appends whole BMP messages. */
#pragma once

#include "parsers/nlri/nlri.h"
#include "support/buffer.h"

/* A table is made of numbered blocks, each one UPDATE of consecutive prefixes: /24s of 10.0.0.0/8
 * or /48s of 2001:db8::/32. With ADD-PATH, two blocks in a row are two paths to the same prefixes.
 * A VPN table has another RD every BLOCKS_PER_RD. Blocks take turns at the communities. */
enum { ROUTES_PER_BLOCK = 16, BLOCKS_PER_RD = 128, DEMO_COMMUNITIES = 4 };

struct demo_peer {
    const char *address;
    uint32_t asn;
    struct family family;
    unsigned blocks;
    bool add_path;
    bool refresh_options;
    const char *description;
    const char *vrf; /* NULL for a peer of the global table */
};

/* A power of two of blocks, aligned to it; for a VPN table, one RD's. No blocks: the whole table.
 */
struct demo_scope {
    unsigned first, blocks;
};

/* The attributes that change in the course of the demo. A local preference of 0 is left out. */
struct demo_metrics {
    uint32_t med, local_pref;
};

struct demo_writer {
    struct buffer *out;
    const struct demo_peer *peer;
    uint8_t router_number; /* the last octet of its own addresses */
    int64_t wall_us;
};

/* How the router reports an UPDATE: any of these at once. */
enum { AS_MIRRORED = 1, AS_PRE_POLICY = 2, AS_POST_POLICY = 4 };

enum demo_refresh { DEMO_REQUEST, DEMO_BEGIN, DEMO_END };

/* The last AS on a block's path, as a number from 0 up. */
unsigned demo_origin_of(unsigned block);

void demo_put_initiation(struct buffer *out, const char *name, const char *description);
void demo_put_peer_up(const struct demo_writer *writer);
/* The peer shut the session down with this message. Without one, the router's hold timer expired.
 */
void demo_put_peer_down(const struct demo_writer *writer, const char *message);
void demo_put_statistics(const struct demo_writer *writer, unsigned received, unsigned accepted);
void demo_put_announcement(const struct demo_writer *writer, unsigned reports, unsigned block,
                           struct demo_metrics metrics);
void demo_put_withdrawal(const struct demo_writer *writer, unsigned reports, unsigned block);
void demo_put_end_of_rib(const struct demo_writer *writer, unsigned reports);
/* Mirrored. `id` and `scope` apply to a peer with refresh options. */
void demo_put_refresh(const struct demo_writer *writer, enum demo_refresh message, uint16_t id,
                      struct demo_scope scope);
