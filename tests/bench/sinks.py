"""A full table into each sink."""

import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

from bench.measure import Bench, ends_with, ribtide, scratch, seconds_until
from bench.pmbmpd import pmbmpd
from harness import delivery
from harness.collector import Collector
from harness.kafka import Kafka
from harness.postgres import Postgres
from harness.process import free_port

NO_FILE = ("--set", "jsonl.types=none")


def compare(bench: Bench, what: str, ours: Callable[[], list[float]], theirs: Callable[[], list[float]]) -> None:
    seconds, size, *rival = bench.medians(ours, *[theirs] * (not bench.alone))
    print(f"{what}: ribtide {seconds:.2f} s, {bench.routes / seconds / 1e6:.2f} M routes/s, {size:.0f} bytes a route")
    if rival:
        print(f"{what}: pmbmpd {rival[0]:.1f} s, {rival[1]:.0f} bytes a route; ratio {rival[0] / seconds:.1f}")


def jsonl(bench: Bench) -> None:
    def figures(seconds: float, output: Path) -> list[float]:
        with output.open("rb") as lines:
            assert sum(1 for _ in lines) > bench.routes
        return [seconds, output.stat().st_size / bench.routes]

    def ours(feed: Path) -> list[float]:
        with ribtide() as collector:
            return figures(seconds_until(ends_with(collector.jsonl), (collector.connect(), feed)), collector.jsonl)

    def theirs(feed: Path) -> list[float]:
        with scratch() as folder, pmbmpd(folder, bmp_daemon_msglog_file=folder / "log.json") as (_, router):
            return figures(seconds_until(ends_with(folder / "log.json"), (router, feed)), folder / "log.json")

    for what, feed in (("packed", bench.feed()), ("unpacked", bench.feed("--unpacked"))):
        compare(bench, what, partial(ours, feed), partial(theirs, feed))


def kafka(bench: Bench) -> None:
    feed = bench.feed()

    def new_topic() -> str:
        topic = f"{broker.new_prefix()}.events"
        broker.create_topic(topic)
        return topic

    def size(topic: str) -> float:
        return sum(path.stat().st_size for path in broker.folder.glob(f"data/{topic}-*/*.log")) / bench.routes

    def ours() -> list[float]:
        topic = new_topic()
        with ribtide(*NO_FILE, "--kafka", broker.address, "--kafka-prefix", topic.partition(".")[0]) as collector:
            collector.process.wait_until(lambda: delivery.sinks(collector)["kafka"]["connected"])
            return [seconds_until(lambda: broker.count(topic) > bench.routes, (collector.connect(), feed)), size(topic)]

    def theirs() -> list[float]:
        topic = new_topic()
        with scratch() as folder:
            # With its default queue, pmbmpd drops what does not fit.
            (folder / "kafka.conf").write_text("global, queue.buffering.max.messages, 10000000\n")
            output = {"topic": topic, "broker_host": "127.0.0.1", "broker_port": broker.port}
            settings = {f"bmp_daemon_msglog_kafka_{key}": value for key, value in output.items()}
            with pmbmpd(folder, **settings, bmp_daemon_msglog_kafka_config_file=folder / "kafka.conf") as (_, router):
                return [seconds_until(lambda: broker.count(topic) > bench.routes, (router, feed)), size(topic)]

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
    def beside_copy(feed: Path) -> list[float]:
        uri = server.new_database()
        with ribtide(*NO_FILE, "--postgres", uri) as collector:
            collector.process.wait_until(lambda: delivery.sinks(collector)["postgres"]["connected"])
            server.execute("CHECKPOINT")
            ours = seconds_until(has_delivered(collector, "postgres", bench.routes), (collector.connect(), feed))
        tree = "SELECT sum(pg_total_relation_size(relid)) FROM pg_partition_tree('route_events')"
        size = float(server.execute(tree, uri)) / bench.routes
        with scratch() as folder:
            server.execute(f"\\copy (TABLE route_events) TO '{folder}/rows'\nTRUNCATE route_events; CHECKPOINT", uri)
            start = time.perf_counter()
            server.execute(f"\\copy route_events FROM '{folder}/rows'", uri)
            theirs = time.perf_counter() - start
        server.execute(f"DROP DATABASE {uri.rpartition('/')[2]}")
        return [ours, theirs, size]

    with Postgres(fsync="on", max_wal_size="4GB") as server:
        ours, theirs, size = bench.medians(partial(beside_copy, bench.feed()))
    print(f"ribtide {ours:.2f} s, \\copy {theirs:.2f} s: {theirs / ours:.0%} of its rate, {size:.0f} bytes a route")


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
