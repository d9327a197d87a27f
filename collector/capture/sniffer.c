#include "collector/capture/sniffer.h"

#include <stdlib.h>
#include <xxhash.h>

#include "collector/capture/counters.h"
#include "collector/capture/flow.h"
#include "support/memory.h"
#include "support/random.h"

#define CANDIDATE_IDLE (120 * SECOND)
/* Holes are looked over no more often than this, however many there are. */
#define HOLE_INTERVAL (10 * MILLISECOND)

/* Each has its own limits, so that other traffic cannot push out a receiver. */
enum shelf { SHELF_OTHER, SHELF_BMP, SHELF_BGP, SHELVES };

struct entry {
    struct flow flow;
    struct link in_bucket, on_shelf, in_waiting, in_all;
    enum shelf shelf;
    bool waiting;
    int64_t seen_us;
    size_t held_bytes;
};

struct sniffer {
    struct flow_context context;
    uint64_t seed;
    struct list *buckets;
    size_t bucket_count;
    struct list all;              /* oldest first */
    struct list shelves[SHELVES]; /* longest idle first */
    struct list waiting;          /* those with a hole, longest first */
    int64_t deadline_us;
    struct sniffer_totals totals;
};

struct sniffer *sniffer_new(const struct capture_options *options, struct feed_host host)
{
    struct sniffer *sniffer = must_calloc(1, sizeof *sniffer);

    sniffer->context = (struct flow_context){
        .options = options,
        .limits = {options->stream_bytes, options->hole_wait_us, options->acknowledged_wait_us},
        .host = host,
    };
    sniffer->seed = random_u64();
    sniffer->bucket_count = options->connections + options->candidates;
    sniffer->buckets = must_calloc(sniffer->bucket_count, sizeof *sniffer->buckets);
    sniffer->deadline_us = NEVER;
    return sniffer;
}

static struct list *bucket_of(const struct sniffer *sniffer, const struct tcp_end ends[2])
{
    uint64_t hash = XXH3_64bits_withSeed(ends, 2 * sizeof *ends, sniffer->seed);

    return &sniffer->buckets[hash % sniffer->bucket_count];
}

static void shelve(struct sniffer *sniffer, struct entry *entry, enum shelf shelf)
{
    list_remove(&sniffer->shelves[entry->shelf], &entry->on_shelf);
    list_append(&sniffer->shelves[shelf], &entry->on_shelf);
    entry->shelf = shelf;
    entry->seen_us = sniffer->context.now_us;
}

static void watch_holes(struct sniffer *sniffer, struct entry *entry)
{
    int64_t deadline_us = flow_deadline(&entry->flow, &sniffer->context);
    bool waiting = deadline_us != NEVER;

    if (waiting && !entry->waiting)
        list_append(&sniffer->waiting, &entry->in_waiting);
    if (!waiting && entry->waiting)
        list_remove(&sniffer->waiting, &entry->in_waiting);
    entry->waiting = waiting;
    if (deadline_us < sniffer->deadline_us)
        sniffer->deadline_us = deadline_us;
}

/* Brings the lists and the memory account up to date, after any change to a flow. */
static void settle(struct sniffer *sniffer, struct entry *entry)
{
    enum flow_state state = entry->flow.state;
    enum shelf shelf = state == FLOW_BMP ? SHELF_BMP : state == FLOW_BGP ? SHELF_BGP : SHELF_OTHER;
    size_t held_bytes = flow_held_bytes(&entry->flow);

    if (shelf != entry->shelf)
        shelve(sniffer, entry, shelf);
    watch_holes(sniffer, entry);
    capture_count(GAUGE_HELD_BYTES, (int64_t)held_bytes - (int64_t)entry->held_bytes);
    sniffer->totals.held_bytes += held_bytes - entry->held_bytes;
    entry->held_bytes = held_bytes;
}

static void forget(struct sniffer *sniffer, struct entry *entry, bool closed, const char *reason)
{
    flow_end(&entry->flow, &sniffer->context, closed, reason);
    settle(sniffer, entry);
    list_remove(bucket_of(sniffer, entry->flow.ends), &entry->in_bucket);
    list_remove(&sniffer->shelves[entry->shelf], &entry->on_shelf);
    list_remove(&sniffer->all, &entry->in_all);
    free(entry);
}

static struct entry *longest_idle(const struct sniffer *sniffer, enum shelf shelf)
{
    return LINK_OWNER(sniffer->shelves[shelf].first, struct entry, on_shelf);
}

static struct entry *add_entry(struct sniffer *sniffer, const struct tcp_end ends[2])
{
    struct entry *entry = must_calloc(1, sizeof *entry);

    while (sniffer->shelves[SHELF_OTHER].count >= sniffer->context.options->candidates) {
        capture_count(COUNT_EVICTED, 1);
        forget(sniffer, longest_idle(sniffer, SHELF_OTHER), false, "too many connections");
    }
    flow_init(&entry->flow, ends, &sniffer->context);
    list_append(bucket_of(sniffer, ends), &entry->in_bucket);
    entry->shelf = SHELF_OTHER;
    list_append(&sniffer->shelves[entry->shelf], &entry->on_shelf);
    list_append(&sniffer->all, &entry->in_all);
    return entry;
}

static struct entry *find_entry(const struct sniffer *sniffer, const struct tcp_end ends[2])
{
    LIST_EACH (struct entry, entry, bucket_of(sniffer, ends), in_bucket)
        if (memcmp(entry->flow.ends, ends, sizeof entry->flow.ends) == 0)
            return entry;
    return NULL;
}

/* The total was within the limit before `grown` grew, so shedding that one is always enough. */
static void limit_memory(struct sniffer *sniffer, struct entry *grown)
{
    while (sniffer->totals.held_bytes > sniffer->context.options->total_bytes) {
        struct entry *entry = LINK_OWNER(sniffer->waiting.first, struct entry, in_waiting);
        if (!entry)
            entry = grown;
        flow_shed(&entry->flow, &sniffer->context);
        settle(sniffer, entry);
        if (entry == grown)
            break;
    }
}

/* The sender's index among the two ends, the lower of which is first. */
static unsigned sender_index(const struct segment *segment)
{
    const struct tcp_end *source = &segment->source, *destination = &segment->destination;
    int order = memcmp(source->address.octets, destination->address.octets, source->address.length);

    return order ? order > 0 : source->port > destination->port;
}

static struct entry *entry_for(struct sniffer *sniffer, unsigned from,
                               const struct segment *segment)
{
    struct tcp_end ends[2];

    ends[from] = segment->source;
    ends[!from] = segment->destination;
    struct entry *entry = find_entry(sniffer, ends);
    if (entry && !flow_is_replaced(&entry->flow, from, segment))
        return entry;
    if (entry)
        forget(sniffer, entry, true, "a new connection took its ports");
    return segment->payload.length || segment->flags & SEGMENT_SYN ? add_entry(sniffer, ends)
                                                                   : NULL;
}

static void receive_segment(struct sniffer *sniffer, const struct segment *segment)
{
    unsigned from = sender_index(segment);
    struct entry *entry = entry_for(sniffer, from, segment);

    if (!entry)
        return;
    /* An ignored connection ages though it is busy, and so gets another look. */
    if (entry->flow.state != FLOW_IGNORED && entry->flow.state != FLOW_CLOSED)
        shelve(sniffer, entry, entry->shelf);
    flow_receive(&entry->flow, &sniffer->context, from, segment);
    settle(sniffer, entry);
    limit_memory(sniffer, entry);
}

static void count_packet(struct sniffer *sniffer, enum packet_verdict verdict, size_t missing)
{
    bool fragment = verdict == PACKET_FIRST_FRAGMENT || verdict == PACKET_LATER_FRAGMENT;
    bool truncated = verdict == PACKET_CUT || missing;

    sniffer->totals.packets++;
    sniffer->totals.fragments += fragment;
    sniffer->totals.truncated += truncated;
    capture_count(COUNT_PACKETS, 1);
    capture_count(COUNT_FRAGMENTS, fragment);
    capture_count(COUNT_TRUNCATED, truncated);
    capture_count(COUNT_MALFORMED, verdict == PACKET_MALFORMED);
}

void sniffer_receive(struct sniffer *sniffer, enum link_type link, struct cursor frame,
                     size_t wire_length)
{
    struct segment segment;
    enum packet_verdict verdict = packet_parse(link, frame, wire_length, &segment);

    count_packet(sniffer, verdict, segment.missing);
    if (verdict == PACKET_TCP || verdict == PACKET_FIRST_FRAGMENT)
        receive_segment(sniffer, &segment);
}

static void drain_waiting(struct sniffer *sniffer)
{
    sniffer->deadline_us = NEVER;
    LIST_EACH (struct entry, entry, &sniffer->waiting, in_waiting) {
        flow_drain(&entry->flow, &sniffer->context);
        settle(sniffer, entry);
    }
    if (sniffer->deadline_us < sniffer->context.now_us + HOLE_INTERVAL)
        sniffer->deadline_us = sniffer->context.now_us + HOLE_INTERVAL;
}

static void expire(struct sniffer *sniffer, enum shelf shelf, int64_t idle_us)
{
    LIST_EACH (struct entry, entry, &sniffer->shelves[shelf], on_shelf) {
        if (sniffer->context.now_us - entry->seen_us < idle_us)
            break;
        capture_count(COUNT_EXPIRED, shelf != SHELF_OTHER);
        forget(sniffer, entry, false, "no packets for too long");
    }
}

void sniffer_advance(struct sniffer *sniffer, int64_t now_us)
{
    if (now_us > sniffer->context.now_us)
        sniffer->context.now_us = now_us;
    if (sniffer->context.now_us >= sniffer->deadline_us)
        drain_waiting(sniffer);
    expire(sniffer, SHELF_OTHER, CANDIDATE_IDLE);
    expire(sniffer, SHELF_BGP, sniffer->context.options->bgp_idle_us);
    expire(sniffer, SHELF_BMP, sniffer->context.options->bmp_idle_us);
}

int64_t sniffer_deadline(const struct sniffer *sniffer)
{
    return sniffer->deadline_us;
}

struct sniffer_totals sniffer_totals(const struct sniffer *sniffer)
{
    struct sniffer_totals totals = sniffer->totals;

    totals.connections = sniffer->context.found;
    return totals;
}

struct sniffer_totals sniffer_free(struct sniffer *sniffer, const char *reason)
{
    LIST_EACH (struct entry, entry, &sniffer->all, in_all)
        forget(sniffer, entry, false, reason);

    struct sniffer_totals totals = sniffer_totals(sniffer);
    free(sniffer->buckets);
    free(sniffer);
    return totals;
}
