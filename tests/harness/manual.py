"""Takes examples from the manual's pages, so that tests run what a reader would paste.

An example is a fenced block. In one marked `console`, a line that starts with "$ " is a command, and the lines up
to the next command are what it prints.
"""

import os
import re
import subprocess
import textwrap
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

from harness.collector import RIBTIDE
from harness.paths import ROOT
from harness.process import DEADLINE, assert_no_sanitizer_report

VARYING = {
    "TIME": r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d(\.\d+)?(Z|\+00| UTC)?",
    "ID": r"\b[0-9a-f]{16}\b",
}


class Example(NamedTuple):
    command: str
    output: str


def blocks(page: str, language: str) -> list[str]:
    """The text of each fenced block in that language. `page` is a path in docs/, such as "api.md"."""
    found = re.findall(rf"^ *```{language}\n(.*?)^ *```", (ROOT / "docs" / page).read_text(), re.MULTILINE | re.DOTALL)
    assert found, f"{page} has no {language} block"
    return [textwrap.dedent(block) for block in found]


def examples(page: str) -> list[Example]:
    """The commands of the `console` blocks, in order. A command goes on after a backslash or a bar."""
    prompt = r"(?:\$|edge1\S*#) "  # the shell's, or a router's
    pattern = rf"^{prompt}((?:.*[\\|]\n)*.*)\n((?:(?!{prompt}).*\n)*)"
    return [Example(*found) for found in re.findall(pattern, "".join(blocks(page, "console")), re.MULTILINE)]


def shell(command: str, folder: Path, env: Mapping[str, str] | None = None) -> subprocess.CompletedProcess[str]:
    """Runs it in bash, in UTC, with the program under test as `ribtide`. Both outputs are in `stdout`."""
    script = f'ribtide() {{ "$RIBTIDE" "$@"; }}\n{command}'
    environment = {**os.environ, "RIBTIDE": str(RIBTIDE), "TZ": "UTC", "no_proxy": "*", **(env or {})}
    done = subprocess.run(
        ["bash", "-eo", "pipefail", "-c", script],
        cwd=folder,
        env=environment,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        timeout=DEADLINE,
        check=False,
    )
    assert_no_sanitizer_report(done.stdout)
    return done


def comparable(output: str, **varying: str) -> list[str]:
    """Its lines, without what differs between two runs: times, identifiers, padding, and the given patterns."""
    for name, pattern in (VARYING | varying).items():
        output = re.sub(pattern, name, output)
    return [" ".join(line.split()) for line in output.strip().splitlines()]
