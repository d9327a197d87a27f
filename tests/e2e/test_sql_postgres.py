"""The PostgreSQL sink beside other collectors, and with a server or a network that misbehaves."""

import contextlib
import os
import select
import signal
import socket
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from feeds import wire
from feeds.feed import Feed, plain_routes
from harness.collector import Collector, replay, run
from harness.history import PostgresHistory
from harness.process import wait_until

TABLE = plain_routes(500)
IMPATIENT = "[postgres]\ntimeout = 1\n"


@pytest.fixture
def history(postgres):
    return PostgresHistory(postgres)


def assert_routes_once(history, *collectors):
    sent = [event["id"] for collector in collectors for event in collector.events("route")]
    assert sent
    assert sorted(history.column("SELECT id FROM route_events")) == sorted(sent)


def test_collectors_that_start_together_share_migrations_and_partitions(history):
    feed = Feed(TABLE[:5])
    for _ in range(9):
        feed.peer.clock += 86400
        feed.announce(TABLE[:5])
    with ThreadPoolExecutor(4) as pool:
        runs = list(pool.map(lambda n: run("replay", "-", *history.flags, "--name", n, stdin=feed.data), "abcd"))
    assert [(done.returncode, "try again" in done.stderr) for done in runs] == [(0, False)] * 4
    assert history.count("route_partitions") == 10
    counts = history.query("SELECT collector, count(*) FROM route_events GROUP BY 1 ORDER BY 1")
    assert counts == [{"collector": name, "count": 50} for name in "abcd"]


def test_two_collectors_serve_one_database(history, tmp_path):
    feed = Feed(TABLE).borr().announce(TABLE[:400]).eorr().data
    with (
        Collector(tmp_path / "east", *history.flags, "--name", "east") as east,
        Collector(tmp_path / "west", *history.flags, "--name", "west") as west,
    ):
        east.send(feed)
        west.send(feed)
        history.wait_for("purged_routes", 200)
        east.kill()
        east.start()
        history.wait_for("peers WHERE state = 'down'")
        assert history.column("SELECT collector FROM peers WHERE state = 'up'") == ["west"]
        history.wait_for("pg_stat_activity WHERE application_name = 'ribtide' AND state <> 'idle'", 0)
    assert history.column("SELECT collector FROM sink_cursors ORDER BY 1") == ["east", "west"]
    assert history.count("route_events") == history.count("(SELECT DISTINCT id FROM route_events) ids") == 2000


def test_without_route_events_purges_are_still_stored(history):
    replay(Feed(TABLE).borr().eorr().data, *history.flags, "--set", "postgres.route_events=false")
    assert (history.count("route_events"), history.count("purged_routes")) == (0, 500)


@contextlib.contextmanager
def hung(history):
    """Suspends the test's own server: its listener and the collector's backend."""
    backends = history.column("SELECT pid FROM pg_stat_activity WHERE application_name = 'ribtide'")
    processes = [history.server.pid, *backends]
    try:
        for pid in processes:
            os.kill(pid, signal.SIGSTOP)
        yield
    finally:
        for pid in processes:
            with contextlib.suppress(ProcessLookupError):
                os.kill(pid, signal.SIGCONT)


@pytest.mark.sanitize
def test_a_hung_server_is_noticed_and_nothing_is_lost(history, tmp_path):
    with Collector(tmp_path, *history.flags, config=IMPATIENT) as collector:
        collector.send(Feed(TABLE).data)
        history.wait_for("route_events", 500)
        with hung(history):
            collector.send(Feed(TABLE).data)
            collector.wait_for("route", nth=1000)
            collector.process.wait_for_log("did not answer within 1 s")
        history.wait_for("route_events", 1000)
    assert_routes_once(history, collector)


def test_a_hung_server_does_not_hold_up_a_stop(history, tmp_path):
    with Collector(tmp_path, *history.flags, config="[postgres]\ntimeout = 1h\n") as collector:
        history.wait_for("sink_cursors")
        with hung(history):
            collector.send(Feed(TABLE).data)
            collector.wait_for("route", nth=500)
            collector.stop(timeout=60)
        collector.start()
        history.wait_for("route_events", 500)
    assert_routes_once(history, collector)


class CommitBreaker:
    """Relays to the test's server, and cuts the client off at the first COMMIT after a COPY.

    With `deliver` the server gets that COMMIT. Without, its side stays open inside the transaction.
    """

    def __init__(self, port, deliver):
        self.port, self.deliver, self.broken = port, deliver, threading.Event()
        self.listener = socket.create_server(("127.0.0.1", 0))
        self.upstreams = []
        threading.Thread(target=self.accept, daemon=True).start()

    def accept(self):
        with contextlib.suppress(OSError):
            while True:
                client, _ = self.listener.accept()
                self.upstreams.append(socket.create_connection(("127.0.0.1", self.port)))
                threading.Thread(target=self.relay, args=(client, self.upstreams[-1]), daemon=True).start()

    def relay(self, client, server):
        copied = False
        with client, contextlib.suppress(OSError, ValueError):
            while data := (source := select.select([client, server], [], [])[0][0]).recv(1 << 16):
                copied |= b"COPY route_events" in data
                if copied and source is client and data.endswith(b"COMMIT\0") and not self.broken.is_set():
                    server.sendall(data if self.deliver else b"")
                    if self.deliver:
                        server.recv(1 << 16)
                    self.broken.set()
                    return
                (server if source is client else client).sendall(data)

    def close(self):
        self.listener.shutdown(socket.SHUT_RDWR)
        for each in (self.listener, *self.upstreams):
            each.close()


@pytest.mark.sanitize
@pytest.mark.parametrize("deliver", [True, False], ids=["reply lost", "old connection lives on"])
def test_a_commit_in_doubt_stores_each_event_once(history, tmp_path, deliver):
    with contextlib.closing(CommitBreaker(history.server.port, deliver)) as relay:
        uri = history.uri.replace(f":{relay.port}/", f":{relay.listener.getsockname()[1]}/")
        with Collector(tmp_path, "--postgres", uri) as collector:
            collector.send(Feed(TABLE).data)
            wait_until(relay.broken.is_set, "the COMMIT")
            collector.process.wait_for_log("postgres: delivering again")
            collector.send(Feed(TABLE).data)
            history.wait_for("route_events", 1000)
    assert_routes_once(history, collector)
    assert not list(collector.data_dir.glob("*aside*"))


@pytest.mark.parametrize(
    "uri",
    [
        "postgresql://user:hunter2%zz@127.0.0.1/db",
        "postgresql://user:a@hunter2@127.0.0.1/db",
        "postgresql://user:hunter2/b@127.0.0.1/db",
        "postgresql://user:1/hunter2@127.0.0.1/db",
        "postgresql://user:hunter2@127.0.0.1/db?colour=red",
        "hunter2",
    ],
)
def test_a_bad_uri_is_refused_without_being_quoted(uri):
    done = run("check-config", "--postgres", uri)
    assert done.returncode == 2
    assert "URI is not valid" in done.stderr
    assert "hunter2" not in done.stdout + done.stderr


def test_a_database_that_cannot_hold_every_name_is_refused(postgres):
    postgres.execute("CREATE DATABASE latin TEMPLATE template0 ENCODING 'LATIN1'")
    done = run("replay", "-", "--postgres", postgres.uri_of("latin"), stdin=wire.initiation("edge1"))
    assert done.returncode == 1
    assert "encoding is LATIN1" in done.stderr
