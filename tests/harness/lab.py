"""Real routers in network namespaces of a test's own.

    router (FRR or GoBGP, and ribtide)  eth0 192.0.2.1 ---- 192.0.2.2 eth0  neighbour (BIRD or a scripted speaker)

The namespaces have no name and no way out: they go with their last process. A user who is not root
gets them inside a user namespace.
"""

import json
import os
import socket
import subprocess
import sys
import tempfile
from collections.abc import Iterable, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from harness.collector import Collector
from harness.process import DEADLINE, Argument, Process, program, unshare_command

ROUTER, NEIGHBOUR = "192.0.2.1", "192.0.2.2"
ROUTER_ASN, NEIGHBOUR_ASN = 64500, 64501
LINK = "eth0"

_SEND_SOCKET = "import socket as s; new = s.socket({:d}); s.send_fds(s.socket(fileno=0), [b'.'], [new.fileno()])"


def output_of(*command: Argument, **options: Any) -> str:
    """Runs a command that must succeed."""
    words = [str(word) for word in command]
    done = subprocess.run(words, capture_output=True, text=True, timeout=DEADLINE, check=False, **options)
    assert done.returncode == 0, f"$ {' '.join(words)}\n{done.stdout}{done.stderr}"
    return str(done.stdout)


class Namespace:
    """A network namespace, held by a child that lives as long as its standard input is open."""

    def __init__(self, log_path: Path, cleanup: ExitStack, beside: "Namespace | None" = None) -> None:
        """Only one that is made `beside` another can be linked to it."""
        unshare = [*beside.enter, program("unshare"), "--net"] if beside else unshare_command("--net")
        holder = Process([*unshare, "sh", "-c", "echo made; exec cat"], log_path, stdin=subprocess.PIPE)
        cleanup.enter_context(holder)
        holder.wait_for_log("made")
        self.pid = holder.pid
        as_user = ["--user", "--preserve-credentials"] if os.geteuid() else []
        self.enter: list[str] = [program("nsenter"), f"--target={self.pid}", "--net", *as_user]
        self.ip("link set lo up")

    def ip(self, arguments: str) -> None:
        output_of(*self.enter, program("ip"), *arguments.split())

    def socket(self, family: int = socket.AF_INET) -> socket.socket:
        """A TCP socket that belongs to this namespace, for use from outside it."""
        ours, theirs = socket.socketpair()
        with ours, theirs:
            output_of(*self.enter, sys.executable, "-ISc", _SEND_SOCKET.format(family), stdin=theirs)
            return socket.socket(fileno=socket.recv_fds(ours, 1, 1)[1][0])


class Frr:
    """bgpd alone, without zebra, peering with the neighbour. `bmp` is the body of its `bmp targets`.

    `more` is further lines of its `router bgp`."""

    def __init__(self, namespace: Namespace, folder: Path, bmp: Sequence[str], more: Sequence[str] = ()) -> None:
        self.folder = folder
        (folder / "vtysh.conf").touch()
        (folder / "bgpd.conf").write_text(self._configuration(bmp, more))
        self.process = Process(
            [
                *namespace.enter,
                program("bgpd", "/usr/lib/frr"),
                *("-Z", "-S", "-M", "bmp", "--vty_port=0", "--log=stdout"),
                f"--config_file={folder}/bgpd.conf",
                f"--pid_file={folder}/bgpd.pid",
                f"--vty_socket={folder}",
            ],
            folder / "bgpd.log",
        )

    @staticmethod
    def _configuration(bmp: Sequence[str], more: Sequence[str]) -> str:
        lines = [
            "hostname edge1",
            f"router bgp {ROUTER_ASN}",
            f" bgp router-id {ROUTER}",
            " no bgp ebgp-requires-policy",
            f" neighbor {NEIGHBOUR} remote-as {NEIGHBOUR_ASN}",
            f" neighbor {NEIGHBOUR} passive",
            *(f" {line}" for line in more),
            *([" bmp targets ribtide", *(f"  {line}" for line in bmp), " exit"] if bmp else []),
        ]
        return "\n".join(lines) + "\n"

    def wait_until_ready(self) -> None:
        self.process.wait_for_port(179)
        self.process.wait_until((self.folder / "bgpd.vty").exists, "bgpd's control socket")

    def command(self, *lines: str) -> str:
        commands = [word for line in lines for word in ("-c", line)]
        return output_of(program("vtysh"), "--vty_socket", self.folder, "--config_dir", self.folder, *commands)

    def wait_for_paths(self, count: int) -> None:
        """Until FRR itself holds so many paths from the neighbour, and its End-of-RIB."""

        def complete() -> bool:
            neighbour = json.loads(self.command(f"show bgp neighbors {NEIGHBOUR} json"))[NEIGHBOUR]
            accepted = neighbour["addressFamilyInfo"]["ipv4Unicast"].get("acceptedPrefixCounter")
            return accepted == count and bool(neighbour.get("gracefulRestartInfo", {}).get("endOfRibRecv"))

        self.process.wait_until(complete, f"{count} paths in FRR")

    def request_refresh(self) -> None:
        self.command(f"clear bgp ipv4 unicast {NEIGHBOUR} soft in")


class GoBgp:
    """In FRR's place, with its Route Monitoring sent to `bmp_port`."""

    def __init__(self, namespace: Namespace, folder: Path, bmp_port: int) -> None:
        (folder / "gobgpd.toml").write_text(f"""
            [global.config]
              as = {ROUTER_ASN}
              router-id = "{ROUTER}"
            [[neighbors]]
              [neighbors.config]
                neighbor-address = "{NEIGHBOUR}"
                peer-as = {NEIGHBOUR_ASN}
              [neighbors.transport.config]
                passive-mode = true
            [[bmp-servers]]
              [bmp-servers.config]
                address = "127.0.0.1"
                port = {bmp_port}
                route-monitoring-policy = "pre-policy"
        """)
        command: list[Argument] = [program("gobgpd"), "--config-file", folder / "gobgpd.toml", "--pprof-disable"]
        self.process = Process([*namespace.enter, *command], folder / "gobgpd.log")


class Bird:
    """Announces two paths for each of `prefixes` to the router."""

    def __init__(self, namespace: Namespace, folder: Path, prefixes: Iterable[str]) -> None:
        self.control = folder / "bird.ctl"
        routes = " ".join(f"route {prefix} blackhole;" for prefix in prefixes)
        (folder / "bird.conf").write_text(f"""
            log stderr all;
            router id {NEIGHBOUR};
            protocol device {{}}
            protocol static path1 {{ ipv4; {routes} }}
            protocol static path2 {{ ipv4; {routes} }}
            protocol bgp edge1 {{
                local {NEIGHBOUR} as {NEIGHBOUR_ASN};
                neighbor {ROUTER} as {ROUTER_ASN};
                connect delay time 1;
                connect retry time 1;
                ipv4 {{ import none; export all; add paths tx; }};
            }}
        """)
        command: list[Argument] = [program("bird"), "-f", "-c", folder / "bird.conf", "-s", self.control]
        self.process = Process([*namespace.enter, *command], folder / "bird.log")

    def resend(self) -> None:
        """A refresh that nobody asked for."""
        output_of(program("birdc"), "-s", self.control, "reload", "out", "edge1")


class Lab:
    """Two linked namespaces. `cleanup` stops whatever is started in them."""

    def __init__(self, folder: Path, cleanup: ExitStack) -> None:
        self.folder, self.cleanup = folder, cleanup
        # The routers' folder is not below the test's: the path of a UNIX socket must be short.
        self.short_folder = Path(cleanup.enter_context(tempfile.TemporaryDirectory(prefix="ribtide-lab-")))

        self.router = Namespace(folder / "router.log", cleanup)
        self.neighbour = Namespace(folder / "neighbour.log", cleanup, beside=self.router)

        self.router.ip(f"link add {LINK} type veth peer name {LINK} netns {self.neighbour.pid}")
        for namespace, address in ((self.router, ROUTER), (self.neighbour, NEIGHBOUR)):
            namespace.ip(f"address add {address}/24 dev {LINK}")
            namespace.ip(f"link set {LINK} up")

    def start_collector(self, *args: Argument, config: str | None = None) -> Collector:
        """Beside FRR, on that namespace's loopback: its events and log can be read, its ports not reached."""
        return self.cleanup.enter_context(
            Collector(self.folder / "collector", *args, config=config, wrapper=self.router.enter)
        )

    def start_frr(self, *bmp: str, more: Sequence[str] = ()) -> Frr:
        (self.short_folder / "bgpd.vty").unlink(missing_ok=True)  # of one that was killed
        frr = Frr(self.router, self.short_folder, bmp, more)
        self.cleanup.enter_context(frr.process)
        frr.wait_until_ready()
        return frr

    def start_gobgp(self, bmp_port: int) -> None:
        self.cleanup.enter_context(GoBgp(self.router, self.short_folder, bmp_port).process).wait_for_port(179)

    def start_bird(self, prefixes: Iterable[str]) -> Bird:
        bird = Bird(self.neighbour, self.short_folder, prefixes)
        self.cleanup.enter_context(bird.process)
        bird.process.wait_for_log("Started")
        return bird
