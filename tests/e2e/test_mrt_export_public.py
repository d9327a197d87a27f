"""A real table, exported as MRT, against what bgpdump reads in the archive that it came from."""

import gzip
import subprocess

from harness.api import path
from harness.past import answer
from harness.process import open_url, program, shared

# Of bgpdump's one-line form: prefix, AS path, origin, next hop, local preference, MED, communities, aggregation.
ROUTE = slice(5, 14)


def bgpdump(file):
    done = subprocess.run([program("bgpdump"), "-m", file], capture_output=True, text=True, check=True)
    return (line.split("|") for line in done.stdout.splitlines())


def test_a_real_table_is_exported_as_bgpdump_reads_its_source(collector, tmp_path):
    expected = {}
    for line in bgpdump(shared("routing-data", "updates.et-header.2015.gz")):
        if line[2] == "A":
            expected[line[5]] = "|".join(line[ROUTE])
        elif line[2] == "W":
            expected.pop(line[5], None)
    collector.send(gzip.decompress(shared("routing-data", "real-table-2015.bmp.gz").read_bytes()))
    collector.process.wait_until(lambda: answer(collector, "routes", prefix="203.0.113.128/25")["items"], timeout=90)
    with open_url(collector.url + path("routes", format="mrt")) as response:
        (tmp_path / "table.mrt").write_bytes(response.read())

    exported = {line[5]: "|".join(line[ROUTE]) for line in bgpdump(tmp_path / "table.mrt")}
    assert exported.pop("203.0.113.128/25")  # which the feed adds
    assert len(exported) == len(expected) > 570_000
    assert [(expected[prefix], route) for prefix, route in exported.items() if route != expected[prefix]][:5] == []
