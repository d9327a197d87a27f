"""A habit is a known way in which a router's feed differs from its own tables.

It can excuse a path only where ribtide shows just what the bytes say. docs/routers.md lists each by name.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

from agreement.model import Attributes, Entry, Place, Policy, family_of
from agreement.neighbour import Neighbour, Sent
from agreement.transcript import Report, Transcript

# How long a router may take to apply a policy, or to read an UPDATE.
DELAY = 2.0


@dataclass
class Difference:
    """One path that only the feed has, which is `surplus`, or only the router. Entries are Router.comparable()."""

    place: Place
    path: Attributes
    surplus: bool
    in_router: list[Entry]
    in_feed: list[Entry]
    neighbours: Sequence[Neighbour]
    policies: Sequence[tuple[float, Policy]]
    quiet_point_before: Callable[[float], float]
    transcript: Transcript

    @property
    def absent(self) -> bool:
        return not self.surplus

    @property
    def neighbour(self) -> Neighbour:
        """The one that sent the path, which in the Loc-RIB only its next hop tells."""
        family = family_of(self.place.prefix)
        return next(each for each in self.neighbours if each.peering.address_in(family) == self.path.next_hop)

    @property
    def add_path(self) -> bool:
        return family_of(self.place.prefix) in self.neighbour.peering.add_path

    @property
    def had_several_paths(self) -> bool:
        sent = {each.path_id for each in self.neighbour.history[self.place.prefix]}
        return len(sent | {report.path_id for report in self.reports if report.path_id}) > 1

    @property
    def reports(self) -> list[Report]:
        return self.transcript.session_reports(self.place)

    def lives(self) -> Iterator[list[Sent]]:
        """For each announcement that may be this path, that and all that became of its identifier afterwards."""
        history = self.neighbour.history[self.place.prefix]
        for at, sent in enumerate(history):
            if sent.attributes and sent.attributes[:4] == self.path[:4]:  # No policy touches these.
                yield [later for later in history[at:] if later.path_id == sent.path_id]

    def was_rejected(self, life: list[Sent]) -> bool:
        """Whether the policy rejected the path at some time in that life."""
        policy_ends = [*(time for time, _ in self.policies[1:]), math.inf]
        return any(
            sent.attributes and not policy.apply(sent.attributes) and began < until + DELAY and sent.time < end + DELAY
            for sent, until in zip(life, [*(sent.time for sent in life[1:]), math.inf], strict=True)
            for (began, policy), end in zip(self.policies, policy_ends, strict=True)
        )

    def came_back_unchanged(self) -> bool:
        """Whether the path lived through a graceful restart."""
        return bool(self.neighbour.peering.restart_time) and any(
            any(sent.what == "lost" for sent in life) and life[-1].attributes == life[0].attributes
            for life in self.lives()
        )


Habit = Callable[[Difference], bool]


def keeps_routes_of_restarting_peer(case: Difference) -> bool:
    """Every router does so, and yet its Peer Down withdraws them all (RFC 7854, section 4.9)."""
    return case.absent and not case.neighbour.up and bool(case.neighbour.peering.restart_time)
