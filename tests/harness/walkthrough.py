"""Follows a page of the manual as its reader would, and checks that the output is what the page shows.

The steps are the page's examples, in order. A test plays the routers between them, and must account for every
step. Times, durations and IDs may differ from the page's, and a line of `...` stands for any lines. A window's ID
that the page shows in some output stands for the real one in later commands.
"""

import re
import shlex
import time
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Self

from harness.manual import Example, comparable, examples, shell
from harness.paths import ROOT
from harness.process import DEADLINE, free_port

_WINDOW_ID = re.compile(r"[0-9a-f]{16}-w\d+")
_VARYING = {
    "ID": r"\b[0-9a-f]{16}(-w?\d+)?\b",
    "DURATION": r"\b(\d+m)?[\d.]+m?s\b",
    # A slower run has more events of progress.
    "DELIVERED": r"(?<= up ) +\d+(?=( +\d+){2} )",
}


def shows(shown: str, output: str) -> bool:
    pattern = "".join("(.*\n)*" if line == "..." else re.escape(f"{line}\n") for line in comparable(shown, **_VARYING))
    return bool(re.fullmatch(pattern, "".join(f"{line}\n" for line in comparable(output, **_VARYING))))


class Walkthrough:
    """Use it in a `with`. Commands run in `folder`, with `values` in place of the page's own.

    The collector that they ask must serve HTTP on `http`. `wrapper` is a command that enters its namespace."""

    def __init__(
        self, page: str, folder: Path, values: Mapping[str, object] | None = None, wrapper: Sequence[str] = ()
    ) -> None:
        self.page, self.folder, self.wrapper = page, folder, wrapper
        self.steps = examples(page)
        self.values = dict(values or {})
        self.env: dict[str, str] = {}
        self.http = f"127.0.0.1:{free_port()}"

    def __enter__(self) -> Self:
        return self

    def __exit__(self, failure: object, *_: object) -> None:
        assert failure or not self.steps, f"never run: {self.steps}"

    def _filled(self, text: str) -> str:
        for example, value in self.values.items():
            text = text.replace(example, str(value))
        return text

    def take(self, start: str = "") -> str:
        """The rest of the next command, which must begin with `start`. The test does that step in its own way."""
        step = self.steps.pop(0)
        assert step.command.startswith(start) and not step.output, step
        return self._filled(step.command.removeprefix(start))

    def serve_flags(self) -> list[str]:
        return [*shlex.split(self.take("ribtide serve")), "--http", self.http]

    def run(self, count: int = 1) -> None:
        """Runs the next commands. One that has output is repeated until it gives what the page shows."""
        for _ in range(count):
            self._check(Example(*map(self._filled, self.steps.pop(0))))

    def _check(self, step: Example) -> None:
        deadline = time.monotonic() + (DEADLINE if step.output else 0)
        while True:
            done = shell(self._stand_ins() + step.command, self.folder, self.env)
            if done.returncode == 0 and shows(step.output, done.stdout):
                break
            assert time.monotonic() < deadline, f"$ {step.command}\n{done.stdout}exit status {done.returncode}"
            time.sleep(0.1)
        self.values |= zip(_WINDOW_ID.findall(step.output), _WINDOW_ID.findall(done.stdout), strict=False)

    def _stand_ins(self) -> str:
        """`ribtide` asks the test's collector, and `sudo` stays the same user."""
        return f"""
            ribtide() {{ {shlex.join(self.wrapper)} "$RIBTIDE" "$@" --http {self.http}; }}
            build/ribtide() {{ "$RIBTIDE" "$@"; }}
            sudo() {{ if [[ $1 == -u ]]; then shift 2; fi; "$@"; }}
        """


def frr_lines(path: str) -> list[str]:
    """The lines that a page tells its reader to paste into vtysh."""
    (lines,) = re.findall(r"^    configure terminal\n(?:    .*\n)+", (ROOT / path).read_text(), re.MULTILINE)
    return str(lines).splitlines()
