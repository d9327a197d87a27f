#include "collector/rib/arena.h"

#include <stdlib.h>

#include <sanitizer/asan_interface.h>

#include "support/memory.h"

enum { CHUNK_UNITS = 1 << ARENA_CHUNK_BITS, CHUNK_BYTES = CHUNK_UNITS * ARENA_UNIT };
enum { MAX_CHUNKS = 1 << (31 - ARENA_CHUNK_BITS), SPARE_CHUNKS = 16, SMALL_CHUNKS = 2 };

/* A chunk starts with a bit for each of its units, which is set at both ends of a free run. Its
 * last unit stays unused, so that every block has two neighbours in its own chunk. */
enum { BITMAP_UNITS = CHUNK_UNITS / 64, USABLE_UNITS = CHUNK_UNITS - BITMAP_UNITS - 1 };

/* A free run's first unit links it into the list of its size class. Its second unit and its last
 * hold its length, unless it has but one: that is marked in `previous`, and no length has the mark.
 */
#define ONE_UNIT (UINT32_C(1) << 31)

struct run_unit {
    uint32_t next;
    union {
        uint32_t previous, length;
    };
};

/* For the functions that touch free runs, which are poisoned. */
#define IN_FREE_RUN __attribute__((no_sanitize_address))

static struct run_unit *unit_at(const struct arena *arena, uint32_t handle)
{
    return arena_at(arena, handle);
}

static uint8_t *edge_bits(const struct arena *arena, uint32_t handle)
{
    return arena->chunks[handle >> ARENA_CHUNK_BITS] + handle % CHUNK_UNITS / 8;
}

static bool is_edge(const struct arena *arena, uint32_t handle)
{
    return *edge_bits(arena, handle) >> handle % 8 & 1;
}

static void flip_edges(struct arena *arena, uint32_t run, uint32_t units)
{
    uint32_t last = run + units - 1;

    *edge_bits(arena, run) ^= 1 << run % 8;
    *edge_bits(arena, last) ^= (units > 1) << last % 8;
}

/* Small runs have a class for each length, and the others one for each power of two. */
static uint32_t class_of(uint32_t units)
{
    return units < ARENA_EXACT_UNITS
               ? units
               : (uint32_t)(ARENA_EXACT_UNITS + __builtin_clz(ARENA_EXACT_UNITS) -
                            __builtin_clz(units));
}

IN_FREE_RUN static uint32_t length_from(const struct arena *arena, uint32_t first)
{
    return unit_at(arena, first)->previous & ONE_UNIT ? 1 : unit_at(arena, first + 1)->length;
}

IN_FREE_RUN static uint32_t length_until(const struct arena *arena, uint32_t last)
{
    return unit_at(arena, last)->previous & ONE_UNIT ? 1 : unit_at(arena, last)->length;
}

IN_FREE_RUN static void add_run(struct arena *arena, uint32_t run, uint32_t units)
{
    uint32_t *first = &arena->free_runs[class_of(units)], mark = units == 1 ? ONE_UNIT : 0;

    unit_at(arena, run)->next = *first;
    unit_at(arena, run)->previous = mark;
    if (*first)
        unit_at(arena, *first)->previous = run | mark;
    *first = run;
    if (units > 1)
        unit_at(arena, run + 1)->length = unit_at(arena, run + units - 1)->length = units;
    flip_edges(arena, run, units);
}

IN_FREE_RUN static void take_run(struct arena *arena, uint32_t run, uint32_t units)
{
    uint32_t next = unit_at(arena, run)->next, previous = unit_at(arena, run)->previous;

    if (next)
        unit_at(arena, next)->previous = previous;
    if (previous & ~ONE_UNIT)
        unit_at(arena, previous & ~ONE_UNIT)->next = next;
    else
        arena->free_runs[class_of(units)] = next;
    flip_edges(arena, run, units);
}

static void free_units(struct arena *arena, uint32_t run, uint32_t units)
{
    if (is_edge(arena, run + units)) {
        uint32_t after = length_from(arena, run + units);
        take_run(arena, run + units, after);
        units += after;
    }
    if (is_edge(arena, run - 1)) {
        uint32_t before = length_until(arena, run - 1);
        take_run(arena, run -= before, before);
        units += before;
    }
    if (units == USABLE_UNITS) {
        uint8_t *chunk = arena->chunks[run >> ARENA_CHUNK_BITS];
        advise_huge_pages(chunk, CHUNK_BYTES, false); /* or add_run() would bring it all back */
        return_pages(chunk, CHUNK_BYTES);
    }
    add_run(arena, run, units);
}

static void open_new_chunk(struct arena *arena)
{
    uint8_t *chunk = must_map(CHUNK_BYTES);

    arena->open = (arena->chunk_count << ARENA_CHUNK_BITS) + BITMAP_UNITS;
    arena->open_units = USABLE_UNITS;
    arena->chunks = must_realloc(arena->chunks, arena->chunk_count + 1, sizeof *arena->chunks);
    arena->chunks[arena->chunk_count++] = chunk;
    ASAN_POISON_MEMORY_REGION(arena_at(arena, arena->open), (size_t)USABLE_UNITS * ARENA_UNIT);
}

/* The smallest that will do, give or take a class; 0 if there is none. */
static uint32_t find_run(const struct arena *arena, uint32_t units)
{
    for (uint32_t class = class_of(units); class < ARENA_SIZE_CLASSES; class ++)
        if (arena->free_runs[class] && length_from(arena, arena->free_runs[class]) >= units)
            return arena->free_runs[class];
    return 0;
}

static void close_open_run(struct arena *arena)
{
    if (arena->open_units)
        free_units(arena, arena->open, arena->open_units);
    arena->open_units = 0;
}

static void open_another_run(struct arena *arena, uint32_t units)
{
    close_open_run(arena);
    arena->open = find_run(arena, units);
    if (arena->open) {
        arena->open_units = length_from(arena, arena->open);
        take_run(arena, arena->open, arena->open_units);
    } else {
        open_new_chunk(arena);
    }
    /* Not for a small router, which touches only a part of its chunks. */
    if (arena->open_units == USABLE_UNITS)
        advise_huge_pages(arena->chunks[arena->open >> ARENA_CHUNK_BITS], CHUNK_BYTES,
                          arena->chunk_count > SMALL_CHUNKS);
}

static uint32_t units_of(size_t size)
{
    return (uint32_t)((size + ARENA_UNIT - 1) / ARENA_UNIT);
}

uint32_t arena_allocate(struct arena *arena, size_t size)
{
    uint32_t units = units_of(size);
    uint32_t handle = units < ARENA_EXACT_UNITS ? arena->free_runs[units] : 0;

    if (handle) {
        take_run(arena, handle, units);
    } else {
        if (arena->open_units < units)
            open_another_run(arena, units);
        handle = arena->open;
        arena->open += units;
        arena->open_units -= units;
    }
    ASAN_UNPOISON_MEMORY_REGION(arena_at(arena, handle), size);
    return handle;
}

void arena_release(struct arena *arena, uint32_t handle, size_t size)
{
    ASAN_POISON_MEMORY_REGION(arena_at(arena, handle), size);
    free_units(arena, handle, units_of(size));
    /* So that the next blocks fill this hole before they touch new memory. */
    if (units_of(size) >= ARENA_EXACT_UNITS && arena->open_units > units_of(size))
        close_open_run(arena);
}

bool arena_nearly_full(const struct arena *arena)
{
    return arena->chunk_count >= MAX_CHUNKS - SPARE_CHUNKS;
}

bool arena_dismantle(struct arena *arena, size_t chunks)
{
    for (; chunks && arena->chunk_count; chunks--) {
        uint8_t *chunk = arena->chunks[--arena->chunk_count];
        ASAN_UNPOISON_MEMORY_REGION(chunk, CHUNK_BYTES);
        unmap(chunk, CHUNK_BYTES);
    }
    if (arena->chunk_count)
        return false;
    free(arena->chunks);
    *arena = (struct arena){0};
    return true;
}
