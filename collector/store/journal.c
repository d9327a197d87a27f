#include "collector/store/journal.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdlib.h>
#include <unistd.h>
#include <xxhash.h>

#include "collector/store/format.h"
#include "support/files.h"
#include "support/memory.h"
#include "support/random.h"

enum { CACHE_BYTES = 2 << 20 }; /* one huge page */

struct __attribute__((packed)) cached_set {
    uint64_t hash;
    uint32_t number;
};

static struct buffer *begin_entry(struct journal *journal, unsigned kind_and_flags)
{
    if (!journal->block.length)
        buffer_put(&journal->block, (uint8_t[BLOCK_HEADER_SIZE]){0}, BLOCK_HEADER_SIZE);
    buffer_put_u8(&journal->block, (uint8_t)kind_and_flags);
    return &journal->block;
}

static void put_sized16(struct buffer *out, const void *bytes, size_t length)
{
    buffer_put_u16(out, (uint16_t)length);
    buffer_put(out, bytes, (uint16_t)length);
}

static void put_text(struct buffer *out, const char *text)
{
    put_sized16(out, text, text ? strlen(text) : 0);
}

static void put_address(struct buffer *out, const struct address *address)
{
    buffer_put_u8(out, address->length);
    buffer_put(out, address->octets, address->length);
}

static void put_time(struct buffer *out, struct saved_time time)
{
    buffer_put_u64(out, (uint64_t)time.wall_us);
    buffer_put_u64(out, (uint64_t)time.running_us);
}

static struct buffer *begin_router_entry(struct journal *journal, enum entry_kind kind,
                                         const struct event_router *router)
{
    struct buffer *out = begin_entry(journal, kind);

    buffer_put_u64(out, router->connection);
    put_address(out, &router->address);
    buffer_put_u8(out, router->from_wire);
    put_text(out, router->name);
    journal->entries++;
    return out;
}

void journal_router_up(struct journal *journal, const struct event_router *router, int64_t wall_us,
                       const char *description)
{
    struct buffer *out = begin_router_entry(journal, ENTRY_ROUTER_UP, router);

    buffer_put_u64(out, (uint64_t)wall_us);
    put_text(out, description);
}

void journal_router_down(struct journal *journal, const struct event_router *router,
                         struct saved_time time, int64_t last_message_us, const char *reason)
{
    struct buffer *out = begin_router_entry(journal, ENTRY_ROUTER_DOWN, router);

    put_time(out, time);
    buffer_put_u64(out, (uint64_t)last_message_us);
    put_text(out, reason);
}

static void choose_peer(struct journal *journal, const struct event_peer *peer)
{
    if (journal->has_peer && event_peer_equal(peer, &journal->peer))
        return;
    struct buffer *out = begin_entry(journal, ENTRY_PEER);
    put_address(out, &peer->address);
    buffer_put_u32(out, peer->asn);
    buffer_put_u32(out, peer->bgp_id);
    buffer_put_u64(out, peer->rd);
    journal->peer = *peer;
    journal->has_peer = true;
    journal->has_table = false;
}

static void choose_table(struct journal *journal, const struct event_peer *peer,
                         struct family family, enum view view)
{
    choose_peer(journal, peer);
    if (journal->has_table && journal->view == view && family_equal(journal->family, family))
        return;
    struct buffer *out = begin_entry(journal, ENTRY_TABLE);
    buffer_put_u16(out, family.afi);
    buffer_put_u8(out, family.safi);
    buffer_put_u8(out, view);
    journal->family = family;
    journal->view = view;
    journal->has_table = true;
}

void journal_note(struct journal *journal, const struct event_peer *peer, const struct note *note)
{
    choose_peer(journal, peer);
    note_put(note, begin_entry(journal, ENTRY_NOTE));
    journal->entries++;
}

void journal_peer_end(struct journal *journal, const struct event_peer *peer,
                      struct saved_time time)
{
    choose_peer(journal, peer);
    put_time(begin_entry(journal, ENTRY_PEER_END), time);
    journal->entries++;
}

void journal_empty(struct journal *journal, const struct event_peer *peer, struct family family,
                   enum view view)
{
    choose_table(journal, peer, family, view);
    begin_entry(journal, ENTRY_EMPTY);
    journal->entries++;
}

static struct cached_set *cached_set_of(const struct journal *journal, struct set_cache *cache,
                                        struct cursor set, uint64_t *rest_of_hash)
{
    XXH128_hash_t hash = XXH3_128bits_withSeed(set.data, set.length, journal->serial);

    if (!cache->sets) {
        cache->sets = must_map(CACHE_BYTES);
        advise_huge_pages(cache->sets, CACHE_BYTES, true);
    }
    *rest_of_hash = hash.high64;
    return &cache->sets[hash.low64 % (CACHE_BYTES / sizeof *cache->sets)];
}

void journal_expect(const struct journal *journal, struct set_cache *cache, struct cursor set)
{
    fetch_ahead(cached_set_of(journal, cache, set, &(uint64_t){0}));
}

/* How many sets the journal has spelt out since this one; or SET_WINDOW if it must do so now. */
static uint32_t find_set(struct journal *journal, struct set_cache *cache, struct cursor set)
{
    uint64_t hash;
    struct cached_set *cached = cached_set_of(journal, cache, set, &hash);

    if (cached->hash == hash && journal->sets - cached->number < SET_WINDOW)
        return journal->sets - cached->number;
    *cached = (struct cached_set){hash, ++journal->sets};
    return SET_WINDOW;
}

static void begin_put(struct journal *journal, struct set_cache *cache, struct cursor set,
                      unsigned flags)
{
    uint32_t distance = find_set(journal, cache, set);

    if (distance == SET_WINDOW) {
        put_sized16(begin_entry(journal, ENTRY_PUT | flags), set.data, set.length);
        return;
    }
    struct buffer *out = begin_entry(journal, ENTRY_PUT | ENTRY_KNOWN_SET | flags);
    buffer_put_u8(out, (uint8_t)(distance >> 16));
    buffer_put_u16(out, (uint16_t)distance);
}

void journal_routes(struct journal *journal, struct set_cache *cache, const struct event_peer *peer,
                    const struct route_group *group, bool digests)
{
    struct buffer *out = &journal->block;
    unsigned flags = (group->add_path ? ENTRY_ADD_PATH : 0) | (digests ? ENTRY_DIGESTS : 0) |
                     (digests || route_group_block(group).withdrawal ? ENTRY_AS_WITHDRAWAL : 0);

    choose_table(journal, peer, group->family, group->view);
    if (group->action == ROUTE_ANNOUNCE)
        begin_put(journal, cache, group->attributes, flags);
    else
        begin_entry(journal, ENTRY_REMOVE | flags);
    buffer_put_u8(out, group->nlri.length < LONG_NLRI ? (uint8_t)group->nlri.length : LONG_NLRI);
    if (group->nlri.length >= LONG_NLRI)
        buffer_put_u32(out, group->nlri.length);
    buffer_put(out, group->nlri.data, group->nlri.length);
    journal->entries += group->count;
}

char *journal_path(const struct journal *journal, const char *folder)
{
    return must_format("%s/%016" PRIx64 "-%016" PRIx64 ".routes", folder, journal->router_id,
                       journal->serial);
}

bool journal_create(struct journal *journal, const char *folder, struct error *error)
{
    *journal = (struct journal){.router_id = journal->router_id, .serial = random_u64() | 1};

    char *path = journal_path(journal, folder);
    bool made = file_write_at(path, O_CREAT | O_EXCL, &journal->block, 0, error);
    free(path);
    return made;
}

bool journal_flush(struct journal *journal, const char *folder, struct error *error)
{
    struct buffer *block = &journal->block;

    if (!block->length)
        return true;

    size_t length = block->length - BLOCK_HEADER_SIZE;
    uint64_t checksum = XXH3_64bits_withSeed(block->data + BLOCK_HEADER_SIZE, length,
                                             journal->serial + journal->length);
    store_u32(block->data, (uint32_t)length);
    store_u32(block->data + 4, (uint32_t)(checksum >> 32));
    store_u32(block->data + 8, (uint32_t)checksum);

    char *path = journal_path(journal, folder);
    bool written = file_write_at(path, 0, block, journal->length, error);
    free(path);
    journal->length += block->length;
    buffer_free(block); /* most of a thousand routers are idle */
    return written;
}

void journal_discard(struct journal *journal, const char *folder)
{
    char *path = journal_path(journal, folder);

    if (journal->serial)
        unlink(path);
    free(path);
    buffer_free(&journal->block);
    *journal = (struct journal){.router_id = journal->router_id};
}

void set_cache_free(struct set_cache *cache)
{
    if (cache->sets)
        unmap(cache->sets, CACHE_BYTES);
}
