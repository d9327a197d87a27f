"""What is particular to the history file."""

import subprocess

from feeds.feed import Feed, Route
from harness.collector import Collector, run
from harness.history import SqliteHistory
from harness.paths import ROOT
from harness.process import program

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
