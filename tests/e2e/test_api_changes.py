"""The API while windows end, routes pour in, and history comes and goes."""

import contextlib
import sqlite3
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from feeds import wire
from feeds.build import slash24s
from feeds.feed import Feed, Route
from harness.api import Neighbour, items, parse_csv, path, wait_for_items
from harness.collector import Collector
from harness.process import DEADLINE, wait_until

pytestmark = pytest.mark.sanitize

TABLE = slash24s(10)


def state_of(collector, window):
    return collector.get(f"/api/v1/windows/{window['window_id']}")["window"]["state"]


def test_a_window_stays_in_sight_on_its_way_to_history(collector):
    neighbour = Neighbour(collector, TABLE).borr()
    [window] = wait_for_items(collector, "windows", kind="enhanced", state="open")
    wait_until(lambda: "history_error" not in collector.get("/api/v1/windows"), "history")
    with contextlib.closing(sqlite3.connect(collector.data_dir / "history.db", DEADLINE)) as database:
        database.execute("BEGIN IMMEDIATE")  # history can be read, and cannot be written
        neighbour.announce(TABLE).eorr()
        collector.wait_for("refresh_end", kind="enhanced")
        assert state_of(collector, window) == "ending"
        assert [item["state"] for item in items(collector, "windows", kind="enhanced")] == ["ending"]
        assert items(collector, "windows", kind="enhanced", state="open") == []
    wait_for_items(collector, "windows", kind="enhanced", outcome="completed")
    assert [item["state"] for item in items(collector, "windows", kind="enhanced")] == ["ended"]


def test_new_windows_do_not_shift_the_pages(collector):
    neighbour = Neighbour(collector, TABLE)
    for _ in range(4):
        neighbour.borr().announce(TABLE).eorr()
    before = wait_for_items(collector, "windows", 4, kind="enhanced", outcome="completed")
    first = collector.get(path("windows", kind="enhanced", limit=2))
    neighbour.borr()
    wait_for_items(collector, "windows", 5, kind="enhanced")
    second = collector.get(path("windows", kind="enhanced", limit=2, cursor=first["next"]))
    assert (first["items"] + second["items"], second["next"]) == (before, None)


def test_live_state_answers_while_history_is_down(tmp_path, postgres):
    with Collector(tmp_path, "--postgres", postgres.new_database(), "--stall-after", 0.5) as collector:
        neighbour = Neighbour(collector, TABLE).borr().announce(TABLE[:7])
        [alert] = wait_for_items(collector, "alerts", name="stalled_eorr", state="firing")
        postgres.stop("immediate")

        listed = collector.get(path("windows", kind="enhanced"))
        assert ([item["state"] for item in listed["items"]], bool(listed["history_error"])) == (["open"], True)
        assert "history_error" not in collector.get(path("windows", state="open"))
        detail = collector.get(f"/api/v1/windows/{alert['window_id']}")
        assert (detail["progress"][-1]["stale"], len(detail["alerts"]), "history_error" in detail) == (3, 1, True)
        assert len(items(collector, f"windows/{alert['window_id']}/routes")) == 3
        assert collector.request(path("windows", format="csv")).status == 503
        assert collector.request("/api/v1/windows/0123456789abcdef-w1").status == 503
        assert collector.request("/readyz").status == 200

        neighbour.eorr()
        collector.wait_for("alert", name="stalled_eorr", state="resolved")
        assert state_of(collector, alert) == "ending"
        postgres.start()
        wait_until(lambda: state_of(collector, alert) == "ended", "history to catch up")
        [resolved] = items(collector, "alerts", name="stalled_eorr")
        assert resolved["state"] == "resolved"


@pytest.mark.threads
def test_queries_during_ingest_see_whole_states(collector):
    table, rounds, done = slash24s(3000), 4, threading.Event()

    def feed(number):
        router = f"127.0.0.{number}"
        neighbour = Neighbour(collector, table, source=router)
        for count in range(1, rounds + 1):
            neighbour.borr().announce(table[:1500])
            wait_for_items(collector, "windows", count, router=router, kind="enhanced")
            neighbour.announce(table[1500:-10]).eorr().announce(table[-10:])
        neighbour.socket.close()

    def watch_windows():
        seen = set()
        while not done.is_set():
            windows = items(collector, "windows", kind="enhanced")
            listed = [window["window_id"] for window in windows]
            assert len(set(listed)) == len(listed)
            assert seen <= set(listed), "a window vanished"
            seen = set(listed)
            for window in windows[:2]:
                assert window["routes_before"] == window["refreshed"] + window["withdrawn"] + window["stale"]
                collector.get(f"/api/v1/windows/{window['window_id']}")
                collector.get(f"/api/v1/windows/{window['window_id']}/routes")

    def watch_tables():
        while not done.is_set():
            collector.get(path("routes", prefix="10.0.0.0/8", match="more-specific", cursor=2500))
            for target in ("/api/v1/peers", "/api/v1/alerts", "/api/v1/status", "/api/v1/durations", "/metrics"):
                collector.get(target)

    with ThreadPoolExecutor(5) as pool:
        watchers = [pool.submit(watch_windows), pool.submit(watch_tables)]
        try:
            list(pool.map(feed, (1, 2, 3)))
            ended = wait_for_items(collector, "windows", 3 * rounds, kind="enhanced", outcome="completed")
        finally:
            done.set()
        for watcher in watchers:
            watcher.result()
    assert [window["purged"] for window in ended] == [10] * 3 * rounds


def test_an_export_longer_than_a_page_has_each_window_once(collector):
    neighbour = Neighbour(collector, TABLE)
    for _ in range(2100):
        neighbour.borr().announce(TABLE).eorr()
    neighbour.borr()
    wait_for_items(collector, "windows", 2100, kind="enhanced", outcome="completed", limit=1000)
    listed = [window["window_id"] for window in items(collector, "windows", limit=1000)]
    assert [row["window_id"] for row in parse_csv(collector.get(path("windows", format="csv")))] == listed

    first = collector.request(path("windows", format="csv", limit=1500))
    rest = collector.get(path("windows", format="csv", cursor=first.headers["Ribtide-Next"]))
    assert [row["window_id"] for row in parse_csv(first.text)] == listed[:1500]
    assert [row["window_id"] for row in parse_csv(rest)] == listed[1500:]


def test_many_peers_come_in_full_and_in_order_page_by_page(collector):
    addresses = [f"198.18.{number >> 8}.{number & 255}" for number in range(1300)]
    collector.send(b"".join(wire.Peer(address).up([wire.IPV4]) for address in reversed(addresses)))
    wait_for_items(collector, "peers", len(addresses))
    peers = items(collector, "peers", limit=600)
    assert [peer["peer"] for peer in peers] == addresses
    assert all(peer["received_open"]["bgp_id"] == peer["peer"] for peer in peers)
    assert [peer["peer"] for peer in items(collector, "peers", q="198.18.5.", limit=7)] == addresses[1280:]


def test_the_longest_match_in_evpn_is_per_rd(collector):
    table = [("10.0.0.0/8", 1), ("10.1.0.0/16", 1), ("10.1.1.0/25", 1), ("0.0.0.0/0", 2), ("10.2.0.0/16", 3)]
    collector.send(Feed([Route(prefix, None, f"64500:{rd}", 5) for prefix, rd in table], wire.EVPN).data)
    found = wait_for_items(collector, "routes", prefix="10.1.1.200")
    assert [(route["prefix"], route["rd"]) for route in found] == [("10.1.0.0/16", "64500:1"), ("0.0.0.0/0", "64500:2")]
    assert items(collector, "routes", prefix="2001:db8::1") == []
