/* The payloads are in one array, sorted by prefix, and each knows the last one before it that
 * covers it. All that cover a route are on that chain from the place where the route would go. */
#include "collector/roas/roas.h"

#include <stdatomic.h>
#include <stdlib.h>

#include "support/memory.h"

#define NO_COVER UINT32_MAX

/* No ROA can name it as a route's origin (RFC 7607; RFC 6483, 4). */
enum { NO_ORIGIN = 0 };

const char *const validity_names[] = {"unknown", "valid", "invalid", "not_found", NULL};

struct roa {
    struct prefix prefix;
    uint8_t max_bits;
    uint32_t asn, cover;
};

struct roas {
    atomic_size_t references;
    struct roa *all;
    size_t count;
};

void roa_list_add(struct buffer *list, const struct prefix *prefix, uint8_t max_bits, uint32_t asn)
{
    buffer_put(list, &(struct roa){*prefix, max_bits, asn, NO_COVER}, sizeof(struct roa));
}

/* A prefix's bytes are its family, its address and its length, which puts it before all that it
 * covers. */
static int compare_roas(const void *left, const void *right)
{
    const struct roa *a = left, *b = right;
    int order = memcmp(&a->prefix, &b->prefix, sizeof a->prefix);

    order = order ? order : a->max_bits - b->max_bits;
    return order ? order : (a->asn > b->asn) - (a->asn < b->asn);
}

/* The nearest that covers the prefix, from `at` back. */
static uint32_t first_cover(const struct roas *roas, uint32_t at, const struct prefix *prefix)
{
    while (at != NO_COVER && !prefix_covers(&roas->all[at].prefix, prefix))
        at = roas->all[at].cover;
    return at;
}

struct roas *roas_new(struct buffer *list)
{
    struct roas *roas = must_calloc(1, sizeof *roas);

    roas->references = 1;
    roas->count = list->length / sizeof(struct roa);
    roas->all = must_realloc(list->data, roas->count + 1, sizeof(struct roa));
    *list = (struct buffer){0};
    qsort(roas->all, roas->count, sizeof(struct roa), compare_roas);
    for (uint32_t i = 1; i < roas->count; i++)
        roas->all[i].cover = first_cover(roas, i - 1, &roas->all[i].prefix);
    return roas;
}

struct roas *roas_retain(struct roas *roas)
{
    if (roas)
        roas->references++;
    return roas;
}

void roas_release(struct roas *roas)
{
    if (!roas || --roas->references)
        return;
    free(roas->all);
    free(roas);
}

size_t roas_count(const struct roas *roas)
{
    return roas->count;
}

void roas_compare(const struct roas *before, const struct roas *after, uint64_t *added,
                  uint64_t *removed)
{
    size_t shared = 0;

    for (size_t old = 0, new = 0; old < before->count &&new < after->count;) {
        int order = compare_roas(&before->all[old], &after->all[new]);
        shared += !order;
        old += order <= 0;
        new += order >= 0;
    }
    *added = after->count - shared;
    *removed = before->count - shared;
}

/* NO_COVER if there is none. */
static uint32_t last_not_after(const struct roas *roas, const struct prefix *prefix)
{
    size_t low = 0;

    for (size_t high = roas->count; low < high;) {
        size_t middle = low + (high - low) / 2;
        if (memcmp(&roas->all[middle].prefix, prefix, sizeof *prefix) <= 0)
            low = middle + 1;
        else
            high = middle;
    }
    return low ? (uint32_t)low - 1 : NO_COVER;
}

enum validity roas_validate(const struct roas *roas, const struct prefix *prefix,
                            const uint32_t *origin)
{
    if (!roas)
        return VALIDITY_UNKNOWN;

    uint32_t at = first_cover(roas, last_not_after(roas, prefix), prefix);
    if (at == NO_COVER)
        return VALIDITY_NOT_FOUND;
    if (!origin)
        return VALIDITY_UNKNOWN;
    for (; at != NO_COVER && *origin != NO_ORIGIN; at = roas->all[at].cover)
        if (roas->all[at].asn == *origin && prefix->bits <= roas->all[at].max_bits)
            return VALIDITY_VALID;
    return VALIDITY_INVALID;
}

/* RFC 6811, 2: a path that ends in a set has no origin. One that is empty, or never left the
 * confederation, has the router's own AS, which a feed does not reliably give. */
enum validity roas_validate_route(const struct roas *roas, const struct prefix *prefix,
                                  struct cursor set)
{
    struct attributes attributes;
    enum as_segment_type last = AS_CONFED_SEQUENCE;
    uint32_t origin = NO_ORIGIN;

    attributes_decode(set, &attributes);
    for (struct as_path_walk walk = as_path_begin(&attributes); as_path_next(&walk, &origin);)
        last = walk.type;
    if (last == AS_SET)
        origin = NO_ORIGIN;
    return roas_validate(roas, prefix, last == AS_SET || last == AS_SEQUENCE ? &origin : NULL);
}
