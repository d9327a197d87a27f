"""Debian's bgpdump as a second reader of MRT, and route events in the terms that it prints."""

import ipaddress
import subprocess
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import NamedTuple

from feeds.check import Event
from harness.process import DEADLINE, program

_NAMED_COMMUNITIES = {"no-export": "65535:65281", "no-advertise": "65535:65282", "local-AS": "65535:65283"}
_BRACKETS = {"sequence": ("", " ", ""), "set": ("{", ",", "}"), "confed_sequence": ("(", " ", ")")}


class Route(NamedTuple):
    """A withdrawal has no attributes."""

    peer: str
    peer_asn: int
    prefix: str
    path_id: int | None
    attributes: tuple[str, ...] = ()


@cache
def _address(text: str) -> str:
    """bgpdump shortens a single group of zeros, against RFC 5952."""
    address = ipaddress.ip_address(text)
    return str(getattr(address, "ipv4_mapped", None) or address)


def _parse(line: str) -> Route:
    kind, _, action, peer, asn, prefix, *rest = line.split("|")
    network, bits = prefix.split("/")
    path_id = int(rest.pop(0)) if kind.endswith("_AP") else None
    route = Route(_address(peer), int(asn), f"{_address(network)}/{bits}", path_id)
    if action == "W":
        return route
    path, origin, hop, preference, med, communities, atomic, aggregator = rest[:8]
    communities = " ".join(_NAMED_COMMUNITIES.get(word, word) for word in communities.split())
    return route._replace(attributes=(path, origin, _address(hop), preference, med, communities, atomic, aggregator))


def routes_in(path: Path) -> Iterator[Route]:
    done = subprocess.run([program("bgpdump"), "-m", path], capture_output=True, timeout=4 * DEADLINE, check=True)
    return (_parse(line) for line in done.stdout.decode().splitlines() if "|STATE|" not in line)


def _path(event: Event) -> str:
    def written(kind: str, asns: list[int]) -> str:
        opening, between, closing = _BRACKETS.get(kind, ("[", ",", "]"))
        return opening + between.join(map(str, asns)) + closing

    segments = event.get("as_path_segments") or [{"type": "sequence", "asns": event.get("as_path", [])}]
    return " ".join(written(segment["type"], segment["asns"]) for segment in segments)


def route_of(event: Event) -> Route:
    route = Route(event["peer"], event["peer_asn"], event["prefix"], event.get("path_id"))
    if event["action"] == "withdraw":
        return route
    aggregator = event.get("aggregator")
    return route._replace(
        attributes=(
            _path(event),
            event["origin"].upper(),
            _address(event["next_hop"]),
            str(event.get("local_pref", 0)),
            str(event.get("med", 0)),
            " ".join(event.get("communities", [])),
            "AG" if event.get("atomic_aggregate") else "NAG",
            f"{aggregator['asn']} {aggregator['address']}" if aggregator else "",
        )
    )
