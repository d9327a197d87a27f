"""Dependencies between the source folders run one way."""

import graphlib
import re
from collections import defaultdict

from harness.paths import ROOT

MAY_USE = {
    "support": {"support"},
    "parsers": {"parsers"},
    "sinks": {"sinks", "parsers", "support"},
    "collector": {"collector", "sinks", "parsers", "support"},
}


def includes(*folders):
    for folder in folders:
        for path in (ROOT / folder).rglob("*.[ch]"):
            for header in re.findall(r'^#include [<"](.+)[>"]', path.read_text(), re.MULTILINE):
                yield path.relative_to(ROOT), header


def test_no_folder_uses_one_above_it_and_none_is_in_a_cycle():
    used = defaultdict(set)
    for path, header in includes(*MAY_USE):
        if (ROOT / header).exists():
            assert header.partition("/")[0] in MAY_USE[path.parts[0]], (path, header)
            used[str(path.parent)] |= {header.rpartition("/")[0]} - {str(path.parent)}
    assert used["collector/session"]
    graphlib.TopologicalSorter(used).prepare()


def test_each_folder_uses_only_those_before_it_in_the_manual():
    rows = re.findall(r"^\| (`\w+/.*?) \|", (ROOT / "docs/architecture.md").read_text(), re.MULTILINE)
    order = []
    for first, *siblings in (re.findall(r"`(.*?)/`", row) for row in rows):
        order += [first, *(f"{first.partition('/')[0]}/{name}" for name in siblings)]

    def place(path):
        folder = max((name for name in order if path.startswith(f"{name}/")), key=len, default=None)
        return order.index(folder) if folder else None

    for path, header in includes(*MAY_USE):
        if (ROOT / header).exists() and place(header) is not None and len(path.parts) > 2:
            assert place(header) <= place(str(path)), (path, header)


def test_parsers_tables_and_tracking_know_no_event_loop_clock_or_socket():
    pure = ["parsers", *(f"collector/{name}" for name in ("rib", "feed", "refresh", "session"))]
    impure = {"uv.h", "time.h", "sys/socket.h", "unistd.h", "pthread.h"}
    assert [(path, header) for path, header in includes(*pure) if header in impure] == []
