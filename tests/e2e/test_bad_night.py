"""A bad night on a real FRR, as a real Alertmanager passes it on: a page for each cause, and one for its end."""

from contextlib import ExitStack

import pytest

from feeds import wire
from feeds.feed import Route
from harness.lab import LINK, NEIGHBOUR, NEIGHBOUR_ASN, ROUTER, Lab
from harness.on_call import WRITABLE, pages, silence, story
from harness.process import wait_until
from harness.prometheus import Alertmanager
from harness.receiver import Receiver
from harness.speaker import Speaker

TRANSIT, FLAPPER, CUSTOMER = NEIGHBOUR, "192.0.2.3", "192.0.2.4"
ROUTES = {TRANSIT: 200, FLAPPER: 5, CUSTOMER: 5}
ROUTER_LINES = [
    *(
        f"neighbor {peer} {line}"
        for peer in ROUTES
        for line in (f"remote-as {NEIGHBOUR_ASN}", "passive", "timers connect 1")
    ),
    f"neighbor {TRANSIT} description Transit A",
    f"neighbor {TRANSIT} soft-reconfiguration inbound",
]
CONFIG = f"""
    [refresh]
    settle_after = 0.5
    alert_hold = 2
    [alerts]
    router_lost_after = 1
    peer_flapping_hold = 2
    [webhook]
    unseen_hold = 0
    [rule customer]
    peer = {CUSTOMER}
    peer_down_after = 0.2
"""


class Night:
    def __init__(self, folder, cleanup):
        self.lab, self.cleanup, self.sessions = Lab(folder, cleanup), cleanup, {}
        for address in (FLAPPER, CUSTOMER):
            self.lab.neighbour.ip(f"address add {address}/24 dev {LINK}")
        self.pager = cleanup.enter_context(Receiver(listener=self.lab.router.socket()))
        manager = cleanup.enter_context(
            Alertmanager(folder / "manager", notify=self.pager.url, wrapper=self.lab.router.enter)
        )
        webhook = ("--webhook", manager.url, "--webhook-format", "alertmanager")
        self.collector = self.lab.start_collector(*webhook, *WRITABLE, config=CONFIG)
        self.told = []

    def boot(self):
        connections = len(self.collector.events("router_up"))
        self.frr = self.lab.start_frr(
            f"bmp connect 127.0.0.1 port {self.collector.port} min-retry 100 max-retry 200",
            "bmp monitor ipv4 unicast post-policy",
            "bmp stats interval 1000",
            more=ROUTER_LINES,
        )
        self.collector.wait_for("router_up", nth=connections + 1)
        for peer in ROUTES:
            self.bring_up(peer)

    def open_session(self, peer):
        """FRR turns a neighbour away for a moment after its last session."""
        connection = self.cleanup.enter_context(self.lab.neighbour.socket())
        connection.bind((peer, 0))
        try:
            return Speaker(connection, ROUTER, peer, NEIGHBOUR_ASN, [(1, b"\0\1\0\1"), (2, b"")])
        except ConnectionError:
            return None

    def bring_up(self, peer):
        before = len(self.collector.events("route", peer=peer, action="announce"))
        speaker = self.sessions[peer] = wait_until(lambda: self.open_session(peer), f"a session with {peer}")
        speaker.announce([Route(f"10.{peer[-1]}.{third}.0/24") for third in range(ROUTES[peer])])
        speaker.end_of_rib()
        self.collector.wait_for("route", peer=peer, action="announce", nth=before + ROUTES[peer])

    def take_down(self, peer):
        before = len(self.collector.events("peer_down", peer=peer))
        self.sessions[peer].connection.close()
        self.collector.wait_for("peer_down", peer=peer, nth=before + 1)

    def import_policy(self, prefix_list):
        self.frr.command(
            "configure terminal",
            "ip prefix-list mistake permit 10.2.0.0/18 le 24",
            "router bgp",
            "address-family ipv4 unicast",
            prefix_list,
        )

    def expect(self, name, status):
        """This is the next notification, and there has been no other."""
        self.told.append((name, status))
        assert pages(self.pager, len(self.told))[: len(self.told)] == self.told
        return self.pager.accepted()[len(self.told) - 1]["alerts"]


@pytest.fixture
def night(tmp_path):
    with ExitStack() as cleanup:
        yield Night(tmp_path, cleanup)


def test_a_bad_night(night):
    collector = night.collector
    silence(collector, night.lab.router.socket(), peer=CUSTOMER, reason="the customer moves its rack")
    night.boot()

    night.take_down(CUSTOMER)
    wait_until(lambda: story(collector, name="peer_down")[-1:] == [("peer_down", "firing")], "the silenced alert")
    night.bring_up(CUSTOMER)

    for _ in range(5):
        night.take_down(FLAPPER)
        night.bring_up(FLAPPER)
    (alert,) = night.expect("peer_flapping", "firing")
    assert alert["labels"]["peer"] == FLAPPER
    night.expect("peer_flapping", "resolved")

    night.import_policy(f"neighbor {TRANSIT} prefix-list mistake in")
    (alert,) = night.expect("routes_lost", "firing")
    assert (alert["annotations"]["removed_routes"], alert["annotations"]["peer_description"]) == (
        "136 of 200",
        "Transit A",
    )
    night.import_policy(f"no neighbor {TRANSIT} prefix-list mistake in")
    night.expect("routes_lost", "resolved")

    night.frr.process.kill()
    night.expect("router_lost", "firing")
    collector.restart()
    night.boot()
    night.expect("router_lost", "resolved")

    collector.stop()
    assert pages(night.pager) == night.told
    assert {alert["name"] for alert in collector.events("alert") if not alert.get("silenced")} == dict(
        night.told
    ).keys()
    assert len([alert for alert in collector.events("alert") if not alert.get("silenced")]) == len(night.told)


def test_a_tap_loses_no_router_when_a_session_ends_or_after_a_restart(tmp_path):
    with ExitStack() as cleanup:
        lab = Lab(tmp_path, cleanup)
        collector = lab.start_collector("--tap", LINK, "--router-lost-after", 0)
        lab.start_frr()
        with lab.neighbour.socket() as connection:
            Speaker(connection, ROUTER, NEIGHBOUR, NEIGHBOUR_ASN).end_of_rib()
            collector.wait_for("end_of_rib")
        collector.wait_for("router_down")
        for name in ("before", "after"):
            with lab.router.socket() as witness:
                witness.connect(("127.0.0.1", collector.port))
                witness.sendall(wire.initiation(name))
            collector.wait_for("alert", router_name=name)
            collector.restart()
        assert [alert["router_name"] for alert in collector.events("alert")] == ["before", "after"]
