/* The layers between a frame's start and its IP header. Each says what follows it, and all such
 * answers are given here as EtherTypes. 0 is something that is not read. */
#pragma once

#include "parsers/cursor.h"

enum link_type {
    LINK_UNSUPPORTED,
    LINK_ETHERNET,
    LINK_COOKED,
    LINK_COOKED_V2,
    LINK_RAW_IP,
    LINK_LOOPBACK,
    LINK_CISCO_HDLC,
    LINK_PPP,
    LINK_PPPOE,
    LINK_FRAME_RELAY,
    LINK_JUNIPER_ETHERNET,
    LINK_JUNIPER_CISCO_HDLC,
    LINK_JUNIPER_PPP,
    LINK_JUNIPER_FRAME_RELAY,
    LINK_JUNIPER_OTHER, /* only frames that come without their link header are read */
    LINK_TYPE_COUNT,
};

enum { ETHERTYPE_IPV4 = 0x0800, ETHERTYPE_BRIDGED = 0x6558, ETHERTYPE_IPV6 = 0x86dd };

uint16_t link_read_header(enum link_type link, struct cursor *frame);
/* Passes over Ethernet headers, VLAN tags, PPPoE and MPLS labels, where `type` says that they come
 * next. Returns the type of what follows them. */
uint16_t link_skip_shims(struct cursor *frame, uint16_t type);
/* For a layer that does not say which version of IP it carries. */
uint16_t link_type_of_ip(struct cursor *frame);
