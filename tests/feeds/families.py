"""Builders for the routes of families other than IP, and one UPDATE of each kind for decoders to read."""

import struct

from feeds import wire
from feeds.wire import Family, ip, tlv

MVPN, MVPN6, VPLS, SR_POLICY = (1, 5), (2, 5), (25, 65), (1, 73)
LINK_STATE, LINK_STATE_VPN = (16388, 71), (16388, 72)
ESI = bytes(range(10))


def announce(family: Family, nlri: bytes, attributes: bytes = b"") -> bytes:
    reach = struct.pack(">HBB4sx", *family, 4, ip("192.0.2.2")) + nlri
    attributes = wire.path_attributes([64501]) + attributes + wire.attribute(0x80, 14, reach)
    return wire.pdu(2, struct.pack(">HH", 0, len(attributes)) + attributes)


def u32(number: int) -> bytes:
    return struct.pack(">I", number)


def sized(address: str) -> bytes:
    """An address after its length in bits."""
    return bytes([8 * len(ip(address))]) + ip(address)


def typed(route_type: int, rd: str, rest: bytes) -> bytes:
    """An EVPN or MVPN route."""
    return bytes([route_type, 8 + len(rest)]) + wire.rd_bytes(rd) + rest


def evpn_mac(rd: str, address: str, esi: bytes = bytes(10), labels: tuple[int, ...] = (100,)) -> bytes:
    stack = b"".join(u32(label << 4 | 1)[1:] for label in labels)
    return typed(2, rd, esi + u32(7) + bytes.fromhex("30 02005e000001") + sized(address) + stack)


def evpn_multicast(rd: str, originator: str) -> bytes:
    return typed(3, rd, u32(7) + sized(originator))


def mvpn_source_active(rd: str, group: str) -> bytes:
    return typed(5, rd, sized("198.51.100.1") + sized(group))


def mvpn_join(rd: str, group: str, source: str = "198.51.100.1") -> bytes:
    return typed(7, rd, u32(64501) + sized(source) + sized(group))


def link_state(route_type: int, rd: str | None, descriptors: bytes = b"") -> bytes:
    """An IS-IS level 2 object of one node. With an RD it belongs in SAFI 72."""
    node = tlv(256, tlv(512, u32(64501)) + tlv(513, u32(9)) + tlv(515, bytes.fromhex("192000002001")))
    return tlv(route_type, (wire.rd_bytes(rd) if rd else b"") + struct.pack(">BQ", 2, 32) + node + descriptors)


def link_state_prefix(rd: str | None, prefix: str) -> bytes:
    bits, octets = wire.prefix_bytes(prefix)
    return link_state(4 if ":" in prefix else 3, rd, tlv(265, bytes([bits]) + octets))


def link_state_link(rd: str | None, interface: str) -> bytes:
    ends = tlv(258, u32(11) + u32(12)) + tlv(259, ip(interface)) + tlv(260, ip("10.0.0.2"))
    return link_state(2, rd, tlv(257, tlv(516, ip("192.0.2.7"))) + ends + tlv(263, b"\0\2"))


def _optional(code: int, digits: str) -> bytes:
    return wire.attribute(0xC0, code, bytes.fromhex(digits))


def _multicast_samples() -> list[bytes]:
    rd, flow, pe = "64500:1", sized("198.51.100.1") + sized("232.1.1.1"), "192.0.2.1"
    selective = typed(3, rd, flow + ip(pe))
    mldp = "00 02 000000 06 0001 04 c0000203 0007 01 0004 00000009"
    return [
        announce(MVPN, typed(1, rd, ip(pe)), _optional(22, "01 01 000640 c0000204 0000 0007 c0000205")),
        announce(MVPN, typed(2, rd, u32(64502)), _optional(22, mldp)),
        announce(MVPN, selective, _optional(22, "00 03 000000 c0000206 e8000009")),
        announce(MVPN, bytes([4, len(selective) + 4]) + selective + ip("192.0.2.8")),
        announce(MVPN, mvpn_source_active(rd, "232.1.1.2")),
        announce(MVPN, typed(6, rd, u32(64503) + flow)),
        announce(MVPN6, mvpn_join(rd, "ff3e::1", "2001:db8::1")),
        announce(wire.EVPN, evpn_mac(rd, "2001:db8::2", ESI, (100, 200))),
        announce(wire.EVPN, typed(6, rd, u32(6) + flow + sized(pe) + b"\4")),
        announce(wire.EVPN, typed(7, rd, ESI + u32(7) + flow + sized(pe) + b"\2")),
        announce(wire.EVPN, typed(10, rd, u32(10) + flow + sized(pe))),
    ]


def _link_state_samples() -> list[bytes]:
    node = (
        "010a 0002 010a  0402 0002 7231  0403 0003 490001  0404 0004 c0000201"
        "040a 000c 8000 001f40 0489 0003 003e80  040b 0001 80  040c 000c 0000 0003e8 0489 0003 003a98"
    )
    link = (
        "0440 0004 00000005  0444 0004 00000014  0447 0003 00000a  0448 0004 00000007  044a 0003 657430"
        "044b 0007 30 01 0000 005dc0  044d 0007 c0 02 0000 005dc1"
    )
    prefix = "0481 0004 0000002a  0483 0004 0000001e  0486 0008 40 80 0000 00000065"
    return [
        announce(LINK_STATE, link_state(1, None), _optional(29, node)),
        announce(LINK_STATE, link_state_link(None, "10.0.0.1"), _optional(29, link)),
        announce(LINK_STATE, link_state_prefix(None, "10.1.2.0/24"), _optional(29, prefix)),
        announce(LINK_STATE, link_state_prefix(None, "2001:db8::/32")),
    ]


def _segment_routing_samples() -> list[bytes]:
    policy = (
        "000f 002b  0c 06 0000 000000c8  0f 02 0500  0e 03 0000 02  81 0003 00 6370"
        "80 0011 00  09 06 0000 00000002  01 06 0000 03e81000"
    )
    service = "0022 00 01 001e 00 20010db8000100000000000000000000 00 0013 00 01 0006 281810080e40"
    return [
        announce(SR_POLICY, b"\x60" + u32(2) + u32(100) + ip("192.0.2.9"), _optional(23, policy)),
        announce(wire.IPV4, b"\x08\x0a", _optional(40, "05" + service)),
        announce(wire.EVPN, evpn_multicast("64500:1", "192.0.2.1"), _optional(40, "06" + service)),
    ]


def samples() -> list[bytes]:
    """UPDATEs of one route each, of the kinds that GoBGP's and ExaBGP's commands cannot send."""
    return _multicast_samples() + _link_state_samples() + _segment_routing_samples()
