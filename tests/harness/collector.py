"""Runs the program under test: $RIBTIDE, or build/ribtide."""

import json
import os
import signal
import socket
import subprocess
import urllib.error
import urllib.request
from collections.abc import Iterable, Mapping, Sequence
from email.message import Message
from pathlib import Path
from typing import Any, NamedTuple, Self

from feeds.check import Event, has
from harness.paths import ROOT
from harness.process import DEADLINE, Argument, Process, assert_no_sanitizer_report, free_port, open_url

RIBTIDE = Path(os.environ.get("RIBTIDE", ROOT / "build/ribtide")).resolve()
CAPTURES = ROOT / "tests/captures"


class Response(NamedTuple):
    status: int
    headers: Message
    text: str

    def json(self) -> Any:
        return json.loads(self.text)


def run(
    *args: Argument, stdin: bytes = b"", timeout: float = 120, env: Mapping[str, str] | None = None, **popen: Any
) -> subprocess.CompletedProcess[str]:
    """Runs `ribtide ARGS` to its end, whatever its exit status. Its output must be valid UTF-8."""
    command = [str(RIBTIDE), *map(str, args)]
    environment = {**os.environ, **(env or {})}
    done = subprocess.run(
        command, input=stdin, capture_output=True, timeout=timeout, env=environment, check=False, **popen
    )
    log = done.stderr.decode(errors="replace")
    assert_no_sanitizer_report(log)
    return subprocess.CompletedProcess(command, done.returncode, done.stdout.decode(), log)


def parse_events(text: str) -> list[Event]:
    """The whole lines of JSON Lines text."""
    return [json.loads(line) for line in text.split("\n")[:-1]]


def select(events: Iterable[Event], kind: str | None = None, /, **fields: Any) -> list[Event]:
    """The events of one type, or of any, that have these field values."""
    wanted = {"type": kind, **fields} if kind else fields
    return [event for event in events if has(event, wanted)]


def anomaly_codes(events: Iterable[Event]) -> list[str]:
    return [event["code"] for event in select(events, "anomaly")]


def route_fields(events: Iterable[Event], *fields: str) -> list[tuple[Any, ...]]:
    """These fields of each route event; None for one that is absent."""
    return [tuple(event.get(field) for field in fields) for event in select(events, "route")]


def replay(feed: bytes | str | Path | Sequence[str | Path], *args: Argument) -> list[Event]:
    """The events of a replay, which must succeed, of some bytes, a file or a list of files."""
    if isinstance(feed, bytes | bytearray):
        done = run("replay", "-", "--jsonl", "-", *args, stdin=feed)
    else:
        done = run("replay", *([feed] if isinstance(feed, str | Path) else feed), "--jsonl", "-", *args)
    assert done.returncode == 0, f"exit status {done.returncode}: {done.stderr}"
    return parse_events(done.stdout)


class Collector:
    """`ribtide serve` on free loopback ports, with its data, events and log in `folder`.

    It is listening once made. `config` is the text of a configuration file. `args` may replace
    --listen, --http, --data-dir and --jsonl. `wrapper` is a command to run it under, such as prlimit.
    Leaving a `with` block stops it, and checks that it stopped cleanly.
    """

    def __init__(
        self,
        folder: Path,
        *args: Argument,
        config: str | None = None,
        env: Mapping[str, str] | None = None,
        wrapper: Sequence[Argument] = (),
    ) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        self.folder, self.env, self.wrapper = folder, env, wrapper
        self.args = [str(word) for word in args]
        self.port, self.http_port = self._port_of("--listen"), self._port_of("--http")
        self.url = f"http://127.0.0.1:{self.http_port}"
        self.data_dir, self.jsonl, self.config = folder / "data", folder / "events.jsonl", folder / "ribtide.conf"
        if config is not None:
            self.config.write_text(config)
            self.args += ["--config", str(self.config)]
        self._sockets: list[socket.socket] = []
        self._ended = False
        self.start()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, failure: object, *_: object) -> None:
        if failure:
            print(self.log[-4000:])
            self.kill()
        elif not self._ended:
            self.stop()

    def _port_of(self, flag: str) -> int:
        return int(self.args[self.args.index(flag) + 1].rpartition(":")[2]) if flag in self.args else free_port()

    def start(self) -> None:
        defaults: dict[str, Argument] = {
            "--listen": f"127.0.0.1:{self.port}",
            "--http": f"127.0.0.1:{self.http_port}",
            "--data-dir": self.data_dir,
            "--jsonl": self.jsonl,
        }
        flags = [word for flag, value in defaults.items() if flag not in self.args for word in (flag, value)]
        command = [*self.wrapper, RIBTIDE, "serve", *flags, *self.args]
        self.process = Process(command, self.folder / "ribtide.log", self.env)
        self._ended = False
        try:
            self.process.wait_for_port(self.port)
            self.process.wait_for_port(self.http_port)
        except BaseException:
            self.process.kill()
            raise

    def stop(self, number: int = signal.SIGTERM, timeout: float = DEADLINE) -> None:
        """Stops it with its routers still connected, and checks that it ended cleanly."""
        status = self._end(number, timeout)
        assert status == 0, f"exit status {status}\n{self.log[-4000:]}"

    def kill(self) -> None:
        self._end(signal.SIGKILL, DEADLINE)

    def _end(self, number: int, timeout: float) -> int:
        self._ended = True
        try:
            return self.process.stop(number, timeout)
        finally:
            while self._sockets:
                self._sockets.pop().close()

    def restart(self) -> None:
        """Starts it again with the same ports and files, after a clean stop if it still runs."""
        if not self._ended:
            self.stop()
        self.start()

    @property
    def pid(self) -> int:
        return self.process.pid

    @property
    def log(self) -> str:
        return self.process.log

    def connect(self, source: str = "127.0.0.1") -> socket.socket:
        """A router's connection from a loopback address. It stays open until closed, or until stop()."""
        router = socket.create_connection(("127.0.0.1", self.port), DEADLINE, (source, 0))
        router.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._sockets.append(router)
        return router

    def send(self, feed: bytes | Path, source: str = "127.0.0.1") -> socket.socket:
        """Sends a feed over a new connection, and leaves that open."""
        router = self.connect(source)
        router.sendall(feed.read_bytes() if isinstance(feed, Path) else feed)
        return router

    def events(self, kind: str | None = None, /, **fields: Any) -> list[Event]:
        """The events in its JSON Lines file so far, as select() picks them."""
        written = self.jsonl.read_bytes() if self.jsonl.exists() else b""
        lines = written[: written.rfind(b"\n") + 1].decode().split("\n")[:-1]
        # Parsing a whole table at each poll would take most of a test's time.
        return select((json.loads(line) for line in lines if not kind or f'"{kind}"' in line), kind, **fields)

    def wait_for(self, kind: str | None = None, /, nth: int = 1, timeout: float = DEADLINE, **fields: Any) -> Event:
        """Waits for the first, or the `nth`, event of this type with these field values."""
        what = f"{kind} event {nth} with {fields}"
        return self.process.wait_until(lambda: self.events(kind, **fields)[nth - 1 :], what, timeout)[0]

    def request(self, path: str, headers: Mapping[str, str] | None = None, method: str = "GET") -> Response:
        """An HTTP request, whatever the status of its answer."""
        request = urllib.request.Request(self.url + path, headers=dict(headers or {}), method=method)
        try:
            answer = open_url(request)
        except urllib.error.HTTPError as refusal:
            answer = refusal
        with answer:
            return Response(answer.status, answer.headers, answer.read().decode())

    def get(self, path: str, headers: Mapping[str, str] | None = None) -> Any:
        """The body of a GET that must succeed: decoded if it is JSON, else text."""
        response = self.request(path, headers)
        assert response.status == 200, f"GET {path}: {response.status} {response.text}"
        return response.json() if response.headers.get_content_type() == "application/json" else response.text
