#include "parsers/bgp/message.h"

const char *bgp_message_read(struct cursor *cursor, struct bgp_message *message)
{
    struct cursor start = *cursor, header;

    *message = (struct bgp_message){0};
    if (!cursor_take_header(cursor, BGP_HEADER_OCTETS, &header))
        return "it is shorter than a BGP header";

    uint64_t marker = cursor_u64(&header);
    marker &= cursor_u64(&header);
    size_t length = cursor_u16(&header);
    message->type = cursor_u8(&header);
    if (marker != UINT64_MAX)
        return "its marker is not all ones";
    if (length < BGP_HEADER_OCTETS)
        return "its length is less than a BGP header's";

    message->body = cursor_take(cursor, length - BGP_HEADER_OCTETS);
    message->whole = cursor_between(start, cursor);
    return cursor->failed ? "its length is more than the bytes that carry it" : NULL;
}
