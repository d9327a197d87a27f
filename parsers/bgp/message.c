#include "parsers/bgp/message.h"

const char *bgp_message_read(struct cursor *cursor, struct bgp_message *message)
{
    struct cursor start = *cursor;
    uint64_t marker = cursor_u64(cursor);

    marker &= cursor_u64(cursor);
    size_t length = cursor_u16(cursor);
    *message = (struct bgp_message){.type = cursor_u8(cursor)};
    if (cursor->failed)
        return "it is shorter than a BGP header";
    if (marker != UINT64_MAX)
        return "its marker is not all ones";
    if (length < BGP_HEADER_OCTETS)
        return "its length is less than a BGP header's";

    message->body = cursor_take(cursor, length - BGP_HEADER_OCTETS);
    message->whole = cursor_between(start, cursor);
    return cursor->failed ? "its length is more than the bytes that carry it" : NULL;
}
