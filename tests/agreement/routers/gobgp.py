"""GoBGP, driven with its own client."""

import json
import random
from collections import defaultdict
from typing import Any

from agreement import relay
from agreement.habits import gobgp
from agreement.model import (
    FAMILY_NAMES,
    LOC_RIB,
    LOC_RIB_PEER,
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
from agreement.routers.router import Router, installed
from feeds import wire
from harness.lab import ROUTER, ROUTER_ASN, output_of
from harness.process import program

MONITORING = {"pre-policy": [PRE], "post-policy": [POST], "all": [PRE, POST, LOC_RIB]}


def _statement(tag: str, actions: dict[str, Any]) -> dict[str, Any]:
    match = {"match-community-set": {"community-set": f"tag{TAGS.index(tag)}"}}
    return {"conditions": {"bgp-conditions": match}, "actions": actions}


def _definition(policy: Policy) -> dict[str, Any]:
    add = {"options": "add", "set-community-method": {"communities-list": [PREFERRED]}}
    prefer = {"set-local-pref": PREFERRED_LOCAL_PREF, "set-community": add}
    statements = [
        _statement(policy.rejects, {"route-disposition": "reject-route"}),
        _statement(policy.prefers, {"route-disposition": "accept-route", "bgp-actions": prefer}),
    ]
    return {"name": policy.name, "statements": statements}


def _neighbor(peering: Peering) -> dict[str, Any]:
    family = {"mp-graceful-restart": {"config": {"enabled": True}}, "add-paths": {"config": {"receive": True}}}
    names = [f"{FAMILY_NAMES[each]}-unicast" for each in peering.families]
    return {
        "config": {"neighbor-address": peering.address, "peer-as": peering.asn},
        "transport": {"config": {"passive-mode": True}},
        "graceful-restart": {"config": {"enabled": True}},
        "afi-safis": [{"config": {"afi-safi-name": name}, **family} for name in names],
    }


def _entry(path: dict[str, Any]) -> Entry:
    """The client shows no path identifier."""
    by_type = defaultdict(dict, {attribute["type"]: attribute for attribute in path["attrs"]})
    attributes = Attributes(
        (by_type[3] or by_type[14])["nexthop"],
        ORIGINS[by_type[1]["value"]],
        tuple(asn for segment in by_type[2]["as_paths"] for asn in segment["asns"]),
        by_type[4].get("metric"),
        by_type[5].get("value"),
        frozenset(f"{number >> 16}:{number & 0xFFFF}" for number in by_type[8].get("communities", [])),
        frozenset("{ASN}:{LocalData1}:{LocalData2}".format(**large) for large in by_type[32].get("value", [])),
    )
    return Entry(None, attributes)


class GoBgp3(Router):
    habits = gobgp.IN_3

    def program(self, name: str) -> str:
        return program(name)

    def choose_settings(self, rng: random.Random) -> None:
        self.monitoring = rng.choice(["pre-policy", "post-policy", "all", "all"])
        self.views = MONITORING[self.monitoring]

    def start(self) -> None:
        path = self.folder / "gobgpd.json"
        path.write_text(json.dumps(self._configuration(), indent=1))
        (self.folder / "api").unlink(missing_ok=True)
        api = f"--api-hosts=unix://{self.folder}/api"
        self.spawn(self.program("gobgpd"), "--config-type=json", f"--config-file={path}", api, "--pprof-disable")
        self.process.wait_for_port(179)
        self.process.wait_until((self.folder / "api").exists, "its control socket")
        self.process.wait_until(lambda: len(self._show("neighbor")) == len(self.peerings), "its neighbours")

    def _configuration(self) -> dict[str, Any]:
        policies = {"import-policy-list": [self.policy.name], "default-export-policy": "reject-route"}
        tags = [{"community-set-name": f"tag{number}", "community-list": [tag]} for number, tag in enumerate(TAGS)]
        station = {"address": "127.0.0.1", "port": relay.PORT, "route-monitoring-policy": self.monitoring}
        return {
            "global": {"config": {"as": ROUTER_ASN, "router-id": ROUTER}, "apply-policy": {"config": policies}},
            "defined-sets": {"bgp-defined-sets": {"community-sets": tags}},
            "policy-definitions": [_definition(policy) for policy in POLICIES],
            "neighbors": [_neighbor(peering) for peering in self.peerings],
            "bmp-servers": [{"config": station}],
        }

    def _command(self, line: str) -> str:
        return output_of(self.program("gobgp"), f"--target=unix://{self.folder}/api", *line.split())

    def _show(self, what: str) -> Any:
        return json.loads(self._command(f"--json {what}"))

    def set_policy(self, policy: Policy) -> None:
        self.policy = policy
        self._command(f"global policy import set {policy.name} default accept")
        for peering in self.peerings:
            self._command(f"neighbor {peering.address} softresetin")

    def reload(self, peering: Peering, family: wire.Family) -> None:
        self._command(f"neighbor {peering.address} softresetin")

    def reset(self, peering: Peering) -> None:
        # After its own `reset`, 3.10 refuses the neighbour for 30 s.
        self._command(f"neighbor {peering.address} disable")
        self._command(f"neighbor {peering.address} enable")

    def tables(self) -> Tables:
        tables: Tables = defaultdict(list)
        for name in FAMILY_NAMES.values():
            for prefix, paths in self._show(f"global rib -a {name}").items():
                for path in paths:
                    tables[Place(POST, path.get("peer-address") or path["neighbor-ip"], prefix)].append(_entry(path))
                    if path["best"]:
                        tables[Place(LOC_RIB, LOC_RIB_PEER, prefix)].append(_entry(path))
        for peering in self._established() if PRE in self.views else ():
            for family in peering.families:
                for prefix, paths in self._show(f"neighbor {peering.address} adj-in -a {FAMILY_NAMES[family]}").items():
                    tables[Place(PRE, peering.address, prefix)] = [_entry(path) for path in paths]
        return dict(tables)

    def _established(self) -> list[Peering]:
        """The client shows the received routes of no others."""
        up = [line.split()[0] for line in self._command("neighbor").splitlines() if "Establ" in line]
        return [peering for peering in self.peerings if peering.address in up]


class GoBgp4(GoBgp3):
    habits = gobgp.IN_4

    def program(self, name: str) -> str:
        return str(installed("gobgp-4.9.0") / name)
