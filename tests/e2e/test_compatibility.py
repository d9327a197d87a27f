"""What a release promised still holds, and what it stored still opens whole."""

import gzip
import shutil
import tarfile

import pytest

from compatibility import interface
from feeds.stall import stalled
from harness import delivery
from harness.api import items
from harness.collector import Collector, parse_events, select
from harness.history import PostgresHistory, SqliteHistory
from harness.paths import ROOT

each_stored = pytest.mark.parametrize(
    "stored", sorted(ROOT.glob("tests/compatibility/v*/")), ids=lambda path: path.name
)

# The fixtures get older every day.
AGELESS = "[outbox]\nbacklog_after = 0\n[sqlite]\nretention = 0\n[postgres]\nretention = 0\nroute_retention = 0\n"
# Ending what the crash left open changes rows of these.
CHANGING = {"routers", "peers", "refresh_windows", "alerts", "sink_cursors"}


def unpack(stored, folder):
    with tarfile.open(stored / "data.tar.gz") as archive:
        archive.extractall(folder / "data")
    return folder


def is_within(old, new):
    """Later releases may add members, at any depth."""
    if isinstance(old, dict):
        return isinstance(new, dict) and all(is_within(value, new.get(name)) for name, value in old.items())
    if isinstance(old, list):
        return isinstance(new, list) and len(old) == len(new) and all(map(is_within, old, new))
    return old == new


def rows_of(history, tables):
    return {table: history.query(f"SELECT * FROM {table}") for table in tables}


def assert_opens_whole(history, before, folder):
    assert len(before["refresh_windows"]) > 20 and len(before["purged_routes"]) > 20
    with Collector(folder, *history.flags, config=AGELESS) as collector:
        collector.send(stalled("after the upgrade"))
        history.wait_for("refresh_windows WHERE router_name = 'after the upgrade'", 2)
        served = {window["window_id"] for window in items(collector, "windows")}
    assert {window["window_id"] for window in before["refresh_windows"]} <= served

    after = rows_of(history, before)
    for table, rows in before.items():
        settled = [row for row in rows if table not in CHANGING or "outcome" in row or "resolution" in row]
        assert len(after[table]) >= len(rows), table
        assert not [row for row in settled if not any(is_within(row, new) for new in after[table])], table


@pytest.mark.sanitize
@each_stored
def test_a_stored_outbox_delivers_its_backlog_and_ends_what_was_open(stored, tmp_path):
    expected = parse_events(gzip.decompress((stored / "events.jsonl.gz").read_bytes()).decode())
    with Collector(unpack(stored, tmp_path), config=AGELESS) as collector:
        delivery.wait_caught_up(collector)
    events = [event for event in collector.events() if event.get("code") != "saved_tables_lost"]  # none are stored
    assert len(expected) > 300
    for old, new in zip(expected, events[: len(expected)], strict=True):
        assert is_within(old, new), (old, new)
    endings = events[len(expected) :]
    lost = [] if stored.name in ("v1", "v2") else ["peer_lost"]  # their batches name no router_id
    assert [event["type"] for event in endings] == ["refresh_end", "alert", *lost, "router_down"]
    assert select(endings, "refresh_end", router_name="edge2", outcome="feed_lost")


@each_stored
def test_a_stored_sqlite_history_opens_whole(stored, tmp_path):
    shutil.copytree(unpack(stored, tmp_path) / "data", tmp_path / "untouched")
    untouched = SqliteHistory(tmp_path / "untouched")
    tables = "SELECT name FROM sqlite_schema WHERE type = 'table' AND name NOT GLOB 'sqlite_*'"
    before = rows_of(untouched, untouched.column(tables))
    assert_opens_whole(SqliteHistory(tmp_path / "data"), before, tmp_path)


@each_stored
def test_a_stored_postgres_dump_opens_whole(stored, postgres, tmp_path):
    history = PostgresHistory(postgres)
    history.execute(gzip.decompress((stored / "postgres.sql.gz").read_bytes()).decode())
    tables = "SELECT relname FROM pg_class WHERE relnamespace = 'public'::regnamespace AND relkind IN ('r', 'p')"
    before = rows_of(history, history.column(f"{tables} AND NOT relispartition"))
    assert len(before["route_events"]) > 100
    assert_opens_whole(history, before, tmp_path)


def test_the_public_interface_is_pinned(postgres, tmp_path):
    present, pinned = interface.present(postgres, tmp_path), interface.pinned()
    assert sorted(pinned - present) == [], "programs written against a release need these"
    assert sorted(present - pinned) == [], "pin what is new: PYTHONPATH=tests python3 -m compatibility.interface"
