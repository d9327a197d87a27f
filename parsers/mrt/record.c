#include "parsers/mrt/record.h"

enum { OSPF_V2 = 11, ISIS = 32, ISIS_ET, OSPF_V3 = 48, OSPF_V3_ET };
enum { FIRST_DEPRECATED = 1, LAST_PLAUSIBLE_SUBTYPE = 32, MICROSECONDS = 1000000 };

/* RFC 6396, 4 and appendix B. Type 0 is left out, because that is how a run of zeros reads. */
static bool is_assigned(uint16_t type)
{
    return (type >= FIRST_DEPRECATED && type <= MRT_TABLE_DUMP_V2) || type == MRT_BGP4MP ||
           type == MRT_BGP4MP_ET || type == ISIS || type == ISIS_ET || type == OSPF_V3 ||
           type == OSPF_V3_ET;
}

enum mrt_framing mrt_frame(struct cursor stream, struct mrt_record *record)
{
    struct cursor start = stream, header;

    *record = (struct mrt_record){0};
    if (!cursor_take_header(&stream, MRT_HEADER_OCTETS, &header))
        return MRT_INCOMPLETE;
    record->time_us = (int64_t)cursor_u32(&header) * MICROSECONDS;
    record->type = cursor_u16(&header);
    record->subtype = cursor_u16(&header);
    record->length = MRT_HEADER_OCTETS + (uint64_t)cursor_u32(&header);
    if (!is_assigned(record->type))
        return MRT_BAD_TYPE;
    if (record->length > MRT_MAX_OCTETS)
        return MRT_TOO_LONG;
    record->body = cursor_take(&stream, record->length - MRT_HEADER_OCTETS);
    if (stream.failed)
        return MRT_INCOMPLETE;
    record->whole = cursor_between(start, &stream);
    if (record->type == MRT_BGP4MP_ET || record->type == ISIS_ET || record->type == OSPF_V3_ET) {
        uint32_t fraction = cursor_u32(&record->body);
        record->time_us += fraction < MICROSECONDS ? fraction : 0;
    }
    return MRT_WHOLE;
}

bool mrt_recognise(struct cursor head)
{
    struct mrt_record record;

    return mrt_frame(head, &record) <= MRT_INCOMPLETE && record.type >= OSPF_V2 &&
           record.subtype <= LAST_PLAUSIBLE_SUBTYPE;
}
