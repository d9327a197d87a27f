"""The readings of a refresh's NLRI Prefix option, among which the table decides."""

import struct

import pytest

from feeds import wire
from feeds.build import nlri
from harness.collector import replay, select

pytestmark = pytest.mark.sanitize

PEER = wire.Peer()
MVPN, LINK_STATE, LINK_STATE_VPN = (1, 5), (16388, 71), (16388, 72)
RD, NO_ESI, ESI, TAG = wire.rd_bytes("64500:1"), bytes(10), bytes(range(1, 11)), bytes(4)


def announce(family, routes):
    reach = wire.attribute(0x80, 14, struct.pack(">HBB", *family, 4) + wire.ip("192.0.2.2") + b"\0" + b"".join(routes))
    attributes = wire.path_attributes([64501]) + reach
    return wire.pdu(2, struct.pack(">HH", 0, len(attributes)) + attributes)


def start(family, table):
    return PEER.up([family], extra=[(74, b"")]) + mirror(announce(family, table), wire.withdraw(family, b""))


def mirror(*messages):
    return b"".join(map(PEER.mirror, messages))


def refresh(family, options, *again, flags=0, refresh_id=1):
    borr, eorr = (wire.refresh(family, kind, refresh_id, flags, options) for kind in (wire.BORR_OPT, wire.EORR_OPT))
    return mirror(borr, *([announce(family, again)] if again else []), eorr)


def in_bits(value, bits=None):
    return wire.option(2, value, len(value) * 8 if bits is None else bits)


def windows(feed, *args):
    return [
        (
            event["options"] and event["options"][-1]["reading"],
            event["routes_before"],
            event["purged"],
            event["accuracy"],
        )
        for event in select(replay(feed, *args), "refresh_end", kind="options", outcome="completed")
    ]


@pytest.mark.parametrize(
    ("family", "table", "option", "expected"),
    [
        (wire.IPV4, ["10.0.1.0/24", "11.0.0.0/8"], in_bits(nlri("10.0.0.0/16")), ("nlri-bits", 1, 1, "exact")),
        (wire.IPV4, ["16.10.0.0/24", "11.0.0.0/8"], in_bits(nlri("10.0.0.0/16")), ("prefix", 1, 1, "exact")),
        (wire.IPV4, ["16.10.0.0/24", "10.0.1.0/24"], in_bits(nlri("10.0.0.0/16")), ("prefix", 1, 0, "partial")),
        (wire.IPV4, ["11.0.0.0/8"], in_bits(nlri("10.0.0.0/16")), ("prefix", 0, 0, "exact")),
        (wire.IPV4, ["10.16.0.0/16"], in_bits(nlri("10.16.0.0/12"), 20), ("nlri-bits", 1, 1, "exact")),
        (wire.IPV4, ["10.0.0.1/32"], in_bits(nlri("10.0.0.1/32")), ("nlri-bits", 1, 1, "exact")),
        (wire.IPV4, ["192.0.2.0/24"], wire.option(2, nlri("192.0.0.0/8")), ("nlri-octets", 1, 1, "exact")),
        (wire.IPV6, ["2001:db8:1::/48"], in_bits(nlri("2001:db8::/32")), ("nlri-bits", 1, 1, "exact")),
    ],
)
def test_the_table_decides_between_readings(family, table, option, expected):
    assert windows(start(family, [nlri(*table)]) + refresh(family, option)) == [expected]


def test_an_undecided_window_says_so_and_leaves_its_view_in_doubt():
    feed = start(wire.IPV4, [nlri("16.10.0.0/24", "10.0.1.0/24")]) + refresh(wire.IPV4, in_bits(nlri("10.0.0.0/16")))
    feed += refresh(wire.IPV4, b"", nlri("10.0.1.0/24"), refresh_id=2)
    first, second = select(replay(feed), "refresh_end", kind="options")
    assert first["options"][0]["ambiguous"] is True
    assert (second["accuracy"], second["purged"]) == ("partial", 1)


def test_the_eorr_is_read_as_its_borr_was():
    feed = start(wire.IPV4, [nlri("10.0.1.0/24", "10.0.2.0/24")])
    feed += refresh(wire.IPV4, in_bits(nlri("10.0.0.0/16")), nlri("10.0.1.0/24", "16.10.0.0/24"))
    assert windows(feed) == [("nlri-bits", 2, 1, "exact")]


def test_a_late_collector_lets_monitoring_decide():
    feed = PEER.up([wire.IPV4], extra=[(74, b"")]) + PEER.monitor(
        announce(wire.IPV4, [nlri("10.0.1.0/24", "10.0.2.0/24")])
    )
    feed += refresh(wire.IPV4, in_bits(nlri("10.0.0.0/16")), nlri("10.0.1.0/24"))
    assert windows(feed) == [("nlri-bits", 2, 1, "partial")]


def typed(route_type, fields):
    return bytes([route_type, len(RD + fields)]) + RD + fields


def mac(number):
    return b"\x30\2\0\x5e\0\0" + bytes([number])


def mac_route(number, esi=NO_ESI, address=b"\0"):
    return typed(2, esi + TAG + mac(number) + address + b"\0\1\1")


@pytest.mark.parametrize("esi", [NO_ESI, ESI])
@pytest.mark.parametrize(
    ("option", "reading"), [(in_bits, "fields-bits"), (lambda v: wire.option(2, v), "fields-octets")]
)
def test_evpn_fields_select_a_mac(esi, option, reading):
    table = [mac_route(1, esi), mac_route(1, esi, nlri("10.0.0.1/32")), mac_route(2, esi)]
    feed = start(wire.EVPN, table) + refresh(
        wire.EVPN, wire.route_type_option(2) + option(esi + TAG + mac(1)), table[0]
    )
    assert windows(feed) == [(reading, 2, 1, "exact")]
    assert [route["prefix"] for route in select(replay(feed), "route", action="purge")] == ["10.0.0.1/32"]


@pytest.mark.parametrize(
    ("table", "options", "expected"),
    [
        ([mac_route(1), mac_route(2)], in_bits(NO_ESI + TAG), (2, 2, "exact")),
        ([mac_route(1), mac_route(2, ESI)], in_bits(NO_ESI + TAG), (2, 0, "partial")),
        ([mac_route(1), mac_route(2, ESI)], in_bits(ESI), (0, 0, "partial")),
        (
            [mac_route(1, ESI), typed(1, ESI + TAG + bytes(3)), typed(1, NO_ESI + TAG + bytes(3))],
            wire.route_type_option(1) + in_bits(ESI),
            (1, 1, "exact"),
        ),
    ],
)
def test_an_esi_that_the_table_does_not_keep_purges_nothing(table, options, expected):
    assert [window[1:] for window in windows(start(wire.EVPN, table) + refresh(wire.EVPN, options))] == [expected]


def test_mvpn_fields_select_a_source():
    table = [typed(5, nlri(source, "232.0.0.1/32")) for source in ("10.0.0.1/32", "10.0.0.2/32", "10.0.1.1/32")]
    option = in_bits(nlri("10.0.0.1/32", "232.0.0.1/32"), 78)
    assert windows(start(MVPN, table) + refresh(MVPN, option)) == [("fields-bits", 1, 1, "exact")]


@pytest.mark.parametrize(("family", "rd"), [(LINK_STATE, b""), (LINK_STATE_VPN, RD)])
def test_link_state_fields_select_a_protocol_and_instance(family, rd):
    def node(protocol, asn):
        return wire.tlv(1, rd + bytes([protocol]) + bytes(8) + wire.tlv(256, wire.tlv(512, struct.pack(">I", asn))))

    table = [node(2, 1), node(2, 2), node(3, 1)]
    feed = start(family, table) + refresh(family, in_bits(b"\2" + bytes(8)), table[0])
    assert windows(feed) == [("fields-bits", 2, 1, "exact")]


def test_the_operator_can_set_the_reading(tmp_path):
    config = tmp_path / "ribtide.conf"
    config.write_text("[rule draft]\npeer_asn = 64501\nprefix_reading = nlri-bits\n")
    table = nlri("16.10.0.0/24", "10.0.1.0/24", "10.0.2.0/24")
    feed = start(wire.IPV4, [table]) + refresh(wire.IPV4, in_bits(nlri("10.0.0.0/16")))
    assert windows(feed, "--config", config) == [("nlri-bits", 2, 2, "exact")]
