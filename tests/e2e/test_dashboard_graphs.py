"""The dashboard's graphs, and what it shows of RPKI."""

import re
import time

from playwright.sync_api import expect

from feeds import wire
from feeds.build import slash24s
from feeds.router import MIRRORED, POST, PRE, Router
from harness.api import wait_for_items
from harness.browser import column, region
from harness.collector import Collector, run
from harness.past import QUICK, LiveRouter
from harness.rpki import Validator

TABLE = slash24s(40)


def half_an_hour_ago():
    """A peer has a refresh, statistics that disagree and an outage. Then its router goes."""
    router = Router(clock=time.time() // 60 * 60 - 1800 - wire.EPOCH + 1)
    peer = router.peer().up().dump(TABLE, MIRRORED, PRE).dump(TABLE[:30], POST).idle(120)
    peer.borr().announce(TABLE, MIRRORED).withdraw(TABLE[:10]).eorr().idle(120)
    peer.statistics({18: 40, 20: 38}).idle(120).down().idle(120)
    peer.up().dump(TABLE, MIRRORED, PRE).dump(TABLE[10:30], POST).idle(120)
    return router.data


def test_graphs_show_counts_gaps_windows_outages_and_the_routers_own_figures(tmp_path, page):
    flags = ["--router", "127.0.0.1", "--data-dir", tmp_path / "data"]
    assert run("replay", "-", *flags, stdin=half_an_hour_ago()).returncode == 0
    with Collector(tmp_path) as collector:
        [window] = wait_for_items(collector, "windows", kind="enhanced")
        feed = Router()
        feed.peer().up().dump(TABLE, PRE, POST)
        collector.send(feed.data)
        [peer] = wait_for_items(collector, "peers", state="up", peer="192.0.2.2")

        page.goto(f"{collector.url}/#/peers/{peer['router_id']}?peer=192.0.2.2")
        routes = page.get_by_role("group", name="Routes", exact=True)
        readouts = routes.locator(".readout")
        expect(readouts.filter(has_text=re.compile(r"received: 40\s+accepted: 30\s"))).not_to_have_count(0)
        expect(readouts.filter(has_text="changes a minute: 10")).to_have_count(1)
        expect(readouts.filter(has_text="accepted, says the router: 38")).not_to_have_count(0)
        expect(routes.locator(".disagrees")).not_to_have_count(0)
        expect(region(page, "Graphs").locator(".notice")).to_contain_text("It reported 40 received and 38 accepted")
        expect(routes.locator(".outage.bad")).to_contain_text("peer down from")

        expect(routes.locator(".outage.lost")).to_contain_text("router lost from")
        stair = routes.locator("[data-key='accepted']").get_attribute("d")
        assert stair.count("H") < 15, "no line for the 20 minutes in which the router was lost"

        page.get_by_role("link", name="30d").click()
        expect(routes.locator("text").last).to_have_text(re.compile(r"^\d\d-\d\d \d\d:\d\d$"))
        expect(readouts.filter(has_text="accepted at the least: 0")).not_to_have_count(0)
        page.go_back()
        routes.locator("a.window").filter(has_text="Enhanced refresh").click()
        expect(page).to_have_url(re.compile(window["window_id"]))
        page.locator(".subtitle").get_by_role("link", name="edge1").click()
        expect(readouts.filter(has_text="accepted: 20")).not_to_have_count(0)
        page.close()


def test_rpki_shows_on_routes_effects_windows_and_peers_and_is_counted_once(tmp_path, page):
    covering = ("10.0.0.0/20", 24, 64501)
    with (
        Validator(tmp_path / "v", [covering]) as validator,
        Collector(tmp_path / "c", "--rpki", validator.address, config=QUICK) as collector,
    ):
        router = LiveRouter(collector)
        peer = router.peer().up().dump(TABLE, MIRRORED, POST)
        router.sync()
        wait_for_items(collector, "routes", rpki="valid")
        validator.publish([covering, ("10.0.16.0/21", 24, 64999)])
        wait_for_items(collector, "routes", rpki="invalid")
        peer.borr().announce(TABLE, MIRRORED).withdraw([*TABLE[16:21], TABLE[39]]).eorr()
        router.sync()
        [window] = wait_for_items(collector, "windows", kind="enhanced")

        page.goto(f"{collector.url}/#/windows/{window['window_id']}")
        expect(page.locator(".lead")).to_contain_text("RPKI calls 5 of those invalid.")
        expect(page.locator(".notice.active")).to_contain_text("The ROAs changed just before. 1 came and 0 went")
        expect(region(page, "Removed routes").get_by_text("RPKI invalid")).to_have_count(5)

        asked = []
        page.on("request", lambda request: asked.append(request.url))
        page.get_by_role("link", name="this peer").click()
        tile = page.locator(".tile").filter(has_text="RPKI invalid")
        expect(tile.locator(".value")).to_have_text("3")
        with page.expect_response(re.compile("/anomalies")):
            pass
        tile.click()
        expect(column(page, "Routes", "Route")).to_have_text(TABLE[21:24])
        assert sum("routes/count" in url for url in asked) == 1
        page.get_by_label("RPKI").select_option("not_found")
        expect(column(page, "Routes", "RPKI")).to_have_text(["not found"] * 15)

        validator.process.kill()
        collector.process.wait_until(lambda: not collector.get("/api/v1/rpki")["known"], "validity to be unknown")
        page.goto("about:blank")
        page.goto(f"{collector.url}/#/routes?prefix={TABLE[21]}&view=adj-rib-in-post")
        expect(column(page, "Routes", "RPKI")).to_have_text(["unknown"])
        page.get_by_role("link", name="validator").click()
        expect(column(page, "RPKI validators", "State")).to_have_text(["down"])
        page.close()
