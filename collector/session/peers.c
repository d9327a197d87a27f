/* Finds a peer by the per-peer header. */
#include <stdlib.h>

#include <xxhash.h>

#include "collector/session/peer.h"
#include "support/memory.h"
#include "support/random.h"

/* Every Loc-RIB is 0.0.0.0, and one link-local address can be on several links. */
static bool needs_bgp_id(const struct bmp_peer_header *header)
{
    return header->type == PEER_LOC_RIB || address_is_link_local(&header->address);
}

static bool has_address_of(const struct peer *peer, const struct bmp_peer_header *header)
{
    return peer->subject.type == header->type && peer->subject.peer.rd == header->distinguisher &&
           address_equal(&peer->subject.peer.address, &header->address);
}

static bool is_named_by(const struct peer *peer, const struct bmp_peer_header *header)
{
    return has_address_of(peer, header) &&
           (!needs_bgp_id(header) || peer->subject.peer.bgp_id == header->bgp_id);
}

static struct peer **bucket_of(const struct peers *peers, uint64_t rd,
                               const struct address *address)
{
    uint64_t hash = XXH3_64bits_withSeed(address, sizeof *address, peers->seed ^ rd);
    return &peers->buckets[hash & (peers->bucket_count - 1)];
}

static struct peer **home_of(const struct peers *peers, const struct peer *peer)
{
    return bucket_of(peers, peer->subject.peer.rd, &peer->subject.peer.address);
}

/* FRR gives BGP ID 0 in a Peer Down, and before the OPEN. Then the AS number has to tell. */
static bool could_be(const struct peer *peer, const struct bmp_peer_header *header)
{
    const struct event_peer *known = &peer->subject.peer;

    if (header->bgp_id)
        return !known->bgp_id && !peer->up;
    return peer->up && (known->asn == header->asn || !header->asn);
}

static struct peer *find(const struct peers *peers, const struct bmp_peer_header *header)
{
    struct peer *named = NULL, *possible = NULL;
    size_t possibilities = 0;

    for (struct peer *peer = *bucket_of(peers, header->distinguisher, &header->address); peer;
         peer = peer->similar) {
        if (is_named_by(peer, header)) {
            named = peer;
        } else if (has_address_of(peer, header) && could_be(peer, header)) {
            possible = peer;
            possibilities++;
        }
    }
    if (named && (named->up || header->bgp_id))
        return named;
    return possibilities == 1 ? possible : named;
}

static void link_peer(struct peers *peers, struct peer *peer)
{
    peer->similar = *home_of(peers, peer);
    *home_of(peers, peer) = peer;
}

static void grow(struct peers *peers)
{
    free((void *)peers->buckets);
    peers->seed = random_u64();
    peers->bucket_count = peers->bucket_count ? peers->bucket_count * 2 : 4;
    peers->buckets = must_calloc(peers->bucket_count, sizeof(void *));
    LIST_EACH (struct peer, peer, &peers->all, link)
        link_peer(peers, peer);
}

static void free_peer(struct peer *peer)
{
    LIST_EACH (struct peer_view, view, &peer->subject.views, link)
        view_free(view);
    negotiation_free(&peer->negotiation);
    free(peer->table_name);
    free(peer);
}

/* Peers that come and go, as dynamic neighbours do, must not use up the limit. */
static bool forget_a_down_peer(struct peers *peers)
{
    LIST_EACH (struct peer, peer, &peers->all, link) {
        if (peer->up)
            continue;
        struct peer **link = home_of(peers, peer);
        while (*link != peer)
            link = &(*link)->similar;
        *link = peer->similar;
        list_remove(&peers->all, &peer->link);
        free_peer(peer);
        return true;
    }
    return false;
}

static struct peer *add(struct peers *peers, const struct bmp_peer_header *header)
{
    if (peers->all.count >= peers->feed->options->limits.peers_per_router &&
        !forget_a_down_peer(peers)) {
        anomaly_limit(about_peer(peers->feed, NULL), LIMIT_PEERS_PER_ROUTER,
                      "this message about a further peer is dropped");
        return NULL;
    }
    struct peer *peer = must_calloc(1, sizeof *peer);
    peer->subject.peer =
        (struct event_peer){.address = header->address, .rd = header->distinguisher};
    peer->subject.type = header->type;
    peer->subject.number = ++peers->numbered;
    peer->since_us = peers->feed->emitter.time_us;
    list_append(&peers->all, &peer->link);
    link_peer(peers, peer);
    return peer;
}

struct peer *peers_get(struct peers *peers, const struct bmp_peer_header *header)
{
    struct peer *peer = peers->last;

    if (peer && peer->up && is_named_by(peer, header))
        return peer;
    if (peers->all.count >= peers->bucket_count)
        grow(peers);
    if (!(peer = find(peers, header)))
        peer = add(peers, header);
    if (peer && !peer->up && header->asn)
        peer->subject.peer.asn = header->asn;
    if (peer && needs_bgp_id(header) && header->bgp_id)
        peer->subject.peer.bgp_id = header->bgp_id;
    return peers->last = peer;
}

void peers_free(struct peers *peers)
{
    LIST_EACH (struct peer, peer, &peers->all, link)
        free_peer(peer);
    free((void *)peers->buckets);
    *peers = (struct peers){.feed = peers->feed};
}
