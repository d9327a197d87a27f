/* BGP messages as a tap gives them. The input is a series of: a control octet (the direction in
 * its lowest bit, and seconds that pass above), a length (2 octets), and a message from its type
 * on. The last one may be shorter than it says. */
#include <stdlib.h>

#include "support/memory.h"
#include "tests/fuzz/oracle.h"

static void receive(struct receiver *receiver, enum direction direction, struct cursor from_type)
{
    struct buffer message = {0};

    buffer_put_u64(&message, UINT64_MAX);
    buffer_put_u64(&message, UINT64_MAX);
    buffer_put_u16(&message, (uint16_t)(message.length + 2 + from_type.length));
    buffer_put(&message, from_type.data, from_type.length);

    void *exact = must_copy(message.data, message.length); /* so that ASan sees a read past it */
    receiver_take_bgp(receiver, direction, cursor_of(exact, message.length));
    free(exact);
    buffer_free(&message);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct connection_origin origin = {.router = address_from_u32(0xc0000201),
                                       .bgp_peer = address_from_u32(0xc0000202)};
    struct moment now = {.wall_us = 1790000000 * SECOND};
    struct routers *routers = checked_routers();
    struct receiver *receiver = receiver_open(routers, &origin, now);

    for (struct cursor input = cursor_of(data, size); input.length > 3;) {
        uint8_t control = cursor_u8(&input);
        size_t length = cursor_u16(&input);

        now.wall_us += control / 2 * SECOND;
        now.monotonic_us += control / 2 * SECOND;
        receiver_advance(receiver, now, true);
        finish_work(receiver);
        if (length)
            receive(receiver, control & 1,
                    cursor_take(&input, length < input.length ? length : input.length));
        else if (control & 1)
            receiver_note_loss(receiver);
        else
            receiver_note_bgp_closed(receiver);
        finish_work(receiver);
    }
    inspect(routers);
    receiver_free(receiver);
    free_routers(routers);
    return 0;
}
