"""The values that neighbours, routers and checks have in common."""

from collections import Counter
from dataclasses import dataclass, field
from datetime import datetime
from typing import NamedTuple

from feeds import wire
from feeds.check import Event
from harness.lab import ROUTER, ROUTER_ASN

PRE, POST, LOC_RIB, MIRRORED = "adj-rib-in-pre", "adj-rib-in-post", "loc-rib", "mirrored-in"
LOC_RIB_PEER = "0.0.0.0"
ROUTER_V6 = "2001:db8::1"
FAMILIES = (wire.IPV4, wire.IPV6)
FAMILY_NAMES = {wire.IPV4: "ipv4", wire.IPV6: "ipv6"}

# Among these are prefixes and identifiers whose bytes can be read both with ADD-PATH and without.
PREFIXES = {
    wire.IPV4: [
        *(f"198.18.{third}.0/24" for third in range(40)),
        *("0.0.0.0/0", "10.0.0.0/8", "2.2.2.0/28", "24.8.0.0/16", "198.18.0.0/15", "198.18.1.128/25", "203.0.113.8/32"),
    ],
    wire.IPV6: [
        *(f"2001:db8:{third:x}::/48" for third in range(1, 41)),
        *("::/0", "2000::/3", "2001:db8:8000::/33", "2001:db8:1:8::/64", "2001:db8:1::8/128"),
    ],
}
PATH_IDS = (1, 2, 3, 0x18C61201)

# Each neighbour announces these with a MED that counts up. Whoever shows that MED has read all that came before.
BEACONS = {wire.IPV4: "198.19.255.0/24", wire.IPV6: "2001:db8:ffff::/48"}

# Every other route carries one of these communities, and policies match on them.
TAGS = tuple(f"64496:{number}" for number in range(4))
PREFERRED, PREFERRED_LOCAL_PREF = f"{ROUTER_ASN}:200", 200


def family_of(prefix: str) -> wire.Family:
    return wire.IPV6 if ":" in prefix else wire.IPV4


def time_of(event: Event, name: str = "time") -> float:
    return datetime.fromisoformat(event[name]).timestamp()


class Attributes(NamedTuple):
    next_hop: str
    origin: str
    as_path: tuple[int, ...]
    med: int | None
    local_pref: int | None
    communities: frozenset[str]
    large_communities: frozenset[str]


ORIGINS = ("igp", "egp", "incomplete")


def attributes_of(route: Event) -> Attributes:
    """Of a route in an event or in the looking glass."""
    communities, large = (frozenset(route.get(name, [])) for name in ("communities", "large_communities"))
    path = tuple(route["as_path"])
    return Attributes(
        route["next_hop"], route["origin"], path, route.get("med"), route.get("local_pref"), communities, large
    )


class Place(NamedTuple):
    """One prefix of one peer in one view."""

    view: str
    peer: str
    prefix: str


class Entry(NamedTuple):
    """One path of a prefix. It has no identifier without ADD-PATH, or where its source does not show one."""

    path_id: int | None
    attributes: Attributes


Tables = dict[Place, list[Entry]]


class Policy(NamedTuple):
    """The router's import policy: it rejects the routes with one tag, and prefers those with another."""

    rejects: str
    prefers: str

    @property
    def name(self) -> str:
        return f"reject{TAGS.index(self.rejects)}prefer{TAGS.index(self.prefers)}"

    def apply(self, route: Attributes) -> Attributes | None:
        if self.rejects in route.communities:
            return None
        if self.prefers in route.communities:
            return route._replace(local_pref=PREFERRED_LOCAL_PREF, communities=route.communities | {PREFERRED})
        return route


POLICIES = [Policy(rejects, prefers) for rejects in TAGS[:3] for prefers in TAGS[2:] if rejects != prefers]


@dataclass(frozen=True)
class Peering:
    """One neighbour, and what its sessions negotiate."""

    number: int
    asn: int
    over_ipv6: bool
    families: tuple[wire.Family, ...]
    add_path: tuple[wire.Family, ...]
    enhanced_refresh: bool
    restart_time: int | None  # None without graceful restart

    def address_in(self, family: wire.Family) -> str:
        return f"2001:db8::{self.number}" if family == wire.IPV6 else f"192.0.2.{self.number}"

    @property
    def address(self) -> str:
        return self.address_in(wire.IPV6 if self.over_ipv6 else wire.IPV4)

    @property
    def router_address(self) -> str:
        return ROUTER_V6 if self.over_ipv6 else ROUTER

    @property
    def internal(self) -> bool:
        return self.asn == ROUTER_ASN


@dataclass
class Findings:
    """What a check saw: the faults in words, and how often it counted or excused something."""

    faults: list[str] = field(default_factory=list)
    counts: Counter[str] = field(default_factory=Counter)
    excused: set[Place] = field(default_factory=set)

    def add(self, other: "Findings") -> None:
        self.faults += other.faults
        self.counts += other.counts
