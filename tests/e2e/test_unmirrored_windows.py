"""Windows of kind initial and inferred, which need no Route Mirroring."""

import random

import pytest

from feeds import wire
from feeds.build import announce, nlri, peer_header, slash24s
from harness.collector import CAPTURES, Collector, replay, select
from harness.process import shared

pytestmark = pytest.mark.sanitize

TABLE = slash24s(200)
END_OF_RIB = wire.withdraw(wire.IPV4, b"")


class Monitored:
    """One peer's Route Monitoring, ten routes an UPDATE and ten UPDATEs a second."""

    def __init__(self, address="192.0.2.2"):
        self.peer = wire.Peer(address)
        self.data = self.peer.up([wire.IPV4])

    def send(self, message, views=(0,)):
        self.peer.clock += 0.1
        self.data += b"".join(self.peer.monitor(message, flags) for flags in views)
        return self

    def announce(self, prefixes, med=None, views=(0,)):
        for i in range(0, len(prefixes), 10):
            self.send(announce(nlri(*prefixes[i : i + 10]), med), views)
        return self

    def idle(self, seconds):
        for _ in range(seconds):
            self.peer.clock += 1
            self.data += wire.bmp(1, self.peer.header() + bytes(4))
        return self


def loaded(views=(0,)):
    return Monitored().announce(TABLE, views=views).send(END_OF_RIB, views).idle(10)


def ended(feed, kind):
    return select(replay(feed.data), "refresh_end", kind=kind)


def test_an_initial_window_runs_from_peer_up_to_end_of_rib_in_each_view():
    windows = ended(loaded((0, wire.POST_POLICY)).send(END_OF_RIB), "initial")
    assert [(w["view"], w["outcome"], w["added"], w["duration_us"]) for w in windows] == [
        ("adj-rib-in-pre", "completed", 200, 2_100_000),
        ("adj-rib-in-post", "completed", 200, 2_100_000),
    ]


def test_without_markers_a_dump_ends_unmarked_and_quietly():
    frr_dump = Monitored("192.0.2.3").data + wire.bmp(0, peer_header(address="192.0.2.3", seconds=0) + END_OF_RIB)
    events = replay(frr_dump + Monitored().announce(TABLE).idle(70).data)
    [window] = select(events, "refresh_end", peer="192.0.2.2")
    assert (window["outcome"], window["added"], window["duration_us"]) == ("unmarked", 200, 2_000_000)
    assert not select(events, "alert")


def test_a_burst_of_repeats_is_one_inferred_window_that_purges_nothing():
    both = (0, wire.POST_POLICY)
    feed = loaded(both).announce(TABLE[:180], views=both).idle(100)
    events = replay(feed.data + feed.peer.down())
    [window] = select(events, "refresh_end", kind="inferred")
    assert (window["outcome"], window["accuracy"], window["resent_share"]) == ("completed", "estimated", 0.9)
    assert (window["duration_us"], window["purged"]) == (1_700_000, 0)
    assert [route["prefix"] for route in window["stale_routes"]] == TABLE[180:]
    assert select(events, "peer_down")[0]["paths"] == 400
    assert not select(events, "alert")


def test_two_bursts_are_two_windows_even_amid_churn():
    feed = loaded()
    for _ in range(2):
        feed.announce(TABLE)
        for _ in range(20):
            feed.announce(TABLE[:1]).idle(1)
    windows = ended(feed, "inferred")
    assert [window["resent_share"] for window in windows] == [1, 1]
    assert all(window["duration_us"] < 8_000_000 for window in windows)


def churn():
    feed, dice = loaded(), random.Random(1)
    for _ in range(600):
        prefix = dice.choice(TABLE)
        if dice.random() < 0.2:
            feed.send(wire.withdraw(wire.IPV4, nlri(prefix)))
        feed.announce([prefix], dice.choice((None, None, 1))).idle(2)
    return feed


def dump_after_a_second_peer_up():
    feed = loaded()
    feed.data += feed.peer.up([wire.IPV4])
    return feed.announce(TABLE)


def mirroring():
    feed = loaded()
    feed.data += feed.peer.mirror(wire.pdu(4))
    return feed.announce(TABLE)


@pytest.mark.parametrize(
    "feed",
    [
        pytest.param(churn(), id="churn"),
        pytest.param(loaded().announce(TABLE[:80] * 5), id="a minority again and again"),
        pytest.param(loaded().announce(TABLE[:1]).announce(TABLE, med=9), id="all changed"),
        pytest.param(Monitored().announce([p for p in TABLE for _ in range(2)]), id="a dump of two paths each"),
        pytest.param(
            Monitored().announce(TABLE[:20]).idle(2).announce(TABLE[::-1] + TABLE[:5]), id="a dump that pauses"
        ),
        pytest.param(dump_after_a_second_peer_up(), id="a second dump"),
        pytest.param(mirroring(), id="mirroring"),
    ],
)
def test_what_is_no_refresh(feed):
    assert ended(feed.idle(10), "inferred") == []


def test_frr_without_mirroring_gives_two_inferred_windows_live_as_in_a_replay(tmp_path):
    capture = CAPTURES / "lab/frr-no-mirroring.bmp"
    with Collector(tmp_path) as collector:
        collector.send(capture).close()
        collector.wait_for("router_down")
        for events in (replay(capture), collector.events()):
            windows = select(events, "refresh_end", kind="inferred")
            assert [(w["peer"], w["refreshed"], w["outcome"]) for w in windows] == [
                ("192.0.2.3", 200, "completed"),
                ("192.0.2.2", 10, "completed"),
            ]


def test_vendor_feeds_show_no_refresh():
    events = replay(sorted(shared("captures/vendors").glob("*.bmp")))
    assert not select(events, "refresh_begin", kind="inferred")
    assert not select(events, "alert")


def test_a_repeat_just_before_a_second_peer_up_does_not_make_its_dump_a_refresh():
    feed = loaded().announce(TABLE[:1])
    feed.data += feed.peer.up([wire.IPV4])
    assert ended(feed.announce(TABLE).send(END_OF_RIB).idle(10), "inferred") == []
