"""The public archives in ../shared/routing-data, route by route against bgpdump."""

import json
import re
import subprocess
from itertools import zip_longest

import pytest

from harness import bgpdump
from harness.collector import RIBTIDE, select
from harness.paths import SHARED

# Each with its number of routes.
ARCHIVES = {
    "updates.20160811.1600.gz": 41_212,
    "updates.et-header.2015.gz": 577_740,
    "rib.20140523.0600_firstMB.bz2": 270_005,
    "rib6.20151101.0600_firstMB.bz2": 149_578,
}


def as_a_receiver_takes_it(route: bgpdump.Route) -> bgpdump.Route:
    """RFC 7607: AS 0 in the path withdraws a route, and in AGGREGATOR discards that attribute."""
    if route.attributes and re.search(r"\b0\b", route.attributes[0]):
        return route._replace(attributes=())
    if route.attributes and route.attributes[-1].startswith("0 "):
        return route._replace(attributes=(*route.attributes[:-1], ""))
    return route


@pytest.mark.parametrize("name", ARCHIVES)
def test_a_public_archive_gives_bgpdumps_routes_and_no_false_news(name):
    path = SHARED / "routing-data" / name
    if not path.exists():
        pytest.skip("../shared is absent")
    is_dump, others, count = name.startswith("rib"), [], 0

    def routes(lines):
        for event in map(json.loads, lines):
            if event["type"] == "route":
                assert event["action"] in ("announce", "withdraw")
                yield bgpdump.route_of(event)
            else:
                others.append(event)

    command = [RIBTIDE, "replay", path, "--jsonl", "-"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as ribtide:
        for ours, theirs in zip_longest(routes(ribtide.stdout), bgpdump.routes_in(path)):
            assert ours == theirs or (not is_dump and ours == as_a_receiver_takes_it(theirs))
            count += 1
        log = ribtide.stderr.read()
    assert (ribtide.returncode, count) == (0, ARCHIVES[name])
    assert ("whole records before it were read" in log, "bzip2 data is cut off" in log) == (is_dump, is_dump)
    assert select(others, "alert") == []
    assert {event["kind"] for event in select(others, "refresh_begin")} <= {"initial"}
    assert {event["code"] for event in select(others, "anomaly")} <= {"malformed_attribute"}
