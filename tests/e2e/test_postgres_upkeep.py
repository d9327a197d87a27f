"""PostgreSQL's roles, retention, logical replication and upgrades."""

import pytest

from feeds import policy, wire
from feeds.feed import Feed, plain_routes
from harness.collector import Collector, replay, run, select
from harness.history import PostgresHistory
from harness.postgres import Postgres, database_of
from harness.postgres_checks import contents, make_schema
from harness.process import wait_until

TABLE = plain_routes(10)
REPORT = wire.bmp(1, wire.Peer().header() + (1).to_bytes(4) + wire.tlv(0, (5).to_bytes(4)))
# A replay dates events by the feed's clock, which is long past any retention here.
OLD_FEED = Feed(TABLE).request().borr().idle(70).eorr().data + REPORT
ONE_DAY = "[postgres]\nretention = 1d\nroute_retention = 1d\n"
DML = "SELECT, INSERT, UPDATE, DELETE"


@pytest.fixture(scope="module")
def postgres():
    with Postgres(wal_level="logical", wal_retrieve_retry_interval="50ms") as server:
        server.execute("CREATE ROLE writer LOGIN")
        yield server


@pytest.fixture
def history(postgres):
    return PostgresHistory(postgres)


@pytest.fixture
def aged(history):
    replay(OLD_FEED, *history.flags)
    return history


def as_writer(history, rights):
    history.execute(f"GRANT {rights} ON ALL TABLES IN SCHEMA public TO writer")
    return PostgresHistory(history.server, history.uri.replace("ribtide@", "writer@"))


def test_a_role_that_owns_nothing_makes_and_drops_partitions(aged, tmp_path):
    [old_day] = aged.column("SELECT day FROM route_partitions")
    with Collector(tmp_path, *as_writer(aged, DML).flags, config=ONE_DAY) as collector:
        collector.send(Feed(TABLE[:3]).borr().eorr().data)
        aged.wait_for("purged_routes", 3)
    assert aged.count("route_events") == 6
    assert old_day not in aged.column("SELECT day FROM route_partitions")
    assert "warning" not in collector.log


def test_a_reader_can_neither_make_nor_drop_a_partition(aged):
    reader = as_writer(aged, "SELECT")
    for history, opening in ((reader, ""), (aged, "SET ROLE writer;")):
        with pytest.raises(RuntimeError, match="writer lacks DELETE on route_events"):
            history.execute(f"{opening} SELECT drop_route_partition(now())")
        with pytest.raises(RuntimeError, match="writer lacks INSERT on route_events"):
            history.execute(f"{opening} SELECT make_route_partition('2001-01-01')")
    assert aged.count("route_partitions") == 1


@pytest.mark.parametrize(
    ("change", "complaint"),
    [
        ("REVOKE INSERT ON gaps, notifications FROM writer", "writer lacks INSERT on gaps, notifications"),
        ("REVOKE UPDATE ON alerts FROM writer", "writer lacks UPDATE on alerts"),
        ("REVOKE EXECUTE ON FUNCTION make_route_partition FROM PUBLIC", "lacks EXECUTE on make_route_partition"),
        ("ALTER FUNCTION make_route_partition OWNER TO writer", "must own route_events"),
    ],
)
def test_a_missing_right_is_named_before_any_event_needs_it(aged, change, complaint):
    writer = as_writer(aged, DML)
    aged.execute(change)
    done = run("replay", "-", *writer.flags, stdin=wire.initiation("edge1"))
    assert (done.returncode, complaint in done.stderr) == (1, True), done.stderr


def test_a_role_that_cannot_migrate_says_who_can_and_waits(history, tmp_path):
    make_schema(history, 3)
    with Collector(tmp_path, *as_writer(history, DML).flags) as collector:
        collector.send(Feed(TABLE).data)
        collector.process.wait_for_log("Run 'ribtide migrate URI' as the role that owns the schema")
        assert run("migrate", history.uri.replace("ribtide@", "writer@")).returncode == 1
        run("migrate", "env:OWNER", env={"OWNER": history.uri}).check_returncode()
        history.wait_for("route_events", len(TABLE))


def refuse(history, table, statements, condition):
    history.execute(
        "CREATE OR REPLACE FUNCTION refuse() RETURNS trigger LANGUAGE plpgsql "
        f"AS $$ BEGIN {condition}; RETURN NULL; END $$;"
        f"CREATE TRIGGER refuse BEFORE {statements} ON {table} EXECUTE FUNCTION refuse()"
    )


@pytest.mark.parametrize("table", ["sink_cursors", "router_events"], ids=["on connecting", "on writing"])
def test_retention_makes_room_while_writes_fail(aged, tmp_path, table):
    """The disk is full, for DELETE too, for as long as the old partition is there."""
    full = "IF EXISTS (SELECT FROM route_partitions WHERE day < current_date - 1) THEN RAISE disk_full; END IF"
    for name in (table, "purged_routes"):
        refuse(aged, name, "INSERT OR DELETE", full)
    aged.server.execute(f"ALTER DATABASE {database_of(aged.uri)} ALLOW_CONNECTIONS false")
    with Collector(tmp_path, *aged.flags, config=ONE_DAY) as collector:
        collector.send(Feed(TABLE[:3]).data)
        collector.wait_for("route", nth=3)
        aged.server.execute(f"ALTER DATABASE {database_of(aged.uri)} ALLOW_CONNECTIONS true")
        aged.wait_for("route_events", 3)
        assert aged.count("purged_routes") == 0


@pytest.mark.parametrize(
    "failure", ["RAISE 'not this one'", "PERFORM pg_terminate_backend(pg_backend_pid())"], ids=["refused", "cut off"]
)
def test_retention_goes_on_past_a_table_that_fails(aged, tmp_path, failure):
    refuse(aged, "peer_events", "DELETE", failure)
    with Collector(tmp_path, *aged.flags, config=ONE_DAY) as collector:
        aged.wait_for("alerts", 0)
    assert (aged.count("purged_routes"), aged.count("route_events"), aged.count("peer_events")) == (0, 0, 2)
    assert collector.log.count("cannot remove expired rows from peer_events") == 1


def test_every_table_works_under_logical_replication(postgres, aged, tmp_path):
    copy = PostgresHistory(postgres)
    postgres.client("pg_dump", "--schema-only", f"--file={tmp_path}/schema", aged.uri)
    copy.execute((tmp_path / "schema").read_text())
    copy.execute("CREATE TABLE route_events_rest PARTITION OF route_events DEFAULT")
    replay(policy.policy_change_and_outage(), *aged.flags, "--set", "postgres.route_events=false")
    aged.execute(
        "CREATE PUBLICATION everything FOR ALL TABLES WITH (publish_via_partition_root);"
        "SELECT pg_create_logical_replication_slot('copy', 'pgoutput')"
    )
    options = "create_slot = false"
    copy.execute(f"CREATE SUBSCRIPTION copy CONNECTION '{aged.uri}' PUBLICATION everything WITH ({options})")
    copy.wait_for("pg_subscription_rel WHERE srsubstate NOT IN ('s', 'r')", 0)
    assert copy.count("purged_routes") == len(TABLE)
    assert copy.count("window_changes")

    with Collector(tmp_path, *aged.flags, config=ONE_DAY) as collector:
        collector.send(Feed(TABLE[:3]).borr().eorr().data + REPORT)
        aged.wait_for("purged_routes", 3)
        copy.wait_for("window_changes", 0)
    assert "warning" not in collector.log
    # Dropping a partition is not replicated, and deleting rows is.
    copy.execute("DELETE FROM route_events WHERE time < current_date - 1")
    aged.execute("DELETE FROM route_events WHERE action = 'purge'")
    wait_until(lambda: contents(copy) == contents(aged), "the copy to match", interval=0.2)
    assert copy.count("route_events") == 3
    copy.execute("DROP SUBSCRIPTION copy")


@pytest.mark.parametrize(
    ("upgraded", "setting", "ages_left"),
    [
        (False, "", [1]),
        (False, "statistics_retention = 0", [1, 10, 100]),
        (False, "retention = 0", [1, 10, 100]),
        (True, "", [1, 10]),
        (True, "statistics_retention = 7d", [1]),
    ],
)
def test_statistics_are_kept_for_less_time_but_not_by_an_upgrade(history, tmp_path, upgraded, setting, ages_left):
    if upgraded:
        make_schema(history, 3)
    replay(OLD_FEED, *history.flags)
    rows = "SELECT age, age, now() - age * interval '1 day' FROM unnest('{1,10,100}'::int[]) age"
    history.execute(f"TRUNCATE statistics; INSERT INTO statistics (id, sequence, time) {rows}")
    with Collector(tmp_path, *history.flags, config=f"[postgres]\n{setting}\n") as collector:
        collector.send(wire.initiation("after retention's first round"))
        history.wait_for("routers WHERE state = 'up'")
    assert history.column("SELECT sequence FROM statistics ORDER BY 1") == ages_left
    assert ("statistics_retention" in collector.log) == (upgraded and not setting)


def test_an_upgrade_outlasts_every_timeout_and_drops_repeated_purges(history):
    make_schema(history, 3)
    history.execute(
        "INSERT INTO purged_routes (id, sequence, time) SELECT n % 3, 1, now() FROM generate_series(1, 8) n;"
        "CREATE PUBLICATION everything FOR ALL TABLES"
    )
    refuse(history, "schema_migrations", "INSERT", "PERFORM pg_sleep(1.5)")
    history.execute(f"ALTER DATABASE {database_of(history.uri)} SET statement_timeout = '1s'")
    done = run(
        "replay", "-", *history.flags, "--set", "postgres.timeout=1", "--patience", 20, stdin=wire.initiation("edge1")
    )
    assert done.returncode == 0, done.stderr
    assert history.column("SELECT id FROM purged_routes ORDER BY 1") == ["0", "1", "2"]


def test_a_migration_gives_way_to_a_long_query(history):
    make_schema(history, 3)
    with history.server.transaction("SELECT FROM gaps", history.uri):
        done = run("migrate", history.uri)
    assert (done.returncode, "from version 3 to" in done.stderr, "lock timeout" in done.stderr) == (1, True, True)
    run("migrate", history.uri).check_returncode()


def test_routers_peers_and_views_carry_the_routers_id(history):
    events = replay(OLD_FEED, *history.flags)
    [down] = select(events, "router_down")
    filled = "routers peers alerts current_peers window_purges refresh_askers refresh_durations request_answers"
    for rows in [*filled.split(), "statistic_values"]:
        assert history.column(f"SELECT DISTINCT router_id FROM {rows}") == [down["router_id"]], rows
    history.execute(
        "INSERT INTO router_events (id, sequence, time, type, connection_id, last_message_at) "
        f"VALUES ('x', 1, now(), 'router_down', '{down['connection_id']}', '2001-02-03Z')"
    )
    assert history.column("SELECT last_message_at FROM routers") == ["2001-02-03T00:00:00.000000Z"]
    having = "SELECT table_name FROM information_schema.columns WHERE table_name !~ '^stored_' AND column_name ="
    assert history.column(f"{having} 'router' EXCEPT {having} 'router_id'") == []
