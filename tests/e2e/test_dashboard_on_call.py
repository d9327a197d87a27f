"""The dashboard on a bad night: floods of alerts, flapping peers, lost routers and silences."""

import pytest
from playwright.sync_api import expect

from feeds import wire
from feeds.build import slash24s
from feeds.router import MIRRORED
from harness.api import items, wait_for_items
from harness.browser import MARKUP, assert_text_on_a_phone, column, region
from harness.collector import Collector
from harness.past import LiveRouter

TABLE = slash24s(20)
TOKEN = "battery-staple"


@pytest.fixture
def writable(tmp_path, page):
    flags = ["--http-write-token", TOKEN, "--stall-after", 0.3, "--router-lost-after", 0.3]
    with Collector(tmp_path, *flags) as collector:
        yield collector
        page.close()


def shut_down(peer, message):
    peer.port += 1
    return peer.send(2, b"\3" + wire.pdu(3, bytes([6, 2, len(message)]) + message.encode()))


def flap(peer, times):
    for _ in range(times):
        peer.router.clock += 1
        peer.down().up()


def confirm(page, words, token=TOKEN):
    dialog = page.get_by_role("dialog")
    dialog.get_by_label("Write token").fill(token)
    dialog.get_by_role("button", name=words).click()


def test_alerts_of_one_name_on_one_router_share_a_card_and_are_not_resolved_by_its_loss(writable, page):
    routers = [LiveRouter(writable, name) for name in ("edge1", "edge2")]
    for router, peers in zip(routers, (9, 1), strict=True):
        for number in range(peers):
            router.peer(f"192.0.2.{10 + number}").up().dump(TABLE, MIRRORED).borr()
        router.sync()
    page.goto(writable.url)
    cards = region(page, "Firing alerts").locator("article")
    expect(cards.filter(has_text="edge1").locator(".subject")).to_have_text("9 peers")
    expect(cards.filter(has_text="edge2").locator(".subject")).to_have_text("192.0.2.10 AS64501")
    expect(cards).to_have_count(2)
    page.get_by_role("link", name="Show all 9 alerts").click()
    expect(column(page, "Newest first", "Router")).to_have_text(["edge1"] * 9)

    routers[0].socket.close()
    page.get_by_label("State").select_option("resolved")
    expect(column(page, "Newest first", "State")).to_contain_text(["no longer visible"] * 9)
    expect(region(page, "Newest first").locator(".good")).to_have_count(0)


def test_a_lost_router_stays_in_sight_until_it_is_removed(writable, page, expected_errors):
    expected_errors.append("status of 401")
    router = LiveRouter(writable, MARKUP)
    router.peer().up().dump(TABLE)
    router.sync()
    router.socket.close()
    page.goto(writable.url)
    expect(region(page, "Firing alerts")).to_contain_text(f"Router lost critical{MARKUP}")
    expect(page.locator("main")).not_to_contain_text("demo")
    page.get_by_role("link", name="Show the router").click()
    expect(page.locator(".notice.lost")).to_contain_text("Gone since")
    page.get_by_role("link", name="Its last routes").click()
    expect(column(page, "Routes", "Route")).to_have_text(TABLE)
    page.go_back()

    page.get_by_role("button", name="Remove").click()
    expect(page.get_by_role("dialog")).to_contain_text(f"forgets {MARKUP}")
    confirm(page, "Remove the router", "wrong")
    expect(page.get_by_role("alert")).to_have_text("That is not the write token.")
    assert items(writable, "routers", state="gone")
    confirm(page, "Remove the router")
    expect(page.locator(".empty")).to_contain_text("has forgotten it")
    assert not items(writable, "routers", state="gone")


def test_a_flapping_peer_is_never_all_well_even_when_silenced(writable, page, expected_errors):
    expected_errors.append("status of 400")
    router = LiveRouter(writable)
    peer = router.peer().up()
    flap(peer, 3)
    router.sync()
    page.goto(writable.url)
    expect(page.locator(".all-clear.warning")).to_have_text("No alert is firing, but 1 peer is flapping")

    flap(peer, 2)
    router.sync()
    region(page, "Firing alerts").get_by_role("link", name="Silence").click()
    expect(page.get_by_label("Write token")).to_have_count(0)
    page.get_by_label("Author").fill("night shift")
    page.get_by_label("Reason").fill(MARKUP)
    page.get_by_label("For", exact=True).fill("soon")
    page.get_by_role("button", name="Create the silence").click()
    confirm(page, "Silence")
    expect(page.get_by_role("alert")).to_contain_text("duration")
    page.get_by_role("button", name="Cancel").click()
    page.get_by_label("For", exact=True).fill("1h30m")
    page.get_by_role("button", name="Create the silence").click()
    confirm(page, "Silence")

    covers = "“Peer flapping” alerts of peer 192.0.2.2 (no RD) on edge1"
    expect(column(page, "Soonest to end first", "Covers")).to_have_text([covers])
    assert TOKEN not in page.evaluate("JSON.stringify([localStorage, sessionStorage, location.href])")
    assert_text_on_a_phone(page, writable.url, ["silences"])
    page.goto(writable.url)
    expect(page.locator(".all-clear.warning")).to_have_text("Only silenced alerts are firing, but 1 peer is flapping")
    expect(page).to_have_title("Overview · ribtide")

    page.get_by_role("link", name="1 silence").click()
    page.get_by_role("button", name="End").click()
    confirm(page, "End the silence")
    expect(page.locator(".empty")).to_contain_text("Nothing is silenced")
    expect(page).to_have_title("(1) Silences · ribtide")


def test_without_a_write_token_none_is_asked_for(collector, page):
    collector.send(wire.initiation("edge1") + wire.Peer().up([wire.IPV4])).close()
    page.goto(collector.url)
    page.get_by_role("button", name="Remove").click()
    expect(page.get_by_role("dialog")).to_contain_text("start it with --http-write-token")
    expect(page.get_by_label("Write token")).to_have_count(0)


def test_a_down_peer_shows_who_it_was_and_why_it_went(collector, page):
    router = LiveRouter(collector)
    peer = router.peer().up(information=wire.tlv(0, b"Transit A"))
    flap(peer, 1)
    peer.up(information=wire.tlv(0, b"Transit A")).dump(TABLE)
    router.sync()
    shut_down(peer, MARKUP)
    router.sync()
    page.goto(f"{collector.url}/#/peers?state=down")
    page.get_by_role("link", name="Transit A").click()
    expect(page.locator(".heading")).to_have_text("192.0.2.2 AS64501 Transit Adown")
    expect(page.locator(".notice.bad")).to_contain_text(MARKUP)
    expect(region(page, "Flaps").locator("q")).to_have_text(MARKUP)
    expect(region(page, "Flaps").locator(".times li")).to_have_count(2)
    expect(region(page, "Session")).to_contain_text("192.0.2.1 AS64500")
    expect(region(page, "Capabilities")).to_contain_text("IPv4 unicast")
    expect(page.locator("main")).not_to_contain_text("undefined")
    page.get_by_role("link", name="Its last routes").click()
    expect(column(page, "Routes", "Route")).to_have_text(TABLE)


def test_a_router_is_without_mirroring_only_once_that_is_known(collector, page):
    router = LiveRouter(collector)
    peer = router.peer().up()
    router.sync()
    wait_for_items(collector, "routers")
    page.goto(f"{collector.url}/#/routers")
    expect(column(page, "Connected routers", "Mirroring")).to_have_text(["not known yet"])
    expect(region(page, "Turn on Route Mirroring")).to_have_count(0)
    page.goto(collector.url)
    tile = page.locator(".tile[data-key='Routers']")
    expect(tile).to_have_text("Routers1")
    peer.down().up().dump(TABLE)  # A router that mirrors shows it with the first routes of a session.
    router.sync()
    expect(tile).to_contain_text("1 without mirroring")
