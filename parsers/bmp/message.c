#include "parsers/bmp/message.h"

enum { FLAG_V = 0x80, FLAG_L = 0x40, FLAG_A = 0x20, FLAG_O = 0x10 };
enum { LOC_RIB_FLAG_F = 0x80 };

enum bmp_framing bmp_frame(struct cursor stream, struct bmp_message *message)
{
    struct cursor header = stream;

    *message = (struct bmp_message){.version = cursor_u8(&header)};
    if (!header.failed && message->version != 3 && message->version != 4)
        return BMP_BAD_VERSION;
    uint32_t length = cursor_u32(&header);
    message->type = cursor_u8(&header);
    if (header.failed)
        return BMP_INCOMPLETE;

    message->length = length;
    if (length < BMP_HEADER_OCTETS)
        return BMP_BAD_LENGTH;
    message->body = cursor_take(&header, length - BMP_HEADER_OCTETS);
    message->whole = cursor_between(stream, &header);
    return header.failed ? BMP_INCOMPLETE : BMP_WHOLE;
}

struct address bmp_address_read(struct cursor *body, bool ipv6)
{
    if (ipv6)
        return address_read(body, 16);
    cursor_skip(body, 12);
    return address_from_u32(cursor_u32(body));
}

enum { TIMESTAMP_OCTETS = 8 };

static int64_t read_timestamp(struct cursor field)
{
    int64_t seconds = cursor_u32(&field), microseconds = cursor_u32(&field);

    if (!seconds || field.failed)
        return 0;
    return seconds * 1000000 + (microseconds < 1000000 ? microseconds : 0);
}

bool bmp_peer_header_read(struct cursor *body, struct bmp_peer_header *header)
{
    struct cursor fixed;

    if (!cursor_take_header(body, BMP_PEER_HEADER_OCTETS, &fixed))
        return false;
    header->type = cursor_u8(&fixed);
    uint8_t flags = cursor_u8(&fixed);

    header->filtered = header->type == PEER_LOC_RIB && flags & LOC_RIB_FLAG_F;
    if (header->type == PEER_LOC_RIB) /* RFC 9069, 4.2: its flags are others */
        flags = 0;
    header->ipv6 = flags & FLAG_V;
    header->post_policy = flags & FLAG_L;
    header->narrow_as_path = flags & FLAG_A;
    header->outbound = flags & FLAG_O;
    header->distinguisher = cursor_u64(&fixed);
    struct cursor address = cursor_take(&fixed, 16);
    header->address = bmp_address_read(&address, header->ipv6);
    header->asn = cursor_u32(&fixed);
    header->bgp_id = cursor_u32(&fixed);
    header->time_us = read_timestamp(fixed);
    return true;
}

int64_t bmp_peer_header_time(struct cursor body)
{
    cursor_skip(&body, BMP_PEER_HEADER_OCTETS - TIMESTAMP_OCTETS);
    return read_timestamp(body);
}

struct cursor bmp_tlv_find(struct cursor list, uint16_t type)
{
    struct typed_value tlv;

    while (typed_value_next(TLV_16_16, &list, &tlv))
        if (tlv.type == type)
            return tlv.value;
    return (struct cursor){0};
}

bool bmp_tlvs_valid(struct cursor list)
{
    struct typed_value tlv;

    while (typed_value_next(TLV_16_16, &list, &tlv))
        continue;
    return !list.failed;
}

void bmp_information_describe(struct cursor list, uint16_t last_text_type, struct fields *fields)
{
    struct typed_value tlv;

    if (!list.length)
        return;
    fields->open_list(fields, "information");
    while (typed_value_next(TLV_16_16, &list, &tlv)) {
        fields->open(fields, NULL);
        fields->number(fields, "type", tlv.type);
        if (tlv.type <= last_text_type)
            fields->text(fields, "text", tlv.value);
        else
            fields->bytes(fields, "hex", tlv.value);
        fields->close(fields);
    }
    fields->close_list(fields);
}

/* RFC 7854, 4.5 */
const char *bmp_termination_name(uint16_t reason)
{
    static const char *const names[] = {"administratively closed", "unspecified reason",
                                        "out of resources", "redundant connection",
                                        "permanently administratively closed"};
    return NAME_IN(names, reason);
}
