"""The looking glass without a prefix: its filters, rejected routes, and the export as MRT."""

import ipaddress
import random
import struct
import subprocess

import pytest

from feeds import families, wire
from feeds.build import nlri, slash24s
from feeds.feed import Route, encode_route
from feeds.router import ADD_PATH, FRR, MIRRORED, OUT_POST, OUT_PRE, POST, PRE
from harness.api import items, parse_csv, path
from harness.collector import Collector, replay, select
from harness.past import QUICK, LiveRouter, answer, codes, serve
from harness.process import open_url, program

pytestmark = pytest.mark.sanitize

TABLE = slash24s(30)
TARGET = wire.attribute(0xC0, 16, struct.pack(">HHI", 2, 64500, 7))
LARGE = wire.attribute(0xC0, 32, struct.pack(">III", 4200000001, 1, 2))


def prefixes(collector, **parameters):
    return [route.get("prefix") for route in items(collector, "routes", **parameters)]


@pytest.fixture(name="staged", scope="module")
def staged_fixture(tmp_path_factory):
    with Collector(tmp_path_factory.mktemp("glass"), config=QUICK) as collector:
        router = LiveRouter(collector)
        peer = router.peer().up(families=[wire.IPV4, wire.IPV6, wire.EVPN])
        for prefix, attributes in (
            (TABLE[3], wire.path_attributes([64501, 64510, 64999], communities=[0xFBF40001])),
            (TABLE[2], wire.path_attributes([64501, 64999, 64510], communities=[0xFFFFFF01]) + TARGET),
            (TABLE[1], wire.path_attributes([64501, 64510]) + LARGE),
            ("2001:db8:1::/48", wire.path_attributes([64501, 64999], communities=[0xFBF40001])),
        ):
            peer.update(wire.announce(wire.IPV6 if ":" in prefix else wire.IPV4, nlri(prefix), attributes))
        routes = families.evpn_mac("64500:1", "10.0.3.7") + families.evpn_multicast("64500:2", "192.0.2.9")
        peer.update(families.announce(wire.EVPN, routes, TARGET))
        router.peer("192.0.2.3", 64503, kind=1, rd="64500:9").up(information=wire.tlv(3, b"blue")).announce(TABLE[:2])
        collector.moment = router.sync()
        yield collector


@pytest.mark.parametrize("past", [False, True])
@pytest.mark.parametrize(
    ("parameters", "expected"),
    [
        ({"peer": "192.0.2.2", "afi": 1}, TABLE[1:4]),
        ({"afi": 25, "safi": 70, "route_type": 2}, ["10.0.3.7/32"]),
        ({"origin_asn": 64999}, [TABLE[3], "2001:db8:1::/48"]),
        ({"origin_asn": 64999, "afi": 2}, ["2001:db8:1::/48"]),
        ({"path_asn": 64999, "afi": 1}, TABLE[2:4]),
        ({"path_asn": 64999, "origin_asn": 64510}, TABLE[2:3]),
        ({"community": "64500:1"}, [TABLE[3], "2001:db8:1::/48"]),
        ({"community": "no-export"}, TABLE[2:3]),
        ({"community": "4200000001:1:2"}, TABLE[1:2]),
        ({"community": "rt:64500:7", "afi": 1}, TABLE[2:3]),
        ({"community": "rt:64500:7", "rd": "64500:1"}, ["10.0.3.7/32"]),
        ({"community": "rt:64500:70"}, []),
        ({"next_hop": "2001:db8::2"}, ["2001:db8:1::/48"]),
        ({"vrf": "blue"}, TABLE[:2]),
        ({"peer_asn": 64503, "prefix": "10.0.0.0/8", "match": "more-specific"}, TABLE[:2]),
        ({"peer_rd": "64500:9", "prefix": "10.0.1.1"}, TABLE[1:2]),
        ({"prefix": "10.0.3.7", "match": "less-specific"}, [TABLE[3], "10.0.3.7/32"]),
    ],
)
def test_filters_combine_page_and_export(staged, parameters, expected, past):
    parameters = {**parameters, **({"at": staged.moment} if past else {})}
    assert prefixes(staged, **parameters, limit=1) == expected
    assert [row["prefix"] for row in parse_csv(staged.get(path("routes", **parameters, format="csv")))] == expected
    assert past or answer(staged, "routes/count", **parameters)["count"] == len(expected)


def test_a_past_route_has_the_fields_of_a_present_one(staged):
    present = [
        {k: v for k, v in route.items() if k not in ("peer_id", "peer_type")} for route in items(staged, "routes")
    ]
    assert len(present) == 8
    assert items(staged, "routes", at=staged.moment) == present


@pytest.mark.parametrize(
    ("parameters", "error"),
    [
        ({"community": "70000:1"}, "must be a community"),
        ({"community": "no-exprot"}, "must be a community"),
        ({"match": "longest"}, "needs 'prefix'"),
        ({"rejected": "true", "view": "loc-rib"}, "before policy"),
        ({"at": "2999-01-01T00:00:00Z"}, "in the future"),
        ({"format": "mrt", "limit": 5}, "no 'limit'"),
    ],
)
def test_a_question_that_makes_no_sense_is_refused(staged, parameters, error):
    refusal = staged.request(path("routes", **parameters))
    assert (refusal.status, error in refusal.json()["error"]) == (400, True)


@pytest.mark.parametrize("seed", range(3))
def test_searches_equal_a_plain_scan_in_large_and_small_tables(collector, seed):
    """A table with few of its router's keys is searched in another way than one with most of them."""
    dice, router, tables = random.Random(seed), LiveRouter(collector), {}

    def prefix():
        return ipaddress.ip_network(((10 << 24) | dice.getrandbits(12) << 12, dice.randint(10, 20)), strict=False)

    for number, size in enumerate((900, 40, 5), start=2):
        peer = router.peer(f"192.0.2.{number}").up(families=[wire.IPV4, wire.VPNV4])
        for family, rds in ((wire.IPV4, [None]), (wire.VPNV4, [f"64500:{number}", "64500:1"])):
            routes = {(dice.choice(rds), prefix()) for _ in range(size)}
            tables[peer.address, family] = routes
            for rd, network in routes:
                block = encode_route(family, Route(str(network), rd=rd))
                peer.update(wire.announce(family, block, wire.path_attributes([64501])))
    router.sync()
    for _ in range(25):
        wanted, match = prefix(), dice.choice(["exact", "longest", "more-specific", "less-specific"])
        only_rd = dice.choice([None, None, "64500:1"])
        expected = []
        for (address, _), routes in tables.items():
            covers = [(rd, net) for rd, net in routes if net.supernet_of(wanted)]
            found = {
                "exact": [(rd, net) for rd, net in covers if net == wanted],
                "less-specific": covers,
                "longest": [(rd, net) for rd, net in covers if net == max(n for r, n in covers if r == rd)],
                "more-specific": [(rd, net) for rd, net in routes if net.subnet_of(wanted)],
            }[match]
            expected += [(address, str(rd), str(net)) for rd, net in found if only_rd in (None, rd)]
        found = items(collector, "routes", prefix=wanted, match=match, limit=50, **({"rd": only_rd} if only_rd else {}))
        assert sorted((route["peer"], str(route.get("rd")), route["prefix"]) for route in found) == sorted(expected)
    for address in ("192.0.2.2", "192.0.2.3"):
        listed = [ipaddress.ip_network(each) for each in prefixes(collector, peer=address, safi=1, limit=1000)]
        assert listed == sorted(net for _, net in tables[address, wire.IPV4])


def test_pages_and_counts_pass_over_whole_tables_and_leave_out_former_routes(collector):
    router = LiveRouter(collector)
    for number, size in enumerate((6, 1, 30), start=2):
        peer = router.peer(f"192.0.2.{number}").up().dump(TABLE[:size])
    peer.down().up().announce(TABLE[:2])
    router.peer("192.0.2.9").up().dump(TABLE[:3])
    router.sync()
    expected = TABLE[:6] + TABLE[:1] + TABLE[:2] + TABLE[:3]
    for limit in (1, 3, 6, 7, 10_000):
        assert prefixes(collector, limit=limit) == expected
    assert answer(collector, "routes/count")["count"] == len(expected)


def test_rejected_routes_are_those_before_policy_and_not_after_it(collector):
    router = LiveRouter(collector)
    router.peer().up().dump(TABLE, PRE, MIRRORED).dump(TABLE[2:], POST).dump(TABLE, OUT_PRE).dump(TABLE[:-1], OUT_POST)
    router.peer("192.0.2.3").up().dump(TABLE, MIRRORED).dump(TABLE[:-3], POST)
    paths = router.peer("192.0.2.4").up(ADD_PATH)
    paths.announce(TABLE[:2], PRE, path_id=1).announce(TABLE[:2], PRE, path_id=2).announce(TABLE[:1], POST, path_id=2)
    paths.announce(TABLE[1:2], POST, path_id=9).end_of_rib(PRE, POST)  # numbered afresh, so either may be accepted
    router.peer("192.0.2.5").up().dump(TABLE[:1], PRE).end_of_rib(POST)
    router.sync()
    found = [
        (r["peer"][-1], r["view"], r["prefix"], r.get("path_id")) for r in items(collector, "routes", rejected="true")
    ]
    assert found == [
        *(("2", "adj-rib-in-pre", prefix, None) for prefix in TABLE[:2]),
        *(("3", "mirrored-in", prefix, None) for prefix in TABLE[-3:]),
        ("4", "adj-rib-in-pre", TABLE[0], 1),
        ("5", "adj-rib-in-pre", TABLE[0], None),
    ]
    assert prefixes(collector, rejected="true", view="adj-rib-out-pre") == TABLE[-1:]
    assert codes(collector, "routes", rejected="true") == set()


def test_nothing_is_called_rejected_where_the_router_does_not_show_what_it_accepts(collector):
    router = LiveRouter(collector)
    router.description = FRR
    router.data = router.initiation()
    router.peer().up().dump(TABLE, PRE).end_of_rib(POST)  # FRR marks a view that it does not monitor.
    router.sync()
    assert (prefixes(collector, rejected="true"), codes(collector, "routes", rejected="true")) == (
        [],
        {"no_post_policy"},
    )


def export(collector, folder, **parameters):
    file = folder / "table.mrt"
    with open_url(collector.url + path("routes", format="mrt", **parameters)) as response:
        file.write_bytes(response.read())
    return file


def bgpdump(file):
    done = subprocess.run([program("bgpdump"), "-m", file], capture_output=True, text=True, check=True)
    return [line.split("|") for line in done.stdout.splitlines()]


def test_an_export_as_mrt_is_the_whole_table_present_or_past(tmp_path, history):
    table = slash24s(2500)
    with serve(tmp_path, history) as collector:
        router = LiveRouter(collector)
        peer = router.peer().up().announce(table, med=7).announce(["2001:db8::/32"]).end_of_rib()
        router.peer("192.0.2.3", 64502).up(ADD_PATH).announce(table[:1], path_id=4).announce(table[:1], path_id=5)
        moment = router.sync()
        peer.withdraw(table[5:]).announce(table[:1], med=8)
        router.sync()

        past = bgpdump(export(collector, tmp_path, at=moment, peer="192.0.2.2"))
        assert [line[5] for line in past] == [*table, "2001:db8::/32"]
        assert {(*line[3:5], line[6], line[8], line[10]) for line in past[:-1]} == {
            ("192.0.2.2", "64501", "64501", "192.0.2.2", "7")
        }
        present = bgpdump(export(collector, tmp_path, afi=1))
        assert [(line[3], line[5], line[10]) for line in present[:2]] == [
            ("192.0.2.2", table[0], "8"),
            ("192.0.2.2", table[1], "7"),
        ]
        assert [(line[0], line[4], line[6]) for line in present[5:]] == [("TABLE_DUMP2_AP", "64502", id) for id in "45"]


def test_a_vpn_table_comes_back_from_its_export(collector, tmp_path):
    router = LiveRouter(collector)
    block = encode_route(wire.VPNV4, Route(TABLE[0], rd="64500:1"))
    router.peer().up(families=[wire.VPNV4]).update(
        wire.announce(wire.VPNV4, block, wire.path_attributes([64501]) + TARGET)
    )
    router.sync()
    [route], [read] = items(collector, "routes"), select(replay(export(collector, tmp_path)), "route")
    names = ("peer", "safi", "rd", "prefix", "labels", "next_hop", "as_path", "extended_communities")
    assert [read[name] for name in names] == [route[name] for name in names]
