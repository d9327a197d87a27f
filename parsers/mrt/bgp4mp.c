#include "parsers/mrt/bgp4mp.h"

#include "parsers/nlri/nlri.h"

static const struct subtype {
    uint8_t as_width;
    bool is_state_change, sent, add_path;
} subtypes[] = {
    [0] = {2, .is_state_change = true},         /* STATE_CHANGE */
    [1] = {2},                                  /* MESSAGE */
    [4] = {4},                                  /* MESSAGE_AS4 */
    [5] = {4, .is_state_change = true},         /* STATE_CHANGE_AS4 */
    [6] = {2, .sent = true},                    /* MESSAGE_LOCAL */
    [7] = {4, .sent = true},                    /* MESSAGE_AS4_LOCAL */
    [8] = {2, .add_path = true},                /* MESSAGE_ADDPATH */
    [9] = {4, .add_path = true},                /* MESSAGE_AS4_ADDPATH */
    [10] = {2, .sent = true, .add_path = true}, /* MESSAGE_LOCAL_ADDPATH */
    [11] = {4, .sent = true, .add_path = true}, /* MESSAGE_AS4_LOCAL_ADDPATH */
};

bool mrt_is_bgp4mp(const struct mrt_record *record)
{
    return (record->type == MRT_BGP4MP || record->type == MRT_BGP4MP_ET) &&
           record->subtype < sizeof subtypes / sizeof subtypes[0] &&
           subtypes[record->subtype].as_width;
}

const char *mrt_bgp4mp_read(const struct mrt_record *record, struct mrt_bgp4mp *bgp4mp)
{
    const struct subtype *subtype = &subtypes[record->subtype];
    struct cursor body = record->body;

    *bgp4mp = (struct mrt_bgp4mp){.is_state_change = subtype->is_state_change,
                                  .sent = subtype->sent,
                                  .add_path = subtype->add_path,
                                  .as_width = subtype->as_width};
    bgp4mp->peer_asn = (uint32_t)cursor_number(&body, subtype->as_width);
    bgp4mp->local_asn = (uint32_t)cursor_number(&body, subtype->as_width);
    /* Quagga leaves out the interface and the addresses where a peer has no address yet. */
    if (!subtype->is_state_change || body.length != 2 * sizeof(uint16_t)) {
        bgp4mp->interface = cursor_u16(&body);
        uint16_t afi = cursor_u16(&body);
        if (!body.failed && afi != AFI_IPV4 && afi != AFI_IPV6)
            return "its addresses are neither IPv4 nor IPv6";
        bgp4mp->peer = address_read(&body, afi == AFI_IPV4 ? 4 : 16);
        bgp4mp->local = address_read(&body, afi == AFI_IPV4 ? 4 : 16);
    }
    if (subtype->is_state_change) {
        bgp4mp->old_state = cursor_u16(&body);
        bgp4mp->new_state = cursor_u16(&body);
    } else {
        bgp4mp->message = cursor_rest(&body);
    }
    return body.failed ? "it is shorter than its fixed fields" : NULL;
}
