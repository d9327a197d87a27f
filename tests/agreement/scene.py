"""Everything that one seed runs, and the wait for a quiet point."""

import random
import select
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

from agreement.model import BEACONS, FAMILIES, LOC_RIB, POST, ROUTER_V6, Peering, Place, Tables
from agreement.neighbour import Neighbour
from agreement.relay import SOCKET_BUFFER, Relay
from agreement.routers import ROUTERS
from agreement.transcript import Transcript
from feeds import wire
from harness.collector import Collector
from harness.history import History
from harness.lab import LINK, ROUTER_ASN, Lab, output_of
from harness.process import DEADLINE, program

T = TypeVar("T")

# The most that ribtide, on a busy machine, may be behind the relay.
LAG = 1.0

# The thresholds are low, so that a seed of a few seconds can raise every alert, rightly or wrongly.
STALL_AFTER, OVERDUE_AFTER, SURVIVOR_CHECK_AFTER = 2.0, 4.0, 1.0
LARGE_SHARE, LARGE_MINIMUM = 0.2, 5
STORM_REFRESHES, STORM_PERIOD = 3, 10.0
SETTLE_AFTER = 1.0
LOOK_BACK = 10 + 1  # ribtide judges a bulk change on ten whole seconds.
CONFIGURATION = f"""
[refresh]
stall_after = {STALL_AFTER}
overdue_after = {OVERDUE_AFTER}
survivor_check_after = {SURVIVOR_CHECK_AFTER}
mass_purge_share = {LARGE_SHARE}
mass_purge_minimum = {LARGE_MINIMUM}
storm_refreshes = {STORM_REFRESHES}
storm_period = {STORM_PERIOD}
inferred_gap = 1
settle_after = {SETTLE_AFTER}
bulk_share = {LARGE_SHARE}
bulk_minimum = {LARGE_MINIMUM}
routes_lost_share = {LARGE_SHARE}
routes_lost_minimum = {LARGE_MINIMUM}
[alerts]
# A seed flaps its neighbours on purpose, and may do so any number of times.
peer_flapping_downs = 0
"""


def choose_peering(rng: random.Random, number: int) -> Peering:
    families = rng.choice([FAMILIES, FAMILIES, (wire.IPV4,), (wire.IPV6,)])
    return Peering(
        number,
        asn=rng.choice([64500 + number, 65536 + number, ROUTER_ASN]),
        over_ipv6=wire.IPV6 in families,  # Without zebra, FRR 10 takes IPv6 routes only over IPv6.
        families=families,
        add_path=tuple(family for family in families if rng.random() < 0.4),
        enhanced_refresh=rng.random() < 0.85,
        restart_time=rng.choice([None, 1, 120, 120]),
    )


@dataclass
class Step:
    """Some operations, and the tables at the quiet points around them.

    The tables are the router's own, but for the places that a habit `excused`, which are as its feed left them.
    """

    began: float
    ended: float
    before: Tables
    after: Tables
    looked_at: str  # a moment at which ribtide had the tables `after`
    excused: set[Place]
    alone: bool  # It is one operation, with a calm before and after it.


class Scene:
    """Starts ribtide and the router. `cleanup` stops them, and leaves the logs and the BMP bytes in `folder`."""

    def __init__(
        self, router: str, rng: random.Random, folder: Path, cleanup: ExitStack, postgres: History | None
    ) -> None:
        self.postgres = postgres
        peerings = [choose_peering(rng, number) for number in (2, 3, 4)]
        self.steps: list[Step] = []
        self.reimports: list[float] = []  # when the router was told to import routes again
        self.shutdowns: list[float] = []  # when it was asked to stop
        self._transcripts: list[Transcript] = []
        lab = Lab(folder, cleanup)
        self._prepare_link(lab, peerings)
        self.neighbours = [Neighbour(peering, lab.neighbour) for peering in peerings]
        for neighbour in self.neighbours:
            cleanup.callback(neighbour.disconnect)
        self.collector = cleanup.enter_context(
            Collector(folder / "collector", *(postgres.flags if postgres else ()), config=CONFIGURATION)
        )
        self.relay = Relay(lab.router, self.collector.port)
        cleanup.callback(self.relay.save, folder)
        cleanup.callback(self.relay.close)
        self.router = ROUTERS[router](lab.router, lab.short_folder, peerings, rng)
        self.policies = [(0.0, self.router.policy)]  # each with the time that it was set
        cleanup.callback(self.router.save, folder)
        cleanup.callback(self.router.stop)
        self.router.start()

    @staticmethod
    def _prepare_link(lab: Lab, peerings: list[Peering]) -> None:
        lab.router.ip(f"address add {ROUTER_V6}/64 dev {LINK} nodad")
        for peering in peerings:
            lab.neighbour.ip(f"address replace {peering.address_in(wire.IPV4)}/24 dev {LINK}")
            lab.neighbour.ip(f"address add {peering.address_in(wire.IPV6)}/64 dev {LINK} nodad")
        output_of(*lab.router.enter, program("sysctl"), "net.ipv4.tcp_wmem=" + f"{SOCKET_BUFFER} " * 3)

    def wait_until(self, condition: Callable[[], T | None], what: str, timeout: float = DEADLINE) -> T:
        """The neighbours go on answering the router meanwhile."""

        def served() -> T | None:
            for neighbour in self.neighbours:
                neighbour.serve()
            return condition()

        return self.router.process.wait_until(served, what, timeout)

    def pause(self, seconds: float) -> None:
        until = time.monotonic() + seconds
        while (left := until - time.monotonic()) > 0:
            select.select([each for each in self.neighbours if each.up], [], [], left)
            for neighbour in self.neighbours:
                neighbour.serve()

    def connect(self, neighbour: Neighbour) -> None:
        def connected() -> bool:
            if not neighbour.up and not neighbour.connect():
                time.sleep(0.5)
            return neighbour.up

        neighbour.wanted_up = True
        self.wait_until(connected, f"a session with {neighbour.peering.address}")

    def neighbour(self, address: str) -> Neighbour | None:
        return next((each for each in self.neighbours if each.peering.address == address), None)

    def quiet_point_before(self, moment: float) -> float:
        return max((step.ended for step in self.steps if step.ended < moment), default=0)

    def transcripts(self) -> list[Transcript]:
        """One for each BMP connection so far."""
        for recording in self.relay.recordings[len(self._transcripts) :]:
            self._transcripts.append(Transcript(recording, self.router.peerings))
        for transcript in self._transcripts:
            transcript.catch_up()
        return self._transcripts

    def quieten(self) -> None:
        """Finishes whatever the operations left half done, and waits until the feed has passed all of it."""
        for neighbour in self.neighbours:
            if neighbour.wanted_up:
                self.connect(neighbour)
                neighbour.finish_transfers()
        self.relay.resume()
        due = 0.0

        def feed_is_current() -> bool:
            # Beacons are repeated, since a router may drop some, or miss a dead connection until it writes.
            nonlocal due
            if self.relay.connected and due and self._beacons_arrived():
                return True
            if time.monotonic() > due:
                if not self.relay.connected:
                    self.router.hasten_bmp()
                elif due and not self.router.reports_older_sessions:
                    self._restart_unreported_sessions()
                due = time.monotonic() + 1
                self._send_beacons()
            return False

        self.wait_until(feed_is_current, "the beacons in the BMP feed", 3 * DEADLINE)
        if not all(neighbour.up for neighbour in self.neighbours):
            self.relay.close_lingering()  # Nothing else could tell ribtide that such a peer is gone.

    def _restart_unreported_sessions(self) -> None:
        transcript = self.transcripts()[-1]
        for neighbour in self.neighbours:
            if neighbour.up and not transcript.last("up", neighbour.peering.address):
                neighbour.disconnect(notify=True)
                self.connect(neighbour)
                neighbour.finish_transfers()

    def _sessions(self) -> list[tuple[Neighbour, wire.Family]]:
        return [(each, family) for each in self.neighbours if each.up for family in each.peering.families]

    def _send_beacons(self) -> None:
        for neighbour, family in self._sessions():
            neighbour.send_beacon(family)

    def _beacons_arrived(self) -> bool:
        transcript = self.transcripts()[-1]
        for neighbour, family in self._sessions():
            sent = next(each.med for route, each in neighbour.held.items() if route.prefix == BEACONS[family])
            for view in set(self.router.views) - {LOC_RIB}:
                reports = transcript.reports.get(Place(view, neighbour.peering.address, BEACONS[family]), [])
                if not any(report.attributes and report.attributes.med == sent for report in reports):
                    return False
        return True

    def settled_tables(self) -> Tables:
        """The router's tables, once they have every route that the neighbours sent and the policy accepts."""
        deadline = time.monotonic() + DEADLINE
        while True:
            tables = self.router.tables()
            lacking = [place for neighbour in self.neighbours for place in self._lacking(neighbour, tables)]
            if not lacking:
                return tables
            assert time.monotonic() < deadline, f"the router has not imported {lacking[:5]}"
            self.pause(0.2)

    def _lacking(self, neighbour: Neighbour, tables: Tables) -> Iterator[Place]:
        for route, sent in neighbour.held.items():
            place, wanted = Place(POST, neighbour.peering.address, route.prefix), self.router.policy.apply(sent)
            found = [(each.med, each.communities) for _, each in tables.get(place, [])]
            if wanted and (wanted.med, wanted.communities) not in found:
                yield place
