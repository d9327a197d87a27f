#include "collector/capture/framer.h"

#include "parsers/bgp/message.h"

/* A stream with no message in this many bytes is some other protocol. */
enum { SEARCH_LIMIT = 1 << 18 };

void framer_put(struct framer *framer, struct cursor bytes)
{
    buffer_put(&framer->pending, bytes.data, bytes.length);
}

void framer_reset(struct framer *framer)
{
    buffer_free(&framer->pending);
    framer->used = 0;
    framer->aligned = framer->at_start = false;
}

static struct cursor unread(const struct framer *framer)
{
    struct cursor bytes = cursor_of(framer->pending.data, framer->pending.length);

    cursor_skip(&bytes, framer->used);
    return bytes;
}

/* Keeps just the unread bytes, so that a quiet connection holds no memory. */
static enum framer_result wait_for_more(struct framer *framer)
{
    if (framer->used) {
        struct cursor rest = unread(framer);
        struct buffer kept = {0};
        buffer_put(&kept, rest.data, rest.length);
        buffer_free(&framer->pending);
        framer->pending = kept;
        framer->used = 0;
    }
    return FRAMER_WAIT;
}

/* BMP carries BGP messages, so one of them does not make a stream BGP. Two in a row do, unless they
 * are the OPENs of a Peer Up. So does one that is all that was seen, and unusual in BMP. */
static enum likeness confirm_bgp(const struct framer *framer, const struct boundary *found,
                                 struct cursor following)
{
    struct boundary next = boundary_expect(WIRE_BGP, following);

    if (!following.length && !framer->skipped && found->type != BGP_UPDATE)
        return LIKE;
    if (next.likeness == LIKE && next.type == BGP_OPEN)
        return UNLIKE;
    return next.likeness;
}

/* A suspect counts once it is whole, and what follows could be a message too. */
static enum likeness confirm(const struct framer *framer, const struct boundary *found,
                             struct cursor bytes)
{
    cursor_skip(&bytes, found->length);
    if (bytes.failed)
        return TOO_SHORT_TO_TELL;
    if (framer->at_start)
        return LIKE;
    if (found->protocol == WIRE_BGP && !framer->protocol && !framer->bgp_port)
        return confirm_bgp(framer, found, bytes);
    return boundary_expect(found->protocol, bytes).likeness == UNLIKE ? UNLIKE : LIKE;
}

static enum likeness examine(struct framer *framer)
{
    struct cursor bytes = unread(framer);
    struct boundary found = boundary_suspect(framer->protocol, bytes);
    enum likeness likeness =
        found.likeness == LIKE ? confirm(framer, &found, bytes) : found.likeness;

    if (likeness == LIKE) {
        framer->protocol = found.protocol;
        framer->aligned = true;
        framer->at_start = false;
    }
    return likeness;
}

/* False if the stream is foreign. */
static bool search(struct framer *framer, bool last)
{
    for (; framer->used < framer->pending.length; framer->used++, framer->skipped++) {
        enum likeness likeness = examine(framer);
        if (likeness == LIKE || (likeness == TOO_SHORT_TO_TELL && !last))
            break;
        if (!framer->protocol && likeness == UNLIKE &&
            (framer->at_start || framer->skipped > SEARCH_LIMIT))
            return false;
        framer->at_start = false;
    }
    return true;
}

enum framer_result framer_next(struct framer *framer, bool last, struct cursor *message)
{
    if (!framer->aligned && !search(framer, last))
        return FRAMER_FOREIGN;
    if (!framer->aligned)
        return wait_for_more(framer);

    struct cursor bytes = unread(framer);
    struct boundary found = boundary_expect(framer->protocol, bytes);
    if (found.likeness == UNLIKE || (found.likeness == LIKE && found.length > framer->longest)) {
        framer->aligned = false;
        framer->used++;
        return FRAMER_BROKEN;
    }
    if (found.likeness != LIKE || found.length > bytes.length)
        return wait_for_more(framer);
    *message = cursor_take(&bytes, found.length);
    framer->used += found.length;
    return FRAMER_MESSAGE;
}
