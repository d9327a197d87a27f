"""A full table into each sink."""

import socket
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

from bench.measure import Bench, cost_of, count_lines, ends_with, ribtide, scratch, seconds_until
from bench.pmbmpd import pmbmpd
from harness import delivery
from harness.collector import Collector
from harness.kafka import Kafka
from harness.postgres import Postgres
from harness.process import Process, free_port

NO_FILE = ("--set", "jsonl.types=none")


def compare(bench: Bench, what: str, ours: Callable[[], list[float]], theirs: Callable[[], list[float]]) -> None:
    """Each run gives its Cost, and then its output's bytes a route."""
    wall, processor, _, size, *rival = bench.medians(ours, *[theirs] * (not bench.alone))
    rate = f"{bench.routes / wall / 1e6:.2f} M routes/s"
    print(f"{what}: ribtide {wall:.2f} s, {processor:.2f} s processor, {rate}, {size:.0f} bytes a route")
    if rival:
        their_wall, their_processor, _, size = rival
        print(f"{what}: pmbmpd {their_wall:.1f} s, {their_processor:.1f} s processor, {size:.0f} bytes a route")
        print(
            f"{what}: ratio {their_wall / wall:.1f} in wall time, {their_processor / processor:.1f} in processor time"
        )


def jsonl(bench: Bench) -> None:
    def figures(process: Process, router: socket.socket, feed: Path, output: Path) -> list[float]:
        cost = cost_of(process, partial(seconds_until, ends_with(output), (router, feed)))
        assert count_lines(output) > bench.routes
        return [*cost, output.stat().st_size / bench.routes]

    def ours(feed: Path) -> list[float]:
        with ribtide() as collector:
            return figures(collector.process, collector.connect(), feed, collector.jsonl)

    def theirs(feed: Path) -> list[float]:
        with scratch() as folder, pmbmpd(folder, bmp_daemon_msglog_file=folder / "log.json") as (daemon, router):
            return figures(daemon, router, feed, folder / "log.json")

    for what, feed in (("packed", bench.feed()), ("unpacked", bench.feed("--unpacked"))):
        compare(bench, what, partial(ours, feed), partial(theirs, feed))


def kafka(bench: Bench) -> None:
    feed = bench.feed()

    def new_topic() -> str:
        topic = f"{broker.new_prefix()}.events"
        broker.create_topic(topic)
        return topic

    def figures(process: Process, router: socket.socket, topic: str) -> list[float]:
        cost = cost_of(process, partial(seconds_until, lambda: broker.count(topic) > bench.routes, (router, feed)))
        return [*cost, sum(path.stat().st_size for path in broker.folder.glob(f"data/{topic}-*/*.log")) / bench.routes]

    def ours() -> list[float]:
        topic = new_topic()
        with ribtide(*NO_FILE, "--kafka", broker.address, "--kafka-prefix", topic.partition(".")[0]) as collector:
            collector.process.wait_until(lambda: delivery.sinks(collector)["kafka"]["connected"])
            return figures(collector.process, collector.connect(), topic)

    def theirs() -> list[float]:
        topic = new_topic()
        with scratch() as folder:
            # With its default queue, pmbmpd drops what does not fit.
            (folder / "kafka.conf").write_text("global, queue.buffering.max.messages, 10000000\n")
            output = {"topic": topic, "broker_host": "127.0.0.1", "broker_port": broker.port}
            settings = {f"bmp_daemon_msglog_kafka_{key}": value for key, value in output.items()}
            with pmbmpd(folder, **settings, bmp_daemon_msglog_kafka_config_file=folder / "kafka.conf") as both:
                return figures(*both, topic)

    with Kafka() as broker:
        for _ in range(3):
            ours()  # the broker's compiler warms up
        compare(bench, "kafka", ours, theirs)


def has_delivered(collector: Collector, sink: str, events: int) -> Callable[[], bool]:
    def delivered() -> bool:
        time.sleep(0.02)
        return bool(delivery.sinks(collector)[sink]["delivered_events"] > events)

    return delivered


def postgres(bench: Bench) -> None:
    """Beside psql's \\copy of the rows that ribtide stored, into the same tables. Route history adds a second table."""
    feed = bench.feed()

    def load(uri: str, route_history: str) -> float:
        with ribtide(*NO_FILE, "--postgres", uri, "--set", f"postgres.route_history={route_history}") as collector:
            collector.process.wait_until(lambda: delivery.sinks(collector)["postgres"]["connected"])
            server.execute("CHECKPOINT")
            return seconds_until(has_delivered(collector, "postgres", bench.routes), (collector.connect(), feed))

    def size(uri: str, table: str) -> float:
        parts = f"SELECT relid FROM pg_partition_tree('{table}') UNION SELECT '{table}'::regclass"
        return float(server.execute(f"SELECT sum(pg_total_relation_size(relid)) FROM ({parts}) p", uri)) / bench.routes

    def copy(uri: str, table: str) -> float:
        assert int(server.execute(f"SELECT count(*) FROM {table}", uri)) >= bench.routes
        with scratch() as folder:
            server.execute(f"\\copy (TABLE {table}) TO '{folder}/rows'\nTRUNCATE {table}; CHECKPOINT", uri)
            start = time.perf_counter()
            server.execute(f"\\copy {table} FROM '{folder}/rows'", uri)
            return time.perf_counter() - start

    def run(route_history: str, tables: list[str]) -> list[float]:
        uri = server.new_database()
        figures = [load(uri, route_history), sum(size(uri, table) for table in tables)]
        figures.append(sum(copy(uri, table) for table in tables))
        server.execute(f"DROP DATABASE {uri.rpartition('/')[2]}")
        return figures

    with Postgres(fsync="on", max_wal_size="4GB") as server:
        for route_history, tables in (("no", ["route_events"]), ("yes", ["route_events", "stored_routes"])):
            ours, per_route, theirs = bench.medians(partial(run, route_history, tables))
            print(
                f"route_history={route_history}: ribtide {ours:.2f} s, {per_route:.0f} bytes a route; "
                f"\\copy {theirs:.2f} s: {theirs / ours:.0%} of its rate"
            )


def outbox(bench: Bench) -> None:
    """With the only sink of routes down, so that all of it stays."""

    def fill(feed: Path) -> list[float]:
        with ribtide(*NO_FILE, "--kafka", f"127.0.0.1:{free_port()}") as collector:
            done = lambda: delivery.outbox(collector)["accepted_events"] > bench.routes  # noqa: E731
            seconds = seconds_until(done, (collector.connect(), feed))
            time.sleep(0.3)  # its size is measured ten times a second
            return [seconds, delivery.outbox(collector)["bytes"] / bench.routes]

    for what, feed in (("packed", bench.feed()), ("unpacked", bench.feed("--unpacked"))):
        seconds, size = bench.medians(partial(fill, feed))
        print(f"{what}: {seconds:.2f} s, {size:.0f} bytes a route")
