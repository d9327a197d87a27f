"""Each generated, recorded and public feed gives the events that its NAME.expected.json lists."""

import json
import os
import struct
import subprocess
from pathlib import Path

import pytest

from feeds import make_scenarios
from feeds.check import differences
from harness.collector import CAPTURES, replay, select
from harness.paths import SHARED
from harness.process import program, shared

pytestmark = pytest.mark.sanitize

SCENARIOS = {name: (feed, expected) for name, feed, expected in make_scenarios.cases()}
RECORDED = sorted([*CAPTURES.glob("lab/*.bmp"), *CAPTURES.glob("faults/*.bmp"), *CAPTURES.glob("effects/*.pcap")])
# Without the public feeds, one case is left to report the skip.
VENDORS = [path.stem for path in sorted(SHARED.glob("captures/vendors/*.bmp"))] or ["absent"]
# Messages of a type that RFC 7854 does not define, which the expectations leave out.
UNKNOWN_MESSAGES = {"huawei-vrp-8.210-locrib-type100": 4}


def expectation(capture: Path):
    return json.loads(capture.with_suffix(".expected.json").read_text())


def assert_as_expected(events, expected):
    assert list(differences(events, expected)) == []
    assert len({event["id"] for event in events}) == len(events) > 0
    assert events[-1]["type"] == "router_down"
    assert_windows_add_up(events)


def assert_windows_add_up(events):
    ended = select(events, "refresh_end")
    assert sorted(w["window_id"] for w in select(events, "refresh_begin")) == sorted(w["window_id"] for w in ended)
    for window in ended:
        purges = select(events, "route", action="purge", window_id=window["window_id"])
        assert len(purges) == (window.get("purged") or 0)
        if window.get("routes_before") is not None:
            assert window["routes_before"] == window["refreshed"] + window["withdrawn"] + window["stale"]


@pytest.mark.parametrize("name", SCENARIOS)
def test_scenario(name):
    feed, expected = SCENARIOS[name]
    assert_as_expected(replay(feed.data), expected)


@pytest.mark.parametrize("capture", RECORDED, ids=lambda path: path.stem)
def test_stored_feed(capture):
    assert_as_expected(replay(capture), expectation(capture))


@pytest.mark.parametrize("name", VENDORS)
def test_vendor_feed(name):
    capture = shared("captures", "vendors", f"{name}.bmp")
    events, expected = replay(capture), expectation(capture)
    assert_as_expected(events, expected)

    sent = expected["messages"]
    assert len(select(events, "stats")) == sent["statistics"]
    assert len([up for up in select(events, "peer_up") if not up.get("implicit")]) == sent["peer_up"]
    assert len(select(events, "peer_down")) == sent["peer_down"]
    assert len(select(events, "end_of_rib")) == expected["end_of_rib"]
    assert events[-1]["messages"] == sum(sent.values()) + UNKNOWN_MESSAGES.get(name, 0)
    assert events[-1]["bytes"] == expected["bytes"]
    assert select(events, "alert") == []


def test_public_packet_captures_held_open_past_all_timers_raise_no_alert(tmp_path):
    captures = sorted(shared("captures/pcap").iterdir())
    for capture in captures:
        subprocess.run([program("editcap"), "-F", "pcap", capture, tmp_path / capture.name], check=True)
        with (tmp_path / capture.name).open("r+b") as held:
            [began] = struct.unpack("=24xI", held.read(28))
            held.seek(0, os.SEEK_END)
            held.write(struct.pack("=4I", began + 6000, 0, 60, 60) + bytes(60))  # a later packet of nothing
    events = replay([tmp_path / capture.name for capture in captures])
    assert len(select(events, "router_down")) > len(captures)
    assert select(events, "refresh_end", outcome="unmarked")
    assert select(events, "alert") + select(events, "refresh_begin", kind="bulk_change") == []
    assert select(events, "route", action="missing") == []


def test_the_comparison_notices_a_wrong_expectation():
    feed, expected = SCENARIOS["every-fate"]
    events = replay(feed.data)
    (window,) = expected["windows"]
    for wrong in (
        {"windows": [window | {"purged": 2}]},
        {"windows": []},
        {"purged": [{"prefix": "10.1.0.0/16"}]},
        {"alerts": [{"name": "stalled_eorr"}]},
        {"refresh_anomalies": ["invalid_id"]},
        {"announced": {"1/1": 1}},
        {"absent": [{"type": "peer_up"}]},
        {"counts": [[2, {"type": "peer_up"}]]},
    ):
        assert list(differences(events, expected | wrong)), wrong
