/* A router's peers: who they are, what they negotiated, and their coming and going. */
#pragma once

#include "collector/refresh/view.h"
#include "collector/session/negotiation.h"
#include "parsers/bmp/peer.h"

struct peer {
    struct subject subject;
    struct link link;     /* in the order of first appearance */
    struct peer *similar; /* the next in its bucket */

    bool up;
    int64_t since_us;
    struct negotiation negotiation;
    struct address local_address;
    char *table_name;
    bool used_options;
    struct peer_view *last_view;
};

struct peers {
    struct feed *feed;
    struct list all;
    struct peer **buckets, *last;
    size_t bucket_count;
    uint64_t seed, numbered;
};

static inline struct about about_peer(struct feed *feed, struct peer *peer)
{
    return (struct about){feed, peer ? &peer->subject : NULL, NULL};
}

/* Finds the peer, or adds it as down. NULL, with an anomaly, at the limit. */
struct peer *peers_get(struct peers *peers, const struct bmp_peer_header *header);
/* After peer_retire() on each, and just before rib_dismantle(). */
void peers_free(struct peers *peers);

void peer_apply_policy(struct feed *feed, struct peer *peer);
/* Each gives its event. */
void peer_come_up(struct feed *feed, struct peer *peer, const struct bmp_peer_header *header,
                  const struct bmp_peer_up *up);
void peer_imply_up(struct feed *feed, struct peer *peer);
void peer_go_down(struct feed *feed, struct peer *peer, const struct bmp_peer_down *down);
/* Ends its windows, requests and alerts. */
void peer_retire(struct peer *peer, enum outcome outcome);

/* Finds or adds a view. NULL, with an anomaly, at the limit. */
struct peer_view *peer_view(struct feed *feed, struct peer *peer, struct family family,
                            enum view name);
/* The Route Monitoring view that a header names. */
enum view monitored_view(const struct bmp_peer_header *header);
/* What is known of its BGP session. */
void peer_write_session(const struct peer *peer, struct buffer *out);
