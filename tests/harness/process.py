"""Child processes, ports and waiting: what every launcher in the harness is built from."""

import contextlib
import os
import re
import secrets
import shutil
import signal
import socket
import subprocess
import time
import urllib.request
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, Self, TypeVar

import pytest

from harness.paths import SHARED

T = TypeVar("T")
Argument = str | int | float | Path

DEADLINE = 30.0

_SANITIZER_REPORT = re.compile(r"^.*(?:(?:ERROR|WARNING|FATAL): \w+Sanitizer|:\d+: runtime error: )", re.MULTILINE)
_TCP_LISTEN = "0A"
_PORTS = range(20000, 32000)
_port_claims: list[socket.socket] = []


def require(condition: object, why: str) -> None:
    """Skips the test without `condition`. In CI it fails instead: there, nothing may be missing."""
    if condition:
        return
    if os.environ.get("CI") == "true":
        pytest.fail(why, pytrace=False)
    pytest.skip(why)


def program(name: str, *folders: str | Path) -> str:
    """The path of a program that a test requires, looked for in `folders`, on PATH and in sbin."""
    path = os.pathsep.join([*map(str, folders), os.environ.get("PATH", ""), "/usr/sbin", "/sbin"])
    found = shutil.which(name, path=path)
    require(found, f"{name} is not installed")
    return str(found)


def unshare_command(kind: str) -> list[str]:
    """Runs a program as root of a new namespace, such as `--net`."""
    command = [program("unshare"), kind, *(["--map-root-user"] if os.geteuid() else [])]
    trial = subprocess.run([*command, "true"], capture_output=True, text=True, check=False)
    require(trial.returncode == 0, f"this user may not make namespaces: {trial.stderr.strip()}")
    return command


def shared(*parts: str) -> Path:
    """A path among the public captures beside the checkout. Skips the test where they are absent."""
    path = SHARED.joinpath(*parts)
    if not path.exists():
        pytest.skip(f"../shared/{'/'.join(parts)} is absent")
    return path


def open_url(request: str | urllib.request.Request) -> Any:
    """Straight to the server, whatever proxy the environment names."""
    return urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request, timeout=DEADLINE)


def free_port() -> int:
    """A loopback TCP port that is free now, and that no test has been given lately.

    It is below the ports of outgoing connections. An abstract socket of its name tells other test processes."""
    while True:
        port, claim = secrets.choice(_PORTS), socket.socket(socket.AF_UNIX)
        try:
            claim.bind(f"\0ribtide-test-port-{port}")
            with socket.socket() as probe:
                probe.bind(("127.0.0.1", port))
        except OSError:
            claim.close()
            continue
        _port_claims.append(claim)
        if len(_port_claims) > 100:
            _port_claims.pop(0).close()
        return port


def wait_until(
    condition: Callable[[], T | None], what: str = "a condition", timeout: float = DEADLINE, interval: float = 0.02
) -> T:
    """Polls until `condition` returns something true, and returns that."""
    deadline = time.monotonic() + timeout
    while not (result := condition()):
        if time.monotonic() > deadline:
            raise AssertionError(f"waited {timeout:g} s for {what}")
        time.sleep(interval)
    return result


def sanitizer_report(log: str) -> str | None:
    """The log from its first ASan, LSan, TSan or UBSan report on, if it holds one."""
    found = _SANITIZER_REPORT.search(log)
    return log[found.start() :][:8000] if found else None


def assert_no_sanitizer_report(log: str) -> None:
    if report := sanitizer_report(log):
        raise AssertionError(report)


class Process:
    """A child in a process group of its own, with its output appended to `log_path`."""

    def __init__(
        self, command: Sequence[Argument], log_path: Path, env: Mapping[str, str] | None = None, **popen: Any
    ) -> None:
        self.command = [str(word) for word in command]
        self.log_path = log_path
        with log_path.open("ab") as log:
            streams: dict[str, Any] = {"stdin": subprocess.DEVNULL, "stdout": log, "stderr": log}
            self.child = subprocess.Popen(
                self.command, env={**os.environ, **(env or {})}, start_new_session=True, **(streams | popen)
            )

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()

    @property
    def pid(self) -> int:
        return self.child.pid

    @property
    def log(self) -> str:
        return self.log_path.read_text(errors="replace")

    @property
    def running(self) -> bool:
        return self.child.poll() is None

    def _status_bytes(self, field: str) -> int:
        return 1024 * int(Path(f"/proc/{self.pid}/status").read_text().partition(f"{field}:")[2].split()[0])

    @property
    def peak_bytes(self) -> int:
        return self._status_bytes("VmHWM")

    @property
    def resident_bytes(self) -> int:
        return self._status_bytes("VmRSS")

    def send_signal(self, number: int) -> None:
        self.child.send_signal(number)

    def listens_on(self, port: int) -> bool:
        """Reads the socket table of the child's namespace, since a probe would count as a client."""
        for table in ("tcp", "tcp6"):
            with contextlib.suppress(OSError):
                rows = map(str.split, Path(f"/proc/{self.pid}/net/{table}").read_text().splitlines())
                if any(row[1].endswith(f":{port:04X}") and row[3] == _TCP_LISTEN for row in rows):
                    return True
        return False

    def wait_until(self, condition: Callable[[], T | None], what: str = "a condition", timeout: float = DEADLINE) -> T:
        """As wait_until, but gives up at once if the child exits, and shows its log on failure."""

        def while_running() -> T | None:
            running = self.running
            result = condition()
            if not result and not running:
                raise AssertionError(f"exit status {self.child.returncode} while waiting for {what}")
            return result

        try:
            return wait_until(while_running, what, timeout)
        except AssertionError as failure:
            raise AssertionError(f"{failure}\n$ {' '.join(self.command)}\n{self.log[-4000:]}") from None

    def wait_for_port(self, port: int, timeout: float = DEADLINE) -> None:
        self.wait_until(lambda: self.listens_on(port), f"a listener on port {port}", timeout)

    def wait_for_log(self, text: str, timeout: float = DEADLINE) -> None:
        self.wait_until(lambda: text in self.log, f"{text!r} in the log", timeout)

    def wait(self, timeout: float = DEADLINE) -> int:
        """The exit status. A child that outlasts `timeout` is killed, and gives -SIGKILL."""
        try:
            self.child.wait(timeout)
        except subprocess.TimeoutExpired:
            return self.kill()
        assert_no_sanitizer_report(self.log)
        return self.child.returncode

    def stop(self, number: int = signal.SIGTERM, timeout: float = DEADLINE) -> int:
        """Asks the child to stop, even if it is suspended, and returns its exit status."""
        self.send_signal(signal.SIGCONT)
        self.send_signal(number)
        return self.wait(timeout)

    def kill(self) -> int:
        """Ends the child and its own children with no warning, as a crash would."""
        if self.running:
            os.killpg(self.pid, signal.SIGKILL)
        status = self.child.wait()
        assert_no_sanitizer_report(self.log)
        return status
