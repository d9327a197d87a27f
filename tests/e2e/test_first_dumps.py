"""A first dump is stalled, or exact, only on evidence about that very table."""

import pytest

from feeds import wire
from feeds.build import slash24s
from feeds.router import ADD_PATH, FRR, GRACEFUL_RESTART, MIRRORED, OUT_POST, POST, PRE, Router
from harness.collector import replay, select

pytestmark = pytest.mark.sanitize

TABLE = slash24s(200)


def dump_of(peer):
    events = replay(peer.router.data)
    [window] = select(events, "refresh_end", kind="initial", peer=peer.address)
    return window, [alert["name"] for alert in select(events, "alert", state="firing")]


def assert_stalls(peer, view):
    window, alerts = dump_of(peer.idle(70).dump(TABLE[30:], view))
    assert (window["outcome"], window["stalled"], window["added"]) == ("completed", True, 200)
    assert alerts == ["stalled_end_of_rib"]


def assert_ends_quietly(peer, accuracy="partial"):
    window, alerts = dump_of(peer.idle(400))
    assert (window["outcome"], window["accuracy"], alerts) == ("unmarked", accuracy, [])


@pytest.mark.parametrize("start", ["its OPEN", "a Peer Down", "the timestamps"])
def test_a_graceful_restart_peer_whose_start_was_seen_owes_a_marker(start):
    peer = Router(description="other" if start == "the timestamps" else FRR).peer()
    if start == "its OPEN":
        peer.mirror(peer.open([GRACEFUL_RESTART]))
    elif start == "a Peer Down":
        peer.down().idle(3)
    assert_stalls(peer.up(GRACEFUL_RESTART).announce(TABLE[:30], MIRRORED), MIRRORED)


def test_a_peer_without_graceful_restart_owes_none():
    peer = Router().peer()
    assert_ends_quietly(peer.mirror(peer.open()).up().announce(TABLE, MIRRORED))


@pytest.mark.parametrize(("description", "age"), [(FRR, 0), ("other", 1000)])
def test_the_marker_of_a_session_that_is_older_than_the_connection_has_passed(description, age):
    peer = Router(description=description).peer().up(GRACEFUL_RESTART)
    peer.router.clock += age
    assert_ends_quietly(peer.announce(TABLE[:3], MIRRORED))


def test_a_marker_may_have_been_among_lost_messages():
    peer = Router().peer().up(GRACEFUL_RESTART).announce(TABLE, MIRRORED)
    peer.router.lose_messages()
    assert_ends_quietly(peer)


@pytest.mark.parametrize("view", [PRE, POST, OUT_POST])
def test_no_other_tables_marker_and_no_capability_promises_one_in_monitoring(view):
    router = Router()
    router.peer("192.0.2.3").up(GRACEFUL_RESTART).dump(TABLE, view)
    assert_ends_quietly(router.peer().up(GRACEFUL_RESTART).announce(TABLE, view))


@pytest.mark.parametrize(("view", "gauge"), [(PRE, 7), (PRE, 9), (OUT_POST, 15), (OUT_POST, 17)])
@pytest.mark.parametrize("first", [False, True], ids=["after the routes", "before them"])
def test_statistics_can_show_routes_still_to_come(view, gauge, first):
    peer = Router().peer().up()
    steps = [lambda: peer.announce(TABLE[:30], view), lambda: peer.statistics({gauge: 200})]
    for step in reversed(steps) if first else steps:
        step()
    assert_stalls(peer, view)


@pytest.mark.parametrize(
    ("view", "gauges", "up"),
    [
        pytest.param(POST, {7: 900, 9: 900}, {}, id="routes before policy"),
        pytest.param(PRE, {8: 900, 14: 900}, {}, id="other tables"),
        pytest.param(PRE, {7: 900}, {"families": [wire.IPV4, wire.IPV6]}, id="all families together"),
        pytest.param(PRE, {9: 202}, {}, id="a few on their way"),
    ],
)
def test_statistics_of_something_else_show_nothing(view, gauges, up):
    assert_ends_quietly(Router().peer().up(**up).announce(TABLE, view).statistics(gauges))


def test_statistics_count_paths_that_monitoring_may_not_tell_apart():
    assert_ends_quietly(Router().peer().up(ADD_PATH).announce(TABLE, PRE).statistics({9: 400}))


def test_statistics_that_agree_prove_an_unmarked_dump_whole():
    assert_ends_quietly(Router().peer().up().announce(TABLE, PRE).statistics({9: 200}), "exact")


def test_a_stall_ends_when_the_statistics_are_met():
    peer = Router().peer().up().announce(TABLE[:30], PRE).statistics({9: 200}).idle(70)
    events = replay(peer.announce(TABLE[30:], PRE).idle(130).router.data)
    assert [alert.get("resolution") for alert in select(events, "alert")] == [None, "unmarked"]


def test_a_busy_peers_unmarked_dump_ends_though_new_routes_trickle_in():
    table = slash24s(20_200)
    peer = Router().peer().up().announce(table[:20_000])
    for prefix in table[20_000:]:
        peer.announce([prefix]).idle(1)
    window, _ = dump_of(peer)
    assert window["outcome"] == "unmarked" and window["duration_us"] < 5_000_000


@pytest.mark.parametrize("view", [PRE, POST, OUT_POST])
def test_a_marker_before_the_routes_ends_nothing_and_proves_nothing(view):
    window, alerts = dump_of(Router().peer().up().end_of_rib(view).idle(2).announce(TABLE, view).idle(70))
    assert (window["outcome"], window["added"], window["accuracy"], alerts) == ("completed", 200, "partial", [])


def test_a_marker_that_no_route_follows_ends_an_empty_dump_at_its_own_time():
    window, _ = dump_of(Router().peer().up().idle(1).end_of_rib().idle(20))
    assert (window["outcome"], window["added"], window["duration_us"]) == ("completed", 0, 1_000_000)


@pytest.mark.parametrize("view", [POST, MIRRORED])
def test_a_raw_replay_leaves_the_outage_out_of_the_next_dump(view):
    peer = Router().peer().up().dump(TABLE, view).down()
    peer.router.clock += 600
    peer.up().router.clock += 2
    windows = select(replay(peer.dump(TABLE, view).router.data), "refresh_end", kind="initial")
    assert [window["duration_us"] for window in windows] == [0, 2_000_000]


def refresh_of(peer, prefixes):
    events = replay(peer.borr().announce(prefixes, MIRRORED).eorr().router.data)
    return select(events, "refresh_end", kind="enhanced")[0]["accuracy"]


def test_a_marker_does_not_make_the_table_of_a_peer_with_no_peer_up_exact():
    assert refresh_of(Router().peer().dump(TABLE, MIRRORED), TABLE) == "partial"


def test_frrs_dump_is_whole_only_if_the_session_was_seen_to_start():
    assert refresh_of(Router(description=FRR).peer().up().dump(TABLE, MIRRORED), TABLE) == "partial"
    assert refresh_of(Router(description=FRR).peer().down().idle(2).up().dump(TABLE, MIRRORED), TABLE) == "exact"


def test_a_window_that_adds_what_the_router_already_had_is_not_exact():
    peer = Router().peer().up().dump(TABLE[:195], MIRRORED).announce(TABLE, PRE)
    assert refresh_of(peer, TABLE) == "partial"
    assert refresh_of(Router().peer().up().dump(TABLE[:195], MIRRORED, PRE), TABLE) == "exact"


def test_a_window_that_multiplies_the_table_is_exact_only_if_the_dump_was_seen_from_its_open():
    assert refresh_of(Router().peer().up().dump(TABLE[:20], MIRRORED), TABLE) == "partial"
    peer = Router().peer()
    assert refresh_of(peer.mirror(peer.open()).up().dump(TABLE[:20], MIRRORED), TABLE) == "exact"


def test_mirroring_that_begins_long_after_a_flap_shows_no_first_dump():
    router = Router(description=FRR)
    peer = router.peer().up(GRACEFUL_RESTART).down().up(GRACEFUL_RESTART).idle(900)
    events = replay(peer.announce(TABLE[:3], MIRRORED).idle(400).router.data)
    assert not select(events, "refresh_begin", peer=peer.address)
    assert not select(events, "alert")
