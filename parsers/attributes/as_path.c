/* AS_PATH (RFC 4271, 4.3; RFC 5065) and its merger with AS4_PATH (RFC 6793). */
#include "parsers/attributes/attributes.h"

bool as_path_valid(struct cursor value, size_t width)
{
    while (value.length) {
        uint8_t type = cursor_u8(&value), count = cursor_u8(&value);
        if (type < AS_SET || type > AS_CONFED_SET)
            return false;
        cursor_skip(&value, count * width);
    }
    return !value.failed;
}

static bool holds_as_zero(struct cursor numbers, size_t width)
{
    while (width == 4 && numbers.length >= 4)
        if (!cursor_u32(&numbers))
            return true;
    while (numbers.length >= 2)
        if (!cursor_u16(&numbers))
            return true;
    return false;
}

bool as_path_sound(struct cursor value, size_t width)
{
    while (value.length) {
        uint8_t type = cursor_u8(&value), count = cursor_u8(&value);
        if (type < AS_SET || type > AS_CONFED_SET || !count)
            return false;
        if (holds_as_zero(cursor_take(&value, count * width), width))
            return false;
    }
    return !value.failed;
}

/* RFC 4271, 9.1.2.2: a set is one hop. RFC 5065, 5.3: confederation segments are none. */
static size_t count_hops(struct cursor path, size_t width)
{
    size_t hops = 0;

    while (path.length) {
        uint8_t type = cursor_u8(&path), count = cursor_u8(&path);
        hops += type == AS_SEQUENCE ? count : type == AS_SET;
        cursor_skip(&path, count * width);
    }
    return hops;
}

/* RFC 6793, 4.2.3: if an old speaker aggregated last, AS4_PATH is out of date. */
static bool as4_path_applies(const struct attributes *attributes)
{
    struct cursor aggregator = attributes->aggregator;

    if (attributes->as_width != 2 || !attributes->as4_path.length)
        return false;
    return !attributes->as4_aggregator.length || !aggregator.length ||
           cursor_number(&aggregator, aggregator.length - 4) == AS_TRANS;
}

struct as_path_walk as_path_begin(const struct attributes *attributes)
{
    struct as_path_walk walk = {.path = attributes->as_path, .width = attributes->as_width};

    if (as4_path_applies(attributes)) {
        size_t hops = count_hops(walk.path, 2), tail_hops = count_hops(attributes->as4_path, 4);
        if (hops >= tail_hops) {
            walk.tail = attributes->as4_path;
            walk.hops_before_tail = hops - tail_hops;
        }
    }
    return walk;
}

/* Takes the next segment, cut short where the tail takes over. */
static void enter_segment(struct as_path_walk *walk)
{
    walk->type = cursor_u8(&walk->path);
    size_t count = cursor_u8(&walk->path);
    walk->segment = cursor_take(&walk->path, count * walk->width);
    if (walk->in_tail && walk->type > AS_SEQUENCE) /* RFC 6793, 6: it has no confederations */
        walk->segment.length = 0;
    if (!walk->tail.length || walk->type > AS_SEQUENCE)
        return;

    size_t hops = walk->type == AS_SET ? 1 : count;
    if (hops > walk->hops_before_tail) {
        walk->segment.length = walk->hops_before_tail * walk->width;
        walk->path.length = 0;
        hops = walk->hops_before_tail;
    }
    walk->hops_before_tail -= hops;
}

bool as_path_next(struct as_path_walk *walk, uint32_t *asn)
{
    enum as_segment_type previous = walk->type;

    walk->starts_segment = false;
    while (!walk->segment.length) {
        if (!walk->path.length && !walk->tail.length)
            return false;
        if (!walk->path.length)
            *walk = (struct as_path_walk){.path = walk->tail, .width = 4, .in_tail = true};
        enter_segment(walk);
        /* Where one sequence ends and the next begins means nothing. */
        walk->starts_segment = walk->type != AS_SEQUENCE || previous != AS_SEQUENCE;
    }
    *asn = walk->width == 4 ? cursor_u32(&walk->segment) : cursor_u16(&walk->segment);
    return true;
}
