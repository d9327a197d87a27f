/* Frames through TCP reassembly and into receivers, as a capture file. The input is an octet for
 * the link type, and a series of: tenths of a second that pass (1 octet), octets that the snap
 * length cut off (1), a length (2), and a frame. */
#include <pcap/dlt.h>

#include "support/memory.h"
#include "tests/fuzz/oracle.h"

static void write_pcap(struct cursor input, struct buffer *file)
{
    static const uint32_t links[] = {DLT_EN10MB,        DLT_LINUX_SLL,      DLT_LINUX_SLL2,
                                     DLT_IPV4,          DLT_NULL,           DLT_C_HDLC,
                                     DLT_PPP_SERIAL,    DLT_PPP_ETHER,      DLT_FRELAY,
                                     DLT_JUNIPER_ETHER, DLT_JUNIPER_FRELAY, DLT_JUNIPER_ATM2};
    uint32_t header[] = {0xa1b2c3d4, 0x00020004, 0,
                         0,          65535,      links[cursor_u8(&input) % COUNT_OF(links)]};
    uint32_t tenths = 0;

    for (size_t i = 0; i < COUNT_OF(header); i++)
        buffer_put_u32(file, header[i]);
    while (input.length > 4) {
        tenths += cursor_u8(&input);
        uint32_t cut = cursor_u8(&input);
        size_t length = cursor_u16(&input);
        struct cursor frame = cursor_take(&input, length < input.length ? length : input.length);

        buffer_put_u32(file, 1790000000 + tenths / 10);
        buffer_put_u32(file, tenths % 10 * 100000);
        buffer_put_u32(file, (uint32_t)frame.length);
        buffer_put_u32(file, (uint32_t)frame.length + cut);
        buffer_put(file, frame.data, frame.length);
    }
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct capture_replay replay = {.options = &fuzz_config()->capture,
                                    .routers = checked_routers()};
    struct buffer file = {0};

    write_pcap(cursor_of(data, size), &file);
    capture_replay(&replay, fmemopen(file.data, file.length, "r"), "fuzz", &(struct error){0});
    free_routers(replay.routers);
    buffer_free(&file);
    return 0;
}
