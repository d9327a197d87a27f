"""Writes what the program already knows into the manual: its keys, commands, metrics and HTTP paths.

A page asks for a table with the lines `<!-- generated: NAME ARGUMENTS -->` and `<!-- end -->`, and all between
them is replaced. The keys of deploy/ribtide.conf are written too. scripts/update-manual runs this, and
tests/e2e/test_reference.py fails while a file is out of date.
"""

import re
import tempfile
import textwrap
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

from harness.collector import Collector, parse_events, run
from harness.paths import ROOT
from harness.prometheus import parse_metrics

Key = dict[str, Any]

GENERATED = re.compile(r"^(<!-- generated: (.*) -->\n)(?s:.*?)(?=^<!-- end -->)", re.MULTILINE)
EXAMPLE_FILE = ROOT / "deploy/ribtide.conf"
MOST_LABEL_VALUES = 8
OPEN_LABELS = {"sink", "version"}  # Their values depend on the configuration or the release.
HINTS = {"list": " May repeat.", "pairs": " Give a line for each NAME=VALUE.", "secret": " It is a secret."}


def table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    def line(cells: Sequence[str]) -> str:
        return "|" + "".join(f" {cell} |" if cell else " |" for cell in cells) + "\n"

    body = "".join(map(line, rows))
    assert body, f"the program has nothing for a table of {headings}"
    return line(headings) + "|---" * len(headings) + "|\n" + body


def code(*words: str) -> str:
    return ", ".join(f"`{word}`" for word in words if word)


def default_of(key: Key) -> str:
    if key["kind"] == "switch":
        return "yes" if key["default"] in ("true", "yes", "on") else "no"
    return key["default"] or ""


def key_row(key: Key) -> list[str]:
    flag = f"--{key['flag']}" if key["flag"] else ""
    return [code(key["key"]), code(flag), code(default_of(key)), code(*key["choices"]) or key["kind"], key["help"]]


def reload_note(keys: Sequence[Key]) -> str:
    reloaded = [key["key"] for key in keys if key["reloads"]]
    if not reloaded:
        return ""
    return f"\nA reload applies changes to {'all of these keys' if len(reloaded) == len(keys) else code(*reloaded)}.\n"


def commented_key(key: Key) -> str:
    hint = f" One of {', '.join(key['choices'])}." if key["choices"] else HINTS.get(key["kind"], "")
    comment = textwrap.fill(
        key["help"] + hint, 100, initial_indent="# ", subsequent_indent="# ", break_on_hyphens=False
    )
    return f"{comment}\n#{key['key']} = {default_of(key)}".rstrip()


class Program:
    """What the program under test says of itself."""

    def __init__(self) -> None:
        self.keys = parse_events(run("check-config", "--describe").stdout)
        with tempfile.TemporaryDirectory() as folder, Collector(Path(folder)) as collector:
            self.metrics: str = collector.get("/metrics")
            self.paths = collector.get("/api/v1/openapi.json")["paths"]

    def keys_of(self, section: str) -> list[Key]:
        return [key for key in self.keys if key["section"] == section]

    def key_table(self, section: str) -> str:
        keys = self.keys_of(section)
        return table(["Key", "Flag", "Default", "Kind", "Meaning"], map(key_row, keys)) + reload_note(keys)

    def command_table(self) -> str:
        """Of the commands that ask a running collector."""
        names = re.findall(r"^  ([a-z-]+)  ", run("--help").stdout, re.MULTILINE)
        helps = (run(name, "--help").stdout for name in names)
        rows = []
        for usage, summary, _ in (text.split("\n\n", 2) for text in helps if "\n  --url " in text):
            synopsis = usage.removeprefix("Usage: ").removesuffix(" [FLAGS]")
            rows.append([code(synopsis.replace("|", "\\|")), summary])
        return table(["Command", "What it does"], rows)

    def path_table(self) -> str:
        rows = [
            [code(f"{method.upper()} {path.replace('{id}', 'ID')}"), operation["summary"]]
            for path, methods in self.paths.items()
            for method, operation in methods.items()
        ]
        return table(["Request", "What it gives or does"], rows)

    def metrics_under(self, *prefixes: str) -> list[tuple[str, str]]:
        """The name and help of each metric whose name starts with one of these, after "ribtide_"."""
        return re.findall(rf"^# HELP (ribtide_(?:{'|'.join(prefixes)})\w*) (.*)", self.metrics, re.MULTILINE)

    def labels_of(self, name: str) -> str:
        series = [sample.labels for sample in parse_metrics(self.metrics) if sample.name == name]
        labels = []
        for label in series[0]:
            values = [each[label] for each in series]
            listed = label not in OPEN_LABELS and len(values) <= MOST_LABEL_VALUES
            labels.append(f"`{label}`: {', '.join(values)}" if listed else code(label))
        return "; ".join(labels)

    def metric_table(self, *prefixes: str) -> str:
        rows = [[code(name), self.labels_of(name), meaning] for name, meaning in self.metrics_under(*prefixes)]
        return table(["Metric", "Labels", "Meaning"], rows)

    def plain_metric_table(self, *prefixes: str) -> str:
        """For metrics that have no series on an idle collector. The page names their labels."""
        return table(["Metric", "Meaning"], [[code(name), meaning] for name, meaning in self.metrics_under(*prefixes)])

    def page(self, text: str) -> str:
        writers: dict[str, Callable[..., str]] = {
            "keys": self.key_table,
            "commands": self.command_table,
            "paths": self.path_table,
            "metrics": self.metric_table,
            "metrics-without-labels": self.plain_metric_table,
        }

        def fill(found: re.Match[str]) -> str:
            name, *arguments = found[2].split()
            return f"{found[1]}\n{writers[name](*arguments)}\n"

        return GENERATED.sub(fill, text)

    def example_file(self, text: str) -> str:
        """The file's first part, its last part and the comment under each section's name stay as they are."""
        opening, *_, closing = text.split("\n\n\n")
        notes = dict(re.findall(r"^\[(\w+)\]((?:\n# .*)*)", text, re.MULTILINE))
        sections = [
            "\n\n".join([f"[{section}]{notes.get(section, '')}", *map(commented_key, self.keys_of(section))])
            for section in dict.fromkeys(key["section"] for key in self.keys)
        ]
        return "\n\n\n".join([opening, *sections, closing])


def current_texts() -> dict[Path, str]:
    """What each file with generated parts should hold."""
    program = Program()
    pages = {path: path.read_text() for path in sorted(ROOT.glob("docs/**/*.md"))}
    texts = {path: program.page(text) for path, text in pages.items() if GENERATED.search(text)}
    return texts | {EXAMPLE_FILE: program.example_file(EXAMPLE_FILE.read_text())}


if __name__ == "__main__":
    for target, current in current_texts().items():
        if target.read_text() != current:
            target.write_text(current)
            print(f"updated {target.relative_to(ROOT)}")
