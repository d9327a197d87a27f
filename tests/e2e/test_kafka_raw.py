"""The topic of raw BMP in OpenBMP's header, on a real broker."""

import json

import pytest

from feeds import wire
from feeds.feed import Feed, plain_routes
from harness import delivery
from harness.collector import Collector, parse_events, run, select
from harness.openbmp import unwrap
from harness.packets import announcement, bmp_messages
from harness.paths import SHARED
from harness.process import free_port

TABLE = plain_routes(5)
FEED = Feed(TABLE).borr().announce(TABLE[:2]).eorr().down().data + wire.bmp(99, b"\n\0unknown")


def replay_to(kafka, feed, *args):
    prefix = kafka.new_prefix()
    flags = ["--kafka", kafka.address, "--kafka-prefix", prefix, "--kafka-raw-topic", f"{prefix}.bmp_raw"]
    done = run("replay", "-", "--jsonl", "-", *flags, *args, stdin=feed)
    assert done.returncode == 0, done.stderr
    return prefix, parse_events(done.stdout)


def test_the_tests_reader_takes_routeviews_own_messages():
    sample = SHARED / "routing-data/openbmp-routeviews.obmp"
    if not sample.exists():
        pytest.skip("../shared is absent")
    read = [unwrap(b"OBMP" + rest) for rest in sample.read_bytes().split(b"OBMP")[1:]]
    assert [(each.collector, each.router, each.group) for each in read] == [
        ("is-ah-bmp1", "195.66.241.146", "linx"),
        ("is-cc-bmp1", "128.223.51.105", "route-views5"),
    ]


@pytest.mark.sanitize
@pytest.mark.parametrize("router", ["192.0.2.1", "2001:db8::1"])
def test_each_message_goes_out_as_it_came(kafka, router):
    prefix, events = replay_to(kafka, FEED, "--router", router, "--set", "collector.name=noc1")
    (up,) = select(events, "router_up")
    sent = kafka.read_bytes(f"{prefix}.bmp_raw")
    read = [unwrap(message.value) for message in sent]

    assert [each.message for each in read] == list(bmp_messages(FEED))
    router_hash = up["router_id"] + "0" * 16
    assert {each[2:6] for each in read} == {("noc1", router_hash, router, up["router_name"])}
    assert len({(message.partition, message.key) for message in sent}) == 1
    assert sent[0].key == router_hash
    assert read[0].time_us // 10**6 == wire.EPOCH
    others = [message for name in ("events", "anomalies") for message in kafka.read(f"{prefix}.{name}")]
    delivery.assert_same_ids((message.id for message in others), [event["id"] for event in events], "Kafka")


def test_events_keep_their_keys_among_raw_messages(kafka):
    peer = wire.Peer()
    updates = (announcement(number) for number in range(1500))
    prefix, events = replay_to(kafka, peer.up([wire.IPV4]) + b"".join(peer.monitor(one) for one in updates))
    keys = [message.key for message in kafka.read_bytes(f"{prefix}.events") if b'"type":"route"' in message.value]
    assert keys == ["0.0.0.0|192.0.2.2"] * len(select(events, "route"))


def test_it_can_be_the_only_topic(kafka):
    prefix, _ = replay_to(kafka, FEED, "--set", "kafka.types=none")
    assert kafka.topics(prefix) == [f"{prefix}.bmp_raw"]
    assert b"".join(unwrap(message.value).message for message in kafka.read_bytes(f"{prefix}.bmp_raw")) == FEED


def test_what_waits_for_a_broker_outlives_a_crash(kafka, tmp_path):
    topic = f"{kafka.new_prefix()}.bmp_raw"
    feeds = {"127.0.0.2": b"".join(delivery.table(4000)) + wire.Peer().down(), "127.0.0.3": FEED}
    flags = ["--kafka", f"127.0.0.1:{free_port()}", "--kafka-raw-topic", topic, "--set", "kafka.types=none"]
    with Collector(tmp_path, *flags) as collector:
        for source, feed in feeds.items():
            collector.send(feed, source).close()
        collector.wait_for("router_down", nth=2)
        collector.kill()
        collector.args[1] = kafka.address
        collector.start()
        total = sum(len(list(bmp_messages(feed))) for feed in feeds.values())
        collector.process.wait_until(lambda: kafka.count(topic) >= total, "all raw messages", delivery.PATIENCE)

    read = [unwrap(message.value) for message in kafka.read_bytes(topic)]
    for source, feed in feeds.items():
        assert b"".join(each.message for each in read if each.router == source) == feed


def test_a_message_over_the_limit_is_set_aside_as_json(kafka, tmp_path):
    large = wire.bmp(99, b'"\xff' * 3000)
    flags = ["--kafka-property", "message.max.bytes=4000", "--data-dir", tmp_path, "--set", "kafka.types=none"]
    prefix, events = replay_to(kafka, FEED + large + wire.Peer().down(), *flags)

    read = [unwrap(message.value).message for message in kafka.read_bytes(f"{prefix}.bmp_raw")]
    assert b"".join(read) == FEED + wire.Peer().down()
    kept = json.loads((tmp_path / "set-aside.jsonl").read_text())
    assert unwrap(bytes.fromhex(kept["event"]["hex"])).message == large
    assert select(events, "anomaly", code="undeliverable_event")


@pytest.mark.parametrize(("topic", "complaint"), [("a b", "no topic name"), ("ribtide.events", "a topic of its own")])
def test_a_bad_topic_is_refused(topic, complaint):
    done = run("replay", "-", "--kafka", "127.0.0.1:1", "--kafka-raw-topic", topic, stdin=FEED)
    assert done.returncode == 2
    assert complaint in done.stderr
