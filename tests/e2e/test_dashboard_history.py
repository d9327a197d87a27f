"""The dashboard on route history, the looking glass and the search box."""

import re
import time
from datetime import UTC, datetime

import pytest
from playwright.sync_api import expect

from feeds import families, wire
from feeds.build import nlri, slash24s
from feeds.router import MIRRORED, POST, PRE
from harness.api import items, wait_for_items
from harness.browser import MARKUP, assert_text_on_a_phone, column, find, region, saved_csv
from harness.collector import Collector
from harness.past import QUICK, LiveRouter, serve

TABLE = slash24s(130)
GONE, CHANGED, NEW = TABLE[39], TABLE[1], "172.16.0.0/16"


def refresh_without_a_route(collector, history):
    router = LiveRouter(collector)
    peer = router.peer().up().dump(TABLE[:40], MIRRORED, POST)
    router.sync()
    peer.borr().announce(TABLE[:39], MIRRORED).withdraw([GONE]).announce([CHANGED], med=50).eorr()
    router.sync()

    def has_its_window():
        return any(change.get("window_id") for change in items(collector, "changes", view="adj-rib-in-post"))

    history.wait_for("window_effects")
    collector.process.wait_until(has_its_window, "the window's effect")
    return router, peer


def test_from_a_prefix_to_the_refresh_that_removed_it(tmp_path, history, page):
    with serve(tmp_path, history) as collector:
        refresh_without_a_route(collector, history)
        [window] = wait_for_items(collector, "windows", kind="enhanced", state="ended")
        page.goto(collector.url)
        find(page, GONE)
        expect(page.get_by_role("heading", level=1)).to_have_text(GONE)
        expect(region(page, "Present paths")).to_contain_text("No connected router has a path to it")
        removal = region(page, "Changes").get_by_role("row").filter(has_text="adj-rib-in-post")
        expect(removal).to_contain_text("removed")
        expect(page.locator(f".lanes a.warning[href*='{window['window_id']}']")).not_to_have_count(0)

        removal.get_by_role("link", name="Enhanced refresh").click()
        expect(page).to_have_url(re.compile(f"#/windows/{window['window_id']}"))
        expect(page.locator(".lead")).to_contain_text("Accepted 40 → 39.")
        expect(region(page, "Removed routes").locator("summary strong")).to_have_text([GONE])

        for when, paths in (("just before", [GONE]), ("just after", [])):
            page.go_back()
            removal.locator("summary").click()
            removal.get_by_role("link", name=when).click()
            expect(page.locator(".notice.active")).to_contain_text("As it was at")
            expect(column(page, "Routes", "Route")).to_have_text(paths)
        page.close()


def test_the_time_picker_the_difference_and_the_churn(tmp_path, history, page):
    with serve(tmp_path, history) as collector:
        router, peer = refresh_without_a_route(collector, history)
        second = int(time.time()) + 1  # The picker has whole seconds.
        collector.process.wait_until(lambda: time.time() > second)
        peer.announce([NEW]).announce([CHANGED], med=60).announce([CHANGED], med=70)
        for _ in range(9):
            peer.announce([TABLE[2]])
        router.sync()

        page.goto(f"{collector.url}/#/routes?view=adj-rib-in-post")
        expect(column(page, "Routes", "Route")).to_have_count(40)
        then = datetime.fromtimestamp(second, UTC)
        page.get_by_label("At (UTC)").fill(f"{then:%Y-%m-%dT%H:%M:%S}".removesuffix(":00"))
        page.get_by_role("button", name="Search").click()
        expect(column(page, "Routes", "Route")).to_have_count(39)
        assert {row["prefix"] for row in saved_csv(page, "Routes")} == set(TABLE[:39])

        page.get_by_role("link", name="What has changed since").click()
        expect(column(page, "Routes that differ", "Route")).to_have_text([CHANGED, NEW])
        expect(column(page, "Routes that differ", "Change")).to_have_text(["changed", "added"])
        expect(region(page, "Routes that differ").locator("summary").first).to_have_text("MED 50 → 70")

        page.get_by_role("link", name="Churn").click()
        expect(column(page, "Busiest prefixes", "Prefix")).to_have_text([CHANGED, NEW, GONE])
        expect(column(page, "Busiest prefixes", "Changes")).to_have_text(["3", "1", "1"])
        region(page, "Busiest peers").get_by_role("link").click()
        expect(column(page, "Latest first", "Route")).to_have_text([CHANGED, CHANGED, NEW, CHANGED, GONE])
        page.close()


def route(prefixes, path, communities=()):
    return wire.announce(wire.IPV4, nlri(*prefixes), wire.path_attributes(path, None, communities))


@pytest.fixture(scope="module")
def network(tmp_path_factory):
    """One peer has rejected routes and EVPN. Another has its address in a VRF, and a third no post-policy view."""
    with Collector(tmp_path_factory.mktemp("glass"), config=QUICK) as collector:
        router = LiveRouter(collector, MARKUP)
        peer = router.peer().up(families=(wire.IPV4, wire.EVPN), information=wire.tlv(0, f"Transit {MARKUP}".encode()))
        peer.update(route(TABLE[:3], [64501, 3356, 65001], [0xFBF40007]), PRE, POST)
        peer.update(route(TABLE[3:], [64501, 65002]), PRE).update(route(TABLE[3:-2], [64501, 65002]), POST)
        peer.end_of_rib(PRE, POST)
        peer.update(families.announce(wire.EVPN, families.evpn_mac("64500:9", "192.0.2.77")))
        customer = router.peer(kind=1, rd="64500:7").up(information=wire.tlv(3, b"blue")).dump([NEW])
        loc_rib = router.peer("0.0.0.0", 64500, kind=3, rd="64500:7").up(information=wire.tlv(3, b"blue"))
        loc_rib.dump([NEW], PRE)
        router.peer("192.0.2.8").up().dump([NEW], PRE)
        collector.dumped = router.sync()
        customer.announce([NEW], med=4).announce([NEW], med=5)
        loc_rib.announce([NEW], PRE, med=5)
        peer.update(route(TABLE[5:6], [64501, 65002], [0xFBF40008]))
        router.sync()
        yield collector


def test_the_looking_glass_needs_no_prefix_and_combines_pages_and_exports(network, page):
    prefixes = column(page, "Routes", "Route")
    page.goto(f"{network.url}/#/routes")
    expect(prefixes).to_have_count(100)
    page.get_by_role("combobox", name="View").select_option("adj-rib-in-pre")
    count = page.get_by_role("link", name="Count them all")
    expect(count).to_have_attribute("href", re.compile("view=adj-rib-in-pre"))  # The unfiltered page has one too.
    expect(column(page, "Routes", "Table").last).to_contain_text("adj-rib-in-pre")
    count.click()
    expect(region(page, "Routes").locator("header")).to_contain_text("131 paths")
    page.get_by_role("link", name="Next page").click()
    expect(prefixes).to_have_text([*TABLE[100:], NEW])

    with page.expect_download() as download:
        page.get_by_role("button", name="Export MRT").click()
    assert download.value.suggested_filename == "ribtide-routes.mrt"
    assert download.value.path().read_bytes().count(b"\x00\x0d\x00\x02") == 131  # RIB_IPV4_UNICAST records

    page.get_by_text("More filters").click()
    page.get_by_label("AS in the path").fill("AS3356")
    page.get_by_label("Community", exact=True).fill("64500:7")
    page.keyboard.press("Enter")
    expect(prefixes).to_have_text(TABLE[:3])


def test_a_peer_links_to_its_own_tables_and_its_rejected_routes(network, page):
    page.goto(f"{network.url}/#/peers?q=transit")
    expect(column(page, "By router and address", "Received")).to_have_text(["130"])
    expect(column(page, "By router and address", "Accepted")).to_have_text(["129"])
    page.get_by_role("link", name="192.0.2.2").click()
    page.get_by_role("link", name="Rejected routes").click()
    expect(column(page, "Routes", "Route")).to_have_text(TABLE[-2:])

    page.go_back()
    page.get_by_role("link", name="L2VPN EVPN", exact=True).click()
    expect(column(page, "Routes", "NLRI")).to_contain_text(["192.0.2.77"])
    expect(page.get_by_label("Family")).to_have_value("25 70")

    page.go_back()
    region(page, "Tables").get_by_role("row").filter(has_text="IPv4").filter(has_text="post").get_by_role(
        "link"
    ).click()
    page.get_by_role("link", name="Count them all").click()
    expect(region(page, "Routes").locator("header")).to_contain_text("128 paths")


def test_one_search_box_takes_whatever_is_typed(network, page):
    page.goto(network.url)
    for typed, panel, title, expected in [
        ("10.0.1.77", "Routes to 10.0.1.77", "Route", [TABLE[1]] * 2),
        ("as65001", "Routes from AS65001", "Route", TABLE[:3] * 2),
        ("3356", "Routes with AS3356 in the path", "Route", TABLE[:3] * 2),
        ("64500:8", "Routes with community 64500:8", "Route", [TABLE[5]]),
        ("64500:9", "Routes with RD 64500:9", "Route", ["192.0.2.77/32RD 64500:9type 2"]),
        ("BLUE", "Routes in VRF blue", "Route", [NEW] * 2),
        ("transit", "Peers", "Peer", [f"192.0.2.2 AS64501 Transit {MARKUP}"]),
        ("onerror", "Routers", "Address", ["127.0.0.1"]),
    ]:
        find(page, typed)
        expect(column(page, panel, title)).to_have_count(len(expected))
        assert sorted(column(page, panel, title).all_text_contents()) == sorted(expected), typed
    find(page, "blue")
    expect(column(page, "Peers", "Peer")).to_have_text(["Loc-RIB blue", "192.0.2.2 AS64501 VRF blue"])
    for typed in ("70000:70000", "1:2:3", "99999999999", "2001:db8::1", "no-export", "<i>"):
        find(page, typed)
        expect(page.get_by_role("heading", level=1)).to_have_text(f"Search for {typed}")
        expect(page.locator(".empty")).to_contain_text("Nothing matches")


def test_a_change_links_to_its_peer_in_a_vrf_and_names_a_loc_rib(network, page):
    page.goto(f"{network.url}/#/churn?vrf=blue")
    expect(column(page, "Busiest peers", "Peer")).to_contain_text(["VRF blue", "Loc-RIB blue"])
    expect(region(page, "Busiest peers")).not_to_contain_text("0.0.0.0")
    page.goto(f"{network.url}/#/changes?vrf=blue")
    for name in ("192.0.2.2 AS64501 VRF blue", "Loc-RIB blue"):
        region(page, "Latest first").get_by_role("link", name=name).first.click()
        expect(page.get_by_role("heading", level=1)).to_contain_text(name)
        page.go_back()


def test_the_notes_of_an_answer_are_shown_and_come_with_its_export(network, page):
    early = "2020-01-01T00:00:00Z"
    for view in (f"routes?at={early}", f"diff?from={early}"):
        page.goto("about:blank")
        page.goto(f"{network.url}/#/{view}")
        expect(page.get_by_role("note")).to_contain_text(f"The router {MARKUP} was not connected")
        expect(page.locator(".empty")).to_contain_text("is known")
    page.get_by_role("button", name="Export CSV").click()
    expect(page.get_by_role("dialog", name="The file may be incomplete")).to_contain_text("not connected")

    page.goto(f"{network.url}/#/routes?rejected=true")
    expect(page.get_by_role("note")).to_contain_text("tables are left out")
    expect(column(page, "Routes", "Route")).to_have_text(TABLE[-2:])


def test_a_routers_text_stays_text_in_the_views_of_history(network, page):
    [router] = items(network, "routers")
    views = [
        "routes",
        f"prefix?prefix={TABLE[5]}",
        "changes",
        f"diff?from={network.dumped}",
        "churn",
        "search?q=transit",
    ]
    assert_text_on_a_phone(
        page, network.url, [*views, f"routers/{router['router_id']}", f"peers/{router['router_id']}?peer=192.0.2.2"]
    )


def test_without_route_history_the_present_is_still_shown(tmp_path, page, expected_errors):
    expected_errors.append("status of 503")
    with Collector(tmp_path, "--set", "sqlite.route_history=no") as collector:
        router = LiveRouter(collector)
        router.peer().up().dump(["10.0.0.0/8"])
        router.sync()
        page.goto(f"{collector.url}/#/prefix?prefix={GONE}")
        expect(column(page, "Covering routes", "Route")).to_have_text(["10.0.0.0/8"])
        expect(region(page, "Changes")).to_contain_text("this collector keeps none of routes")
        expect(region(page, "Changes")).not_to_contain_text("no change")
        page.close()
