"""Refreshes between real routers, seen over BMP and on the wire."""

import json
import time
from contextlib import ExitStack

import pytest

from feeds import wire
from feeds.build import announce, nlri
from feeds.check import has
from feeds.feed import Route
from harness.lab import LINK, NEIGHBOUR, NEIGHBOUR_ASN, ROUTER, ROUTER_ASN, Lab
from harness.speaker import Speaker
from harness.walkthrough import frr_lines

PREFIXES = [f"198.18.{third}.0/24" for third in range(100)]
PATHS = 2 * len(PREFIXES)
MONITOR = ("bmp monitor ipv4 unicast pre-policy", "bmp monitor ipv4 unicast post-policy")
MIRROR = ("bmp mirror", *MONITOR)
WHOLE_TABLE_AGAIN = {
    "outcome": "completed",
    "accuracy": "exact",
    "afi": 1,
    "safi": 1,
    "routes_before": PATHS,
    "refreshed": PATHS,
    **dict.fromkeys(("changed", "withdrawn", "stale", "added", "purged"), 0),
}


@pytest.fixture
def lab(tmp_path):
    with ExitStack() as cleanup:
        yield Lab(tmp_path, cleanup)


def start_monitored_frr(lab, *collector_args, feed=MIRROR):
    """FRR is connected to the collector before any neighbour comes up."""
    collector = lab.start_collector(*collector_args)
    frr = lab.start_frr(f"bmp connect 127.0.0.1 port {collector.port} min-retry 100 max-retry 1000", *feed)
    collector.wait_for("router_up", router_name="edge1")
    return collector, frr


def assert_fields(event, expected):
    assert {name: event.get(name) for name in expected} == expected


def test_frr_mirrors_the_refreshes_of_bird(lab):
    collector, frr = start_monitored_frr(lab)
    bird = lab.start_bird(PREFIXES)
    collector.wait_for("end_of_rib", view="mirrored-in", peer=NEIGHBOUR, routes=PATHS)

    for nth, refresh in enumerate((frr.request_refresh, bird.resend), start=1):
        refresh()
        window = collector.wait_for("refresh_end", kind="enhanced", nth=nth)
        assert_fields(window, WHOLE_TABLE_AGAIN | {"peer": NEIGHBOUR, "peer_asn": NEIGHBOUR_ASN, "direction": "in"})
        assert window.get("latency_us") is None, "FRR does not mirror its own request"

    collector.stop()
    assert len(collector.events("refresh_end", kind="enhanced")) == 2
    assert collector.events("refresh_end", kind="inferred") == []
    assert collector.events("route", action="purge") == []
    assert collector.events("alert") == []


def test_a_withheld_eorr_raises_an_alert_and_a_late_one_purges(lab):
    collector, _ = start_monitored_frr(lab, "--stall-after", 2)
    table = [Route(prefix, path_id) for prefix in PREFIXES[:10] for path_id in (1, 2)]
    with lab.neighbour.socket() as connection:
        speaker = Speaker(connection, ROUTER, NEIGHBOUR, NEIGHBOUR_ASN)
        speaker.announce(table)
        speaker.end_of_rib()
        speaker.borr()
        speaker.announce(table[:8])

        alert = collector.wait_for("alert", name="stalled_eorr", state="firing")
        assert_fields(alert, {"reason": "no_progress", "peer": NEIGHBOUR, "routes_before": 20, "stale": 12})
        assert collector.events("refresh_end", kind="enhanced") == []

        speaker.announce(table[8:17])
        speaker.eorr()
        window = collector.wait_for("refresh_end", window_id=alert["window_id"])
        collector.wait_for("alert", alert_id=alert["alert_id"], state="resolved")

    assert_fields(window, {"outcome": "completed", "stalled": True, "refreshed": 17, "purged": 3})
    purged = collector.events("route", action="purge")
    assert sorted(Route(route["prefix"], route["path_id"]) for route in purged) == table[17:]


def test_a_tap_sees_one_window_with_its_latency(lab):
    collector = lab.start_collector("--tap", LINK)
    frr = lab.start_frr()
    lab.start_bird(PREFIXES)
    frr.wait_for_paths(PATHS)

    frr.request_refresh()
    collector.wait_for("refresh_end", kind="enhanced")
    collector.stop()

    (request,) = collector.events("refresh_request")
    (window,) = collector.events("refresh_end", kind="enhanced")
    assert_fields(window, WHOLE_TABLE_AGAIN | {"source": "wire", "request_id": request["id"]})
    assert has(window, {"router": ROUTER, "peer": NEIGHBOUR, "direction": "in"}) or has(
        window, {"router": NEIGHBOUR, "peer": ROUTER, "direction": "out"}
    )
    assert window["latency_us"] > 0


def test_dials_out_to_a_router_that_only_listens(lab):
    # FRR comes second, so the first attempt fails and the collector has to try again.
    collector = lab.start_collector("--connect", "127.0.0.1:5000")
    frr = lab.start_frr("bmp listener 127.0.0.1 port 5000", *MIRROR)
    collector.wait_for("router_up", router_name="edge1", router_port=5000)
    lab.start_bird(PREFIXES)
    collector.wait_for("end_of_rib", view="mirrored-in", routes=PATHS)

    frr.request_refresh()
    assert_fields(collector.wait_for("refresh_end", kind="enhanced"), WHOLE_TABLE_AGAIN)


def test_a_refresh_is_inferred_from_the_monitoring_of_gobgp(lab):
    collector = lab.start_collector("--set", "refresh.inferred_gap=1")
    lab.start_gobgp(collector.port)
    collector.wait_for("router_up")
    bird = lab.start_bird(PREFIXES)
    collector.wait_for("route", view="adj-rib-in-pre", nth=len(PREFIXES))
    # GoBGP sends no End-of-RIB, so only a silence parts the first table from the refresh.
    time.sleep(3)

    bird.resend()
    window = collector.wait_for("refresh_end", kind="inferred")
    assert_fields(window, {"peer": NEIGHBOUR, "routes_before": len(PREFIXES), "resent_share": 1, "stale": 0})


def test_the_manual_gives_the_same_lines_for_frr_everywhere():
    assert frr_lines("README.md") == frr_lines("docs/tutorial.md") == frr_lines("docs/routers.md")[:-1]


def start_frr_as_the_manual_says(lab, *more):
    collector, frr = lab.start_collector(), lab.start_frr(more=more)
    here = f"127.0.0.1 port {collector.port}"
    frr.command(*(line.replace("192.0.2.10 port 11019", here) for line in frr_lines("docs/routers.md")))
    collector.wait_for("router_up")
    return collector, frr


def test_the_manuals_lines_for_frr_show_a_refresh(lab):
    collector, frr = start_frr_as_the_manual_says(lab)
    lab.start_bird(PREFIXES)
    collector.wait_for("end_of_rib", view="mirrored-in", routes=PATHS)
    frr.request_refresh()
    assert_fields(collector.wait_for("refresh_end", kind="enhanced"), WHOLE_TABLE_AGAIN)
    collector.wait_for("route", view="adj-rib-in-post", action="announce")
    assert collector.events("route", action="withdraw") == []


def test_the_manuals_lines_for_frr_bring_both_families_back_after_a_restart(lab):
    collector, _ = start_frr_as_the_manual_says(lab, "address-family ipv6 unicast", f"neighbor {NEIGHBOUR} activate")
    offered = {wire.IPV4: "198.18.0.0/24", wire.IPV6: "2001:db8:1::/48"}
    with lab.neighbour.socket() as connection:
        Speaker(connection, ROUTER, NEIGHBOUR, NEIGHBOUR_ASN, [(1, b"\0\1\0\1"), (1, b"\0\2\0\1")])
        for family, prefix in offered.items():
            connection.sendall(announce(nlri(prefix), family=family))
            collector.wait_for("route", view="adj-rib-in-post", prefix=prefix, change="added")
        collector.restart()
        for prefix in offered.values():
            collector.wait_for("route", view="adj-rib-in-post", prefix=prefix, change="repeated")


def test_frrs_monitoring_differs_from_show_bgp_as_the_manual_warns(lab):
    collector, frr = start_frr_as_the_manual_says(lab)
    frr.command("configure terminal", "route-map prefer permit 10", "set local-preference 200")
    frr.command("configure terminal", f"router bgp {ROUTER_ASN}", f"neighbor {NEIGHBOUR} route-map prefer in")
    with lab.neighbour.socket() as connection:
        Speaker(connection, ROUTER, NEIGHBOUR, NEIGHBOUR_ASN).announce([Route(PREFIXES[0], 1)])
        reported = collector.wait_for("route", view="adj-rib-in-post", action="announce")
        (held,) = json.loads(frr.command(f"show bgp ipv4 unicast {PREFIXES[0]} json"))["paths"]
    assert (held["aspath"]["string"], held["locPrf"]) == (str(NEIGHBOUR_ASN), 200)
    assert (reported["as_path"], reported.get("local_pref")) == ([ROUTER_ASN, NEIGHBOUR_ASN], None)
