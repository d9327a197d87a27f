/* The indexes are cut into blocks. A block with few slots is a sorted list. Any other is a
 * directory of pages, and a page holds just the slots that are in use. */
#include "collector/rib/slots.h"

#include <stdlib.h>
#include <string.h>

#include "support/memory.h"

enum { PAGE_SLOTS = 64, BLOCK_PAGES = 256, BLOCK_SLOTS = PAGE_SLOTS * BLOCK_PAGES };
enum { DIRECTORY_BYTES = BLOCK_PAGES * sizeof(uint32_t), LONGEST_LIST = 64 };

/* Set in a block's handle. */
#define IS_LIST (UINT32_C(1) << 31)

struct page {
    uint64_t used; /* a bit per index */
    uint32_t count, capacity;
    struct slot slots[];
};

struct listed_slot {
    uint32_t index;
    struct slot slot;
};

struct slot_list {
    uint16_t count, capacity;
    struct listed_slot entries[];
};

static uint32_t block_of(const struct slots *slots, uint32_t index)
{
    return index / BLOCK_SLOTS < slots->block_count ? slots->blocks[index / BLOCK_SLOTS] : 0;
}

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

static uint32_t *page_handle(const struct arena *arena, uint32_t directory, uint32_t index)
{
    return (uint32_t *)arena_at(arena, directory) + index / PAGE_SLOTS % BLOCK_PAGES;
}

/* NULL if there is none, as in a list. */
static struct page *page_of(const struct arena *arena, uint32_t block, uint32_t index)
{
    uint32_t handle = block && !(block & IS_LIST) ? *page_handle(arena, block, index) : 0;

    return handle ? arena_at(arena, handle) : NULL;
}

/* Returns the page with room for one more slot. */
static struct page *make_room_in_page(struct arena *arena, uint32_t *handle, bool likely_full)
{
    static const struct page none;
    const struct page *old = *handle ? arena_at(arena, *handle) : &none;

    if (old->count < old->capacity)
        return arena_at(arena, *handle);

    uint32_t capacity = likely_full ? PAGE_SLOTS : old->capacity ? old->capacity * 4 : 1;
    uint32_t grown = arena_allocate(arena, page_size(capacity));
    struct page *page = memcpy(arena_at(arena, grown), old, page_size(old->count));
    if (*handle)
        arena_release(arena, *handle, page_size(page->capacity));
    page->capacity = capacity;
    *handle = grown;
    return page;
}

static bool follows_full_page(const struct arena *arena, uint32_t directory, uint32_t index)
{
    const struct page *before =
        index % BLOCK_SLOTS && !(index % PAGE_SLOTS) ? page_of(arena, directory, index - 1) : NULL;

    return before && before->count == PAGE_SLOTS;
}

static struct slot *add_to_page(struct arena *arena, uint32_t directory, uint32_t index)
{
    struct page *page = make_room_in_page(arena, page_handle(arena, directory, index),
                                          follows_full_page(arena, directory, index));
    uint32_t rank = rank_of(page, index);

    if (rank < page->count)
        memmove(&page->slots[rank + 1], &page->slots[rank],
                (page->count - rank) * sizeof(struct slot));
    page->used |= bit_of(index);
    page->count++;
    return &page->slots[rank];
}

static void remove_from_page(struct arena *arena, uint32_t *handle, uint32_t index)
{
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

static size_t list_size(uint32_t capacity)
{
    return sizeof(struct slot_list) + capacity * sizeof(struct listed_slot);
}

static struct slot_list *list_at(const struct arena *arena, uint32_t block)
{
    return arena_at(arena, block & ~IS_LIST);
}

static void release_list(struct arena *arena, uint32_t block)
{
    arena_release(arena, block & ~IS_LIST, list_size(list_at(arena, block)->capacity));
}

/* How many of its indexes are lower. */
static uint32_t place_in(const struct slot_list *list, uint32_t index)
{
    uint32_t place = list->count;

    while (place && list->entries[place - 1].index >= index)
        place--;
    return place;
}

static struct slot *add_to_list(struct arena *arena, uint32_t *block, uint32_t index)
{
    static const struct slot_list none;
    const struct slot_list *old = *block ? list_at(arena, *block) : &none;

    if (old->count == old->capacity) {
        uint16_t capacity = old->capacity + old->capacity / 2 + 1;
        uint32_t grown = arena_allocate(arena, list_size(capacity)) | IS_LIST;
        memcpy(list_at(arena, grown), old, list_size(old->count));
        list_at(arena, grown)->capacity = capacity;
        if (*block)
            release_list(arena, *block);
        *block = grown;
    }
    struct slot_list *list = list_at(arena, *block);
    uint32_t place = place_in(list, index);
    struct listed_slot *entry = &list->entries[place];
    memmove(entry + 1, entry, (list->count++ - place) * sizeof *entry);
    entry->index = index;
    return &entry->slot;
}

static void remove_from_list(struct arena *arena, uint32_t *block, uint32_t index)
{
    struct slot_list *list = list_at(arena, *block);
    uint32_t place = place_in(list, index);
    struct listed_slot *entry = &list->entries[place];

    memmove(entry, entry + 1, (--list->count - place) * sizeof *entry);
    if (!list->count) {
        release_list(arena, *block);
        *block = 0;
    }
}

static uint32_t directory_from_list(struct arena *arena, uint32_t block)
{
    const struct slot_list *list = list_at(arena, block);
    uint32_t directory = arena_allocate(arena, DIRECTORY_BYTES);

    memset(arena_at(arena, directory), 0, DIRECTORY_BYTES);
    for (uint32_t i = 0; i < list->count; i++)
        *add_to_page(arena, directory, list->entries[i].index) = list->entries[i].slot;
    release_list(arena, block);
    return directory;
}

struct slot *slots_find(const struct slots *slots, const struct arena *arena, uint32_t index)
{
    uint32_t block = block_of(slots, index);
    struct page *page = page_of(arena, block, index);

    if (page)
        return page->used & bit_of(index) ? &page->slots[rank_of(page, index)] : NULL;
    if (!(block & IS_LIST))
        return NULL;
    struct slot_list *list = list_at(arena, block);
    uint32_t place = place_in(list, index);
    return place < list->count && list->entries[place].index == index ? &list->entries[place].slot
                                                                      : NULL;
}

void slots_expect(const struct slots *slots, const struct arena *arena, uint32_t index)
{
    const struct page *page = page_of(arena, block_of(slots, index), index);

    if (!page)
        return;
    fetch_ahead(page);
    fetch_ahead(&page->slots[index % PAGE_SLOTS]); /* where it is if the page is full */
}

struct slot *slots_add(struct slots *slots, struct arena *arena, uint32_t index)
{
    if (index / BLOCK_SLOTS >= slots->block_count) {
        slots->blocks = must_realloc(slots->blocks, index / BLOCK_SLOTS + 1, sizeof(uint32_t));
        while (slots->block_count <= index / BLOCK_SLOTS)
            slots->blocks[slots->block_count++] = 0;
    }
    uint32_t *block = &slots->blocks[index / BLOCK_SLOTS];
    if (*block & IS_LIST && list_at(arena, *block)->count == LONGEST_LIST)
        *block = directory_from_list(arena, *block);
    return !*block || *block & IS_LIST ? add_to_list(arena, block, index)
                                       : add_to_page(arena, *block, index);
}

void slots_remove(struct slots *slots, struct arena *arena, uint32_t index)
{
    uint32_t *block = &slots->blocks[index / BLOCK_SLOTS];

    if (*block & IS_LIST)
        remove_from_list(arena, block, index);
    else
        remove_from_page(arena, page_handle(arena, *block, index), index);
}

uint32_t slots_next(const struct slots *slots, const struct arena *arena, uint32_t index)
{
    while (index / BLOCK_SLOTS < slots->block_count) {
        uint32_t block = block_of(slots, index);
        const struct page *page = page_of(arena, block, index);
        if (page && page->used >> index % PAGE_SLOTS)
            return index + (uint32_t)__builtin_ctzll(page->used >> index % PAGE_SLOTS);
        if (block & IS_LIST) {
            const struct slot_list *list = list_at(arena, block);
            uint32_t place = place_in(list, index);
            if (place < list->count)
                return list->entries[place].index;
        }
        index = (index | ((!block || block & IS_LIST ? BLOCK_SLOTS : PAGE_SLOTS) - 1)) + 1;
    }
    return NO_SLOT;
}

uint32_t slots_skip_newer(const struct slots *slots, const struct arena *arena, uint32_t index,
                          uint32_t generation)
{
    const struct page *page = page_of(arena, block_of(slots, index), index);

    if (!page)
        return index;
    const struct slot *slot = &page->slots[rank_of(page, index)];
    for (uint64_t ahead = page->used >> index % PAGE_SLOTS; ahead; ahead &= ahead - 1)
        if (slot++->generation < generation)
            return index + (uint32_t)__builtin_ctzll(ahead);
    return (index | (PAGE_SLOTS - 1)) + 1;
}

void slots_free(struct slots *slots, struct arena *arena)
{
    for (uint32_t i = 0; i < slots->block_count; i++)
        if (slots->blocks[i] && !(slots->blocks[i] & IS_LIST))
            arena_release(arena, slots->blocks[i], DIRECTORY_BYTES);
    free(slots->blocks);
    *slots = (struct slots){0};
}
