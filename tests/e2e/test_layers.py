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


CORE = ("rib", "report", "model", "windows", "refresh", "receiver", "inspect")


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
    assert used["collector/receiver"]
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


def test_no_files_of_the_core_form_a_circle():
    used = defaultdict(set)
    for path, header in includes(*(f"collector/{name}" for name in CORE)):
        module = str(path.with_suffix(""))
        used[module] |= {header.removesuffix(".h")} - {module}
    assert "collector/model/table" in used["collector/windows/initial"]
    graphlib.TopologicalSorter(used).prepare()


def test_rules_and_state_write_no_json():
    rules = [ROOT / "collector" / name for name in CORE if name not in ("report", "inspect")]
    sources = [path for folder in rules for path in folder.glob("*.[ch]")]
    assert len(sources) > 50
    assert [path.name for path in sources if re.search(r"\b(json_\w+|JSON_FIELDS)\(", path.read_text())] == []


def test_parsers_tables_and_tracking_know_no_event_loop_clock_or_socket():
    pure = ["parsers", *(f"collector/{name}" for name in CORE)]
    impure = {"uv.h", "time.h", "sys/socket.h", "unistd.h", "pthread.h"}
    assert [(path, header) for path, header in includes(*pure) if header in impure] == []
