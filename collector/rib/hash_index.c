#include "collector/rib/hash_index.h"

#include <stdlib.h>
#include <string.h>

/* A segment is made with this many entries to two buckets, and is made anew at that many. */
enum { FIRST_FILL = 7, LAST_FILL = 11 };
enum { ENTRIES_PER_SEGMENT = 2048, CACHE_LINE = 64 };

/* Of an index that never had an entry. Nothing is written here. */
static struct hash_bucket no_entries[1];

void hash_index_init(struct hash_index *index, struct arena *arena)
{
    *index = (struct hash_index){arena, must_calloc(2, sizeof *index->segments), .round = 1};
    index->segments[0] = (struct hash_segment){no_entries, .bucket_count = 1};
}

void hash_index_free(struct hash_index *index)
{
    free(index->segments);
    index->segments = NULL;
}

/* With room to start at a cache line. */
static size_t segment_size(uint32_t bucket_count)
{
    return bucket_count * sizeof(struct hash_bucket) + CACHE_LINE;
}

/* It could hold twice `count`. */
static struct hash_segment make_segment(struct arena *arena, uint32_t count)
{
    uint32_t bucket_count = 2 + 2 * count / FIRST_FILL;
    uint32_t handle = arena_allocate(arena, segment_size(bucket_count));
    uint8_t *block = memset(arena_at(arena, handle), 0, segment_size(bucket_count));

    return (struct hash_segment){(struct hash_bucket *)(block + -(uintptr_t)block % CACHE_LINE),
                                 bucket_count, .handle = handle};
}

static inline void put(struct hash_segment *segment, uint32_t hash, uint32_t value)
{
    uint32_t at = hash_segment_home(segment, hash);

    for (; segment->buckets[at].count == BUCKET_ENTRIES; at = hash_segment_after(segment, at))
        segment->buckets[at].passed++;

    struct hash_bucket *bucket = &segment->buckets[at];
    uint32_t place = bucket->count++;
    bucket->hashes[place] = hash;
    bucket->values[place] = value;
    segment->count++;
}

/* Moves each entry to `into[0]`, or to `into[1]` if its hash has `bit`. */
static void move_entries(struct arena *arena, struct hash_segment old, struct hash_segment *into,
                         uint32_t bit)
{
    const struct hash_bucket *end = old.buckets + old.bucket_count;

    for (const struct hash_bucket *bucket = old.buckets; bucket < end; bucket++)
        for (uint32_t i = 0; i < bucket->count; i++)
            put(&into[(bucket->hashes[i] & bit) != 0], bucket->hashes[i], bucket->values[i]);
    if (old.handle)
        arena_release(arena, old.handle, segment_size(old.bucket_count));
}

static void split_segment(struct hash_index *index)
{
    struct hash_segment old = index->segments[index->split], halves[2];

    halves[0] = make_segment(index->arena, old.count / 2);
    halves[1] = make_segment(index->arena, old.count / 2);
    move_entries(index->arena, old, halves, index->round);
    index->segments[index->split] = halves[0];
    index->segments[index->split + index->round] = halves[1];
    if (++index->split < index->round)
        return;
    index->round *= 2;
    index->split = 0;
    index->segments =
        must_realloc(index->segments, (size_t)2 * index->round, sizeof *index->segments);
}

void hash_index_add(struct hash_index *index, uint32_t hash, uint32_t value)
{
    struct hash_segment *segment = hash_segment_of(index, hash);

    if (!segment->handle || 2 * segment->count >= LAST_FILL * segment->bucket_count) {
        struct hash_segment grown = make_segment(index->arena, segment->count);
        move_entries(index->arena, *segment, &grown, 0);
        *segment = grown;
    }
    put(segment, hash, value);
    if (++index->count / ENTRIES_PER_SEGMENT > index->round + index->split)
        split_segment(index);
}

static bool take(struct hash_bucket *bucket, uint32_t hash, uint32_t value)
{
    for (uint32_t left = hash_bucket_matches(bucket, hash); left; left &= left - 1) {
        int place = __builtin_ctz(left);
        if (bucket->values[place] != value)
            continue;
        bucket->count--;
        bucket->hashes[place] = bucket->hashes[bucket->count];
        bucket->values[place] = bucket->values[bucket->count];
        return true;
    }
    return false;
}

void hash_index_remove(struct hash_index *index, uint32_t hash, uint32_t value)
{
    struct hash_segment *segment = hash_segment_of(index, hash);

    for (uint32_t at = hash_segment_home(segment, hash); !take(&segment->buckets[at], hash, value);
         at = hash_segment_after(segment, at))
        segment->buckets[at].passed--;
    segment->count--;
    index->count--;
}
