"""The dashboard on what a window did to the routes."""

import json
import re

import pytest
from playwright.sync_api import expect

from feeds import wire
from feeds.build import slash24s
from feeds.feed import Route, encode_route
from harness.api import Neighbour, items, wait_for_items
from harness.browser import region, saved_csv
from harness.collector import CAPTURES, Collector, run

TABLE = slash24s(100)
END_OF_RIB = wire.withdraw(wire.IPV4, b"")
HARMED, UNHARMED, UNSETTLED, TRIMMED, BACKUP = (f"192.0.2.{number}" for number in range(2, 7))
SETTINGS = f"""
[refresh]
settle_after = 0.5
stall_after = 1h
overdue_after = 1h
[rule never-settles]
peer = {UNSETTLED}
settle_after = 1h
"""


def nlri(prefixes):
    return b"".join(encode_route(wire.IPV4, Route(prefix)) for prefix in prefixes)


def announcement(prefixes, path, med=None, communities=()):
    return wire.announce(wire.IPV4, nlri(prefixes), wire.path_attributes(path, med, communities))


def accepted(peer, *updates):
    return b"".join(peer.monitor(update, wire.POST_POLICY) for update in updates)


def refresh(collector, address, *changes):
    """A router of its own accepts TABLE from this peer, and its first 25 routes from BACKUP too. Then the peer
    sends all of it again unchanged, and the router reports `changes`."""
    neighbour = Neighbour(collector, TABLE, f"edge-{address}", address)
    peer, backup = neighbour.peer, wire.Peer(BACKUP)
    table = [announcement(TABLE[:30], [64501, 65001]), announcement(TABLE[30:], [64501, 65002]), END_OF_RIB]
    spare = backup.up([wire.IPV4]) + accepted(backup, announcement(TABLE[:25], [64502]), END_OF_RIB)
    neighbour.socket.sendall(accepted(peer, *table) + spare)
    neighbour.borr().announce(TABLE).socket.sendall(accepted(peer, *changes))
    neighbour.eorr()


@pytest.fixture(scope="module")
def refreshed(tmp_path_factory):
    with Collector(tmp_path_factory.mktemp("effects"), config=SETTINGS) as collector:
        refresh(
            collector,
            HARMED,
            wire.withdraw(wire.IPV4, nlri(TABLE[:40])),
            announcement(TABLE[40:70], [64501, 65002], med=50),
            announcement(TABLE[70:75], [64501, 64501, 65002], communities=[0xFBF40007]),
            announcement(["172.16.0.0/16"], [64501, 65003]),
        )
        refresh(collector, UNHARMED)
        refresh(collector, UNSETTLED, wire.withdraw(wire.IPV4, nlri(TABLE[:1])))
        prepended = [announcement([TABLE[20]], [64501, 64501, 65001]), announcement([TABLE[40]], [64501, 64501, 65002])]
        refresh(collector, TRIMMED, wire.withdraw(wire.IPV4, nlri(TABLE[:1])), *prepended)

        def settled():
            windows = items(collector, "windows", kind="enhanced", state="ended")
            return len(windows) == 4 and sum(bool(window.get("effect_view")) for window in windows) == 3

        collector.process.wait_until(settled, "three effects")
        yield collector


def visit(page, collector, address):
    [window] = items(collector, "windows", kind="enhanced", peer=address)
    page.goto(f"{collector.url}/#/windows/{window['window_id']}")


def cells(page, panel):
    return region(page, panel).locator("tbody td")


def test_from_the_alert_to_the_effect_and_the_removed_routes_of_one_origin(refreshed, page):
    page.goto(refreshed.url)
    alert = region(page, "Firing alerts")
    expect(alert).to_contain_text(re.compile("Routes lost.*40of 100 routes removed15now unreachable"))
    alert.get_by_role("link", name="Show the removed routes").click()

    words = "Accepted 100 → 61. 40 removed, 15 of them now unreachable. 35 changed, in 2 ways. 1 added."
    expect(page.locator(".subtitle + .effect.bad .lead")).to_have_text(words)
    expect(page.locator("main .good:not(.legend *, .curve *)")).to_have_count(0)
    expect(cells(page, "Removed, by origin AS")).to_have_text(
        ["AS65001", "30", "75%", "5", "AS65002", "10", "25%", "10"]
    )

    page.get_by_role("link", name="AS65002", exact=True).click()
    routes = region(page, "Removed routes").locator("details")
    expect(routes).to_have_count(10)
    assert sorted(routes.locator("summary strong").all_inner_texts()) == sorted(TABLE[30:40])
    assert sorted(row["prefix"] for row in saved_csv(page, "Removed routes")) == sorted(TABLE[30:40])
    routes.first.locator("summary").click()
    expect(routes.first.get_by_role("row").filter(has_text="AS path").get_by_role("cell")).to_have_text(
        ["64501 65002", ""]
    )

    page.get_by_role("link", name="15 unreachable").click()
    expect(region(page, "Unreachable prefixes").locator("details")).to_have_count(15)


def test_a_changed_route_is_shown_before_and_after_on_a_phone(refreshed, page):
    page.set_viewport_size({"width": 360, "height": 700})
    visit(page, refreshed, HARMED)
    prepended = "AS path 64501 65002 → 64501 64501 65002, communities none → 64500:7"
    expect(cells(page, "Changed, by what changed")).to_have_text(["MED none → 50", "30", "85%", prepended, "5", "14%"])

    page.get_by_role("link", name="35 changed").click()
    routes = region(page, "Changed routes")
    expect(routes.locator("details")).to_have_count(20)
    routes.get_by_label("Prefix").fill(TABLE[72])
    page.keyboard.press("Enter")
    expect(routes.locator("summary")).to_have_text([f"{TABLE[72]} {prepended}"])
    expect(routes.get_by_role("rowheader")).to_have_text(["next hop", "AS path", "origin", "communities"])
    expect(routes.locator("ins")).to_have_text(["64501", "64500:7"])
    expect(routes.locator("del")).to_have_count(0)
    assert page.evaluate("document.documentElement.scrollWidth") == 360


def test_one_change_to_different_paths_is_one_group(refreshed, page):
    visit(page, refreshed, TRIMMED)
    expect(page.locator(".lead")).to_have_text("Accepted 100 → 99. 1 removed. 2 changed: AS path now with 64501.")
    page.get_by_role("link", name="2 changed").click()
    expect(page.locator("ins")).to_have_text(["64501", "64501"])


def test_only_a_window_that_is_known_to_be_harmless_is_green(refreshed, page):
    expected = {
        HARMED: ("bad", "40 removed, 15 unreachable, 35 changed, 1 added"),
        TRIMMED: ("warning", "1 removed, 2 changed"),
        UNSETTLED: ("quiet", "not known( yet)?"),
        UNHARMED: ("good", "no change"),
    }
    page.goto(f"{refreshed.url}/#/history?kind=enhanced")
    for address, (tone, words) in expected.items():
        row = region(page, "Windows").get_by_role("row").filter(has_text=address)
        expect(row.locator("[data-title='Effect']")).to_have_text(re.compile(f"^{words}$"))
        expect(row.locator(f".{tone}")).to_have_count(1)
        expect(row.locator(".good")).to_have_count(int(tone == "good"))

    page.goto(f"{refreshed.url}/#/timeline?kind=enhanced")
    for address, (tone, _) in expected.items():
        expect(page.locator(".track").filter(has_text=address).locator("a")).to_have_class(re.compile(f"^{tone} "))
    expect(page.locator(".track:not(.axis)")).to_contain_text([HARMED, TRIMMED, UNHARMED, UNSETTLED])

    visit(page, refreshed, UNSETTLED)
    expect(page.locator(".notice")).to_contain_text("What this did to the router's routes is not known")
    expect(page.locator(".heading .good, .standing.good")).to_have_count(0)


@pytest.mark.parametrize("name", ["frr-policy-from-stored-copy", "frr-changed-while-away"])
def test_the_page_gives_the_figures_of_frr_itself(name, tmp_path, page):
    capture = CAPTURES / f"effects/{name}.pcap"
    _, own = json.loads(capture.with_suffix(".expected.json").read_text())["counts"][0]
    assert run("replay", capture, "--data-dir", tmp_path / "data").returncode == 0
    with Collector(tmp_path, "--set", "sqlite.retention=0") as collector:
        wait_for_items(collector, "windows", kind=own["kind"])
        page.goto(f"{collector.url}/#/history?kind={own['kind']}")
        harmed = page.get_by_role("row").filter(has_text=f"{own['removed']} removed").filter(has_text=own["view"])
        harmed.get_by_role("link").click()
        words = "Accepted {paths_before} → {paths_after}. {removed} removed, {unreachable} of them now unreachable. "
        expect(page.locator(".lead")).to_contain_text((words + "{changed} changed").format(**own))
        if own["kind"] == "bulk_change":
            expect(page.locator(".lead")).to_contain_text("changed: MED none → 50.")
            expect(region(page, "Effect")).to_contain_text("The cause is this router's policy")
            expect(page.locator("main")).not_to_contain_text(re.compile("BoRR|Stale|Refreshed"))
            page.get_by_role("link", name="Show adj-rib-in-pre").click()
            untouched = "Received {paths_before} → {paths_before}. No ".format(**own)
            expect(page.locator(".effect:not(.good) .lead")).to_contain_text(untouched)
        page.close()
