"""The dashboard on routers and peers that go and come back, and on first tables."""

import dataclasses
import struct

from playwright.sync_api import expect

from feeds import wire
from feeds.build import slash24s
from feeds.feed import Route, encode_route
from harness.api import items, wait_for_items
from harness.browser import region
from harness.collector import Collector

PEER = wire.Peer()
NLRI = b"".join(encode_route(wire.IPV4, Route(prefix)) for prefix in slash24s(20))
ROUTES = wire.announce(wire.IPV4, NLRI, wire.path_attributes([PEER.asn]))
END_OF_RIB = wire.withdraw(wire.IPV4, b"")
TABLE = PEER.monitor(ROUTES) + PEER.monitor(END_OF_RIB)
NAME = "edge<b>1"
FEED = wire.initiation(NAME) + PEER.up([wire.IPV4]) + TABLE
TERMINATION = wire.bmp(5, wire.tlv(1, b"\0\2"))


def test_a_gone_router_stays_with_when_and_why_and_its_peer_is_lost(collector, page):
    collector.send(FEED + TERMINATION)
    [gone] = wait_for_items(collector, "routers", state="gone")
    page.set_viewport_size({"width": 360, "height": 700})
    for view in ("#/routers", ""):
        page.goto(f"{collector.url}/{view}")
        row = region(page, "Gone routers").locator("tbody tr")
        expect(row).to_contain_text(NAME)
        expect(row.locator("[data-title='Why']")).to_contain_text("the router ended the session: out")
        expect(row.locator("[data-title^='Gone since']")).to_contain_text(gone["since"][11:19])
        expect(row.locator("[data-title^='Last message']")).to_contain_text(gone["last_message_at"][11:19])
        expect(page.locator("main")).not_to_contain_text("demo")
        assert page.evaluate("document.documentElement.scrollWidth") == 360
    expect(page.locator(".all-clear.bad")).to_contain_text("Every router is gone")

    row.get_by_role("link", name="1", exact=True).click()
    expect(page.get_by_role("row").filter(has_text=PEER.address)).to_contain_text("lost")
    page.get_by_role("link", name=PEER.address).click()
    expect(page.locator(".notice")).to_contain_text("Its router is gone: the router ended the session")
    expect(region(page, "Tables")).to_contain_text("The 20 paths that it had")

    collector.send(wire.initiation("edge2"), "127.0.0.2")
    page.goto(collector.url)
    expect(page.locator(".all-clear:not(.good)")).to_have_text("No alert is firing, but 1 router is gone")


def test_links_to_a_peer_outlast_its_connection(collector, page):
    def in_a_vrf(message):
        return message[:6] + b"\1\0" + wire.rd_bytes("64500:7") + message[16:]

    namesake = in_a_vrf(PEER.up([wire.IPV4]))
    router = collector.send(wire.initiation(NAME) + namesake + PEER.up([wire.IPV4]) + TABLE)
    [window] = wait_for_items(collector, "windows", state="ended")
    page.goto(f"{collector.url}/#/windows/{window['window_id']}")
    page.get_by_role("link", name="this peer").click()
    expect(page.locator(".heading")).to_have_text("192.0.2.2 AS64501up")

    router.close()
    collector.wait_for("router_down")
    collector.send(wire.initiation(NAME) + namesake + PEER.up([wire.IPV4]) + TABLE)
    expect(region(page, "Latest windows").locator("tbody tr")).to_have_count(2)
    expect(page.locator(".heading")).to_have_text("192.0.2.2 AS64501up")

    assert not items(collector, "peers", peer_id=window["peer_id"])
    page.goto("about:blank")
    page.goto(f"{collector.url}/#/peers/{window['peer_id']}")
    expect(page.locator(".heading")).to_have_text("192.0.2.2 AS64501up")
    region(page, "Session").get_by_role("link", name=NAME).click()
    expect(page.locator(".heading")).to_contain_text(f"{NAME}connected")


def test_a_peer_in_graceful_restart_may_still_have_its_routes_used(collector, page):
    def up(peer):
        return peer.up([wire.IPV4], extra=[(64, struct.pack(">HHBB", 600, *wire.IPV4, 0x80))])

    later = dataclasses.replace(PEER, clock=10)
    router = collector.send(wire.initiation(NAME) + up(PEER) + TABLE + PEER.down())
    page.goto(f"{collector.url}/#/peers")
    expect(page.get_by_role("row").filter(has_text=PEER.address)).to_contain_text("graceful restart")
    page.get_by_role("link", name=PEER.address).click()
    expect(page.locator(".notice.warning")).to_contain_text("the router may still be using this peer's routes")

    first_five = wire.announce(wire.IPV4, NLRI[:20], wire.path_attributes([PEER.asn]))
    router.sendall(up(later) + later.monitor(first_five))
    expect(page.locator(".notice.warning")).to_contain_text("may still be using its routes from before")
    region(page, "Latest windows").get_by_role("row").filter(has_text="open").get_by_role("link").click()
    expect(page.locator(".notice")).to_contain_text("not known yet. This peer has 15 paths from before")

    router.sendall(later.monitor(ROUTES) + later.monitor(END_OF_RIB))
    collector.wait_for("end_of_rib", nth=2)
    page.go_back()
    expect(region(page, "Session")).to_contain_text("Up since")
    expect(page.locator(".notice")).to_have_count(0)


def test_a_first_table_that_is_not_proven_whole_is_no_trouble(collector, page):
    router = collector.send(wire.initiation(NAME) + PEER.up([wire.IPV4]) + PEER.monitor(ROUTES))
    [window] = wait_for_items(collector, "windows", state="open", accuracy="partial")
    page.goto(f"{collector.url}/#/windows/{window['window_id']}")
    expect(region(page, "Details")).to_contain_text("Known at the end")
    expect(page.locator(".standing")).to_contain_text("quiet for")
    expect(page.locator("main")).not_to_contain_text("partial")
    expect(page.locator("main").locator(".bad, .warning")).to_have_count(0)

    router.sendall(PEER.monitor(END_OF_RIB))
    expect(region(page, "Details")).to_contain_text("proven whole")


def test_a_path_limit_is_the_routers_alert(tmp_path, page):
    with Collector(tmp_path, "--set", "limits.paths_per_peer=10") as collector:
        collector.send(FEED)
        page.goto(collector.url)
        alert = region(page, "Firing alerts")
        expect(alert.get_by_role("heading")).to_have_text("Path limit reached")
        expect(alert.locator(".subject")).to_have_text(NAME)
        alert.get_by_role("link", name="peers").click()
        expect(page.get_by_role("row").filter(has_text=PEER.address)).to_contain_text("cut short")
        page.close()


def test_a_collision_is_explained_on_its_peers_page(collector, page):
    def over_link(number):
        up = PEER.up([wire.IPV4])
        return up[:7] + b"\x80" + up[8:16] + wire.ip("fe80::2") + up[32:48] + wire.ip(f"fe80::1:{number}") + up[64:]

    collector.send(wire.initiation(NAME) + over_link(1) + over_link(2))
    [anomaly] = wait_for_items(collector, "anomalies", code="peer_collision")
    page.goto(f"{collector.url}/#/peers/{anomaly['peer_id']}")
    expect(region(page, "Latest anomalies")).to_contain_text("Give each session an address of its own")
