/* Finds numbers by a hash of what they stand for. The owner compares the things themselves.
 *
 * An entry holds the hash too, so a search mostly reads one cache line, which can be fetched ahead.
 * The entries are spread over segments, and each segment grows by itself. So no router ever waits
 * while millions of entries are moved. */
#pragma once

#include "collector/rib/arena.h"
#include "support/memory.h"

enum { BUCKET_ENTRIES = 7 };

/* One cache line. All its hashes are compared at once, since no processor could predict where a
 * search of them would end. */
struct hash_bucket {
    uint32_t hashes[BUCKET_ENTRIES], count;
    uint32_t values[BUCKET_ENTRIES];
    uint32_t passed; /* how many entries found it full, and went on to the next */
};

struct hash_segment {
    struct hash_bucket *buckets; /* by the hash's high bits */
    uint32_t bucket_count, count, handle;
};

struct hash_index {
    struct arena *arena;
    struct hash_segment *segments; /* by the hash's low bits */
    uint32_t round, split;         /* linear hashing: `round + split` segments are in use */
    uint32_t count;
};

/* A search under way. It lasts until the index changes. */
struct hash_probe {
    const struct hash_segment *segment;
    uint32_t hash, at, buckets_left, matches;
};

void hash_index_init(struct hash_index *index, struct arena *arena);
/* The entries go with the arena. */
void hash_index_free(struct hash_index *index);

/* `value` is not 0. */
void hash_index_add(struct hash_index *index, uint32_t hash, uint32_t value);
/* The entry must be there. */
void hash_index_remove(struct hash_index *index, uint32_t hash, uint32_t value);

static inline uint32_t hash_segment_home(const struct hash_segment *segment, uint32_t hash)
{
    return (uint32_t)((uint64_t)hash * segment->bucket_count >> 32);
}

static inline uint32_t hash_segment_after(const struct hash_segment *segment, uint32_t at)
{
    return at + 1 == segment->bucket_count ? 0 : at + 1;
}

static inline struct hash_segment *hash_segment_of(const struct hash_index *index, uint32_t hash)
{
    uint32_t low = hash & (index->round - 1);

    return &index->segments[low | (hash & index->round & -(uint32_t)(low < index->split))];
}

/* A bit for each entry that has the hash. */
static inline uint32_t hash_bucket_matches(const struct hash_bucket *bucket, uint32_t hash)
{
    uint32_t matches = 0;

    for (unsigned i = 0; i < BUCKET_ENTRIES; i++)
        matches |= (uint32_t)(bucket->hashes[i] == hash) << i;
    return matches & ((1U << bucket->count) - 1);
}

static inline struct hash_probe hash_probe(const struct hash_index *index, uint32_t hash)
{
    const struct hash_segment *segment = hash_segment_of(index, hash);
    uint32_t at = hash_segment_home(segment, hash);

    return (struct hash_probe){segment, hash, at, segment->bucket_count - 1,
                               hash_bucket_matches(&segment->buckets[at], hash)};
}

/* The next value that has the probe's hash, or 0. */
static inline uint32_t hash_probe_next(struct hash_probe *probe)
{
    const struct hash_bucket *buckets = probe->segment->buckets;

    for (; !probe->matches; probe->buckets_left--) {
        if (!buckets[probe->at].passed || !probe->buckets_left)
            return 0;
        probe->at = hash_segment_after(probe->segment, probe->at);
        probe->matches = hash_bucket_matches(&buckets[probe->at], probe->hash);
    }
    uint32_t value = buckets[probe->at].values[__builtin_ctz(probe->matches)];
    probe->matches &= probe->matches - 1;
    return value;
}

/* Has the hash's place fetched from memory, while the caller does something else. */
static inline void hash_index_expect(const struct hash_index *index, uint32_t hash)
{
    const struct hash_segment *segment = hash_segment_of(index, hash);
    uint32_t at = hash_segment_home(segment, hash);

    fetch_ahead(&segment->buckets[at]);
    fetch_ahead(&segment->buckets[at + 1]);
}
