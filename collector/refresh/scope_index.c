#include "collector/refresh/scope_index.h"

#include <stdlib.h>

#include <xxhash.h>

#include "support/memory.h"
#include "support/random.h"

enum shape_kind { BY_NOTHING, BY_ROUTE_TYPE, BY_RD, BY_PREFIX };

struct scope_entry {
    struct scope_entry *next;
    struct indexed_scope *owner;
    const struct term *term;
    uint64_t hash;
};

static struct scope_shape shape_of(const struct term *term)
{
    if (term->rd_bits && term->rd_bits >= term->prefix.bits)
        return (struct scope_shape){BY_RD, term->rd_bits, 0};
    if (term->prefix.address.length)
        return (struct scope_shape){BY_PREFIX, term->prefix.bits, 0};
    return (struct scope_shape){term->has_route_type ? BY_ROUTE_TYPE : BY_NOTHING, 0, 0};
}

/* Of a term's values or of a route's, as far as the shape looks at them. */
static uint64_t hash_of(const struct scope_index *index, struct scope_shape shape,
                        uint16_t route_type, uint64_t rd, const struct prefix *prefix)
{
    if (shape.kind == BY_NOTHING)
        return index->seed;

    struct cursor octets = cursor_of(prefix->address.octets, sizeof prefix->address.octets);
    uint64_t words[3] = {(uint64_t)shape.kind << 8 | shape.bits};
    if (shape.kind == BY_PREFIX) {
        words[1] = cursor_u64(&octets) & rd_mask(shape.bits < 64 ? shape.bits : 64);
        words[2] = cursor_u64(&octets) & rd_mask(shape.bits < 64 ? 0 : shape.bits - 64);
    } else {
        words[1] = shape.kind == BY_RD ? rd & rd_mask(shape.bits) : route_type;
    }
    return XXH3_64bits_withSeed(words, sizeof words, index->seed);
}

static struct scope_entry **bucket_of(const struct scope_index *index, uint64_t hash)
{
    return &index->buckets[hash & (index->bucket_count - 1)];
}

static void link_entry(struct scope_index *index, struct scope_entry *entry)
{
    entry->next = *bucket_of(index, entry->hash);
    *bucket_of(index, entry->hash) = entry;
}

static void grow(struct scope_index *index)
{
    struct scope_entry **old = index->buckets;
    size_t old_count = index->bucket_count;

    if (!old_count)
        index->seed = random_u64();
    index->bucket_count = old_count ? old_count * 2 : 8;
    index->buckets = must_calloc(index->bucket_count, sizeof(void *));
    for (size_t i = 0; i < old_count; i++) {
        for (struct scope_entry *entry = old[i], *next; entry; entry = next) {
            next = entry->next;
            link_entry(index, entry);
        }
    }
    free((void *)old);
}

static struct scope_shape *find_shape(struct scope_index *index, struct scope_shape shape)
{
    for (size_t i = 0; i < index->shape_count; i++)
        if (index->shapes[i].kind == shape.kind && index->shapes[i].bits == shape.bits)
            return &index->shapes[i];
    index->shapes = must_realloc(index->shapes, index->shape_count + 1, sizeof shape);
    index->shapes[index->shape_count] = shape;
    return &index->shapes[index->shape_count++];
}

void scope_index_add(struct scope_index *index, struct indexed_scope *indexed,
                     const struct scope *scope)
{
    static const struct term everything;

    indexed->entry_count = scope->whole_family ? 1 : scope->term_count;
    indexed->entries = must_calloc(indexed->entry_count, sizeof *indexed->entries);
    indexed->last_search = 0;
    for (size_t i = 0; i < indexed->entry_count; i++) {
        const struct term *term = scope->whole_family ? &everything : &scope->terms[i];
        struct scope_shape shape = shape_of(term);

        if (++index->entry_count * 2 > index->bucket_count)
            grow(index);
        find_shape(index, shape)->entries++;
        indexed->entries[i] = (struct scope_entry){
            .owner = indexed,
            .term = term,
            .hash = hash_of(index, shape, term->route_type, term->rd, &term->prefix)};
        link_entry(index, &indexed->entries[i]);
    }
}

static void remove_entry(struct scope_index *index, const struct scope_entry *entry)
{
    struct scope_entry **link = bucket_of(index, entry->hash);
    struct scope_shape *shape = find_shape(index, shape_of(entry->term));

    while (*link != entry)
        link = &(*link)->next;
    *link = entry->next;
    if (!--shape->entries)
        *shape = index->shapes[--index->shape_count];
    index->entry_count--;
}

void scope_index_remove(struct scope_index *index, struct indexed_scope *indexed)
{
    for (size_t i = 0; i < indexed->entry_count; i++)
        remove_entry(index, &indexed->entries[i]);
    free(indexed->entries);
    *indexed = (struct indexed_scope){0};
    if (!index->entry_count) {
        free((void *)index->buckets);
        free(index->shapes);
        *index = (struct scope_index){0};
    }
}

void scope_index_search(struct scope_index *index, const struct nlri *nlri,
                        void (*found)(struct indexed_scope *, void *context), void *context)
{
    index->searches++;
    for (size_t i = 0; i < index->shape_count; i++) {
        uint64_t hash = hash_of(index, index->shapes[i], nlri->route_type, nlri->rd, &nlri->prefix);
        for (struct scope_entry *entry = *bucket_of(index, hash); entry; entry = entry->next) {
            if (entry->hash != hash || entry->owner->last_search == index->searches ||
                !term_matches(entry->term, nlri))
                continue;
            entry->owner->last_search = index->searches;
            found(entry->owner, context);
        }
    }
}
