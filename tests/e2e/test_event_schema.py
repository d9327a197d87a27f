"""Real output against schema/events.schema.json."""

import json
import re

import pytest
from jsonschema import Draft202012Validator

from feeds.feed import Feed, Route
from harness.collector import CAPTURES, Collector, replay, select
from harness.paths import ROOT
from harness.process import shared
from harness.rare_events import events_of_a_full_outbox, troubled_feed

SCHEMA = json.loads((ROOT / "schema/events.schema.json").read_text())
VALIDATOR = Draft202012Validator(SCHEMA)
NUMERALS = re.compile(r"[0-9a-f:.]+")


def shape(value):
    """A value less its numerals and the lengths of its lists."""
    if isinstance(value, dict):
        return frozenset((name, shape(member)) for name, member in value.items())
    if isinstance(value, list):
        return frozenset(map(shape, value))
    return NUMERALS.sub("0", value) if isinstance(value, str) else type(value)


def assert_valid(events):
    """Validation is slow, so one event stands for all of its shape."""
    assert events
    distinct = {shape(event): event for event in events}
    faults = {
        f"{event['type']} {error.json_path}: {error.message}"
        for event in distinct.values()
        for error in VALIDATOR.iter_errors(event)
    }
    assert not faults


@pytest.fixture(scope="module")
def events(scenarios):
    return replay([*sorted(scenarios.glob("*.bmp")), *sorted(CAPTURES.glob("lab/*.bmp"))])


def test_the_schema_is_one_and_knows_every_type():
    Draft202012Validator.check_schema(SCHEMA)
    declared = (ROOT / "sinks/event/event.h").read_text().partition("#define VIEWS")[0]
    assert set(SCHEMA["properties"]["type"]["enum"]) == set(re.findall(r'X\(\w+, "(\w+)"\)', declared))


def test_scenarios_and_lab_feeds(events):
    assert_valid(events)


def test_faults_and_effects():
    events = replay([*sorted(CAPTURES.glob("faults/*.bmp")), *sorted(CAPTURES.glob("effects/*.pcap"))])
    forgetting = replay(CAPTURES / "effects/frr-changed-while-away.pcap", "--remember-for", "1")
    assert select(events, "window_change") and select(forgetting, "table_forgotten")
    assert_valid(events + forgetting)


def test_plain_bgp_from_a_capture():
    assert_valid(replay(CAPTURES / "lab-bgp-both-ways.pcap"))


def test_vendor_feeds():
    assert_valid(replay(sorted(shared("captures/vendors").glob("*.bmp"))))


def test_every_kind_of_alert_and_a_gap(tmp_path):
    events = replay(troubled_feed()) + events_of_a_full_outbox(tmp_path)
    assert {"unanswered_request", "mass_purge", "refresh_storm", "outbox_full"} <= {e.get("name") for e in events}
    assert select(events, "notification")
    assert any(request.get("orf") for request in select(events, "refresh_request"))
    assert_valid([event for event in events if event["type"] != "route"])


def test_the_endings_after_a_crash(tmp_path):
    with Collector(tmp_path, "--stall-after", "0.1") as collector:
        collector.send(Feed([Route("10.0.0.0/24")]).borr().data)
        collector.wait_for("alert")
        collector.kill()
        collector.start()
        collector.wait_for("router_down")
    assert collector.events("refresh_end", outcome="feed_lost")
    assert_valid(collector.events())


@pytest.mark.parametrize(
    ("kind", "change"),
    [
        ("route", {"v": 2}),
        ("route", {"type": "routes"}),
        ("route", {"id": "17"}),
        ("route", {"time": "2026-01-31T23:59:59Z"}),
        ("route", {"prefix": "10.0.0.0"}),
        ("route", {"as_path": ["64500"]}),
        ("route", {"peer_asn": 1 << 32}),
        ("route", {"action": "purge"}),
        ("route", {"view": None}),
        ("peer_up", {"colour": "red"}),
        ("peer_up", {"sent_open": {}}),
        ("refresh_begin", {"outcome": "completed"}),
        ("refresh_end", {"outcome": None}),
        ("refresh_end", {"outcome": "done"}),
        ("refresh_end", {"stale": -1}),
        ("alert", {"state": "resolved"}),
        ("anomaly", {"hex": "f"}),
    ],
)
def test_a_wrong_event_is_refused(events, kind, change):
    event = select(events, kind)[0]
    assert VALIDATOR.is_valid(event)
    removed = {name for name, value in change.items() if value is None}
    assert not VALIDATOR.is_valid({name: value for name, value in (event | change).items() if name not in removed})
