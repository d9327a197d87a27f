/* A BMP stream, cut in pieces, through the parsers, the tables and the tracker. */
#include <stdlib.h>

#include "parsers/bmp/message.h"
#include "tests/fuzz/oracle.h"

size_t LLVMFuzzerMutate(uint8_t *data, size_t size, size_t max_size);
size_t LLVMFuzzerCustomMutator(uint8_t *data, size_t size, size_t max_size, unsigned seed);

enum { BGP_START = 48, MIRRORED_BGP_START = 52, MARKER_OCTETS = 16, ROOM = 64 };

static void give(struct receiver *receiver, const uint8_t *bytes, size_t length)
{
    receiver_take(receiver, bytes, length);
    finish_work(receiver);
}

/* Each Initiation starts another connection. The input's size decides whether the last one ends
 * first or lingers, and one that lingers hears every other message too. */
int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static const struct moment now = {.wall_us = 1790000000 * SECOND};
    struct connection_origin origin = {.router = address_from_u32(0xc0000201), .raw_replay = true};
    struct routers *routers = checked_routers();
    struct receiver *present = receiver_open(routers, &origin, now), *lingering = NULL;
    struct cursor stream = cursor_of(data, size);
    struct bmp_message message;

    for (size_t count = 0; bmp_frame(stream, &message) == BMP_WHOLE; count++) {
        size_t cut = size % message.length;
        if (message.type == BMP_INITIATION && count) {
            if (lingering || size % 2)
                receiver_free(lingering ? lingering : present);
            lingering = size % 2 ? NULL : present;
            present = receiver_open(routers, &origin, now);
        }
        give(present, stream.data, cut);
        give(present, stream.data + cut, message.length - cut);
        if (lingering && size % 4 && count % 2)
            give(lingering, stream.data, message.length);
        routers_advance(routers, size % 3 ? SECOND : 1000 * SECOND, now.wall_us);
        cursor_skip(&stream, message.length);
    }
    give(present, stream.data, stream.length);
    inspect(routers);
    receiver_free(present);
    if (lingering)
        receiver_free(lingering);
    inspect(routers);
    free_routers(routers);
    return 0;
}

static void store_u16(uint8_t *at, size_t value)
{
    at[0] = (uint8_t)(value >> 8);
    at[1] = (uint8_t)value;
}

static void mend_lengths(uint8_t *message, size_t length)
{
    bool mirrored = message[5] == BMP_ROUTE_MIRRORING;
    size_t bgp = mirrored ? MIRRORED_BGP_START : BGP_START;

    store_u32(message + 1, (uint32_t)length);
    if ((!mirrored && message[5] != BMP_ROUTE_MONITORING) || message[0] != 3 ||
        length < bgp + MARKER_OCTETS + 2)
        return;
    store_u16(message + bgp + MARKER_OCTETS, length - bgp);
    if (mirrored)
        store_u16(message + bgp - 2, length - bgp);
}

/* Most blind changes of size break the framing, and nothing behind them is read. So mostly change,
 * repeat or drop one message, and keep it framed. */
size_t LLVMFuzzerCustomMutator(uint8_t *data, size_t size, size_t max_size, unsigned seed)
{
    struct cursor stream = cursor_of(data, size);
    struct bmp_message message;
    size_t start = 0, length = 0;

    for (int seen = 1; bmp_frame(stream, &message) == BMP_WHOLE; seen++) {
        if (rand_r(&seed) % seen == 0) {
            start = size - stream.length;
            length = message.length;
        }
        cursor_skip(&stream, message.length);
    }
    int choice = rand_r(&seed) % 10;
    if (length <= BMP_HEADER_OCTETS || choice == 0 || size + ROOM > max_size)
        return LLVMFuzzerMutate(data, size, max_size);
    if (choice == 1 && size + length <= max_size) {
        memcpy(data + size, data + start, length);
        return size + length;
    }
    uint8_t *rest = data + start + length;
    size_t rest_length = size - start - length, changed = 0;
    memmove(rest + ROOM, rest, rest_length);
    if (choice != 2) {
        changed = BMP_HEADER_OCTETS + LLVMFuzzerMutate(data + start + BMP_HEADER_OCTETS,
                                                       length - BMP_HEADER_OCTETS,
                                                       length - BMP_HEADER_OCTETS + ROOM);
        mend_lengths(data + start, changed);
    }
    memmove(data + start + changed, rest + ROOM, rest_length);
    return start + changed + rest_length;
}
