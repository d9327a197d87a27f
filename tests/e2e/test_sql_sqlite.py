"""What is particular to the history file."""

import subprocess
import time

import pytest

from feeds.feed import Feed, Route
from feeds.stall import stalled
from harness import delivery
from harness.api import wait_for_items
from harness.collector import Collector, run
from harness.history import SqliteHistory
from harness.paths import ROOT
from harness.pausing_connection import PausingConnection
from harness.process import program, wait_until

FEED = Feed([Route("10.0.0.0/24"), Route("10.0.1.0/24")]).borr().announce([Route("10.0.0.0/24")]).eorr().data


def test_the_shell_reads_while_the_collector_writes(collector):
    history = SqliteHistory(collector.data_dir)
    collector.send(FEED)
    history.wait_for("purged_routes")
    command = [program("sqlite3"), "-readonly", history.path]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as shell:
        print("BEGIN; SELECT count(*) FROM purged_routes;", file=shell.stdin, flush=True)
        assert shell.stdout.readline() == "1\n"
        collector.send(FEED)
        history.wait_for("purged_routes", 2)  # although the shell is inside its transaction
        query = ROOT / "schema/queries/purges_of_prefix.sql"
        answer, _ = shell.communicate(f"COMMIT;\n.parameter set :prefix 10.0.1.0/24\n.read {query}\n")
    assert answer.count("|edge1|192.0.2.2|") == 2


def test_a_crash_leaves_each_event_once_and_nothing_open(tmp_path):
    with Collector(tmp_path) as collector:
        history = SqliteHistory(collector.data_dir)
        collector.send(FEED)
        collector.send(Feed([Route("10.0.0.0/24")]).borr().data)
        history.wait_for("refresh_windows WHERE kind = 'enhanced'", 2)
        collector.kill()
        collector.start()
        history.wait_for("routers WHERE state = 'down'", 2)
    outcomes = history.column("SELECT outcome FROM refresh_windows WHERE kind = 'enhanced' ORDER BY 1")
    assert outcomes == ["completed", "feed_lost"]
    assert (history.count("purged_routes"), history.count("peers WHERE state = 'up'")) == (1, 0)
    assert not list(collector.data_dir.glob("*aside*"))


def test_a_file_that_is_no_database_is_named_and_left_alone(tmp_path):
    (tmp_path / "history.db").write_text("notes\n" * 100)
    done = run("replay", "-", "--data-dir", tmp_path, stdin=FEED)
    assert done.returncode == 1
    assert f"{tmp_path}/history.db: file is not a database" in done.stderr
    assert (tmp_path / "history.db").read_text() == "notes\n" * 100


def refreshes(history, count):
    history.wait_for("refresh_windows WHERE kind = 'enhanced' AND outcome = 'completed'", count)


@pytest.mark.sanitize
@pytest.mark.parametrize("deleted", ["history.db", "history.db*", "history.db-wal", "history.db-shm"])
def test_a_deleted_history_is_made_again_with_what_the_outbox_kept(collector, deleted):
    history = SqliteHistory(collector.data_dir)
    collector.send(FEED)
    refreshes(history, 1)
    for part in list(collector.data_dir.glob(deleted)):
        part.unlink(missing_ok=True)  # The collector removes the log once it misses the file.
    collector.process.wait_for_log("has been deleted or replaced")  # although nothing is being written
    collector.send(FEED)
    wait_for_items(collector, "windows", 2, kind="enhanced", outcome="completed")
    collector.kill()
    assert (history.count("purged_routes"), history.column("PRAGMA integrity_check")) == (2, ["ok"])


def test_a_history_that_is_moved_away_is_whole(collector, tmp_path):
    history, moved = SqliteHistory(collector.data_dir), SqliteHistory(tmp_path)
    collector.send(FEED)
    refreshes(history, 1)
    history.path.rename(moved.path)
    collector.process.wait_for_log("has been deleted or replaced")
    refreshes(history, 1)
    assert moved.count("purged_routes") == 1


@pytest.mark.sanitize
@pytest.mark.parametrize("running", [False, True])
def test_a_restored_copy_keeps_nothing_open_that_has_ended(tmp_path, running):
    with Collector(tmp_path, "--stall-after", 0.2, config="[outbox]\nkeep_delivered = 0\n") as collector:
        history = SqliteHistory(collector.data_dir)
        gone = collector.send(stalled("gone"))
        history.wait_for("stalled_windows")
        history.wait_for("firing_alerts")
        subprocess.run([program("sqlite3"), "-readonly", history.path, f".backup {tmp_path}/copy"], check=True)
        gone.close()
        history.wait_for("routers WHERE state = 'down'")
        collector.restart()
        if not running:
            collector.stop()
        (tmp_path / "copy").rename(history.path)
        if not running:
            collector.start()
        collector.send(stalled("present"))
        collector.wait_for("anomaly", code="sink_lost_events")
        history.wait_for("firing_alerts WHERE router_name = 'present'")
        for view in ("stalled_windows", "firing_alerts", "current_peers WHERE state = 'up'"):
            wait_until(lambda view=view: history.column(f"SELECT router_name FROM {view}") == ["present"], view)
        assert history.column("SELECT state FROM routers WHERE router_name = 'gone'") == ["down"]
    assert history.column("PRAGMA integrity_check") == ["ok"]


def test_a_checkpoint_from_outside_loses_no_commit(collector):
    """It stops where the WAL-reset bug needs it to: it has read the header of a log that is wholly copied."""
    history = SqliteHistory(collector.data_dir)

    def commit_meanwhile():
        collector.send(FEED)
        deadline = time.monotonic() + 2  # in vain, if the collector waits as it should
        while history.count("purged_routes") < 11 and time.monotonic() < deadline:
            time.sleep(0.02)

    collector.send(FEED).close()
    refreshes(history, 1)
    with PausingConnection(history.path) as shell:
        for count in range(2, 11):
            collector.send(FEED).close()
            refreshes(history, count)
        # A commit holds off checkpoints, so no connection may be left to end during these two.
        history.wait_for("routers WHERE state = 'down'", 10)
        delivery.wait_caught_up(collector, "sqlite")
        assert history.column("PRAGMA wal_checkpoint") == [0]
        shell.checkpoint(commit_meanwhile)
    for count in range(12, 40):
        collector.send(FEED)
        refreshes(history, count)
    collector.stop()
    assert (history.column("PRAGMA integrity_check"), history.count("purged_routes")) == (["ok"], 39)
