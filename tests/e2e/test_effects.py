"""What a window did to the routes, the kind bulk_change, and the alert routes_lost."""

import random

import pytest

from feeds import wire
from feeds.build import slash24s
from feeds.router import ADD_PATH, FRR, MIRRORED, OUT_POST, POST, PRE, Router
from harness.collector import replay, select

pytestmark = pytest.mark.sanitize

TABLE = slash24s(1000)
NEW = ["11.0.0.0/8", "12.0.0.0/8"]
COUNTS = ("paths_before", "paths_after", "added", "removed", "changed", "unreachable")


def loaded(*views):
    return Router().peer().up().dump(TABLE, *views).idle(30)


def counts(effect):
    return tuple(effect[name] for name in COUNTS)


def outcome(peer, idle=20):
    """The effects on the post-policy view, the bulk changes, and the alerts."""
    events = replay(peer.idle(idle).router.data)
    effects = [(e["kind"], *counts(e)) for e in select(events, "window_effect", view="adj-rib-in-post")]
    alerts = [alert["name"] for alert in select(events, "alert", state="firing")]
    return effects, select(events, "refresh_end", kind="bulk_change"), alerts


def refresh(peer, prefixes=TABLE):
    return peer.borr().announce(prefixes, MIRRORED).eorr()


def test_a_refreshs_effect_is_the_net_difference_until_the_view_settles():
    peer = loaded(MIRRORED, PRE, POST)
    peer.router.peer("192.0.2.3").up().dump(TABLE[:30]).idle(10)
    peer.router.peer("192.0.2.4", kind=1, rd="64500:1").up().dump(TABLE).idle(10)
    refresh(peer).idle(2).withdraw(TABLE[:100]).idle(3).announce(TABLE[50:100]).announce(TABLE[500:600], med=50)
    peer.announce(NEW).withdraw(NEW[:1]).announce(TABLE[600:610], med=9).announce(TABLE[600:610])
    events = replay(peer.idle(10).withdraw(TABLE[-1:]).idle(10).router.data)

    before, after = select(events, "window_effect", kind="enhanced")
    assert (before["view"], *counts(before)) == ("adj-rib-in-pre", 1000, 1000, 0, 0, 0, 0)
    assert (after["accuracy"], *counts(after)) == ("exact", 1000, 951, 1, 50, 100, 20)
    changes = select(events, "window_change", window_id=after["window_id"])
    assert [e["prefix"] for e in select(changes, change="added")] == NEW[1:]
    assert [e["prefix"] for e in select(changes, change="removed")] == TABLE[:50]
    assert [e["prefix"] for e in select(changes, unreachable=True)] == TABLE[30:50]
    assert {(e["previous"].get("med"), e["med"]) for e in select(changes, change="changed")} == {(None, 50)}
    assert not select(events, "refresh_begin", kind="bulk_change") + select(events, "alert")


def test_an_effect_covers_only_its_windows_scope():
    peer = loaded(MIRRORED, POST)
    scope = wire.prefix_option("10.0.0.0/16")
    peer.mirror(wire.refresh(wire.IPV4, wire.BORR_OPT, 1, 0, scope)).announce(TABLE[:256], MIRRORED)
    peer.mirror(wire.refresh(wire.IPV4, wire.EORR_OPT, 1, 0, scope)).withdraw(TABLE[250:260])
    assert outcome(peer)[0] == [("options", 256, 250, 0, 6, 0, 6)]


def test_a_prefix_is_unreachable_once_and_only_with_no_path_left():
    peer = Router().peer().up(ADD_PATH).announce(TABLE[:50], path_id=1).announce(TABLE[:50], path_id=2).end_of_rib()
    peer.idle(10).withdraw(TABLE[:30], path_id=1).withdraw(TABLE[:5], path_id=2)
    assert outcome(peer)[0] == [("bulk_change", 100, 65, 0, 35, 0, 5)]


def test_two_refreshes_a_moment_apart_each_have_their_own_effect():
    peer = refresh(loaded(MIRRORED, POST)).withdraw(TABLE[:10]).idle(2)
    assert outcome(refresh(peer).withdraw(TABLE[10:30]))[0] == [
        ("enhanced", 1000, 990, 0, 10, 0, 10),
        ("enhanced", 990, 970, 0, 20, 0, 20),
    ]


@pytest.mark.parametrize("rate", [1, 12])
def test_a_busy_peer_settles_to_its_trickle_which_is_no_bulk_change(rate):
    peer, dice = loaded(MIRRORED, POST), random.Random(rate)

    def trickle(seconds):
        for _ in range(seconds):
            peer.announce(dice.sample(TABLE[500:], rate), med=dice.randrange(1 << 30)).idle(1)

    trickle(120)
    refresh(peer).withdraw(TABLE[:100])
    trickle(12)
    effects, bulk_changes, _ = outcome(peer, 0)
    assert [(kind, removed) for kind, _, _, _, removed, _, _ in effects] == [("enhanced", 100)]
    assert select(replay(peer.router.data), "window_effect")[0]["accuracy"] == "exact"
    assert bulk_changes == []


def test_an_effect_is_partial_where_monitoring_cannot_tell_paths_apart():
    peer = Router().peer().up(ADD_PATH).dump(TABLE).idle(30).withdraw(TABLE[:500]).idle(20)
    assert [effect["accuracy"] for effect in select(replay(peer.router.data), "window_effect")] == ["partial"]


def test_an_effect_that_the_feed_cuts_short_is_partial():
    events = replay(refresh(loaded(MIRRORED, POST)).withdraw(TABLE[:10]).router.data)
    assert [(e["removed"], e["accuracy"]) for e in select(events, "window_effect")] == [(10, "partial")]


@pytest.mark.parametrize(("views", "cause"), [((POST,), None), ((PRE, POST), "local_policy")])
def test_a_policy_change_is_one_bulk_change(views, cause):
    peer = loaded(*views)
    for start in range(0, 1000, 100):  # too slowly for any one second to show it
        peer.withdraw(TABLE[start : start + 40]).announce(TABLE[start + 40 : start + 100], med=50).idle(1)
    effects, [window], alerts = outcome(peer)
    assert effects == [("bulk_change", 1000, 600, 0, 400, 600, 400)]
    assert (window["outcome"], window.get("cause"), window["duration_us"]) == ("completed", cause, 9_000_000)
    assert alerts == ["routes_lost"]


@pytest.mark.parametrize("pause", [0, 3])
def test_a_policy_change_just_after_routes_were_sent_again_is_a_bulk_change(pause):
    peer = loaded(MIRRORED, POST).withdraw(TABLE[-1:]).idle(1).announce(TABLE[:-1]).announce(TABLE[:-1]).idle(pause)
    effects, windows, _ = outcome(peer.announce(TABLE[:400], med=50))
    assert (len(windows), effects[0][5]) == (1, 400)


def test_a_route_that_flaps_among_repeats_counts_once():
    peer = loaded(MIRRORED, POST).announce(TABLE)
    for med in range(1, 100):
        peer.announce(TABLE[:5], med=med).announce(TABLE[:5], med=med)
    assert outcome(peer) == ([], [], [])


def test_what_the_peer_did_is_one_window_with_an_effect_on_each_view():
    events = replay(loaded(PRE, POST).withdraw(TABLE[:400], PRE, POST).idle(20).router.data)
    [window] = select(events, "refresh_end", kind="bulk_change")
    assert window["cause"] == "peer"
    assert [e["removed"] for e in select(events, "window_effect", window_id=window["window_id"])] == [400, 400]
    assert len(select(events, "alert", state="firing")) == 1


def test_a_looser_policy_is_a_bulk_change_and_a_peers_growth_is_none():
    peer = Router().peer().up().dump(TABLE, PRE).dump(TABLE[:500], POST).idle(30).announce(TABLE[500:])
    assert outcome(peer)[0] == [("bulk_change", 500, 1000, 500, 0, 0, 0)]
    assert outcome(Router().peer().up().dump(TABLE[:500], PRE, POST).idle(30).announce(TABLE[500:], PRE, POST))[1] == []


@pytest.mark.parametrize("order", ["changes first", "repeats first"])
def test_an_inferred_window_accounts_for_the_changes_among_its_repeats(order):
    peer = loaded()
    steps = [lambda: peer.withdraw(TABLE[:300]), lambda: peer.announce(TABLE[300:])]
    for step in steps if order == "changes first" else reversed(steps):
        step().idle(1)
    effects, bulk_changes, alerts = outcome(peer)
    assert (effects, bulk_changes, alerts) == ([("inferred", 1000, 700, 0, 300, 0, 300)], [], ["routes_lost"])


def flapping():
    peer = loaded()
    for _ in range(8):
        peer.withdraw(TABLE[:100]).announce(TABLE[:100], med=1).announce(TABLE[:100]).idle(1)
    return peer


def two_paths_each_and_then_a_repeat():
    peer = Router().peer().up().announce(TABLE[:1]).idle(2).announce(TABLE).idle(1).announce(TABLE, med=1)
    return peer.end_of_rib().idle(3).announce(TABLE[:1], med=2)


def others_peer_down():
    peer = loaded(OUT_POST)
    peer.router.peer("192.0.2.3").up().dump(TABLE).idle(60).down().idle(20)
    return peer.withdraw(TABLE, OUT_POST)


def two_paths_each():
    peer = Router().peer().up()
    for start in range(0, 1000, 100):
        peer.announce(TABLE[start : start + 100]).announce(TABLE[start : start + 100], med=1).idle(1)
    return peer


@pytest.mark.parametrize(
    "peer",
    [
        pytest.param(loaded().withdraw(TABLE).idle(2).down(), id="withdrawals, then Peer Down"),
        pytest.param(loaded().down().withdraw(TABLE), id="Peer Down, then withdrawals"),
        pytest.param(loaded().down().up().announce(TABLE, med=1).end_of_rib(), id="a new dump"),
        pytest.param(two_paths_each(), id="a first dump of two paths each"),
        pytest.param(two_paths_each_and_then_a_repeat(), id="the same, and a change after its end"),
        pytest.param(flapping(), id="a few routes again and again"),
        pytest.param(loaded().withdraw(TABLE[:150]).idle(15).withdraw(TABLE[150:300]), id="two small ones"),
        pytest.param(others_peer_down(), id="another peer's going, in Adj-RIB-Out"),
    ],
)
def test_what_is_no_bulk_change(peer):
    assert outcome(peer)[1:] == ([], [])


def test_an_outbound_policy_change_is_a_bulk_change_and_no_loss():
    _, [window], alerts = outcome(loaded(OUT_POST).idle(30).withdraw(TABLE[:500], OUT_POST))
    assert (window["direction"], alerts) == ("out", [])


def test_one_incident_is_a_mass_purge_or_routes_lost_but_not_both():
    purged = refresh(loaded(MIRRORED, POST), TABLE[:500]).withdraw(TABLE[500:])
    assert outcome(purged)[2] == ["mass_purge"]
    rejected = refresh(loaded(MIRRORED, PRE, POST)).withdraw(TABLE[500:])
    [alert, resolved] = select(replay(rejected.idle(320).router.data), "alert")
    assert (alert["name"], alert["count"], alert["routes_before"], alert["unreachable"]) == (
        "routes_lost",
        500,
        1000,
        500,
    )
    assert resolved["resolution"] == "timed_out"


def test_many_unreachable_prefixes_are_a_loss_whatever_their_share():
    feed = refresh(loaded(MIRRORED, POST)).withdraw(TABLE[:50]).idle(10).router.data
    assert select(replay(feed), "alert") == []
    [alert] = select(replay(feed, "--set", "refresh.routes_lost_unreachable=50"), "alert", state="firing")
    assert alert["reason"] == "unreachable"


def test_new_path_identifiers_after_a_flap_are_no_loss():
    peer = Router().peer().up(ADD_PATH).announce(TABLE, path_id=1).end_of_rib().down()
    effects, _, alerts = outcome(peer.up(ADD_PATH).announce(TABLE, path_id=2).end_of_rib())
    assert (effects, alerts) == ([("initial", 1000, 1000, 1000, 1000, 0, 0)], [])


@pytest.mark.parametrize("seed", range(12))
def test_an_effect_equals_the_difference_of_the_tables_before_and_after(seed):
    dice, prefixes = random.Random(seed), TABLE[:60]
    peer = Router().peer().up(ADD_PATH)
    table, expected = {}, []

    def shake(steps):
        for _ in range(steps):
            prefix, path_id, med = dice.choice(prefixes), dice.randint(1, 2), dice.choice((1, 2, None))
            if med:
                table[prefix, path_id] = med
                peer.announce([prefix], med=med, path_id=path_id)
            else:
                table.pop((prefix, path_id), None)
                peer.withdraw([prefix], path_id=path_id)

    shake(300)
    peer.end_of_rib(POST, MIRRORED).idle(30)
    for _ in range(6):
        before = dict(table)
        if dice.random() < 0.5:
            peer.borr()
            shake(dice.randrange(100))
            peer.eorr()
            shake(dice.randrange(100))
        else:
            table.clear()
            peer.down().idle(2).up(ADD_PATH)
            shake(dice.randrange(20, 300))
            peer.end_of_rib(POST, MIRRORED)
        peer.idle(30)
        gone = before.keys() - table.keys()
        unreachable = {prefix for prefix, _ in gone} - {prefix for prefix, _ in table}
        changed = sum(before[route] != table[route] for route in before.keys() & table.keys())
        expected.append((len(before), len(table), len(table.keys() - before), len(gone), changed, len(unreachable)))
    assert [effect[1:] for effect in outcome(peer)[0]] == expected


def test_withdrawals_just_before_a_dump_falls_quiet_are_the_peers_doing():
    router = Router(description=FRR)
    peer = router.peer().down().idle(2).up().announce(TABLE, MIRRORED, PRE, POST).end_of_rib(MIRRORED).idle(59)
    for tenth in range(100):
        router.clock += 0.1
        peer.mirror(wire.pdu(4))
        if tenth == 5:
            peer.withdraw(TABLE[:500], POST, PRE)
    [window] = select(replay(router.data), "refresh_end", kind="bulk_change")
    assert window["cause"] == "peer"
