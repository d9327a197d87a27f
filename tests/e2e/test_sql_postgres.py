"""The PostgreSQL sink beside other collectors, behind PgBouncer, and with a server or a network that misbehaves."""

import contextlib
import re
import select
import socket
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from feeds import wire
from feeds.feed import Feed, encode_route, plain_routes
from harness.collector import Collector, replay, run
from harness.history import PostgresHistory
from harness.postgres import PgBouncer, database_of, uri_of_hosts
from harness.postgres_checks import assert_routes_once
from harness.process import wait_until

TABLE = plain_routes(500)
IMPATIENT = "[postgres]\ntimeout = 1\n"


@pytest.fixture
def history(postgres):
    return PostgresHistory(postgres)


@pytest.fixture(params=["direct", "pooled"])
def port(request, postgres):
    """The server's own, or that of a PgBouncer before it."""
    if request.param == "direct":
        yield postgres.port
        return
    with PgBouncer(postgres) as pooler:
        yield pooler.port


def test_collectors_that_start_together_share_migrations_and_partitions(history, port):
    flags = ["--postgres", uri_of_hosts(history.uri, port)]
    feed = Feed(TABLE[:5])
    for _ in range(9):
        feed.peer.clock += 86400
        feed.announce(TABLE[:5])
    with ThreadPoolExecutor(4) as pool:
        runs = list(pool.map(lambda n: run("replay", "-", *flags, "--name", n, stdin=feed.data), "abcd"))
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


@pytest.mark.sanitize
def test_a_hung_server_is_noticed_and_nothing_is_lost(history, tmp_path):
    with Collector(tmp_path, *history.flags, config=IMPATIENT) as collector:
        collector.send(Feed(TABLE).data)
        history.wait_for("route_events", 500)
        with history.server.frozen():
            collector.send(Feed(TABLE).data)
            collector.wait_for("route", nth=1000)
            collector.process.wait_for_log("did not answer within 1 s")
        history.wait_for("route_events", 1000)
    assert_routes_once(history, collector)


def test_a_hung_server_does_not_hold_up_a_stop(history, tmp_path):
    with Collector(tmp_path, *history.flags, config="[postgres]\ntimeout = 1h\n") as collector:
        history.wait_for("sink_cursors")
        with history.server.frozen():
            collector.send(Feed(TABLE).data)
            collector.wait_for("route", nth=500)
            collector.stop(timeout=60)
        collector.start()
        history.wait_for("route_events", 500)
    assert_routes_once(history, collector)


class WriteBreaker:
    """Relays to a port of the test's, and cuts the client off once, in its first write of routes.

    The server's side stays open. It gets the COMMIT only if the `fault` is "reply lost".
    """

    def __init__(self, port, fault):
        self.port, self.fault, self.broken = port, fault, threading.Event()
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
        copied, last = False, b"PGCOPY" if self.fault == "copy cut short" else b"COMMIT\0"
        with client, contextlib.suppress(OSError, ValueError):
            while data := (source := select.select([client, server], [], [])[0][0]).recv(1 << 16):
                copied |= b"COPY route_events" in data
                if copied and source is client and last in data and not self.broken.is_set():
                    if self.fault == "reply lost":
                        server.sendall(data)
                        server.recv(1 << 16)
                    self.broken.set()
                    return
                (server if source is client else client).sendall(data)

    def close(self):
        self.listener.shutdown(socket.SHUT_RDWR)
        for each in (self.listener, *self.upstreams):
            each.close()


@pytest.mark.sanitize
@pytest.mark.parametrize("fault", ["reply lost", "commit lost", "copy cut short"])
def test_a_write_in_doubt_stores_each_event_once(history, tmp_path, port, fault):
    """A direct backend is ended at once, however long the timeout. A pooled one that could still
    commit, and so pass to another client, is left to time out."""
    direct, earlier = port == history.server.port, history.server.log()
    config = "[postgres]\ntimeout = 1h\n" if direct else IMPATIENT
    with contextlib.closing(WriteBreaker(port, fault)) as relay:
        uri = uri_of_hosts(history.uri, relay.listener.getsockname()[1])
        with Collector(tmp_path, "--postgres", uri, config=config) as collector:
            collector.send(Feed(TABLE).data)
            wait_until(relay.broken.is_set, "the write")
            collector.process.wait_for_log("postgres: delivering again")
            collector.send(Feed(TABLE).data)
            history.wait_for("route_events", 1000)
    assert_routes_once(history, collector)
    assert not list(collector.data_dir.glob("*aside*"))
    ended = "due to administrator command" in history.server.log().removeprefix(earlier)
    assert ended == (fault == "copy cut short" or (direct and fault == "commit lost"))


def test_nothing_stays_behind_in_a_pooled_session(history, tmp_path):
    with PgBouncer(history.server, default_pool_size=1) as pooler:
        neighbour = PostgresHistory(history.server, pooler.pooled(history.uri))
        state = (
            "SELECT name || '=' || setting FROM pg_settings WHERE name !~ '^application_name|^plpgsql' "
            "UNION ALL SELECT locktype FROM pg_locks WHERE locktype = 'advisory' AND pid = pg_backend_pid() "
            "UNION ALL SELECT name FROM pg_prepared_statements UNION ALL SELECT pg_backend_pid()::text"
        )
        history.execute("ALTER ROLE ribtide SET synchronous_commit = off")
        before = neighbour.column(state)
        history.execute("ALTER ROLE ribtide RESET synchronous_commit")
        with Collector(tmp_path, *neighbour.flags) as collector:
            collector.send(Feed(TABLE).borr().eorr().data)
            history.wait_for("purged_routes", 500)
            assert "history_error" not in collector.get("/api/v1/windows")
            assert set(neighbour.column(state)) - set(before) == set()
            collector.send(Feed(TABLE).data)
            history.wait_for("route_events", 1500)
    assert "try again" not in collector.log


def test_another_client_of_the_pool_is_left_alone(history, tmp_path):
    """It gets the backend that the collector has just used."""
    with (
        PgBouncer(history.server) as pooler,
        Collector(tmp_path, "--postgres", pooler.pooled(history.uri)) as collector,
    ):
        collector.send(Feed(TABLE).data)
        history.wait_for("route_events", 500)
        collector.stop()
        with history.server.transaction("SELECT 1", pooler.pooled(history.uri)):
            collector.start()
            collector.send(Feed(TABLE).data)
            history.wait_for("route_events", 1000)


def test_a_query_that_nobody_waits_for_ends_behind_a_pooler(history, tmp_path):
    blocked = "pg_stat_activity WHERE datname = current_database() AND wait_event_type = 'Lock' AND query ~ '^SELECT'"
    with PgBouncer(history.server) as pooler:
        uri = pooler.pooled(history.uri)
        with Collector(tmp_path, "--postgres", uri, "--set", "http.query_timeout=5m") as collector:
            history.wait_for("sink_cursors")
            with history.server.transaction("LOCK anomalies", uri):
                with socket.create_connection(("127.0.0.1", collector.http_port)) as client:
                    client.sendall(b"GET /api/v1/anomalies HTTP/1.1\r\nHost: 127.0.0.1\r\n\r\n")
                    history.wait_for(blocked)
                history.wait_for(blocked, 0)
            assert "history_error" not in collector.get("/api/v1/anomalies")


def slow_down_routes(history, seconds):
    """Each route takes this long to store."""
    replay(wire.initiation("first"), *history.flags)
    history.execute(f"ALTER TABLE route_events ADD CHECK (pg_sleep({seconds}) IS NOT NULL)")


def test_the_roles_statement_timeout_does_not_stop_a_backlog(history):
    slow_down_routes(history, 0.002)
    history.execute(f"ALTER DATABASE {database_of(history.uri)} SET statement_timeout = '500ms'")
    done = run("replay", "-", *history.flags, "--patience", 10, stdin=Feed(TABLE).data)
    assert (done.returncode, "try again" in done.stderr) == (0, False), done.stderr
    unhurried = history.server.execute("SET statement_timeout = 0; SELECT count(*) FROM route_events", history.uri)
    assert unhurried == "500\n"


@pytest.mark.parametrize("limit", [pytest.param("ours", marks=pytest.mark.sanitize), "the pooler's"])
def test_a_write_that_cannot_finish_in_time_is_made_smaller(history, tmp_path, limit):
    slow_down_routes(history, 0.003)
    timeout, query_timeout = (0.4, 0) if limit == "ours" else (30, 0.3)
    with PgBouncer(history.server, query_timeout=query_timeout) as pooler:
        flags = ["--postgres", pooler.pooled(history.uri), "--set", f"postgres.timeout={timeout}"]
        with Collector(tmp_path, *flags) as collector:
            collector.send(Feed(TABLE[:1]).mirror(announcement(TABLE[:400])).data)
            history.wait_for("route_events", 401)
    assert re.search("timeout|did not answer", collector.log)
    assert_routes_once(history, collector)


def announcement(routes):
    """One UPDATE, which no batch divides."""
    nlri = b"".join(encode_route(wire.IPV4, route) for route in routes)
    return wire.announce(wire.IPV4, nlri, wire.path_attributes([64501]))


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
