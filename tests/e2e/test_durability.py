"""Nothing that the outbox accepted is lost: real Kafka and PostgreSQL, outages, crashes and damage."""

import os
import shutil

import pytest

from feeds import wire
from feeds.feed import Feed, Route
from harness import delivery
from harness.collector import Collector, select
from harness.kafka import assert_each_key_in_order

ROUTES = 200_000
EVENT_TABLES = ["router_events", "peer_events", "end_of_rib", "refresh_progress", "route_events"]
EVENT_TABLES += ["anomalies", "alert_events", "gaps", "forgotten_tables"]


class Sinks:
    """Fresh topics and a fresh database."""

    def __init__(self, folder, kafka, postgres):
        postgres.start()
        self.folder, self.kafka, self.postgres = folder, kafka, postgres
        self.prefix, self.uri = kafka.new_prefix(), postgres.new_database()

    def collector(self, *args):
        flags = ["--kafka", self.kafka.address, "--kafka-prefix", self.prefix, "--postgres", self.uri]
        return Collector(self.folder, *flags, *args)

    def sql(self, query):
        return self.postgres.execute(query, self.uri).split()

    def postgres_ids(self):
        ids = self.sql(" UNION ALL ".join(f"SELECT id FROM {name}" for name in EVENT_TABLES))
        duplicates = len(ids) - len(set(ids))
        assert duplicates == 0
        # Transactions were committed in the order of the feed.
        assert self.sql("""
            SELECT count(*) FROM (
                SELECT xmin::text::bigint < lag(xmin::text::bigint)
                       OVER (PARTITION BY split_part(id, '-', 1) ORDER BY sequence) AS early
                FROM route_events) AS routes WHERE early""") == ["0"]
        return ids

    def check(self, collector, at_least=ROUTES):
        """Stops the collector, and finds the same unbroken run of events in all three sinks."""
        delivery.wait_caught_up(collector)
        collector.stop()
        written = delivery.ids_in_file(collector.jsonl)
        delivery.assert_unbroken(written)
        assert len(set(written)) >= at_least
        messages = self.kafka.read_all(self.prefix)
        assert_each_key_in_order(messages)
        delivery.assert_same_ids((message.id for message in messages), written, "Kafka")
        delivery.assert_same_ids(self.postgres_ids(), written, "PostgreSQL")
        return messages


@pytest.fixture
def sinks(tmp_path, kafka, postgres):
    return Sinks(tmp_path, kafka, postgres)


def wait_for_sink(collector, name, condition):
    collector.process.wait_until(lambda: condition(delivery.sinks(collector)[name]), name, delivery.PATIENCE)


@pytest.mark.parametrize("name", ["kafka", "postgres"])
def test_a_server_is_stopped_and_restarted_while_routes_flow(sinks, name):
    server, other = (sinks.kafka, "postgres") if name == "kafka" else (sinks.postgres, "kafka")
    first, second, third, fourth = delivery.parts(delivery.table(ROUTES), 4)
    with sinks.collector() as collector:
        router = collector.send(first)
        wait_for_sink(collector, name, lambda sink: sink["delivered_events"] > 0)
        router.sendall(second)
        server.stop()
        router.sendall(third)
        delivery.wait_accepted(collector, ROUTES * 2 // 3)
        delivery.wait_caught_up(collector, "jsonl", other)
        wait_for_sink(collector, name, lambda sink: sink["backlog_events"] > 0 and not sink["connected"])
        server.start()
        router.sendall(fourth)
        delivery.wait_accepted(collector, ROUTES + delivery.BESIDE_ROUTES)
        sinks.check(collector)


def test_both_are_down_at_the_start_and_across_a_restart(sinks):
    sinks.kafka.stop()
    sinks.postgres.stop()
    with sinks.collector() as collector:
        collector.send(b"".join(delivery.table(ROUTES)))
        delivery.wait_accepted(collector, ROUTES + delivery.BESIDE_ROUTES)
        delivery.wait_caught_up(collector, "jsonl")
        collector.restart()
        assert "wait in the outbox" in collector.log
        assert min(delivery.sinks(collector)[name]["backlog_events"] for name in ("kafka", "postgres")) > ROUTES
        sinks.postgres.start()
        sinks.kafka.start()
        sinks.check(collector)


def test_sigkill_while_routes_flow(sinks):
    stalled = Feed([Route("10.0.0.0/24"), Route("10.0.1.0/24")]).borr().announce([Route("10.0.0.0/24")])
    first, second = delivery.parts(delivery.table(ROUTES), 2)
    accepted = 0
    with sinks.collector("--stall-after", "0.3") as collector:
        collector.send(stalled.data, "127.0.0.2")
        alert = collector.wait_for("alert", name="stalled_eorr")
        for _ in range(2):
            router = collector.send(first)
            delivery.wait_accepted(collector, ROUTES // 3)
            sender = delivery.send_in_background(router, second)
            delivery.wait_accepted(collector, ROUTES * 6 // 10)
            accepted += delivery.outbox(collector)["accepted_events"]
            collector.kill()
            sender.join()
            collector.start()
        messages = sinks.check(collector, accepted)

    ended = [message.event for message in messages if '"feed_lost"' in message.value]
    assert {e["type"] for e in select(ended, window_id=alert["window_id"])} == {"refresh_end", "alert"}
    about_window = [message for message in messages if alert["window_id"] in message.value]
    assert {message.key for message in about_window} == {"127.0.0.2|192.0.2.2"}
    assert sinks.sql(f"SELECT outcome FROM refresh_windows WHERE window_id = '{alert['window_id']}'") == ["feed_lost"]
    assert sinks.sql("SELECT DISTINCT state, resolution FROM alerts") == ["resolved|feed_lost"]
    assert sinks.sql("SELECT count(*) FROM refresh_windows WHERE outcome IS NULL") == ["0"]
    assert sinks.sql("SELECT state FROM routers UNION SELECT state FROM peers") == ["down"]


def test_a_torn_tail_loses_only_the_torn_part(sinks):
    """The outbox's file is cut short while Kafka has taken nothing; PostgreSQL's cursor is beyond the cut."""
    with sinks.collector("--kafka-property", "security.protocol=ssl") as collector:
        collector.send(b"".join(delivery.table(ROUTES + 20_000)))
        delivery.wait_accepted(collector, ROUTES + 20_000 + delivery.BESIDE_ROUTES)
        delivery.wait_caught_up(collector, "jsonl", "postgres")
        collector.stop()
        database = collector.data_dir / "outbox.db"
        os.truncate(database, database.stat().st_size - 100_000)

    with sinks.collector() as collector:
        collector.send(b"".join(delivery.table(400)))
        delivery.wait_accepted(collector, 400 + delivery.BESIDE_ROUTES)
        delivery.wait_caught_up(collector)

    assert "outbox_damaged" in collector.log
    written = delivery.ids_in_file(collector.jsonl)
    delivery.assert_unbroken(written)
    delivery.assert_same_ids(sinks.postgres_ids(), written, "PostgreSQL")
    messages = sinks.kafka.read_all(sinks.prefix)
    assert_each_key_in_order(messages)
    arrived = {message.id for message in messages}
    lost = [event_id for event_id in written if event_id not in arrived]
    (numbers,) = delivery.numbers_by_connection(lost).values()
    assert min(numbers) > ROUTES
    assert f"At least {len(lost)} events are lost" in collector.log


def test_a_power_cut_takes_the_outbox_back_behind_the_cursor_in_postgres(sinks, tmp_path):
    """No position may be used again, or PostgreSQL would skip the new events."""
    with sinks.collector() as collector:
        collector.kill()
        shutil.copytree(collector.data_dir, tmp_path / "on-disk")
        collector.start()
        collector.send(b"".join(delivery.table(4000)))
        delivery.wait_accepted(collector, 4000 + delivery.BESIDE_ROUTES)
        delivery.wait_caught_up(collector)
        collector.stop()
        shutil.rmtree(collector.data_dir)
        shutil.copytree(tmp_path / "on-disk", collector.data_dir)
        collector.start()
        collector.send(wire.initiation("after"))
        collector.wait_for("router_up", router_name="after")
        sinks.check(collector, 4000)


def test_a_full_outbox_stops_reading_until_the_sink_is_back(sinks):
    sinks.postgres.stop()
    with sinks.collector("--outbox-max-size", "2M") as collector:
        sender = delivery.send_in_background(collector.connect(), b"".join(delivery.table(ROUTES)))
        alert = collector.wait_for("alert", name="outbox_full")
        assert (alert["reason"], alert["severity"]) == ("size_limit", "critical")
        delivery.wait_caught_up(collector, "jsonl", "kafka")
        status = delivery.outbox(collector)
        assert status["full"] and status["accepted_events"] < ROUTES // 2
        assert status["bytes"] < 1.25 * status["max_bytes"]
        sinks.postgres.start()
        delivery.wait_accepted(collector, ROUTES + delivery.BESIDE_ROUTES)
        sender.join()
        collector.process.wait_for_log("resolved: room")
        sinks.check(collector)


def test_two_collectors_feed_one_kafka_and_one_database(sinks, tmp_path):
    flags = ["--kafka", sinks.kafka.address, "--kafka-prefix", sinks.prefix, "--postgres", sinks.uri]
    with (
        Collector(tmp_path / "east", *flags, "--name", "east") as east,
        Collector(tmp_path / "west", *flags, "--name", "west") as west,
    ):
        east.send(b"".join(delivery.table(20_000)), "127.0.0.2")
        west.send(b"".join(delivery.table(20_000)), "127.0.0.3")
        for collector in (east, west):
            delivery.wait_accepted(collector, 20_000 + delivery.BESIDE_ROUTES)
            delivery.wait_caught_up(collector)

    written = delivery.ids_in_file(east.jsonl) + delivery.ids_in_file(west.jsonl)
    messages = sinks.kafka.read_all(sinks.prefix)
    assert_each_key_in_order(messages)
    delivery.assert_same_ids((message.id for message in messages), written, "Kafka")
    delivery.assert_same_ids(sinks.postgres_ids(), written, "PostgreSQL")
    counts = sinks.sql("SELECT collector, host(router), count(*) FROM route_events GROUP BY 1, 2 ORDER BY 1")
    assert counts == ["east|127.0.0.2|20000", "west|127.0.0.3|20000"]
