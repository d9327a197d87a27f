"""FRR's bgpd without zebra, driven through its control socket."""

import json
import random
import re
import socket
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from agreement import relay
from agreement.habits import frr
from agreement.model import (
    FAMILY_NAMES,
    LOC_RIB,
    LOC_RIB_PEER,
    MIRRORED,
    ORIGINS,
    POLICIES,
    POST,
    PRE,
    PREFERRED,
    PREFERRED_LOCAL_PREF,
    TAGS,
    Attributes,
    Entry,
    Peering,
    Place,
    Policy,
    Tables,
)
from agreement.routers.router import NAME, Router
from feeds import wire
from harness.lab import ROUTER, ROUTER_ASN
from harness.process import DEADLINE, Argument, program

# The JSON form of this list has room for only one path of each prefix.
RECEIVED_ROUTE = re.compile(
    r"(?P<prefix>[\d.:a-f]+/\d+)\s+(?P<hop>[\d.:a-f]+)\s+?"
    r"(?P<med>[ \d]{7})[ \d]{7} {6}0 (?P<path>[\d ]+) (?P<origin>[ie?])"
)


def _received_entry(row: re.Match[str]) -> Entry:
    med = int(row["med"]) if row["med"].strip() else None
    origin, path = ORIGINS["ie?".index(row["origin"])], tuple(map(int, row["path"].split()))
    return Entry(None, Attributes(row["hop"], origin, path, med, None, frozenset(), frozenset()))


def _entry(path: dict[str, Any]) -> Entry:
    attributes = Attributes(
        path["nexthops"][0]["ip"],
        path["origin"].lower(),
        tuple(map(int, path["aspath"]["string"].split())),
        path.get("metric"),
        path.get("locPrf"),
        frozenset(path.get("community", {}).get("list", [])),
        frozenset(path.get("largeCommunity", {}).get("list", [])),
    )
    return Entry(path.get("addpathRxId") or None, attributes)


class Frr8(Router):
    habits = frr.IN_8

    def choose_settings(self, rng: random.Random) -> None:
        # Only with a stored copy is there a pre-policy view, and only without one does FRR ask for refreshes.
        self.stores_copy = rng.random() < 0.5
        self.mirror_limit = rng.choice([None, None, None, 8192])
        self.views = [POST, *[PRE] * self.stores_copy, *[MIRRORED] * (rng.random() < 0.8)]

    def bgpd(self) -> list[Argument]:
        return [program("bgpd", "/usr/lib/frr")]

    def start(self) -> None:
        folder = self.folder
        (folder / "bgpd.conf").write_text("\n".join([f"hostname {NAME}", *self._policies(), *self._bgp(), ""]))
        files = [f"--config_file={folder}/bgpd.conf", f"--pid_file={folder}/bgpd.pid", f"--vty_socket={folder}"]
        (folder / "bgpd.vty").unlink(missing_ok=True)
        self.spawn(*self.bgpd(), "-Z", "-S", "-M", "bmp", "--vty_port=0", "--log=stdout", *files)
        self.process.wait_for_port(179)
        self.process.wait_until((folder / "bgpd.vty").exists, "bgpd's control socket")
        self.start_bmp()

    def start_bmp(self) -> None:
        self._configure("bmp targets ribtide", f"bmp connect 127.0.0.1 port {relay.PORT} min-retry 100 max-retry 200")

    @staticmethod
    def _policies() -> Iterator[str]:
        yield "bgp route-map delay-timer 1"
        for number, tag in enumerate(TAGS):
            yield f"bgp community-list standard tag{number} seq 5 permit {tag}"
        for policy in POLICIES:
            yield from (f"route-map {policy.name} deny 1", f" match community tag{TAGS.index(policy.rejects)}", "exit")
            yield from (f"route-map {policy.name} permit 2", f" match community tag{TAGS.index(policy.prefers)}")
            yield from (f" set local-preference {PREFERRED_LOCAL_PREF}", f" set community {PREFERRED} additive", "exit")
            yield from (f"route-map {policy.name} permit 3", "exit")
        yield from ("route-map nothing deny 1", "exit")

    def _bgp(self) -> Iterator[str]:
        yield from (f"router bgp {ROUTER_ASN}", f" bgp router-id {ROUTER}", " no bgp default ipv4-unicast")
        for peering in self.peerings:
            yield from (f" neighbor {peering.address} remote-as {peering.asn}", f" neighbor {peering.address} passive")
        copy = ["soft-reconfiguration inbound"] * self.stores_copy
        yield from self._for_each_session(
            "activate", "route-map nothing out", f"route-map {self.policy.name} in", *copy
        )
        if self.mirror_limit:
            yield f" bmp mirror buffer-limit {self.mirror_limit}"
        yield " bmp targets ribtide"
        words = {PRE: "pre-policy", POST: "post-policy", LOC_RIB: "loc-rib"}
        for view in self.views:
            for name in FAMILY_NAMES.values():
                yield "  bmp mirror" if view == MIRRORED else f"  bmp monitor {name} unicast {words[view]}"
        yield "  bmp stats interval 500"
        yield " exit"

    def _for_each_session(self, *settings: str) -> Iterator[str]:
        for family, name in FAMILY_NAMES.items():
            yield f" address-family {name} unicast"
            for peering in self.peerings:
                if family in peering.families:
                    yield from (f"  neighbor {peering.address} {setting}" for setting in settings)
            yield " exit-address-family"

    def _command(self, *lines: str) -> str:
        """The last line's output. A reply ends with three zero octets and a status."""
        with socket.socket(socket.AF_UNIX) as control:
            control.settimeout(DEADLINE)
            control.connect(str(self.folder / "bgpd.vty"))
            for line in ("enable", *lines):
                control.sendall(line.encode() + b"\0")
                reply = b""
                while reply[-4:-1] != bytes(3):
                    more = control.recv(1 << 20)
                    assert more, f"bgpd ended during {line!r}"
                    reply += more
                assert reply[-1] == 0, f"{line}: {reply!r}"
        return reply[:-4].decode()

    def _configure(self, *lines: str) -> None:
        self._command("configure terminal", f"router bgp {ROUTER_ASN}", *lines, "end")

    def set_policy(self, policy: Policy) -> None:
        self.policy = policy
        self._configure(*self._for_each_session(f"route-map {policy.name} in"))

    def reload(self, peering: Peering, family: wire.Family) -> None:
        self._command(f"clear bgp {FAMILY_NAMES[family]} unicast {peering.address} soft in")

    def reset(self, peering: Peering) -> None:
        self._command(f"clear bgp {peering.address}")

    def tables(self) -> Tables:
        tables: Tables = defaultdict(list)
        for family, name in FAMILY_NAMES.items():
            for prefix, paths in json.loads(self._command(f"show bgp {name} unicast json detail"))["routes"].items():
                for path in paths["paths"] if "paths" in paths else paths[1:]:
                    entry = _entry(path)
                    tables[Place(POST, path["peer"]["peerId"], prefix)].append(entry)
                    if path.get("bestpath", {}).get("overall"):
                        tables[Place(LOC_RIB, LOC_RIB_PEER, prefix)].append(entry)
            for peering in self.peerings:
                if self.stores_copy and family in peering.families:
                    text = self._command(f"show bgp {name} unicast neighbors {peering.address} received-routes")
                    for row in RECEIVED_ROUTE.finditer(text):
                        tables[Place(PRE, peering.address, row["prefix"])].append(_received_entry(row))
        return dict(tables)

    def comparable(self, view: str, route: Attributes) -> Attributes:
        # Monitoring encodes a route as if to send it back: for an external peer, with our AS and no LOCAL_PREF.
        path = route.as_path[1:] if route.as_path[0] == ROUTER_ASN else route.as_path
        external = any(path[0] == peering.asn for peering in self.peerings)
        route = route._replace(as_path=path, local_pref=None if external else route.local_pref)
        if view == PRE:  # The command line shows no more of the stored copy.
            return route._replace(local_pref=None, communities=frozenset(), large_communities=frozenset())
        return route
