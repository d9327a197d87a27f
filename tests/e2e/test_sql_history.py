"""What both databases hold after real feeds, and what their views and example queries answer."""

import re
import sqlite3
from collections import Counter
from datetime import UTC, datetime
from typing import NamedTuple

import pytest

from feeds import policy, wire
from feeds.build import peer_header, peer_up
from feeds.feed import Feed, Route, encode_route, plain_routes
from harness.collector import CAPTURES, Collector, replay, run, select
from harness.history import History, PostgresHistory, example_query, new_history
from harness.paths import ROOT
from harness.process import shared
from harness.rare_events import events_of_a_full_outbox, troubled_feed

TABLE_TYPES = {
    "router_events": {"router_up", "router_down"},
    "peer_events": {"peer_up", "peer_seen", "peer_down", "peer_lost"},
    "forgotten_tables": {"table_forgotten"},
    "window_effects": {"window_effect"},
    "statistics": {"stats"},
    "end_of_rib": {"end_of_rib"},
    "notifications": {"notification"},
    "refresh_requests": {"refresh_request"},
    "anomalies": {"anomaly"},
    "alert_events": {"alert"},
    "gaps": {"gap"},
}
WINDOW_TYPES = {"refresh_begin", "refresh_progress", "refresh_end"}
GROUPING = {"origin_asn", "group_key", "differences", "variant"}
LONG_AGO = "2000-01-01T00:00:00.000000Z"
TABLE = plain_routes(10)


class Stored(NamedTuple):
    history: History
    events: list


@pytest.fixture(scope="module", params=["postgres", "sqlite"])
def stored(request, postgres, scenarios, tmp_path_factory):
    history = new_history(request.param, postgres, tmp_path_factory.mktemp("stored"))
    feeds = [*sorted(scenarios.glob("*.bmp")), *sorted(CAPTURES.glob("lab/*.bmp"))]
    return Stored(history, replay(feeds, *history.flags, "--name", "lab"))


def fields(item):
    """An event's fields, or a row's, less those that only one of the two has."""
    merged = item | item.get("attributes", {})
    added = {"v", "type", "collector", "sequence", "attributes", *GROUPING}
    return {name: value for name, value in merged.items() if name not in added and value is not None}


def assert_rows_are(history, table, events):
    rows = history.query(f"SELECT * FROM {table}")
    assert len(rows) == len(events), table
    by_id = {row["id"]: row for row in rows}
    for event in events:
        row = by_id[event["id"]]
        assert fields(row) == fields(event), table
        assert row["sequence"] == int(event["id"].split("-")[1])
        assert row.get("type", event["type"]) == event["type"]


def assert_holds_every_field(history, events):
    for table, types in TABLE_TYPES.items():
        assert_rows_are(history, table, [event for event in events if event["type"] in types])
    assert_rows_are(history, "refresh_windows", select(events, "refresh_end"))
    assert_rows_are(history, "purged_routes", select(events, "route", action="purge"))
    assert_rows_are(history, "window_changes", select(events, "window_change"))
    if history.kind == "postgres":
        assert_rows_are(history, "route_events", select(events, "route"))
    curve = history.column("SELECT id FROM refresh_progress")
    assert sorted(curve) == sorted(event["id"] for event in events if event["type"] in WINDOW_TYPES)
    assert {event["type"] for event in events} <= {"route", "window_change"}.union(WINDOW_TYPES, *TABLE_TYPES.values())


def test_rows_hold_every_field_of_their_events(stored):
    assert select(stored.events, "route", action="purge")
    assert_holds_every_field(*stored)
    assert stored.history.column("SELECT DISTINCT collector FROM purged_routes") == ["lab"]


def test_rows_hold_every_field_of_vendor_feeds(history):
    assert_holds_every_field(history, replay(sorted(shared("captures/vendors").glob("*.bmp")), *history.flags))


def test_rows_hold_every_field_of_rare_events(history):
    assert_holds_every_field(history, replay(troubled_feed(), *history.flags))


def test_rows_hold_every_field_of_changes_and_effects(history):
    events = replay(policy.policy_change_and_outage(), *history.flags)
    events += replay(policy.forgetting(), *history.flags, *policy.FORGETTING_FLAGS)
    assert {event["action"] for event in select(events, "route")} == {"announce", "withdraw", "missing", "forget"}
    assert select(events, "table_forgotten")
    assert_holds_every_field(history, events)


def test_rows_hold_every_attribute_of_a_purged_route(history):
    attributes = (
        wire.path_attributes([64501, 4_200_000_000], 7, [0xFBF40001, 0xFFFFFF01])
        + wire.attribute(0x40, 5, (4_000_000_000).to_bytes(4))
        + wire.attribute(0xC0, 32, bytes(range(200, 224)))
        + wire.attribute(0xC0, 16, bytes.fromhex("0002fbf400000001"))
    )
    feed = Feed([Route("0.0.0.0/0", path_id=4_000_000_000, rd="64500:1")], wire.VPNV4)
    nlri = encode_route(wire.VPNV4, Route("10.0.0.0/8", path_id=0, rd="64500:2"))
    feed.peer.asn = 64500  # only an internal peer's LOCAL_PREF is kept
    feed.data = feed.peer.up([wire.VPNV4], add_path=True)
    feed.mirror(wire.announce(wire.VPNV4, nlri, attributes)).mirror(wire.withdraw(wire.VPNV4, b""))
    events = replay(feed.borr().eorr().data, *history.flags)
    [purge] = select(events, "route", action="purge", path_id=0)
    assert {"rd", "local_pref", "communities", "large_communities", "extended_communities"} <= set(purge)
    assert_holds_every_field(history, events)


def test_gaps_and_the_collectors_own_alerts_are_stored(history, tmp_path):
    events = events_of_a_full_outbox(tmp_path, *history.flags)
    assert select(events, "gap")
    rows = {
        row["id"]: fields(row) for table in ("gaps", "alert_events") for row in history.query(f"SELECT * FROM {table}")
    }
    for event in (select(events, "gap")[0], select(events, "alert", name="outbox_full")[0]):
        assert rows[event["id"]] == fields(event)


def test_both_databases_have_the_same_names(postgres):
    server, local = PostgresHistory(postgres), sqlite3.connect(":memory:")
    replay(Feed(TABLE).data, *server.flags)
    for script in sorted(ROOT.glob("schema/migrations/sqlite/*.sql")):
        local.executescript(script.read_text())
    in_sqlite = local.execute(
        "SELECT t.name || '.' || c.name FROM sqlite_schema t, pragma_table_info(t.name) c "
        "WHERE t.type IN ('table', 'view') AND t.name NOT GLOB 'stored_*' AND t.name NOT GLOB 'sqlite_*'"
    )
    in_postgres = server.column(
        "SELECT table_name || '.' || column_name FROM information_schema.columns "
        "WHERE table_schema = 'public' AND table_name !~ '^(route_(events|partitions)|current_routes|stored_|schema_)'"
    )
    assert sorted(name for (name,) in in_sqlite) == sorted(in_postgres)


def test_every_table_and_view_with_a_router_has_its_identifier(stored):
    history, events = stored
    known = {(event["router_name"], event["router_id"]) for event in select(events, "router_up")}
    for name in ("routers", "peers", "alerts", "window_purges", "refresh_durations", "refresh_askers", "current_peers"):
        rows = history.query(f"SELECT DISTINCT router_name, router_id FROM {name}")
        assert rows, name
        assert {(row["router_name"], row.get("router_id")) for row in rows} <= known, name
    last = {event["connection_id"]: event.get("last_message_at") for event in select(events, "router_down")}
    assert any(last.values())
    assert {row["connection_id"]: row.get("last_message_at") for row in history.query("SELECT * FROM routers")} == last


def test_alerts_routers_and_peers_follow_their_events(stored):
    history, events = stored
    resolved = {event["alert_id"]: event["resolution"] for event in select(events, "alert", state="resolved")}
    assert resolved
    assert {row["alert_id"]: row["resolution"] for row in history.query("SELECT * FROM alerts")} == resolved
    assert history.count("routers WHERE state = 'down'") == len(select(events, "router_down"))
    assert history.count("peers WHERE state = 'down'") == len({e["peer_id"] for e in events if "peer_id" in e})
    assert history.count("peers WHERE state = 'up'") == history.count("open_windows") == 0


def test_purge_queries(stored):
    history, events = stored
    purges = select(events, "route", action="purge")
    window_id, size = Counter(purge["window_id"] for purge in purges).most_common(1)[0]
    rows = history.query(example_query("purged_by_window"), window_id=window_id)
    assert len(rows) == size
    assert {row["prefix"] for row in rows} == {p["prefix"] for p in purges if p["window_id"] == window_id}

    prefix = rows[0]["prefix"]
    ends = {end["window_id"]: end for end in select(events, "refresh_end")}
    expected = [(p["time"], p["window_id"], ends[p["window_id"]]["started_at"]) for p in select(purges, prefix=prefix)]
    rows = history.query(example_query("purges_of_prefix"), prefix=prefix)
    assert sorted((row["purged_at"], row["window_id"], row["started_at"]) for row in rows) == sorted(expected)


def test_statistic_values(history):
    counters = wire.tlv(0, (5).to_bytes(4)) + wire.tlv(9, b"\0\2\1" + (1 << 40).to_bytes(8))
    events = replay(Feed(TABLE).data + wire.bmp(1, wire.Peer().header() + (2).to_bytes(4) + counters), *history.flags)
    assert_holds_every_field(history, events)
    assert history.query("SELECT type, afi, safi, value FROM statistic_values ORDER BY type") == [
        {"type": 0, "value": 5},
        {"type": 9, "afi": 2, "safi": 1, "value": 1 << 40},
    ]


def test_duration_percentiles_are_by_nearest_rank(history):
    feed = Feed(TABLE[:1])
    for seconds in [*range(20, 10, -1), *range(2, 11), 50]:
        feed.borr().announce(TABLE[:1]).peer.clock += seconds - 2
        feed.eorr()
    replay(feed.borr().data, *history.flags)  # the last one does not complete
    [row] = history.query(example_query("durations_of_peer"), peer="192.0.2.2")
    assert [row[name] / 1e6 for name in ("p50_us", "p90_us", "p99_us", "max_us")] == [11, 19, 50, 50]
    assert row["refreshes"] == 20
    latest = history.query(example_query("windows_of_peer"), peer="192.0.2.2")
    assert [row["outcome"] for row in latest] == ["feed_lost"] + ["completed"] * 19


def test_top_askers(history):
    feed = Feed(TABLE).request()
    for _ in range(3):
        feed.mirror(wire.refresh(wire.IPV4, wire.REQUEST))
    replay(feed.data, *history.flags, "--router", "203.0.113.1")
    rows = history.query(example_query("top_askers"), since=LONG_AGO)
    assert [(row["asker"], row["asked_by"], row["requests"]) for row in rows] == [
        ("192.0.2.2", "peer", 3),
        ("203.0.113.1", "router", 1),
    ]


def test_a_request_is_joined_with_the_window_at_the_other_end(history):
    events = replay(CAPTURES / "lab/frr-other-end.bmp", *history.flags)
    [request] = select(events, "refresh_request")
    [alone] = history.query(example_query("request_answers"), since=LONG_AGO)
    assert "window_id" not in alone

    events = replay(CAPTURES / "lab/frr-two-peers.bmp", *history.flags)
    [window] = select(events, "refresh_end", peer="192.0.2.2", kind="enhanced")
    rows = history.query(example_query("request_answers"), since=LONG_AGO)
    [row] = select(rows, router_name=request["router_name"])
    assert (row["window_id"], row["outcome"], row["routes_before"]) == (window["window_id"], "completed", 11)
    waited = datetime.fromisoformat(window["started_at"]) - datetime.fromisoformat(request["time"])
    assert row["latency_us"] == round(waited.total_seconds() * 1e6)


def test_a_stalled_window_shows_until_its_eorr(history, tmp_path):
    feed = Feed(TABLE).borr().announce(TABLE[:4])
    with Collector(tmp_path, *history.flags, "--stall-after", "0.3") as collector:
        router = collector.send(feed.data)
        history.wait_for("stalled_windows WHERE stale = 6 AND reason = 'no_progress'")
        [row] = history.query(example_query("stalled_now"))
        assert (row["router_name"], row["peer"], row["routes_before"]) == ("edge1", "192.0.2.2", 10)
        assert 0 <= row["open_seconds"] < 120
        assert history.column("SELECT share_done FROM open_windows") == [pytest.approx(0.4)]
        assert history.column("SELECT window_id FROM firing_alerts") == [row["window_id"]]

        sent = len(feed.data)
        router.sendall(feed.eorr().data[sent:])
        history.wait_for("alerts WHERE name = 'stalled_eorr' AND state = 'resolved'")
        history.wait_for("purged_routes", 6)
        assert history.query(example_query("stalled_now")) == []

        [served] = collector.get("/api/v1/windows?kind=enhanced")["items"]
        ended = collector.wait_for("refresh_end", kind="enhanced")
        for name in ("started_at", "ended_at", "stalled", "purged", "peer", "flags", "options", "outcome"):
            assert served.get(name) == ended.get(name), name
            assert type(served.get(name)) is type(ended.get(name)), name


def test_current_peers_follow_reconnects(history, tmp_path):
    with Collector(tmp_path, *history.flags) as collector:
        collector.send(Feed(TABLE).data).close()
        history.wait_for("peers WHERE state = 'down' AND reason = 'the feed ended'")
        collector.send(Feed(TABLE).data)
        history.wait_for("peers", 2)
        assert history.column("SELECT state FROM current_peers") == ["up"]


def test_a_routers_text_stays_text(history):
    name = "a'); DROP TABLE peers; --\"\\\t\n\0\u00e9".encode() + b"\xff\\u0000"
    feed = Feed(TABLE).borr().eorr().data.removeprefix(wire.initiation("edge1"))
    events = replay(wire.bmp(4, wire.tlv(1, name) + wire.tlv(2, name)) + feed, *history.flags)
    assert "DROP TABLE" in events[0]["router_name"]
    assert_holds_every_field(history, events)


def test_a_refused_row_is_set_aside_and_its_neighbours_are_stored(history, tmp_path):
    replay(wire.initiation("first"), *history.flags)
    refused = ["10.0.0.0/24", "10.0.5.0/24", "10.0.6.0/24"]
    condition = f"prefix IN {tuple(refused)}"
    history.execute(
        f"ALTER TABLE purged_routes ADD CHECK (NOT {condition})"
        if history.kind == "postgres"
        else f"CREATE TRIGGER no BEFORE INSERT ON purged_routes WHEN NEW.{condition} "
        "BEGIN SELECT raise(ABORT, 'no'); END"
    )
    with Collector(tmp_path, *history.flags) as collector:
        collector.send(Feed(TABLE).borr().eorr().data)
        history.wait_for("refresh_windows WHERE purged = 10")
        history.wait_for("purged_routes", 7)
        kept = history.column("SELECT prefix FROM purged_routes")
        assert sorted(kept + refused) == [route.prefix for route in TABLE]
    assert_set_aside(collector, [e["id"] for e in collector.events("route", action="purge") if e["prefix"] in refused])


def assert_set_aside(collector, ids):
    file = collector.data_dir / "set-aside.jsonl"
    assert re.findall(r'"id":"([^"]+)"', file.read_text()) == ids


def test_a_newer_schema_is_refused(history):
    replay(wire.initiation("first"), *history.flags)
    newer = "INSERT INTO schema_migrations VALUES (999, now())" if history.kind == "postgres" else ""
    history.execute(newer or "PRAGMA user_version = 999")
    done = run("replay", "-", *history.flags, stdin=Feed(TABLE).data)
    assert done.returncode == 1
    assert "schema version 999" in done.stderr
    assert history.count("routers") == 1


def test_an_older_schema_is_brought_up_to_date(history):
    if history.kind == "postgres":
        script = (ROOT / "schema/migrations/postgres/001_tables.sql").read_text()
        history.execute(script + "CREATE TABLE schema_migrations AS SELECT 1 AS version, now() AS applied_at")
    else:
        history.create_as_released(1)
    replay(Feed(TABLE).borr().eorr().data, *history.flags)
    assert history.count("window_purges") == 10


def test_retention_removes_what_is_old_and_over(history, tmp_path):
    config = f"[{history.kind}]\nretention = 1d\n"
    old = Feed(TABLE).request().borr().idle(70).eorr().down()
    replay(old.data, *history.flags, "--set", f"{history.kind}.retention=1d")
    assert history.count("purged_routes") == 10, "a replay applies no retention"
    assert datetime.now(UTC).timestamp() - wire.EPOCH > 9 * 86400
    history.execute(
        "INSERT INTO refresh_windows (window_id, id, sequence, time, started_at) "
        f"VALUES ('still open', 'x', 1, '{LONG_AGO}', '{LONG_AGO}')"
    )
    with Collector(tmp_path, *history.flags, config=config) as collector:
        collector.send(Feed(TABLE[:3]).borr().eorr().data)
        history.wait_for("purged_routes", 3)
        collector.restart()
        collector.send(wire.initiation("last"))
        history.wait_for("routers WHERE router_name = 'last'")
    assert history.count("purged_routes") == 3
    assert history.count("refresh_windows WHERE window_id = 'still open'") == 1
    first = collector.events()[0]["time"]
    for table in [*TABLE_TYPES, "refresh_progress", "alerts"]:
        assert history.count(f"{table} WHERE time < '{first}'") == 0, table
    assert history.count(f"refresh_windows WHERE time < '{first}'") == 1
    assert (history.count("routers"), history.count("peers")) == (2, 1)
    if history.kind == "postgres":
        assert history.count(f"route_events WHERE time < '{first}'") == 0
        assert history.count("route_events") == 6


@pytest.mark.parametrize("shared_address", [{"address": "fe80::1"}, {"kind": 3, "address": "0.0.0.0"}])
def test_current_peers_tells_apart_those_that_share_an_address(history, tmp_path, shared_address):
    feed = b"".join(peer_up(bgp_id=bgp_id, **shared_address) for bgp_id in ("192.0.2.2", "192.0.2.3"))
    with Collector(tmp_path, *history.flags) as collector:
        collector.send(feed + wire.bmp(2, peer_header(bgp_id="192.0.2.3", **shared_address) + b"\4"))
        history.wait_for("peers WHERE state = 'down'", 1)
        assert history.column("SELECT state FROM current_peers ORDER BY peer_bgp_id") == ["up", "down"]
