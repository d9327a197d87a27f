"""What each route changed, and what a new dump did not bring back."""

import pytest

from feeds import wire
from feeds.build import slash24s
from feeds.router import ADD_PATH, FRR, GRACEFUL_RESTART, MIRRORED, OUT_POST, POST, PRE, Router
from harness.api import items, wait_for_items
from harness.collector import Collector, replay, select
from harness.routers import metric

pytestmark = pytest.mark.sanitize

TABLE = slash24s(100)
KEPT, GONE = TABLE[:90], TABLE[90:]
UNTIMED = -wire.EPOCH


def missing(events):
    return sorted(event["prefix"] for event in select(events, "route", action="missing"))


def flapped(*views, capabilities=()):
    return Router().peer().up(*capabilities).dump(TABLE, *views).idle(10).down().idle(5).up(*capabilities)


def replay_connections(folder, *feeds):
    for number, feed in enumerate(feeds):
        (folder / f"{number}.bmp").write_bytes(feed)
    return replay(sorted(folder.glob("*.bmp")), "--router", "192.0.2.1")


def test_each_route_says_what_it_changed():
    a, b, c, unknown = TABLE[:4]
    peer = Router().peer().up().announce([a, b], med=1).announce([b], med=2).announce([a, b, c], med=2)
    routes = select(replay(peer.withdraw([unknown, a]).router.data), "route")[3:]
    assert [(e["prefix"], e["change"], e.get("med"), e.get("previous", {}).get("med")) for e in routes] == [
        (a, "changed", 2, 1),
        (b, "repeated", 2, None),
        (c, "added", 2, None),
        (unknown, "none", None, None),
        (a, "removed", None, 2),
    ]
    assert routes[0]["previous"] == {"next_hop": "192.0.2.2", "origin": "igp", "as_path": [64501], "med": 1}


def test_another_label_is_a_change():
    def labeled(label):
        route = b"\x70" + (label << 4 | 1).to_bytes(3) + wire.rd_bytes("64500:1") + b"\x0a\0\0"
        return wire.announce(wire.VPNV4, route, wire.path_attributes([64501]))

    peer = Router().peer().up().update(labeled(16)).update(labeled(16)).update(labeled(17))
    assert [e["change"] for e in select(replay(peer.router.data), "route")] == ["added", "repeated", "changed"]


def test_without_repeats_an_unchanged_table_costs_nothing():
    peer = flapped().dump(TABLE).idle(10).announce(TABLE).withdraw(["11.0.0.0/8"]).announce(TABLE[:1], med=5)
    routes = select(replay(peer.router.data, "--set", "jsonl.repeats=false"), "route")
    assert [route["change"] for route in routes] == ["added"] * 100 + ["changed"]


@pytest.mark.parametrize("view", [PRE, POST, OUT_POST, MIRRORED])
@pytest.mark.parametrize("then", ["quiet", "the feed ends", "Peer Down"])
def test_what_a_marked_dump_leaves_out_is_missing(view, then):
    peer = flapped(view).dump(KEPT, view)
    {"quiet": lambda: peer.idle(10), "the feed ends": lambda: None, "Peer Down": peer.down}[then]()
    events = replay(peer.router.data)
    assert missing(events) == sorted(GONE)
    [effect] = select(events, "window_effect")
    assert [effect[key] for key in ("paths_before", "paths_after", "removed", "accuracy")] == [100, 90, 10, "exact"]
    lost = select(events, "route", action="missing")[0]
    assert (lost["change"], lost["previous"]["as_path"], lost["window_id"]) == ("removed", [64501], effect["window_id"])


def test_an_unmarked_dump_is_compared_once_it_has_been_quiet():
    peer = flapped().announce(KEPT[:40]).idle(50).announce(KEPT[40:]).idle(50)
    assert missing(replay(peer.router.data)) == []
    assert missing(replay(peer.idle(15).router.data)) == sorted(GONE)


def test_churn_does_not_keep_a_dump_from_being_compared():
    peer = flapped().announce(KEPT)
    for second in range(70):
        peer.announce(KEPT[:1], med=second).idle(1)
    assert missing(replay(peer.router.data)) == sorted(GONE)


def test_the_old_sessions_withdrawals_after_peer_up_remove_nothing():
    events = replay(flapped().withdraw(TABLE).dump(KEPT).idle(10).router.data)
    assert {event["change"] for event in select(events, "route", action="withdraw")} == {"none"}
    assert missing(events) == sorted(GONE)


def test_a_peer_that_returns_with_no_route_misses_all():
    assert missing(replay(flapped().end_of_rib().idle(70).router.data)) == sorted(TABLE)


def lossy():
    peer = flapped().announce(KEPT)
    peer.router.lose_messages()
    return peer.end_of_rib().idle(200)


def leaping():
    """Routers stamp a dump's routes with the time when they were learned."""
    peer = flapped()
    for start in range(0, 100, 10):
        peer.router.clock += 300
        peer.announce(TABLE[start : start + 10])
    return peer


@pytest.mark.parametrize(
    "peer",
    [
        pytest.param(flapped().announce(KEPT).idle(30), id="cut by the feed's end"),
        pytest.param(flapped().announce(KEPT).idle(30).down().idle(200), id="cut by Peer Down"),
        pytest.param(lossy(), id="a loss"),
        pytest.param(flapped().idle(200), id="not begun"),
        pytest.param(flapped().end_of_rib().idle(20).announce(TABLE).idle(200), id="the marker first"),
        pytest.param(flapped().end_of_rib().announce(KEPT).end_of_rib().down(), id="a second marker, going down"),
        pytest.param(flapped().dump(TABLE[:5]).idle(2).announce(TABLE[5:50]).idle(20), id="a marker too soon"),
        pytest.param(flapped(PRE).announce(KEPT, PRE).statistics({9: 100}).idle(200), id="statistics"),
        pytest.param(leaping(), id="timestamps that leap"),
        pytest.param(
            flapped(capabilities=[GRACEFUL_RESTART]).end_of_rib().announce(GONE, med=1).idle(200),
            id="BIRD after a graceful restart",
        ),
        pytest.param(
            flapped(MIRRORED, POST, capabilities=[GRACEFUL_RESTART]).announce(KEPT, MIRRORED, POST).idle(200),
            id="a peer that owes its marker",
        ),
    ],
)
def test_no_route_is_missing_in_any_doubt(peer):
    events = replay(peer.router.data)
    assert missing(events) == []
    assert not select(events, "alert", name="routes_lost")


def test_a_dump_that_was_cut_is_made_good_by_the_next():
    events = replay(flapped().announce(TABLE[:50]).down().up().dump(KEPT).idle(10).router.data)
    assert missing(events) == sorted(GONE)


def test_a_new_connection_is_compared_with_the_last(tmp_path):
    router = Router()
    peer = router.peer().up().dump(TABLE)
    events = replay_connections(tmp_path, router.reconnect(), peer.up().dump(KEPT).router.data)
    assert missing(events) == sorted(GONE)
    assert [event["paths"] for event in select(events, "peer_lost")] == [100, 90]
    assert len({event["router_id"] for event in events}) == 1


def test_files_with_no_address_are_not_taken_for_one_router(tmp_path):
    for name, table in (("a", TABLE), ("b", KEPT)):
        (tmp_path / name).write_bytes(Router().peer().up().dump(table).router.data)
    assert missing(replay([tmp_path / "a", tmp_path / "b"])) == []


def test_a_router_that_marked_its_last_dump_to_a_new_connection_will_mark_this_one(tmp_path):
    router = Router()
    peer = router.peer().up().dump(TABLE)
    assert (
        missing(replay_connections(tmp_path, router.reconnect(), peer.up().announce(KEPT).idle(200).router.data)) == []
    )


@pytest.mark.parametrize("at", [UNTIMED, None])
def test_a_marker_for_a_view_that_is_no_longer_monitored_shows_nothing(tmp_path, at):
    router = Router(description=FRR)
    peer = router.peer().up().announce(TABLE, PRE, POST).end_of_rib(POST, PRE, at=at)
    first = router.reconnect()
    peer.up().announce(TABLE, POST).end_of_rib(POST, PRE, at=at).idle(200)
    assert missing(replay_connections(tmp_path, first, router.data)) == []


def test_a_refresh_settles_a_mirrored_table_that_no_dump_brought_back(tmp_path):
    router = Router()
    peer = router.peer().up().dump(TABLE, MIRRORED, POST)
    first = router.reconnect()
    peer.up().dump(KEPT, POST).idle(10).borr().announce(KEPT, MIRRORED).eorr()
    events = replay_connections(tmp_path, first, router.data)
    mirrored = select(events, "route", view="mirrored-in")[100:]
    assert [event["change"] for event in mirrored] == ["repeated"] * 90 + ["removed"] * 10
    assert not select(events, "route", action="purge")


def test_a_former_table_is_no_part_of_the_live_state_and_is_forgotten_in_time(tmp_path):
    with Collector(tmp_path, config="[routers]\nremember_for = 1h\n") as collector:
        collector.send(Router().peer().up(GRACEFUL_RESTART).dump(TABLE).down().router.data)
        [peer] = wait_for_items(collector, "peers", state="down")
        assert (peer["paths"], peer["former_paths"], peer["tables"], peer["graceful_restart"]) == (0, 100, [], True)
        assert items(collector, "routes", prefix="10.0.0.0/8", match="more-specific") == []
        assert (metric(collector, "paths"), metric(collector, "former_paths")) == (0, 100)
        assert not collector.events("table_forgotten")


@pytest.mark.parametrize("remember_for", ["0", "0.3"])
def test_a_consumer_hears_when_a_former_table_is_forgotten(tmp_path, remember_for):
    router = Router()
    peer = router.peer().up().dump(TABLE).down()
    with Collector(tmp_path, "--remember-for", remember_for) as collector:
        connection = collector.send(router.take())
        forgotten = collector.wait_for("table_forgotten")
        assert (forgotten["view"], forgotten["paths"], forgotten["reason"]) == ("adj-rib-in-post", 100, "expired")
        connection.sendall(peer.up().dump(KEPT).router.take())
        collector.wait_for("end_of_rib", nth=2)
        assert {event["change"] for event in collector.events("route")} == {"added"}


def test_former_routes_are_the_first_to_go_at_the_limit(tmp_path):
    router = Router()
    router.peer("192.0.2.3").up().dump(TABLE).down()
    router.peer().up().dump(TABLE).down().up().announce(KEPT)
    router.peer("192.0.2.4").up().dump(TABLE[:15])
    with Collector(tmp_path, "--set", "limits.paths=110") as collector:
        collector.send(router.data)
        assert collector.wait_for("table_forgotten", peer="192.0.2.3")["reason"] == "limit"
        collector.wait_for("route", nth=10, action="forget")
        assert [event["prefix"] for event in collector.events("route", action="forget")] == GONE
        assert metric(collector, "paths") == 105
        assert not collector.events("anomaly") + collector.events("alert")


def test_a_route_dumped_without_an_identifier_outlives_the_former_paths_of_its_prefix():
    peer = Router().peer().up(ADD_PATH)
    for path_id in (1, 2, 3):
        peer.announce(TABLE, PRE, path_id=path_id)
    peer.end_of_rib(PRE).idle(10).down().idle(5).up(ADD_PATH).dump(TABLE, PRE).idle(200)
    events = replay(peer.down().router.data)
    assert missing(events) == []
    assert select(events, "peer_down")[-1]["paths"] == len(TABLE)
