"""BIRD 3, driven through its control socket."""

import random
import re
import socket
from collections import defaultdict
from collections.abc import Iterator

from agreement import relay
from agreement.habits import bird
from agreement.model import (
    FAMILY_NAMES,
    POST,
    PRE,
    PREFERRED,
    PREFERRED_LOCAL_PREF,
    Attributes,
    Entry,
    Peering,
    Place,
    Policy,
    Tables,
)
from agreement.routers.router import NAME, Router, in_debian_13
from feeds import wire
from harness.lab import ROUTER, ROUTER_ASN
from harness.process import DEADLINE


def _pair(community: str) -> str:
    return f"({community.replace(':', ',')})"


def _communities(text: str) -> frozenset[str]:
    return frozenset(re.sub(", ?", ":", numbers) for numbers in re.findall(r"\((.*?)\)", text))


def _entries(listing: str) -> Iterator[tuple[str, Entry]]:
    """Only the first path of a prefix names it. The indented lines below a path are its attributes."""
    prefix = ""
    for named, details in re.findall(r"^(\S*) +\w+ \[.*\n((?:\t.*\n)+)", listing, re.MULTILINE):
        prefix = named or prefix
        shown = dict(re.findall(r"\t([\w ]+): (.*)", details))
        attributes = Attributes(
            shown["bgp_next_hop"],
            shown["bgp_origin"].lower(),
            tuple(map(int, shown["bgp_path"].split())),
            int(shown["bgp_med"]) if "bgp_med" in shown else None,
            int(shown["bgp_local_pref"]) if "bgp_local_pref" in shown else None,
            _communities(shown.get("bgp_community", "")),
            _communities(shown.get("bgp_large_community", "")),
        )
        # BMP carries BIRD's own identifier of the path, marked G, in place of the neighbour's, marked L.
        yield prefix, Entry(int(shown["Internal route handling values"].split()[1].removesuffix("G")), attributes)


class Bird3(Router):
    habits = bird.IN_3
    reports_older_sessions = False

    def choose_settings(self, rng: random.Random) -> None:
        self.views = rng.choice([[PRE, POST], [PRE, POST], [PRE], [POST]])

    def start(self) -> None:
        self._write_configuration()
        (self.folder / "bird.ctl").unlink(missing_ok=True)
        files = ("-c", self.folder / "bird.conf", "-s", self.folder / "bird.ctl")
        self.spawn(*in_debian_13(self.folder), "/usr/sbin/bird", "-f", *files)
        self.process.wait_for_port(179)

    def _write_configuration(self) -> None:
        words = {PRE: "pre_policy", POST: "post_policy"}
        (self.folder / "bird.conf").write_text(f"""
            log stderr all;
            router id {ROUTER};
            protocol device {{}}
            filter inbound {{
                if {_pair(self.policy.rejects)} ~ bgp_community then reject;
                if {_pair(self.policy.prefers)} ~ bgp_community then {{
                    bgp_local_pref = {PREFERRED_LOCAL_PREF};
                    bgp_community.add({_pair(PREFERRED)});
                }}
                accept;
            }}
            {"".join(map(self._protocol, self.peerings))}
            protocol bmp ribtide {{
                station address ip 127.0.0.1 port {relay.PORT};
                system name "{NAME}";
                {" ".join(f"monitoring rib in {words[view]};" for view in self.views)}
            }}
        """)

    def _protocol(self, peering: Peering) -> str:
        channel = (
            f"import filter inbound; export none; add paths rx; import table {'on' if PRE in self.views else 'off'};"
        )
        return f"""
            protocol bgp peer{peering.number} {{
                local {peering.router_address} as {ROUTER_ASN};
                neighbor {peering.address} as {peering.asn};
                direct; passive; graceful restart on; error wait time 0, 0;
                {" ".join(f"{FAMILY_NAMES[family]} {{ {channel} }};" for family in peering.families)}
            }}"""

    def _command(self, line: str, unless_down: bool = False) -> str:
        """A reply's last line has a code and a space. Codes from 8000 on are errors."""
        with socket.socket(socket.AF_UNIX) as control, control.makefile() as replies:
            control.settimeout(DEADLINE)
            control.connect(str(self.folder / "bird.ctl"))
            replies.readline()
            control.sendall(line.encode() + b"\n")
            text = ""
            for reply in replies:
                text += re.sub(r"^(\d{4}.| )", "", reply)
                if re.match(r"\d{4} ", reply):
                    assert reply < "8" or (unless_down and "down" in reply), f"{line}: {reply}"
                    return text
        raise AssertionError(f"BIRD ended during {line!r}")

    def set_policy(self, policy: Policy) -> None:
        self.policy = policy
        self._write_configuration()
        self._command("configure")

    def reload(self, peering: Peering, family: wire.Family) -> None:
        self._command(f"reload bgp in peer{peering.number}")

    def reset(self, peering: Peering) -> None:
        self._command(f"restart peer{peering.number}")

    def hasten_bmp(self) -> None:
        # 3.1.8 can crash if it tries to say goodbye over a connection that it does not yet know to be closed.
        if "Established" not in self._command("show protocols ribtide"):
            self._command("restart ribtide")

    def tables(self) -> Tables:
        tables: Tables = defaultdict(list)
        for peering in self.peerings:
            commands = [(POST, f"show route all protocol peer{peering.number}")]
            for name in (FAMILY_NAMES[family] for family in peering.families if PRE in self.views):
                commands.append((PRE, f"show route all import table peer{peering.number}.{name}"))
            for view, command in commands:
                for prefix, entry in _entries(self._command(command, unless_down=True)):
                    tables[Place(view, peering.address, prefix)].append(entry)
        return dict(tables)
