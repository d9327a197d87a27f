"""Topics, keys, properties and undeliverable events, on a real broker."""

import json
import signal
import time

import pytest

from feeds import wire
from feeds.feed import Feed, plain_routes
from harness import delivery
from harness.collector import Collector, parse_events, run, select
from harness.kafka import PASSWORD, USER, assert_each_key_in_order, cluster_of

TABLE = plain_routes(5)
PURGING = Feed(TABLE).borr().announce(TABLE[:2]).eorr().eorr().down().data


def replay_to(kafka, feed, *args, prefix=None):
    """Replays to Kafka and to standard output."""
    prefix = prefix or kafka.new_prefix()
    done = run("replay", "-", "--jsonl", "-", "--kafka", kafka.address, "--kafka-prefix", prefix, *args, stdin=feed)
    assert done.returncode == 0, done.stderr
    return prefix, done


@pytest.mark.threads
@pytest.mark.sanitize
def test_topics_keys_order_and_timestamps(kafka):
    started_ms = time.time() * 1000
    prefix, done = replay_to(kafka, PURGING)

    messages = kafka.read_all(prefix)
    assert sorted(message.value for message in messages) == sorted(done.stdout.splitlines())
    assert_each_key_in_order(messages)
    for message in messages:
        event = message.event
        assert message.topic == f"{prefix}.{'anomalies' if event['type'] == 'anomaly' else 'events'}"
        assert message.key == ("0.0.0.0|192.0.2.2" if "peer" in event else "0.0.0.0")
        assert started_ms - 1000 < message.timestamp_ms <= time.time() * 1000
    of_peer = [m.event.get("action", m.event["type"]) for m in kafka.read(f"{prefix}.events") if "|" in m.key]
    assert of_peer[-5:] == ["purge", "purge", "purge", "refresh_end", "peer_down"]


def test_filters_topics_and_keys_from_the_configuration(kafka, tmp_path):
    config = tmp_path / "ribtide.conf"
    config.write_text("[kafka]\nkey = router\ntypes = route, refresh_end\nviews = loc-rib\ntopic.refresh_end = ends\n")
    prefix, done = replay_to(kafka, PURGING, "--config", config)

    messages = kafka.read_all(prefix)
    assert [message.event for message in messages] == select(parse_events(done.stdout), "refresh_end")
    assert {(message.topic, message.key) for message in messages} == {(f"{prefix}.ends", "0.0.0.0")}


def test_sasl_by_properties_and_a_wrong_password_stays_out_of_the_log(kafka, tmp_path):
    prefix = kafka.new_prefix()
    properties = ["security.protocol=sasl_plaintext", "sasl.mechanism=PLAIN", f"sasl.username={USER}"]
    flags = [word for pair in [*properties, "sasl.password=env:PASSWORD"] for word in ("--kafka-property", pair)]
    flags += ["--kafka", kafka.sasl_address, "--kafka-prefix", prefix]
    with Collector(tmp_path, *flags, env={"PASSWORD": "wrong-secret"}) as collector:
        collector.send(PURGING)
        collector.wait_for("peer_down")
        collector.process.wait_for_log("Authentication failed")
        collector.env = {"PASSWORD": PASSWORD}
        collector.restart()
        delivery.wait_caught_up(collector)

    assert "wrong-secret" not in collector.log and PASSWORD not in collector.log
    delivery.assert_same_ids((m.id for m in kafka.read_all(prefix)), delivery.ids_in_file(collector.jsonl), "Kafka")


def test_a_hung_broker_holds_up_neither_the_other_sinks_nor_a_stop(kafka, tmp_path):
    prefix = kafka.new_prefix()
    with Collector(tmp_path, "--kafka", kafka.address, "--kafka-prefix", prefix) as collector:
        collector.send(PURGING)
        collector.wait_for("peer_down")
        delivery.wait_caught_up(collector)
        kafka.process.send_signal(signal.SIGSTOP)
        try:
            collector.send(b"".join(delivery.table(40_000)))
            delivery.wait_accepted(collector, 40_000 + delivery.BESIDE_ROUTES)
            delivery.wait_caught_up(collector, "jsonl")
            collector.stop()
        finally:
            kafka.process.send_signal(signal.SIGCONT)
        collector.start()
        delivery.wait_caught_up(collector)

    messages = kafka.read_all(prefix)
    assert_each_key_in_order(messages)
    delivery.assert_same_ids((m.id for m in messages), delivery.ids_in_file(collector.jsonl), "Kafka")


def test_with_one_of_three_brokers_frozen_the_error_names_that_one(tmp_path):
    """The leaders wait for it as their follower, so it is their requests that time out."""
    replicated = {"default.replication.factor": 3, "min.insync.replicas": 3, "num.partitions": 1}
    with cluster_of(3, {**replicated, "broker.session.timeout.ms": 3000}) as brokers:
        brokers[0].create_topic("ribtide.events")
        (leader,) = (partition["leader"] for partition in brokers[0].metadata()["topics"][0]["partitions"])
        frozen = brokers[2 if leader == 2 else 1]
        flags = ["--kafka", ",".join(broker.address for broker in brokers), "--set", "kafka.timeout=5"]
        with Collector(tmp_path, *flags, "--kafka-property", "socket.timeout.ms=2000") as collector:
            first, second = delivery.parts(delivery.table(400), 2)
            router = collector.send(first)
            collector.process.wait_until(lambda: delivery.sinks(collector)["kafka"]["delivered_events"])
            frozen.process.send_signal(signal.SIGSTOP)
            router.sendall(second)
            collector.process.wait_for_log(f"out of sync: broker {frozen.node}", delivery.PATIENCE)
            (error, *_) = (line for line in collector.log.splitlines() if "out of sync" in line)
            assert not [broker for broker in brokers if broker is not frozen and broker.address in error]
            frozen.process.send_signal(signal.SIGCONT)
            router.close()  # A stop would not wait long for the cluster to take the connection's last events.
            collector.wait_for("router_down")
            delivery.wait_caught_up(collector)
        ids = (message.id for message in brokers[0].read_all("ribtide"))
        delivery.assert_same_ids(ids, delivery.ids_in_file(collector.jsonl), "Kafka")


def test_an_event_over_the_producers_limit_is_set_aside(kafka, tmp_path):
    peer = wire.Peer()
    routes = [(b"\x08\x0a", []), (b"\x08\x0b", range(300)), (b"\x08\x0c", [])]
    feed = wire.initiation("edge1") + peer.up([wire.IPV4])
    for nlri, communities in routes:
        feed += peer.monitor(wire.announce(wire.IPV4, nlri, wire.path_attributes([peer.asn], None, communities)))
    prefix, done = replay_to(kafka, feed, "--kafka-property", "message.max.bytes=2000", "--data-dir", tmp_path)

    events = [message.event for message in kafka.read_all(prefix)]
    assert [route["prefix"] for route in select(events, "route")] == ["10.0.0.0/8", "12.0.0.0/8"]
    (large,) = select(parse_events(done.stdout), "route", prefix="11.0.0.0/8")
    (report,) = select(events, "anomaly", code="undeliverable_event")
    assert large["id"] in report["message"] and large["id"] in done.stderr
    kept = json.loads((tmp_path / "set-aside.jsonl").read_text())
    assert (kept["sink"], kept["event"]) == ("kafka", large)


def test_an_event_over_the_brokers_limit_takes_no_other_with_it(kafka, tmp_path):
    """The broker refuses the whole record batch that holds it."""
    peer = wire.Peer("198.18.0.1")
    attributes = wire.path_attributes([peer.asn], None, range(15_000))
    before, after = delivery.parts(delivery.table(400), 2)
    feed = before + peer.monitor(wire.announce(wire.IPV4, b"\x08\x0b", attributes)) + after
    prefix = kafka.new_prefix()
    kafka.create_topic(f"{prefix}.events", {"max.message.bytes": 100_000})
    _, done = replay_to(kafka, feed, "--kafka-property", "compression.type=none", "--data-dir", tmp_path, prefix=prefix)

    (kept,) = parse_events((tmp_path / "set-aside.jsonl").read_text())
    assert kept["event"]["prefix"] == "11.0.0.0/8"
    messages = kafka.read_all(prefix)
    assert_each_key_in_order(messages)
    delivery.assert_same_ids([kept["event"]["id"], *(m.id for m in messages)], delivery.ids_in(done.stdout), "Kafka")


@pytest.mark.parametrize(
    ("flag", "value", "complaint"),
    [
        ("--kafka-property", "no.such.thing=1", 'no property "no.such.thing"'),
        ("--kafka-property", "security.protocol=hunter2", '"security.protocol"'),
        ("--kafka-property", "delivery.report.only.error=true", "delivery reports"),
        ("--kafka-property", "acks=1", "idempotence"),
        ("--kafka-property", "retries=0", "idempotence"),
        ("--kafka-property", "max.in.flight=6", "idempotence"),
        ("--kafka-prefix", "a b", "no topic name"),
    ],
)
def test_a_bad_option_is_refused_by_name(kafka, flag, value, complaint):
    done = run("replay", "-", "--kafka", kafka.address, flag, value, stdin=PURGING)
    assert done.returncode == 2
    assert complaint in done.stderr and "hunter2" not in done.stderr


def test_an_unreadable_certificate_is_named(kafka, tmp_path):
    properties = ["security.protocol=ssl", f"ssl.ca.location={tmp_path}/absent.pem"]
    done = run("replay", "-", "--kafka", kafka.address, *(f"--kafka-property={p}" for p in properties), stdin=PURGING)
    assert done.returncode == 1
    assert f"cannot read {tmp_path}/absent.pem: No such file" in done.stderr
