"""Other implementations to hold the decoders against: GoBGP and ExaBGP write routes, and tshark reads them."""

import getpass
import json
import socket
import struct
import subprocess
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import BinaryIO

from feeds import wire
from harness.packets import bmp_messages
from harness.process import DEADLINE, Process, free_port, program

_UPDATE, _KEEPALIVE = 2, 4


class GoBgp(Process):
    """A gobgpd with no BGP listener that sends its Loc-RIB to a BMP station on loopback."""

    def __init__(self, folder: Path, station_port: int) -> None:
        settings = {
            "global": {"config": {"as": 64500, "router-id": "192.0.2.1", "port": -1}},
            "bmp-servers": [
                {"config": {"address": "127.0.0.1", "port": station_port, "route-monitoring-policy": "local-rib"}}
            ],
        }
        config = folder / "gobgpd.json"
        config.write_text(json.dumps(settings))
        self.api_port = free_port()
        flags = ["-t", "json", "-f", str(config), "--api-hosts", f"127.0.0.1:{self.api_port}", "--pprof-disable"]
        super().__init__([program("gobgpd"), *flags], folder / "gobgpd.log")

    def run(self, words: str) -> None:
        """Runs `gobgp WORDS`."""
        command = [program("gobgp"), "-u", "127.0.0.1", "-p", str(self.api_port), *words.split()]
        done = subprocess.run(command, capture_output=True, text=True, timeout=DEADLINE, check=False)
        assert done.returncode == 0, f"{words}: {done.stdout}{done.stderr}"


def _messages(stream: BinaryIO) -> Iterator[bytes]:
    while header := stream.read(19):
        yield header + stream.read(int.from_bytes(header[16:18]) - 19)


def exabgp_updates(folder: Path, routes: str, families: Sequence[wire.Family], count: int) -> list[bytes]:
    """The first `count` UPDATEs that ExaBGP sends to an internal peer. `routes` goes in its neighbor block."""
    config = folder / "exabgp.conf"
    config.write_text(
        "neighbor 127.0.0.1 {\n router-id 192.0.2.2;\n local-address 127.0.0.1;\n"
        f" local-as 64500;\n peer-as 64500;\n group-updates false;\n{routes}\n}}\n"
    )
    with socket.create_server(("127.0.0.1", 0)) as listener:
        listener.settimeout(DEADLINE)
        env = {
            "exabgp_tcp_port": str(listener.getsockname()[1]),
            "exabgp_daemon_user": getpass.getuser(),
            "exabgp_api_cli": "false",
        }
        with Process([program("exabgp"), config], folder / "exabgp.log", env), listener.accept()[0] as peer:
            peer.settimeout(DEADLINE)
            capabilities = [(1, struct.pack(">HxB", *family)) for family in families]
            peer.sendall(wire.open_pdu(64500, "192.0.2.1", capabilities) + wire.pdu(_KEEPALIVE))
            with peer.makefile("rb") as stream:
                updates = (message for message in _messages(stream) if message[18] == _UPDATE)
                return [next(updates) for _ in range(count)]


def monitored_updates(feed: bytes) -> Iterator[bytes]:
    """The BGP message of each Route Monitoring message in a version 3 feed."""
    return (message[48:] for message in bmp_messages(feed) if message[5] == 0)


def dissect(folder: Path, messages: Iterable[bytes], fields: Iterable[str]) -> list[dict[str, list[str]]]:
    """The values that tshark finds for these fields in each BGP message."""
    capture = folder / "messages.pcap"
    dump = "".join(f"0000 {message.hex(' ')}\n" for message in messages)
    wrap = [program("text2pcap"), "-q", "-T", "179,40000", "-", str(capture)]
    subprocess.run(wrap, input=dump.encode(), capture_output=True, timeout=DEADLINE, check=True)
    command = [program("tshark"), "-n", "-r", str(capture), "-T", "json", *(f"-e{field}" for field in fields)]
    done = subprocess.run(command, capture_output=True, timeout=4 * DEADLINE, check=True)
    return [packet["_source"]["layers"] for packet in json.loads(done.stdout)]
