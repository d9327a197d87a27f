"""Stands between the router and ribtide: it records the BMP bytes, and can hold them up or cut them off."""

import select
import socket
import threading
import time
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from harness.lab import Namespace

PORT = 11019
# With buffers this small, a few dozen messages that are not read make the router queue the rest.
SOCKET_BUFFER = 4096


@dataclass
class Recording:
    """What one connection passed on to ribtide, and when."""

    chunks: list[tuple[float, bytes]] = field(default_factory=list)
    opened: float = field(default_factory=time.time)
    closed: float | None = None  # when ribtide was told


class Relay:
    def __init__(self, namespace: Namespace, collector_port: int) -> None:
        self.recordings: list[Recording] = []
        self.holds: list[tuple[float, float]] = []  # when it did not read
        self._collector_port = collector_port
        self._held_since: float | None = None
        self._sockets: tuple[socket.socket, socket.socket] | None = None  # to the router, and to ribtide
        self._lingering: list[tuple[socket.socket, Recording]] = []
        self._listening, self._running = True, True
        self._lock = threading.Lock()
        self._listener = namespace.socket()
        self._listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        self._listener.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, SOCKET_BUFFER)
        self._listener.bind(("127.0.0.1", PORT))
        self._listener.listen()
        self._thread = threading.Thread(target=self._run)
        self._thread.start()

    @property
    def connected(self) -> bool:
        return self._sockets is not None

    def _run(self) -> None:
        while self._running:
            source = self._source()
            if source is None:
                time.sleep(0.01)
                continue
            with suppress(OSError, ValueError):  # The socket may be cut meanwhile.
                if select.select([source], [], [], 0.05)[0]:
                    self._take(source)

    def _source(self) -> socket.socket | None:
        if self._held_since or not self._listening:
            return None
        sockets = self._sockets
        return sockets[0] if sockets else self._listener

    def _take(self, source: socket.socket) -> None:
        with self._lock:
            if source is not self._source():
                return
            if source is self._listener:
                self._accept()
            else:
                self._forward()

    def _accept(self) -> None:
        self._listener.setblocking(False)
        self._sockets = self._listener.accept()[0], socket.create_connection(("127.0.0.1", self._collector_port))
        self._sockets[1].setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.recordings.append(Recording())

    def _forward(self) -> None:
        assert self._sockets
        router, collector = self._sockets
        with suppress(ConnectionError):
            if data := router.recv(65536):
                self.recordings[-1].chunks.append((time.time(), data))
                collector.sendall(data)
                return
        self._drop()

    def _drop(self, linger: bool = False) -> None:
        if not self._sockets:
            return
        (router, collector), self._sockets = self._sockets, None
        router.close()
        if linger:
            self._lingering.append((collector, self.recordings[-1]))
        else:
            self._close(collector, self.recordings[-1])

    @staticmethod
    def _close(collector: socket.socket, recording: Recording) -> None:
        collector.close()
        recording.closed = time.time()

    def hold(self) -> None:
        """Stops reading, as a collector that has fallen behind."""
        with self._lock:
            self._held_since = self._held_since or time.time()

    def cut(self, linger: bool = False, refuse: bool = False) -> None:
        """With `linger` ribtide is not told, as when a router loses power. With `refuse` none can connect."""
        with self._lock:
            self._drop(linger)
            if refuse and self._listening:
                self._listening = False
                self._listener.shutdown(socket.SHUT_RD)

    def resume(self) -> None:
        """Reads and accepts again."""
        with self._lock:
            if self._held_since:
                self.holds.append((self._held_since, time.time()))
            self._listener.listen()
            self._held_since, self._listening = None, True

    def close_lingering(self) -> None:
        while self._lingering:
            self._close(*self._lingering.pop())

    def close(self) -> None:
        self._running = False
        self._thread.join()
        self._drop()
        self.close_lingering()
        self._listener.close()

    def save(self, folder: Path) -> None:
        for number, recording in enumerate(self.recordings, start=1):
            (folder / f"connection-{number}.bmp").write_bytes(b"".join(data for _, data in recording.chunks))
