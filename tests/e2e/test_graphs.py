"""The counts behind the graphs, from feeds whose clock is replayed and from a live one."""

import time
from datetime import UTC, datetime

import pytest

from feeds import wire
from feeds.build import slash24s
from feeds.router import POST, PRE, Router
from harness.api import items, path
from harness.collector import run
from harness.delivery import wait_caught_up
from harness.past import LiveRouter, answer, serve

pytestmark = pytest.mark.sanitize

TABLE = slash24s(200)
PEER = "192.0.2.2"


def text(seconds):
    return f"{datetime.fromtimestamp(seconds, UTC):%Y-%m-%dT%H:%M:%S}.000000Z"


class Past(Router):
    """Its feed begins at a whole hour, five hours ago."""

    def __init__(self):
        self.start = (int(time.time()) // 3600 - 5) * 3600
        super().__init__(clock=self.start - wire.EPOCH + 1)

    def until(self, minute):
        while self.clock < self.start - wire.EPOCH + 60 * minute:
            self.clock += 4
            self.idle(1)
        return self

    def graph(self, collector, history, minutes, **parameters):
        [router_id] = set(history.column("SELECT router_id FROM routers"))
        period = {"since": text(self.start + 60 * minutes[0]), "until": text(self.start + 60 * minutes[1])}
        return answer(collector, "graph", router_id=router_id, **period, **parameters)


def column(graph, name):
    return [point.get(name) for point in graph["points"]]


def replay_into(history, router):
    assert run("replay", "-", *history.flags, stdin=router.data).returncode == 0


def test_counts_changes_and_outages_by_the_minute_and_by_the_hour(tmp_path, history):
    router = Past()
    peer, other = router.peer().up().dump(TABLE, PRE).dump(TABLE[:150], POST), router.peer("192.0.2.3")
    other.up().dump(TABLE[:10], PRE, POST)
    router.until(2.5), peer.withdraw(TABLE[:50], POST), router.until(2.8), peer.announce(TABLE[:30], POST)
    router.until(3.5), peer.announce(TABLE[100:105], PRE, POST, med=1).announce(TABLE[105:], PRE)
    router.until(5.5), peer.down()
    router.until(7.5), peer.up().dump(TABLE, PRE).dump(TABLE[:150], POST)
    router.until(130.5)
    replay_into(history, router)
    with serve(tmp_path, history) as collector:
        graph = router.graph(collector, history, (-1, 9), peer=PEER)
        assert graph["step_us"] == 60_000_000
        assert column(graph, "received") == [None, 200, 200, 200, 200, 200, 0, 0, 200, 200]
        assert column(graph, "accepted") == [None, 150, 150, 130, 130, 130, 0, 0, 150, 150]
        assert column(graph, "least_accepted")[2:5] == [150, 100, 130]
        assert column(graph, "changes_per_minute") == [None, 0, 0, 80, 5, 0, 0, 0, 25, 0]
        [outage] = graph["outages"]
        assert (outage["kind"], outage["since"][:16], outage["until"][:16]) == (
            "peer_down",
            text(router.start + 5 * 60)[:16],
            text(router.start + 7 * 60)[:16],
        )
        assert column(router.graph(collector, history, (4, 9)), "accepted") == [140, 10, 10, 160, 160]

        late = router.graph(collector, history, (128, 133), peer=PEER)
        assert column(late, "accepted") == [150, 150, 150, None, None]
        assert [(each["kind"], "until" in each) for each in late["outages"]] == [("router_lost", False)]

        week = router.graph(collector, history, (-9 * 24 * 60, 240), peer=PEER)
        assert week["step_us"] == 3600_000_000
        assert column(week, "accepted")[-5:] == [None, 150, 150, 150, None]
        assert column(week, "least_accepted")[-4:-1] == [0, 150, 150]
        assert column(week, "changes_per_minute")[-4] * 60 == pytest.approx(110)


@pytest.mark.parametrize(
    ("gauges", "expected"),
    [
        ({7: 200}, (200, None, None)),
        ({7: 150}, (None, 150, None)),  # Some routers count type 7 after policy.
        ({7: 260}, (260, None, True)),
        ({9: 200, 7: 999}, (999, None, None)),  # The rest are of a family that is not monitored.
        ({18: 200, 20: 120}, (200, 120, True)),
        ({}, (None, None, None)),
    ],
)
def test_the_routers_own_counts_stand_beside_ours(tmp_path, history, gauges, expected):
    router = Past()
    peer = router.peer().up().dump(TABLE, PRE).dump(TABLE[:150], POST)
    router.until(1.2), peer.statistics(gauges), router.until(3)
    replay_into(history, router)
    with serve(tmp_path, history) as collector:
        for subject in ({"peer": PEER}, {}):
            points = router.graph(collector, history, (0, 3), **subject)["points"]
            found = [tuple(map(point.get, ("router_received", "router_accepted", "disagrees"))) for point in points]
            assert found == [(None, None, None), expected, expected]


def test_a_live_peer_has_a_point_within_seconds_and_none_after_a_crash(tmp_path, history):
    with serve(tmp_path, history) as collector:
        router = LiveRouter(collector)
        router.peer().up().dump(TABLE)
        router.sync()
        subject = {"router_id": items(collector, "routers")[0]["router_id"], "peer": PEER}
        collector.process.wait_until(lambda: 200 in column(answer(collector, "graph", **subject), "accepted"))
        collector.kill()
        collector.restart()
        wait_caught_up(collector)
        assert [each["kind"] for each in answer(collector, "graph", **subject)["outages"]] == ["router_lost"]
        for parameters in ({}, {**subject, "since": "2001-01-01T00:00:00Z"}, {"router_id": "a", "peer_rd": "1:1"}):
            assert collector.request(path("graph", **parameters)).status == 400
