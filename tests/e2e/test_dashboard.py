"""The dashboard in Chromium. Any console error fails the test that caused it."""

import re

import pytest
from playwright.sync_api import expect

from feeds import wire
from feeds.build import slash24s
from feeds.feed import Feed, plain_routes
from harness.api import Neighbour, items, wait_for_items
from harness.browser import MARKUP, assert_text_on_a_phone, region, saved_csv
from harness.collector import CAPTURES, Collector, run

TABLE = slash24s(200)
VIEWS = ["Alerts", "Timeline", "History", "Routers", "Peers", "Looking glass", "Changes", "Sinks", "Overview"]


def stall(collector):
    neighbour = Neighbour(collector, TABLE, MARKUP).borr().announce(TABLE[:170])
    [alert] = wait_for_items(collector, "alerts", name="stalled_eorr", peer="192.0.2.2")
    return neighbour, alert["window_id"]


@pytest.fixture(scope="module")
def stalled(tmp_path_factory):
    """One router has stalled at 85%, one had two overlapping windows, and one does not mirror."""
    with Collector(tmp_path_factory.mktemp("dashboard"), "--stall-after", 2) as collector:
        scoped = Neighbour(collector, TABLE, "edge2", "192.0.2.3", source="127.0.0.2")
        for subtype in (wire.BORR_OPT, wire.EORR_OPT):
            for number, scope in enumerate(("10.0.0.0/16", "10.0.0.0/20"), 1):
                scoped.announce(TABLE).mirror(wire.refresh(wire.IPV4, subtype, number, 0, wire.prefix_option(scope)))
            wait_for_items(collector, "windows", 2, kind="options")
        peer = wire.Peer("192.0.2.4")
        session = peer.up([wire.IPV4]) + peer.down() + peer.up([wire.IPV4])  # seen from its start
        unmirrored = wire.initiation("core1") + session + peer.monitor(scoped.update(TABLE))
        collector.send(unmirrored, "127.0.0.3")
        _, collector.window_id = stall(collector)
        yield collector


@pytest.fixture
def impatient(tmp_path):
    with Collector(tmp_path, "--stall-after", 0.5) as collector:
        yield collector


def tab_to(page, words):
    for _ in range(40):
        page.keyboard.press("Tab")
        if words in page.evaluate("document.activeElement.textContent"):
            return
    pytest.fail(f"the keyboard does not reach {words!r}")


def test_from_the_alert_to_the_stale_routes_and_on_to_the_purge(impatient, page):
    neighbour, window_id = stall(impatient)
    page.goto(impatient.url)
    alert = region(page, "Firing alerts")
    for words in ("Stalled refresh", "192.0.2.2 AS64501", "IPv4 unicast", "30routes at risk", "85%"):
        expect(alert).to_contain_text(words)
    expect(page).to_have_title("(1) Overview · ribtide")

    alert.get_by_role("link", name="Show the stale routes").click()
    expect(page).to_have_url(f"{impatient.url}/#/windows/{window_id}")
    links = region(page, "Stale routes").locator("tbody a")
    expect(links).to_have_count(20)
    shown = links.all_inner_texts()
    page.get_by_role("link", name="Next page").click()
    expect(links).to_have_count(10)
    assert sorted(shown + links.all_inner_texts()) == sorted(TABLE[170:])
    assert sorted(row["prefix"] for row in saved_csv(page, "Stale routes")) == sorted(TABLE[170:])

    neighbour.announce(TABLE[170:-1]).eorr()
    expect(region(page, "Purged routes").locator("tbody a")).to_have_text([TABLE[-1]])
    expect(region(page, "Alerts")).to_contain_text("resolved")


def test_the_keyboard_alone_reaches_the_stale_routes(stalled, page):
    page.goto(stalled.url)
    expect(region(page, "Firing alerts")).to_be_visible()
    tab_to(page, "Show the stale routes")
    page.keyboard.press("Enter")
    expect(region(page, "Stale routes")).to_be_visible()
    tab_to(page, ".0/24")
    prefix = page.evaluate("document.activeElement.textContent")
    assert prefix in TABLE[170:]
    page.keyboard.press("Enter")
    expect(page.get_by_role("heading", level=1)).to_have_text(prefix)
    expect(region(page, "Present paths")).to_contain_text("64501 64999")


def test_a_router_name_stays_text_in_every_view_and_fits_a_phone(stalled, page):
    [peer] = items(stalled, "peers", peer="192.0.2.2")
    details = [f"windows/{stalled.window_id}", f"peers/{peer['peer_id']}"]
    lists = ["", "alerts", "timeline", "history", "routers", "peers", "routes?prefix=10.0.0.1"]
    assert_text_on_a_phone(page, stalled.url, [*lists, *details])


def test_a_router_name_stays_text_in_the_export(stalled, page):
    page.goto(f"{stalled.url}/#/history?peer=192.0.2.2")
    assert {row["router_name"] for row in saved_csv(page, "Windows")} == {"'" + MARKUP}


def test_an_export_holds_every_page(collector, page):
    table = slash24s(10_500)
    Neighbour(collector, table).borr()
    [window] = wait_for_items(collector, "windows", kind="enhanced")
    page.goto(f"{collector.url}/#/windows/{window['window_id']}")
    assert sorted(row["prefix"] for row in saved_csv(page, "Stale routes")) == sorted(table)


def test_overlapping_windows_get_lanes_of_their_own(stalled, page):
    page.goto(f"{stalled.url}/#/timeline?kind=options")
    blocks = page.locator(".lanes rect")
    expect(blocks).to_have_count(2)
    first, second = (block.bounding_box() for block in blocks.all())
    assert first["y"] + first["height"] <= second["y"]
    blocks.last.click()
    expect(region(page, "Details")).to_contain_text("10.0.0.0/")


def test_a_router_without_mirroring_is_marked_and_told_how(stalled, page):
    page.goto(f"{stalled.url}/#/routers")
    expect(page.get_by_role("row").filter(has_text="no mirroring")).to_contain_text("core1")
    expect(region(page, "Turn on Route Mirroring")).to_contain_text(f"port {stalled.port}")
    expect(region(page, "Turn on Route Mirroring")).to_contain_text("bmp mirror")


def test_windows_from_the_wire_and_first_tables_are_marked(tmp_path, page):
    assert run("replay", CAPTURES / "lab-bgp-both-ways.pcap", "--data-dir", tmp_path / "data").returncode == 0
    with Collector(tmp_path, "--set", "sqlite.retention=0") as collector:
        page.goto(f"{collector.url}/#/history?kind=enhanced")
        rows = region(page, "Windows").locator("tbody tr")
        expect(rows.get_by_text("wire", exact=True)).to_have_count(3)
        page.get_by_label("Kind").select_option("initial")
        expect(rows.first).to_contain_text("initial mirrored-")
        rows.first.get_by_role("link").click()
        expect(region(page, "Details")).to_contain_text("Read from BGP packets")
        page.close()


def test_an_inferred_window_is_marked_and_surviving_routes_are_shown(tmp_path, page):
    with Collector(
        tmp_path, config="[refresh]\nsurvivor_check_after = 0.2\ninferred_gap = 0.3\ninferred_minimum = 10\n"
    ) as collector:
        neighbour = Neighbour(collector, TABLE).monitor(TABLE[:-1], wire.POST_POLICY)
        peer = wire.Peer("192.0.2.4")
        dump = peer.monitor(neighbour.update(TABLE)) + peer.monitor(wire.withdraw(wire.IPV4, b""))
        unmirrored = collector.send(peer.up([wire.IPV4]) + dump, "127.0.0.3")
        neighbour.borr().announce(TABLE[:-3]).eorr()
        page.goto(collector.url)
        page.get_by_role("link", name="Show the surviving routes").click()
        expect(region(page, "Surviving routes").get_by_role("link", name="/24")).to_have_count(2)
        page.get_by_role("link", name="Purged routes").click()
        expect(region(page, "Purged routes").get_by_role("link", name="/24")).to_have_count(3)

        peer.clock += 600
        unmirrored.sendall(peer.monitor(neighbour.update(TABLE[1:])))
        [window] = wait_for_items(collector, "windows", kind="inferred", outcome="completed")
        page.goto(f"{collector.url}/#/windows/{window['window_id']}")
        expect(page.locator(".heading")).to_contain_text("inferred")
        expect(region(page, "Routes not re-sent").get_by_role("link")).to_have_text(TABLE[:1])
        page.close()


def test_updates_leave_typing_selection_and_scrolling_alone(stalled, page):
    def await_update(changing):
        expect(changing).not_to_have_text(changing.text_content())

    page.goto(f"{stalled.url}/#/timeline?period=5m")
    search = page.get_by_role("main").get_by_role("searchbox")
    search.press_sequentially("edg")
    await_update(page.locator(".axis"))
    page.keyboard.type("e2\n")
    expect(page).to_have_url(re.compile(r"period=5m&q=edge2$"))
    expect(page.locator(".lanes")).to_have_count(1)
    expect(search).to_be_focused()
    page.go_back()
    expect(search).to_have_value("")

    page.goto(f"{stalled.url}/#/windows/{stalled.window_id}")
    last = region(page, "Stale routes").locator("tbody a").last
    last.focus()
    last.select_text()
    state = "[scrollY, String(getSelection()), document.activeElement.textContent]"
    before = page.evaluate(state)
    assert all(before)
    await_update(page.locator(".standing"))
    assert page.evaluate(state) == before


def test_empty_views_say_what_to_do_and_a_lost_collector_is_announced(collector, page, expected_errors):
    page.goto(collector.url)
    expect(region(page, "No router is connected")).to_contain_text("ribtide demo")
    for title in VIEWS:
        page.get_by_role("navigation", name="Views").get_by_role("link", name=title).click()
        expect(page.get_by_role("heading", level=1)).to_have_text(title)
        expect(page.locator("table" if title == "Sinks" else ".empty, .snippets")).to_be_visible()

    expected_errors.append("net::ERR_")
    collector.stop()
    expect(page.get_by_role("status")).to_contain_text("The collector does not answer")
    collector.start()
    expect(page.get_by_role("status")).to_be_empty()


def test_a_bad_search_and_a_bad_link_are_explained(stalled, page, expected_errors):
    expected_errors += ["status of 400", "status of 404"]
    page.goto(f"{stalled.url}/#/routes?prefix=10.0.0.0/99")
    expect(page.locator(".notice")).to_contain_text("'prefix' must be a prefix")
    page.goto(f"{stalled.url}/#/windows/0123456789abcdef-w1")
    expect(page.locator(".empty")).to_contain_text("no window 0123456789abcdef-w1")


def test_the_dashboard_asks_for_the_token(tmp_path, page, expected_errors):
    expected_errors.append("status of 401")
    with Collector(tmp_path, "--http-token", "correct-horse") as collector:
        page.goto(f"{collector.url}/#/sinks")
        page.get_by_label("Token").fill("wrong")
        page.keyboard.press("Enter")
        expect(page.locator(".notice")).to_have_text("That token was not accepted.")
        page.get_by_label("Token").fill("correct-horse")
        page.keyboard.press("Enter")
        expect(region(page, "Delivery")).to_contain_text("sqlite")
        page.reload()
        expect(region(page, "Delivery")).to_be_visible()
        assert "horse" not in page.url
        page.get_by_role("button", name="Sign out").click()
        expect(page.get_by_label("Token")).to_be_visible()


def test_the_theme_follows_the_system_until_it_is_chosen(stalled, page):
    page.emulate_media(color_scheme="dark")
    page.goto(stalled.url)
    expect(page.locator("html")).to_have_css("color-scheme", "dark")
    page.get_by_role("button", name="light and dark").click()
    page.reload()
    expect(page.locator("html")).to_have_css("color-scheme", "light")


def test_what_is_unknown_or_unpurged_is_shown_as_such(collector, page):
    feed = Feed(plain_routes(7)).borr().lost().eorr().borr(1, ("prefix", "10.0.0.0/8")).eorr(1)
    collector.send(feed.data + wire.Peer("192.0.2.9").monitor(wire.withdraw(wire.IPV4, b"")))

    [invalid] = wait_for_items(collector, "windows", outcome="invalid")
    page.goto(f"{collector.url}/#/windows/{invalid['window_id']}")
    expect(region(page, "Details")).to_contain_text(re.compile(r"EoRR[\d :-]+\.\d{3} UTC"))

    [unpurged] = items(collector, "windows", kind="enhanced")
    page.goto(f"{collector.url}/#/windows/{unpurged['window_id']}")
    expect(page.locator(".tile").first).to_contain_text(re.compile(r"Stale\s*7|7\s*Stale"))

    [implicit] = wait_for_items(collector, "peers", peer="192.0.2.9")
    page.goto(f"{collector.url}/#/peers/{implicit['peer_id']}")
    expect(page.get_by_text("since the OPENs were not seen")).to_be_visible()
