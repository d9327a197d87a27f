#include "collector/model/peer_lookup.h"

#include <stdlib.h>

#include <xxhash.h>

#include "support/memory.h"
#include "support/random.h"

/* How well a header fits a peer that is in its place. */
enum fit { FIT_NONE, FIT_PLACE, FIT_IF_DOWN, FIT_IF_UP, FIT_EXACT };

static struct peer_key **bucket_of(const struct router *router, uint64_t rd,
                                   const struct address *address)
{
    uint64_t hash = XXH3_64bits_withSeed(address, sizeof *address, router->seed ^ rd);
    return &router->buckets[hash & (router->bucket_count - 1)];
}

static struct peer_key **home_of(const struct peer_key *key)
{
    return bucket_of(key->peer->router, key->rd, &key->peer->label.fields.address);
}

static void link_key(struct peer_key *key)
{
    key->next = *home_of(key);
    *home_of(key) = key;
}

static struct list *peers_near(const struct router *router, const struct address *address)
{
    return &router->by_address[bucket_of(router, 0, address) - router->buckets];
}

static void link_peer(struct peer *peer)
{
    for (size_t i = 0; i < COUNT_OF(peer->keys); i++)
        if (peer->keys[i].peer)
            link_key(&peer->keys[i]);
    list_append(peers_near(peer->router, &peer->label.fields.address), &peer->at_address);
}

static void grow(struct router *router)
{
    free((void *)router->buckets);
    free(router->by_address);
    router->seed = random_u64();
    router->bucket_count = router->bucket_count ? router->bucket_count * 2 : 4;
    router->buckets = must_calloc(router->bucket_count, sizeof(void *));
    router->by_address = must_calloc(router->bucket_count, sizeof *router->by_address);
    LIST_EACH (struct peer, peer, &router->peers, in_router)
        link_peer(peer);
}

/* A global peer has no distinguisher (RFC 7854, 4.2). FRR mirrors a VRF's peer as one all the same.
 */
static bool types_agree(uint8_t a, uint8_t b, uint64_t rd)
{
    return a == b ||
           (rd && (a == PEER_GLOBAL || b == PEER_GLOBAL) && a < PEER_LOC_RIB && b < PEER_LOC_RIB);
}

static bool is_at(const struct peer_key *key, uint8_t type, uint64_t rd,
                  const struct address *address)
{
    return key->rd == rd && types_agree(key->peer->label.type, type, rd) &&
           address_equal(&key->peer->label.fields.address, address);
}

static bool always_needs_bgp_id(uint8_t type, const struct address *address)
{
    return type == PEER_LOC_RIB || address_is_link_local(address);
}

static bool conflict(uint32_t a, uint32_t b)
{
    return a && b && a != b;
}

/* Whether a header with another AS number or BGP ID can still mean this peer. */
static bool may_have_changed(const struct peer *peer, const struct bmp_peer_header *header,
                             const struct address *local)
{
    bool other_id = conflict(peer->bgp_id, header->bgp_id);

    if (always_needs_bgp_id(header->type, &header->address))
        return header->bgp_id && !other_id;
    if (!peer_is_up(peer))
        return true;
    if (other_id && conflict(peer->label.fields.asn, header->asn))
        return false;
    return !local || peer->state == STATE_IMPLIED || address_equal(local, &peer->local_address);
}

static enum fit fit_of(const struct peer *peer, const struct bmp_peer_header *header,
                       const struct address *local)
{
    uint32_t asn = peer->label.fields.asn;

    if (peer->bgp_id == header->bgp_id && asn == header->asn &&
        (header->bgp_id || peer_is_up(peer)))
        return FIT_EXACT;
    if (!conflict(peer->bgp_id, header->bgp_id) && !conflict(asn, header->asn))
        return peer_is_up(peer) ? FIT_IF_UP : FIT_IF_DOWN;
    return may_have_changed(peer, header, local) ? FIT_PLACE : FIT_NONE;
}

/* A header without a BGP ID that fits several peers equally well means none of them. */
static struct peer *best_fit(const struct connection *connection,
                             const struct bmp_peer_header *header, const struct address *local)
{
    struct peer_key *key = *bucket_of(connection->router, header->distinguisher, &header->address);
    struct peer *best = NULL, *without_id = NULL;
    enum fit most = FIT_NONE;
    bool tied = false;

    for (; key; key = key->next) {
        if (key->peer->connection != connection ||
            !is_at(key, header->type, header->distinguisher, &header->address))
            continue;
        enum fit fit = fit_of(key->peer, header, local);
        tied = fit == most || (tied && fit < most);
        best = fit > most ? key->peer : best;
        most = fit > most ? fit : most;
        without_id = fit && !key->peer->bgp_id ? key->peer : without_id;
    }
    return tied && !header->bgp_id ? without_id : best;
}

static void learn_identity(struct peer *peer, const struct bmp_peer_header *header, bool peer_up)
{
    struct event_peer *fields = &peer->label.fields;
    bool may_change = peer_up || !peer_is_up(peer);

    if (header->asn && (may_change || !fields->asn))
        fields->asn = header->asn;
    if (header->bgp_id && (may_change || !peer->bgp_id))
        peer->bgp_id = header->bgp_id;
    if (!fields->bgp_id && always_needs_bgp_id(header->type, &header->address))
        fields->bgp_id = peer->bgp_id;
    if (header->type != PEER_GLOBAL)
        peer->label.type = header->type;
}

struct peer *peer_find(struct connection *connection, const struct bmp_peer_header *header,
                       const struct address *local)
{
    struct peer *peer = connection->last_peer;

    if (peer && peer_is_up(peer) && peer->label.type == header->type &&
        peer->bgp_id == header->bgp_id && peer->label.fields.asn == header->asn &&
        is_at(&peer->keys[0], header->type, header->distinguisher, &header->address))
        return peer;
    if (!connection->peers.count || !(peer = best_fit(connection, header, local)))
        return NULL;
    learn_identity(peer, header, local != NULL);
    return connection->last_peer = peer;
}

static bool may_have_other_rd(const struct peer *peer, const struct bmp_peer_header *header,
                              struct family family)
{
    return peer->state == STATE_UP && !peer->keys[1].peer && peer->label.type == header->type &&
           peer->bgp_id == header->bgp_id && peer->label.fields.asn == header->asn &&
           address_equal(&peer->label.fields.address, &header->address) &&
           negotiated_family(&peer->negotiation, family);
}

struct peer *peer_find_by_other_rd(struct connection *connection,
                                   const struct bmp_peer_header *header, struct family family)
{
    struct peer *found = NULL;

    /* Other routers may have the same neighbour, or Loc-RIB, in a VRF whose Peer Up went missing.
     */
    if (!connection->peers.count || family.afi != AFI_IPV6 || header->type == PEER_GLOBAL ||
        (header->type == PEER_LOC_RIB && !connection->is_frr))
        return NULL;
    LIST_EACH (struct peer, peer, peers_near(connection->router, &header->address), at_address) {
        if (peer->connection != connection || !may_have_other_rd(peer, header, family) ||
            (!peer->keys[0].rd && !connection->is_frr))
            continue;
        if (found)
            return NULL;
        found = peer;
    }
    if (found) {
        found->keys[1] = (struct peer_key){.peer = found, .rd = header->distinguisher};
        link_key(&found->keys[1]);
    }
    return found;
}

static bool has_peer_at(const struct connection *connection, const struct bmp_peer_header *header)
{
    struct peer_key *key = *bucket_of(connection->router, header->distinguisher, &header->address);

    while (key && (key->peer->connection != connection ||
                   !is_at(key, header->type, header->distinguisher, &header->address)))
        key = key->next;
    return key;
}

static struct peer *add_to_router(struct router *router, const struct event_peer *fields)
{
    struct peer *peer = must_calloc(1, sizeof *peer);

    if (router->peers.count >= router->bucket_count)
        grow(router);
    peer->router = router;
    peer->label = (struct peer_label){.fields = *fields, .number = ++router->peers_numbered};
    peer->keys[0] = (struct peer_key){.peer = peer, .rd = fields->rd};
    list_append(&router->peers, &peer->in_router);
    link_peer(peer);
    return peer;
}

struct peer *peer_add(struct connection *connection, const struct bmp_peer_header *header)
{
    struct event_peer fields = {.address = header->address, .rd = header->distinguisher};

    if (connection->peers.count && has_peer_at(connection, header))
        fields.bgp_id = header->bgp_id;

    struct peer *peer = add_to_router(connection->router, &fields);
    peer->connection = connection;
    peer->since_us = connection->reporter.emitter.time_us;
    learn_identity(peer, header, false);
    list_append(&connection->peers, &peer->in_connection);
    connection->all_peers_up = false;
    return connection->last_peer = peer;
}

struct peer *peer_add_lost(struct router *router, const struct event_peer *fields)
{
    struct peer *peer = add_to_router(router, fields);

    peer->state = STATE_LOST;
    peer->bgp_id = fields->bgp_id;
    list_append(&router->lost_peers, &peer->in_connection);
    return peer;
}

static void unlink_key(const struct peer_key *key)
{
    struct peer_key **link = home_of(key);

    while (*link != key)
        link = &(*link)->next;
    *link = key->next;
}

void peer_unlist(struct peer *peer)
{
    struct connection *connection = peer->connection;

    for (size_t i = 0; i < COUNT_OF(peer->keys); i++)
        if (peer->keys[i].peer)
            unlink_key(&peer->keys[i]);
    list_remove(peers_near(peer->router, &peer->label.fields.address), &peer->at_address);
    list_remove(&peer->router->peers, &peer->in_router);
    list_remove(connection ? &connection->peers : &peer->router->lost_peers, &peer->in_connection);
    timer_cancel(&peer->router->routers->timers, &peer->forget);
    peer->label.description = peer->label.vrf = NULL; /* a reload could no longer renew them */
    if (connection && connection->last_peer == peer)
        connection->last_peer = NULL;
}

/* A tap can see the same two addresses in two VRFs. A speaker has but one session with a neighbour,
 * so connections that both carry messages are with different ones. */
static bool are_parallel_on_wire(const struct connection *a, const struct connection *b)
{
    return a && b && connection_is_wire(a) && a->last_message_us >= b->since_us &&
           b->last_message_us >= a->since_us;
}

static bool is_same_neighbour(const struct peer *a, const struct peer *b)
{
    if (are_parallel_on_wire(a->connection, b->connection))
        return false;
    if (!conflict(a->bgp_id, b->bgp_id))
        return !a->label.fields.bgp_id == !b->label.fields.bgp_id ||
               !conflict(a->label.fields.asn, b->label.fields.asn);
    return !a->label.fields.bgp_id && !b->label.fields.bgp_id &&
           !conflict(a->label.fields.asn, b->label.fields.asn);
}

struct peer *peer_next_namesake(const struct peer *peer, const struct peer *after)
{
    const struct event_peer *fields = &peer->label.fields;

    for (struct peer_key *key = after ? after->keys[0].next : *home_of(&peer->keys[0]); key;
         key = key->next)
        if (key == &key->peer->keys[0] && key->peer->connection != peer->connection &&
            is_at(key, peer->label.type, fields->rd, &fields->address) &&
            is_same_neighbour(peer, key->peer))
            return key->peer;
    return NULL;
}

const struct peer *peer_find_loc_rib(const struct router *router, uint64_t rd)
{
    static const struct address none = {.length = 4};
    const struct peer *found = NULL;

    for (struct peer_key *key = *bucket_of(router, rd, &none); key; key = key->next) {
        if (!is_at(key, PEER_LOC_RIB, rd, &none) || !key->peer->connection)
            continue;
        if (found && found->bgp_id != key->peer->bgp_id)
            return NULL;
        found = key->peer;
    }
    return found;
}

struct peer *peer_next_labelled(const struct router *router, const struct event_peer *fields,
                                const struct peer *after)
{
    if (!router->bucket_count)
        return NULL;
    for (struct peer_key *key = after ? after->keys[0].next
                                      : *bucket_of(router, fields->rd, &fields->address);
         key; key = key->next) {
        const struct event_peer *other = &key->peer->label.fields;
        if (key == &key->peer->keys[0] && other->rd == fields->rd &&
            other->bgp_id == fields->bgp_id && address_equal(&other->address, &fields->address))
            return key->peer;
    }
    return NULL;
}
