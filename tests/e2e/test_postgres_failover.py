"""The PostgreSQL sink through failovers to real standbys, and restores with pg_restore."""

import shutil
import socket

import pytest

from feeds.feed import Feed, plain_routes
from harness import delivery
from harness.api import items
from harness.collector import Collector, replay, run
from harness.history import PostgresHistory
from harness.postgres import PgBouncer, Postgres, database_of, uri_of_hosts
from harness.postgres_checks import assert_routes_once, contents, make_schema
from harness.process import free_port

TABLE = plain_routes(100)
REFRESH = Feed(TABLE).borr().announce(TABLE[:90]).eorr().data
REFRESH_ROUTES = 200
IMPATIENT = "[postgres]\ntimeout = 1\n"
OPEN_ROWS = ("stalled_windows", "firing_alerts", "current_peers WHERE state = 'up'", "routers WHERE state = 'up'")


@pytest.fixture
def history(postgres):
    return PostgresHistory(postgres)


@pytest.fixture
def pair(postgres):
    """One database on a primary, and on its standby. Cloning is quicker than initdb."""
    with Postgres(postgres) as primary:
        primary.promote()
        uri = primary.new_database()
        with Postgres(primary) as standby:
            yield PostgresHistory(primary, uri), PostgresHistory(standby, uri_of_hosts(uri, standby.port))


def commit_what_the_standby_lacks(collector, old, new):
    collector.send(REFRESH)
    old.wait_for("route_events", REFRESH_ROUTES)
    new.server.wait_for_replay(old.server)
    new.server.stop_following()
    collector.send(REFRESH, "127.0.0.2")
    old.wait_for("refresh_windows WHERE purged = 10", 2)
    delivery.wait_caught_up(collector)
    assert new.count("route_events") == REFRESH_ROUTES


@pytest.mark.sanitize
def test_several_hosts_follow_the_primary_and_lose_nothing(pair, tmp_path):
    old, new = pair
    uri = uri_of_hosts(old.uri, new.server.port, old.server.port)
    with Collector(tmp_path, "--postgres", uri, config=IMPATIENT) as collector:
        commit_what_the_standby_lacks(collector, old, new)
        collector.restart()
        assert len(items(collector, "windows", kind="enhanced")) == 2, "the API reads the primary"

        with old.server.frozen():
            collector.process.wait_for_log("host 1: the server is a standby; host 2: the server did not answer")
            new.server.promote()
            collector.send(REFRESH, "127.0.0.3")
            new.wait_for("refresh_windows WHERE purged = 10", 3)
            collector.process.wait_until(lambda: "history_error" not in collector.get("/api/v1/windows"), "the API")
            assert len(items(collector, "windows", kind="enhanced")) == 3
    assert_routes_once(new, collector)
    assert not collector.events("anomaly", code="sink_lost_events")


def test_a_failover_behind_a_pooler_is_noticed_with_no_new_event(pair, tmp_path):
    old, new = pair
    with (
        PgBouncer(old.server) as pooler,
        Collector(tmp_path, "--postgres", pooler.pooled(old.uri), config=IMPATIENT) as collector,
    ):
        commit_what_the_standby_lacks(collector, old, new)
        new.server.promote()
        pooler.point_at(new.server)
        new.wait_for("route_events", 2 * REFRESH_ROUTES)
    assert_routes_once(new, collector)


@pytest.mark.parametrize("listed_in", ["the URI", "the environment"])
def test_silent_and_dead_hosts_are_passed_over(history, listed_in):
    with socket.create_server(("127.0.0.1", 0)) as silent:
        ports = silent.getsockname()[1], free_port(), history.server.port
        uri, env = uri_of_hosts(history.uri, *ports), {}
        if listed_in == "the environment":
            uri = f"user=ribtide dbname={database_of(history.uri)} application_name='it\\'s, \\\\'"
            env = {"PGHOST": "127.0.0.1,127.0.0.1,127.0.0.1", "PGPORT": ",".join(map(str, ports))}
        flags = ["--postgres", uri, "--set", "postgres.timeout=0.7", "--patience", 15]
        done = run("replay", "-", *flags, stdin=REFRESH, env=env)
    assert done.returncode == 0, done.stderr
    assert history.count("route_events") == REFRESH_ROUTES


def test_a_read_only_database_is_waited_for(history, tmp_path):
    alter = f"ALTER DATABASE {database_of(history.uri)} SET default_transaction_read_only ="
    history.server.execute(f"{alter} on")
    with Collector(tmp_path, *history.flags) as collector:
        collector.send(REFRESH)
        collector.process.wait_for_log("the server is set to default_transaction_read_only")
        history.server.execute(f"{alter} off")
        history.wait_for("route_events", REFRESH_ROUTES)


def dump(history, folder):
    history.server.client("pg_dump", "--format=custom", f"--file={folder}/dump", history.uri)
    return folder / "dump"


def restore(history, archive):
    """The command of docs/postgres.md."""
    history.server.client("pg_restore", "--clean", "--if-exists", "--single-transaction", "-d", history.uri, archive)


def test_a_restore_is_made_good_from_the_outbox(history, tmp_path):
    with Collector(tmp_path, *history.flags) as collector:
        collector.send(REFRESH)
        history.wait_for("route_events", REFRESH_ROUTES)
        backup = dump(history, tmp_path)
        collector.send(REFRESH, "127.0.0.2")
        history.wait_for("route_events", 2 * REFRESH_ROUTES)
        collector.stop()
        whole = contents(history)
        restore(history, backup)
        assert history.count("route_events") == REFRESH_ROUTES
        collector.start()
        history.wait_for("routers WHERE state = 'down'", 2)
    assert contents(history) == whole


def stall(collector, history, source="127.0.0.1"):
    router = collector.send(Feed(TABLE).borr().data, source)
    history.wait_for(f"stalled_windows WHERE router = '{source}' AND reason IS NOT NULL")
    return router


def open_routers(history):
    return [sorted(history.column(f"SELECT router FROM {rows}")) for rows in OPEN_ROWS]


@pytest.mark.sanitize
def test_rows_that_a_restore_reopens_are_ended(history, tmp_path):
    config = IMPATIENT + "[outbox]\nkeep_delivered = 0\n"
    with Collector(tmp_path, *history.flags, "--stall-after", 0.2, config=config) as collector:
        stall(collector, history, "127.0.0.2")
        backup = dump(history, tmp_path)
        collector.restart()
        collector.stop()
        restore(history, backup)
        assert open_routers(history) == [["127.0.0.2"]] * 4
        history.execute(
            "INSERT INTO routers (connection_id, collector, router, state, since) "
            "VALUES ('x', 'another', '192.0.2.9', 'up', now())"
        )
        collector.start()
        stall(collector, history, "127.0.0.3")
        history.wait_for("routers WHERE state = 'down'")
        assert collector.wait_for("anomaly", code="sink_lost_events")
        assert open_routers(history) == [["127.0.0.3"]] * 3 + [["127.0.0.3", "192.0.2.9"]]
        assert history.column("SELECT outcome FROM refresh_windows WHERE router = '127.0.0.2' AND stalled") == [
            "feed_lost"
        ]

        history.execute(
            "SELECT pg_terminate_backend(pid) FROM pg_stat_activity "
            "WHERE application_name = 'ribtide' AND datname = current_database()"
        )
        collector.process.wait_for_log("postgres: delivering again")
        collector.send(REFRESH, "127.0.0.4")
        history.wait_for("purged_routes", 10)
        assert all("127.0.0.3" in routers for routers in open_routers(history)), "what is open stays open"


def test_rows_of_a_lost_data_directory_are_ended_but_not_those_of_a_living_namesake(postgres, tmp_path):
    """Both wait for a sign of life from the other outbox, so they run side by side."""
    alone, shared = PostgresHistory(postgres), PostgresHistory(postgres)

    def start(folder, history):
        return Collector(tmp_path / folder, *history.flags, "--stall-after", 0.2, config=IMPATIENT)

    with start("lost", alone) as lost, start("first", shared) as first:
        stall(lost, alone)
        stall(first, shared)
        lost.kill()
        shutil.rmtree(lost.data_dir)
        lost.start()
        with start("second", shared) as second:
            second.process.wait_for_log("another collector named")
            alone.wait_for("routers WHERE state = 'down'")
        assert open_routers(alone) == [[]] * 4
        assert open_routers(shared) == [["127.0.0.1"]] * 4


@pytest.mark.parametrize("version", [3, None], ids=["of version 3", "of this version"])
def test_a_dump_is_restored_into_a_database_that_a_collector_has_just_migrated(postgres, history, tmp_path, version):
    source = PostgresHistory(postgres)
    if version:
        make_schema(source, version)
        source.execute(
            "INSERT INTO router_events (id, sequence, time, type, connection_id) "
            "VALUES ('a', 1, now(), 'router_down', 'c');"
            "SELECT make_route_partition(current_date);"
            "INSERT INTO route_events (id, sequence, time) VALUES ('b', 2, now())"
        )
    else:
        replay(REFRESH, *source.flags)
    empty = PostgresHistory(postgres)
    restore(empty, dump(source, tmp_path))
    assert contents(empty) == contents(source)
    config = IMPATIENT + "retention = 0\nroute_retention = 0\n"
    with Collector(tmp_path, *history.flags, config=config) as collector:
        collector.send(REFRESH).close()
        history.wait_for("routers WHERE state = 'down'")
        collector.stop()
        restore(history, dump(source, tmp_path))
        restored = contents(source)
        assert contents(history, *restored) == restored
        collector.start()
        history.wait_for("routers WHERE state = 'down'", 2)
    assert history.count("route_events") == source.count("route_events") + REFRESH_ROUTES


def test_triggers_find_their_tables_with_no_search_path(postgres, history, tmp_path):
    """pg_restore runs that way. The tables are in a schema whose name needs quoting."""
    source = PostgresHistory(postgres)
    for each in (source, history):
        each.execute(f'CREATE SCHEMA "B M P"; ALTER DATABASE {database_of(each.uri)} SET search_path = "B M P"')
    replay(Feed(TABLE).borr().idle(70).eorr().down().data, *source.flags)
    run("migrate", history.uri).check_returncode()
    events = [f"--table={name}_events" for name in ("router", "peer", "alert")]
    postgres.client("pg_restore", "--data-only", "--exit-on-error", *events, "-d", history.uri, dump(source, tmp_path))
    restored = contents(history, "routers", "peers", "alerts")
    assert all(restored.values())
    assert restored == contents(source, *restored)
