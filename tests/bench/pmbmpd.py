"""pmacct's BMP daemon, on loopback."""

import socket
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from bench.measure import connected
from harness.process import Process, free_port, program


@contextmanager
def pmbmpd(folder: Path, **settings: object) -> Iterator[tuple[Process, socket.socket]]:
    """The daemon, and a router's connection to it."""
    port = free_port()
    everything = {"daemonize": "false", "bmp_daemon_ip": "127.0.0.1", "bmp_daemon_port": port, **settings}
    (folder / "pmbmpd.conf").write_text("".join(f"{key}: {value}\n" for key, value in everything.items()))
    daemon = Process([program("pmbmpd"), "-f", folder / "pmbmpd.conf"], folder / "pmbmpd.log")
    with connected(daemon, port) as both:
        yield both


def keeping_tables(folder: Path) -> dict[str, object]:
    """The settings for tables, which pmbmpd keeps only if it is to dump them."""
    return {"bmp_dump_file": folder / "dump.json", "bmp_dump_refresh_time": 86400}
