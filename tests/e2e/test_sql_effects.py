"""What both databases hold of changes and effects."""

from collections import Counter

import pytest

from feeds import policy, wire
from feeds.build import nlri, slash24s
from feeds.router import MIRRORED, POST, Router
from harness import delivery
from harness.api import items
from harness.collector import Collector, replay, select
from harness.history import PostgresHistory, SqliteHistory, example_query

pytestmark = pytest.mark.sanitize

ALWAYS = {"since": "2000-01-01T00:00:00Z", "until": "2100-01-01T00:00:00Z"}


def test_the_example_queries_say_what_was_changed_and_lost(history):
    events = replay(policy.policy_change_and_outage(), *history.flags)
    [window] = select(events, "refresh_end", kind="bulk_change")
    rows = history.query(example_query("changed_by_window"), window_id=window["window_id"])
    assert Counter(row["change"] for row in rows) == {"added": 2, "removed": 80, "changed": 110}
    [row] = select(rows, prefix=policy.RERANKED[0])
    assert row["differences"][1] == {"attribute": "med", "before": 180, "after": 7}

    def lost(**period):
        rows = history.query(example_query("lost_between"), **(ALWAYS | period))
        return [(r["kind"], r.get("origin_asn"), r.get("routes"), r["unreachable"]) for r in rows]

    by_policy = [("bulk_change", 65001, 60, 38), ("bulk_change", 65002, 20, 12)]
    by_outage = [("initial", 65001, 82, 82), ("initial", 65002, 28, 28), ("initial", 64501, 2, 2)]
    [down] = select(events, "peer_down")
    assert lost(until=down["time"]) == by_policy
    assert lost(since=down["time"]) == by_outage
    history.execute("DELETE FROM window_changes")
    assert lost(until=down["time"]) == [("bulk_change", None, None, 0)]
    assert history.count("purged_routes") == 0, "a missing route is no purge"


def test_a_lost_peer_is_an_event_and_its_state_is_still_down(history):
    peer = Router().peer().up().dump(policy.TABLE[:5])
    peer.port += 1
    replay(peer.up().dump(policy.TABLE[:3]).router.data, *history.flags)
    rows = history.query("SELECT type, implicit, paths FROM peer_events WHERE type <> 'peer_up' ORDER BY sequence")
    assert rows == [{"type": "peer_down", "implicit": True, "paths": 5}, {"type": "peer_lost", "paths": 3}]
    assert history.query("SELECT state, reason FROM current_peers") == [{"state": "down", "reason": "the feed ended"}]


def test_a_bulk_change_answers_no_request(history):
    asking = Router("asking").peer("192.0.2.1", 64500, bgp_id="192.0.2.1")
    own = Router().peer().open()
    ends = wire.ip("192.0.2.2").rjust(16, b"\0") + bytes(4)
    asking.send(3, ends + own + asking.open()).idle(30).mirror(wire.refresh(wire.IPV4, wire.REQUEST))
    replay(asking.router.data, *history.flags)
    replay(policy.change_policy(policy.loaded()).router.data, *history.flags)
    assert history.count("request_answers WHERE window_id IS NULL") == 1
    history.execute("UPDATE refresh_windows SET kind = 'inferred' WHERE kind = 'bulk_change'")
    assert history.count("request_answers WHERE window_id IS NOT NULL") == 1


def test_retention_removes_effects_and_their_routes(history, tmp_path):
    replay(policy.policy_change_and_outage(), *history.flags)
    assert history.count("window_effects") == 4
    with Collector(tmp_path, *history.flags, config=f"[{history.kind}]\nretention = 1d\n"):
        history.wait_for("window_changes", 0)
        history.wait_for("window_effects", 0)


def test_postgres_takes_effects_without_route_events(postgres):
    history = PostgresHistory(postgres)
    events = replay(policy.policy_change_and_outage(), *history.flags, "--set", "postgres.route_events=false")
    assert (history.count("route_events"), history.count("window_changes")) == (0, len(select(events, "window_change")))


def test_at_its_size_limit_sqlite_drops_an_effects_routes_and_keeps_the_effect(tmp_path):
    table = slash24s(12_000)
    peer = Router().peer().up().dump(table, POST).end_of_rib(MIRRORED).idle(10).borr().eorr()
    for start in range(0, len(table), 500):
        peer.update(wire.withdraw(wire.IPV4, nlri(*table[start : start + 500])))
    history = SqliteHistory(tmp_path / "data")
    with Collector(
        tmp_path, "--settle-after", 1, "--set", "jsonl.types=anomaly", "--set", "sqlite.max_size=2M"
    ) as live:
        live.send(peer.router.data)
        history.wait_for("window_effects")
        live.process.wait_until(lambda: "window_changes" in str(live.events(code="history_trimmed")), "the anomaly")
        delivery.wait_caught_up(live)
        live.process.wait_until(lambda: history.count("window_changes") < 6000, "rows to go")
        [window] = items(live, "windows", kind="enhanced")
    assert (window["effect_removed"], history.count("alerts")) == (len(table), 1)
    history.execute("DELETE FROM refresh_windows")
    assert history.count("window_effects") == 0
