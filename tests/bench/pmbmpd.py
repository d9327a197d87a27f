"""pmacct's BMP daemon, on loopback."""

import socket
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from harness.process import Process, free_port, program


@contextmanager
def pmbmpd(folder: Path, **settings: object) -> Iterator[tuple[Process, socket.socket]]:
    """The daemon, and a router's connection to it."""
    port = free_port()
    everything = {"daemonize": "false", "bmp_daemon_ip": "127.0.0.1", "bmp_daemon_port": port, **settings}
    (folder / "pmbmpd.conf").write_text("".join(f"{key}: {value}\n" for key, value in everything.items()))
    daemon = Process([program("pmbmpd"), "-f", folder / "pmbmpd.conf"], folder / "pmbmpd.log")
    try:
        daemon.wait_for_port(port)
        with socket.create_connection(("127.0.0.1", port)) as router:
            yield daemon, router
    finally:
        daemon.kill()


def is_idle(daemon: Process) -> Callable[[], bool]:
    def ticks() -> list[str]:
        return Path(f"/proc/{daemon.pid}/stat").read_text().rpartition(")")[2].split()[11:13]

    def idle() -> bool:
        before = ticks()
        time.sleep(0.5)
        return ticks() == before

    return idle
