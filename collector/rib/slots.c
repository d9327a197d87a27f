#include "collector/rib/slots.h"

#include <stdlib.h>
#include <string.h>

#include "support/memory.h"

enum { PAGE_SLOTS = 64, DIRECTORY_PAGES = 256, DIRECTORY_SLOTS = PAGE_SLOTS * DIRECTORY_PAGES };
enum { DIRECTORY_BYTES = DIRECTORY_PAGES * sizeof(uint32_t) };

struct page {
    uint64_t used; /* a bit per index */
    uint32_t count, capacity;
    struct slot slots[];
};

static size_t page_size(uint32_t capacity)
{
    return sizeof(struct page) + capacity * sizeof(struct slot);
}

static uint64_t bit_of(uint32_t index)
{
    return UINT64_C(1) << index % PAGE_SLOTS;
}

static uint32_t rank_of(const struct page *page, uint32_t index)
{
    /* Full pages, and those that fill in order, spare the count: it is a call on plain x86-64. */
    if (page->used == UINT64_MAX)
        return index % PAGE_SLOTS;
    if (page->used < bit_of(index))
        return page->count;
    return (uint32_t)__builtin_popcountll(page->used & (bit_of(index) - 1));
}

/* Where the handle of `index`'s page is kept, or NULL if there is no such directory. */
static uint32_t *page_handle(const struct slots *slots, const struct arena *arena, uint32_t index)
{
    uint32_t directory = index / DIRECTORY_SLOTS;

    if (directory >= slots->directory_count || !slots->directories[directory])
        return NULL;
    uint32_t *pages = arena_at(arena, slots->directories[directory]);
    return &pages[index / PAGE_SLOTS % DIRECTORY_PAGES];
}

struct slot *slots_find(const struct slots *slots, const struct arena *arena, uint32_t index)
{
    const uint32_t *handle = page_handle(slots, arena, index);

    if (!handle || !*handle)
        return NULL;
    struct page *page = arena_at(arena, *handle);
    return page->used & bit_of(index) ? &page->slots[rank_of(page, index)] : NULL;
}

static uint32_t *make_page_handle(struct slots *slots, struct arena *arena, uint32_t index)
{
    uint32_t directory = index / DIRECTORY_SLOTS;

    if (directory >= slots->directory_count) {
        slots->directories = must_realloc(slots->directories, directory + 1, sizeof(uint32_t));
        while (slots->directory_count <= directory)
            slots->directories[slots->directory_count++] = 0;
    }
    if (!slots->directories[directory]) {
        slots->directories[directory] = arena_allocate(arena, DIRECTORY_BYTES);
        memset(arena_at(arena, slots->directories[directory]), 0, DIRECTORY_BYTES);
    }
    uint32_t *pages = arena_at(arena, slots->directories[directory]);
    return &pages[index / PAGE_SLOTS % DIRECTORY_PAGES];
}

/* Returns the page with room for one more slot. */
static struct page *make_room(struct arena *arena, uint32_t *handle)
{
    static const struct page none;
    const struct page *old = *handle ? arena_at(arena, *handle) : &none;

    if (old->count < old->capacity)
        return arena_at(arena, *handle);

    uint32_t capacity = old->capacity ? old->capacity * 4 : 1;
    uint32_t grown = arena_allocate(arena, page_size(capacity));
    struct page *page = memcpy(arena_at(arena, grown), old, page_size(old->count));
    if (*handle)
        arena_release(arena, *handle, page_size(page->capacity));
    page->capacity = capacity;
    *handle = grown;
    return page;
}

struct slot *slots_add(struct slots *slots, struct arena *arena, uint32_t index)
{
    struct page *page = make_room(arena, make_page_handle(slots, arena, index));
    uint32_t rank = rank_of(page, index);

    if (rank < page->count)
        memmove(&page->slots[rank + 1], &page->slots[rank],
                (page->count - rank) * sizeof(struct slot));
    page->used |= bit_of(index);
    page->count++;
    return &page->slots[rank];
}

void slots_remove(struct slots *slots, struct arena *arena, uint32_t index)
{
    uint32_t *handle = make_page_handle(slots, arena, index);
    struct page *page = arena_at(arena, *handle);
    uint32_t rank = rank_of(page, index);

    page->used &= ~bit_of(index);
    page->count--;
    memmove(&page->slots[rank], &page->slots[rank + 1], (page->count - rank) * sizeof(struct slot));
    if (!page->count) {
        arena_release(arena, *handle, page_size(page->capacity));
        *handle = 0;
    }
}

uint32_t slots_next(const struct slots *slots, const struct arena *arena, uint32_t index)
{
    while (index / DIRECTORY_SLOTS < slots->directory_count) {
        const uint32_t *handle = page_handle(slots, arena, index);
        if (handle && *handle) {
            const struct page *page = arena_at(arena, *handle);
            uint64_t ahead = page->used >> index % PAGE_SLOTS;
            if (ahead)
                return index + (uint32_t)__builtin_ctzll(ahead);
        }
        index = (index | ((handle ? PAGE_SLOTS : DIRECTORY_SLOTS) - 1)) + 1;
    }
    return NO_SLOT;
}

uint32_t slots_skip_newer(const struct slots *slots, const struct arena *arena, uint32_t index,
                          uint32_t generation)
{
    const uint32_t *handle = page_handle(slots, arena, index);

    if (!handle || !*handle)
        return index;
    const struct page *page = arena_at(arena, *handle);
    const struct slot *slot = &page->slots[rank_of(page, index)];
    for (uint64_t ahead = page->used >> index % PAGE_SLOTS; ahead; ahead &= ahead - 1)
        if (slot++->generation < generation)
            return index + (uint32_t)__builtin_ctzll(ahead);
    return (index | (PAGE_SLOTS - 1)) + 1;
}

void slots_free(struct slots *slots, struct arena *arena)
{
    for (uint32_t i = 0; i < slots->directory_count; i++)
        if (slots->directories[i])
            arena_release(arena, slots->directories[i], DIRECTORY_BYTES);
    free(slots->directories);
    *slots = (struct slots){0};
}
