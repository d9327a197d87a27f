"""Sources of the events that no scenario or recorded feed gives."""

from pathlib import Path

from feeds import wire
from feeds.check import Event
from feeds.feed import Feed, plain_routes
from harness import delivery
from harness.collector import Collector
from harness.process import free_port


def troubled_feed() -> bytes:
    """A mass purge, a storm, a request with an ORF that is never answered, and a NOTIFICATION."""
    feed = Feed(plain_routes(20))
    for _ in range(12):
        feed.request().borr().eorr()
    permit_10_8 = bytes.fromhex("00 00000005 00 18 08 0a")  # RFC 5292, section 3
    orf = bytes([1, 64, 0, len(permit_10_8)]) + permit_10_8
    feed.mirror(wire.pdu(5, b"\0\1\0\1" + orf), wire.OUT).idle(80)
    return feed.mirror(wire.pdu(3, b"\6\2\4back")).down().data


def events_of_a_full_outbox(folder: Path, *flags: str) -> list[Event]:
    """A collector sheds routes because its Kafka is down, and is then started without that sink."""
    shedding = ["--outbox-max-size", "1M", "--outbox-when-full", "shed"]
    with Collector(folder, *flags, *shedding, "--kafka", f"127.0.0.1:{free_port()}") as collector:
        collector.send(b"".join(delivery.table(40_000))).close()
        collector.process.wait_until(lambda: delivery.outbox(collector)["shed_events"], "shedding", timeout=90)
        collector.wait_for("alert", name="outbox_full")
        collector.kill()
    with Collector(folder, *flags) as collector:
        collector.wait_for("gap")
    return collector.events()
