"""RFC 7606: a mirrored view holds what a receiver would keep, and a monitoring view what the router reports."""

import struct

import pytest

from feeds import wire
from feeds.build import nlri
from harness.collector import anomaly_codes, replay, select

pytestmark = pytest.mark.sanitize

ORIGIN, AS_PATH, NEXT_HOP = "400101 00", "400206 0201 0000fbf5", "400304 c0000202"
BASE = ORIGIN + AS_PATH
EXTERNAL, INTERNAL = 64501, 64500
PREFIXES = {wire.IPV4: ("10.0.0.0/24", "10.0.1.0/24"), wire.IPV6: ("2001:db8::/48", "2001:db8:1::/48")}
IPV6_ROUTE = "800e1c 0002 01 10 20010db8000000000000000000000002 00 30 20010db80000"


def update(attributes, announced=b"", withdrawn=b""):
    packed = bytes.fromhex(attributes)
    return wire.pdu(
        2, struct.pack(">H", len(withdrawn)) + withdrawn + struct.pack(">H", len(packed)) + packed + announced
    )


def first_route(attributes, family=wire.IPV4):
    return wire.announce(family, nlri(PREFIXES[family][0]), bytes.fromhex(attributes))


def refreshed_with(message, family=wire.IPV4, asn=EXTERNAL, flags=0):
    """The events from the BoRR on, of a table of two routes whose refresh is just `message`."""
    peer = wire.Peer(asn=asn)
    messages = [wire.announce(family, nlri(*PREFIXES[family]), bytes.fromhex(BASE)), wire.withdraw(family, b"")]
    messages += [wire.refresh(family, wire.BORR), message, wire.refresh(family, wire.EORR)]
    events = replay(peer.up([family]) + b"".join(peer.mirror(each, flags) for each in messages) + peer.down())
    return events[events.index(select(events, "refresh_begin", kind="enhanced")[0]) :]


def counts(events, *names):
    [window] = select(events, "refresh_end", kind="enhanced")
    return tuple(window[name] for name in names)


WITHDRAWN = {
    "long ORIGIN": "400102 0000" + AS_PATH,
    "undefined ORIGIN": "400101 03" + AS_PATH,
    "optional ORIGIN": "c00101 00" + AS_PATH,
    "unknown segment": ORIGIN + "400206 0501 0000fbf5",
    "empty segment": ORIGIN + "400208 0201 0000fbf5 0100",
    "segment underrun": ORIGIN + "400207 0201 0000fbf5 02",
    "AS 0": ORIGIN + "40020a 0202 0000fbf5 00000000",
    "narrow path": ORIGIN + "400204 0201 fbf5",
    "short MED": BASE + "800403 000001",
    "transitive MED": BASE + "c00404 00000001",
    "empty COMMUNITIES": BASE + "c00800",
    "extended communities": BASE + "c01004 00020001",
    "empty extended communities": BASE + "c01000",
    "IPv6 communities": BASE + "c01908 0002000100000001",
    "large communities": BASE + "c02008 0000000100000002",
    "empty large communities": BASE + "c02000",
    "OTC": BASE + "c02302 fbf5",
    "short PMSI": BASE + "c01604 00060000",
    "PMSI endpoint": BASE + "c01608 0006000000 c00002",
    "tunnel overrun": BASE + "c01707 0008 0003 060600",
    "ATTR_SET with routes": BASE + "c0800a 0000fbf5 800f03000101",
    "the stronger of two": BASE + "400601 00 c00801 00",
    "unknown well-known": BASE + "40c801 00",
}


@pytest.mark.parametrize(("family", "flags"), [(wire.IPV4, 0), (wire.IPV6, wire.OUT)])
@pytest.mark.parametrize("attributes", WITHDRAWN.values(), ids=WITHDRAWN)
def test_a_malformed_attribute_withdraws_its_routes(attributes, family, flags):
    events = refreshed_with(first_route(attributes, family), family, flags=flags)
    assert counts(events, "refreshed", "withdrawn", "purged", "accuracy") == (0, 1, 1, "exact")
    [route] = select(events, "route", action="withdraw")
    assert (route["prefix"], route["treated_as_withdraw"]) == (PREFIXES[family][0], True)
    assert anomaly_codes(events) == ["malformed_attribute"]


DISCARDED = {
    "ATOMIC_AGGREGATE": (6, "400601 00"),
    "narrow AGGREGATOR": (7, "c00706 fbf5 c0000202"),
    "AGGREGATOR of AS 0": (7, "c00708 00000000 c0000202"),
    "AIGP": (26, "801a05 01 000b 0000"),
    "transitive AIGP": (26, "c01a0b 01 000b 0000000000000001"),
    "BGP-LS": (29, "801d05 0402 0009 61"),
    "label index": (40, "c02807 01 0004 00000001"),
}


@pytest.mark.parametrize(("code", "attribute"), DISCARDED.values(), ids=DISCARDED)
def test_a_discarded_attribute_changes_no_route(code, attribute):
    events = refreshed_with(first_route(BASE + attribute))
    assert counts(events, "refreshed", "changed", "withdrawn") == (1, 0, 0)
    assert select(events, "route", action="announce")[0]["discarded_attributes"] == [code]
    assert anomaly_codes(events) == ["malformed_attribute"]


def test_of_a_repeated_attribute_the_first_counts():
    events = refreshed_with(first_route(BASE + "400101 09"))
    assert counts(events, "refreshed", "changed") == (1, 0)
    assert anomaly_codes(events) == ["malformed_attribute"]


@pytest.mark.parametrize(
    ("attributes", "code"),
    [
        (AS_PATH + NEXT_HOP, "missing_attribute"),
        (ORIGIN + NEXT_HOP, "missing_attribute"),
        (BASE, "missing_attribute"),
        (BASE + "400310 20010db8000000000000000000000002", "malformed_attribute"),
        (BASE + NEXT_HOP + "c0", "malformed_bgp"),
        (BASE + NEXT_HOP + "d00800", "malformed_bgp"),
    ],
)
def test_a_missing_or_overrunning_attribute_withdraws(attributes, code):
    events = refreshed_with(update(attributes, nlri("10.0.0.0/24")))
    assert counts(events, "withdrawn", "purged", "accuracy") == (1, 1, "exact")
    assert anomaly_codes(events) == [code]


@pytest.mark.parametrize("attribute", ["400502 0064", "800903 c00002", "800a00"])
def test_internal_attributes_count_only_between_internal_peers(attribute):
    message = first_route(BASE + attribute)
    assert counts(refreshed_with(message, asn=INTERNAL), "refreshed", "withdrawn") == (0, 1)
    assert counts(refreshed_with(message, asn=EXTERNAL), "refreshed", "changed") == (1, 0)
    [route] = select(replay(wire.Peer().mirror(message)), "route")
    assert route["action"] == "announce", "without the OPENs, the peer may be external"


@pytest.mark.parametrize(
    ("asn", "path", "kept"),
    [(INTERNAL, AS_PATH, 200), (EXTERNAL, AS_PATH, None), (EXTERNAL, "400206 0301 0000fbf5", 200)],
)
def test_local_pref_stays_within_an_as_or_confederation(asn, path, kept):
    events = refreshed_with(first_route(ORIGIN + path + "400504 000000c8"), asn=asn)
    assert select(events, "route", action="announce")[0].get("local_pref") == kept
    assert anomaly_codes(events) == []


@pytest.mark.parametrize(
    "attributes",
    [
        BASE + "e00804 fbf50001",  # the Partial bit
        BASE + "d0080004 fbf50001",  # an extended length
        BASE + "c0c800",  # unknown and optional
        BASE + "400301 00",  # a NEXT_HOP beside MP_REACH_NLRI alone
        BASE + "c01101 00",  # AS4_PATH on a 4-octet session
        ORIGIN + "400200",
        ORIGIN + "802102 0002",  # BGPsec_Path in place of AS_PATH
    ],
)
def test_what_is_merely_unusual_is_kept(attributes):
    events = refreshed_with(first_route(attributes, wire.IPV6), wire.IPV6)
    assert counts(events, "refreshed", "withdrawn", "accuracy") == (1, 0, "exact")
    assert anomaly_codes(events) == []


UNREADABLE = {
    "lengths overrun": wire.pdu(2, bytes.fromhex("0000 00ff" + BASE)),
    "MP_REACH_NLRI twice": update(BASE + IPV6_ROUTE * 2),
    "MP_REACH_NLRI overruns": update(BASE + IPV6_ROUTE[:-2]),
    "MP_REACH_NLRI behind an overrun": update(BASE + "c008ff" + IPV6_ROUTE),
    "transitive MP_REACH_NLRI": update(BASE + "c" + IPV6_ROUTE[1:]),
    "next hop": update(BASE + "800e0f 0002 01 03 200101 00 30 20010db80000"),
    "NLRI": wire.announce(wire.IPV6, nlri("2001:db8::/48") + b"\x90\x20", bytes.fromhex(BASE)),
}


@pytest.mark.parametrize("message", UNREADABLE.values(), ids=UNREADABLE)
def test_after_an_update_that_calls_for_a_reset_nothing_is_purged(message):
    events = refreshed_with(message, wire.IPV6)
    assert counts(events, "refreshed", "purged", "accuracy") == (0, 0, "partial")
    assert len(anomaly_codes(events)) == 1


def test_a_whole_refresh_makes_the_view_exact_again():
    peer = wire.Peer()
    refresh = [wire.refresh(wire.IPV4, wire.BORR), first_route(BASE), wire.refresh(wire.IPV4, wire.EORR)]
    messages = [first_route(BASE), wire.withdraw(wire.IPV4, b""), UNREADABLE["lengths overrun"], *refresh * 2]
    events = replay(peer.up([wire.IPV4]) + b"".join(map(peer.mirror, messages)))
    assert [event["accuracy"] for event in select(events, "refresh_end", kind="enhanced")] == ["partial", "exact"]


def test_monitoring_records_what_the_router_reports():
    peer = wire.Peer()
    messages = [first_route(BASE + "c00803 000001 400504 000000c8")]
    messages += [update(BASE + NEXT_HOP + "c00820 00", nlri("10.0.1.0/24"), nlri("10.0.0.0/24"))]
    routes = select(replay(peer.up([wire.IPV4]) + b"".join(map(peer.monitor, messages))), "route")
    assert [(route["action"], route["prefix"]) for route in routes] == [
        ("announce", "10.0.0.0/24"),
        ("withdraw", "10.0.0.0/24"),
        ("announce", "10.0.1.0/24"),
    ]
    assert (routes[0]["local_pref"], routes[0]["unknown_attributes"][0]["code"]) == (200, 8)


def test_the_same_attributes_are_judged_for_each_peer():
    inside, outside = wire.Peer("192.0.2.3", INTERNAL), wire.Peer()
    message = first_route(BASE + "400504 000000c8")
    feed = inside.up([wire.IPV4]) + outside.up([wire.IPV4]) + inside.mirror(message) * 2 + outside.mirror(message) * 2
    assert [route.get("local_pref") for route in select(replay(feed), "route")] == [200, 200, None, None]
