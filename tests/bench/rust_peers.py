"""Rotonda and the decoder on NetGauze's crates, on loopback. Cargo builds each at its first use."""

import hashlib
import json
import re
import shutil
import socket
import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from bench.measure import connected
from harness.paths import CACHE
from harness.process import Argument, Process, free_port, open_url

ROTONDA_VERSION = "0.6.0"
DECODER_SOURCE = Path(__file__).with_name("netgauze")
ROTONDA_CONFIG = """
log_level = "warn"
log_target = "stderr"
http_listen = ["127.0.0.1:{http_port}"]

[units.bmp]
type = "bmp-tcp-in"
listen = "127.0.0.1:{port}"

[units.rib]
type = "rib"
sources = ["bmp"]

[targets.nowhere]
type = "null-out"
sources = ["rib"]
"""


def installed(name: str, version: str, *source: Argument) -> Path | None:
    """The cached release build of a program, or None where there is no cargo to build it."""
    root = CACHE / f"{name}-{version}"
    program = root / "bin" / name
    if not program.exists():
        if not shutil.which("cargo"):
            print(f"{name} is left out: cargo is not installed")
            return None
        print(f"building {name}, which takes some minutes", flush=True)
        subprocess.run(["cargo", "install", "--quiet", "--root", root, *map(str, source)], check=True)
    return program


def rotonda_program() -> Path | None:
    return installed("rotonda", ROTONDA_VERSION, "--locked", f"rotonda@{ROTONDA_VERSION}")


def decoder_program() -> Path | None:
    text = b"".join((DECODER_SOURCE / name).read_bytes() for name in ("Cargo.toml", "src/main.rs"))
    with tempfile.TemporaryDirectory() as folder:  # cargo writes beside the source
        copy = shutil.copytree(DECODER_SOURCE, Path(folder, "source"))
        return installed("netgauze-decoder", hashlib.sha256(text).hexdigest()[:12], "--path", copy)


@contextmanager
def decoder(program: Path, output: Path) -> Iterator[tuple[Process, socket.socket]]:
    """The decoder, and a router's connection to it."""
    port = free_port()
    with connected(Process([program, port, output], output.with_name("decoder.log")), port) as both:
        yield both


@contextmanager
def rotonda(program: Path, folder: Path, http_port: int) -> Iterator[tuple[Process, socket.socket]]:
    """The daemon with one RIB and no output, and a router's connection to it."""
    port, config = free_port(), folder / "rotonda.conf"
    config.write_text(ROTONDA_CONFIG.format(port=port, http_port=http_port))
    with connected(Process([program, "--config", config], folder / "rotonda.log"), port) as (daemon, router):
        daemon.wait_until(lambda: rotonda_routes(http_port, "0.0.0.0/0") is not None, "the RIB's API")
        yield daemon, router


def rotonda_routes(http_port: int, prefix: str) -> list[object] | None:
    """Its routes for exactly this IPv4 prefix, or None without an answer: it restarts its API soon after it starts."""
    try:
        with open_url(f"http://127.0.0.1:{http_port}/api/v1/ribs/ipv4unicast/routes/{prefix}") as response:
            data = json.load(response)["data"]
    except OSError:
        return None
    return list(data["routes"]) if data["nlri"] == prefix else []


def rotonda_stored(http_port: int) -> int:
    """The announcements that it has read, less those that its RIB refused."""
    with open_url(f"http://127.0.0.1:{http_port}/metrics") as response:
        metrics = response.read().decode()
    read, refused = (
        int(re.findall(rf"^rotonda_{name}_total\S* (\d+)$", metrics, re.MULTILINE)[0])
        for name in ("bmp_state_num_announcements", "rib_unit_num_insert_hard_failures")
    )
    return read - refused
