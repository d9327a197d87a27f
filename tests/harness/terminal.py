"""Runs the commands that ask a collector, and reads what they print."""

import contextlib
import json
import os
import pty
import re
import subprocess
from typing import Any

from harness.collector import RIBTIDE, Collector, run
from harness.process import DEADLINE, Argument

TIME = r"\d{4}-\d\d-\d\d \d\d:\d\d:\d\d UTC"


def address(collector: Collector) -> tuple[str, str]:
    return ("--http", f"127.0.0.1:{collector.http_port}")


def ask(collector: Collector, *args: Argument, **env: str) -> subprocess.CompletedProcess[str]:
    return run(*args, *address(collector), env={"TZ": "UTC", **env})


def output(collector: Collector, *args: Argument, **env: str) -> str:
    """Of a command that must succeed."""
    done = ask(collector, *args, **env)
    assert done.returncode == 0, done.stderr
    return done.stdout


def listed(collector: Collector, *args: Argument) -> Any:
    return json.loads(output(collector, *args, "--json"))["items"]


def rows(table: str) -> list[dict[str, str]]:
    """The cells under each heading. A caption is left out."""
    headings, *lines = (re.split(" {2,}", line.strip()) for line in table.splitlines() if line.startswith("  "))
    return [dict(zip(headings, line, strict=True)) for line in lines]


def shown(time: str) -> str:
    """An RFC 3339 time as the tables give it."""
    return f"{time[:10]} {time[11:19]} UTC"


def on_a_terminal(collector: Collector, *args: str, **env: str) -> str:
    """Both of the command's outputs."""
    screen, terminal = pty.openpty()
    environment = {**os.environ, "TERM": "xterm", "NO_COLOR": "", **env}
    command = [str(RIBTIDE), *args, *address(collector)]
    with subprocess.Popen(command, stdout=terminal, stderr=terminal, env=environment) as process:
        os.close(terminal)
        text = b""
        with contextlib.suppress(OSError):  # which is how a terminal says that it was closed
            while chunk := os.read(screen, 65536):
                text += chunk
        os.close(screen)
        process.wait(DEADLINE)
    return text.decode()
