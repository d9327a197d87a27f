"""A sink that is dead holds back only the events that it takes."""

import os

import pytest

from feeds.stall import EORR, stalled
from harness import delivery
from harness.collector import Collector, parse_events, select
from harness.process import Process, free_port, program, wait_until
from harness.receiver import HANG, Receiver

PARTS, ROUTES_EACH = 5, 15_000
"""About 250 KB a part."""
SMALL_OUTBOX = ["--outbox-max-size", "1M", "--stall-after", "0.2"]


def send_more_than_the_outbox_holds(collector, dead):
    """The other sinks get it all, and the dead one's backlog is the single alert before it."""
    router = collector.send(stalled(), "127.0.0.2")
    collector.process.wait_until(lambda: delivery.alerts(collector, "stalled_eorr"))
    for count in range(1, PARTS + 1):
        delivery.send_in_background(collector.connect(f"127.0.1.{count}"), b"".join(delivery.table(ROUTES_EACH)))
        collector.process.wait_until(
            lambda due=count * ROUTES_EACH: delivery.outbox(collector)["accepted_events"] > due, "the routes"
        )
        delivery.wait_caught_up(collector, *delivery.sinks(collector).keys() - {dead})
    assert "outbox_full" not in collector.log
    return router


@pytest.mark.parametrize(
    "answer", [pytest.param(503, marks=[pytest.mark.threads, pytest.mark.sanitize]), HANG], ids=["down", "hung"]
)
def test_a_dead_webhook_holds_its_alerts_and_nothing_else(tmp_path, answer):
    with Receiver() as receiver, Collector(tmp_path, "--webhook", receiver.url, *SMALL_OUTBOX) as collector:
        receiver.answer = lambda _: answer
        send_more_than_the_outbox_holds(collector, "webhook").sendall(EORR)
        collector.wait_for("alert", state="resolved")
        assert delivery.sinks(collector)["webhook"]["backlog_events"] == 2
        collector.kill()
        collector.start()
        assert delivery.sinks(collector)["webhook"]["backlog_events"] == 2
        receiver.answer = lambda _: 200
        collector.restart()
        delivery.wait_caught_up(collector)
    alerts = list(dict.fromkeys(alert["id"] for alert in collector.events("alert")))
    assert [body["id"] for body in receiver.accepted()] == alerts
    delivery.assert_unbroken(delivery.ids_in_file(collector.jsonl))


@pytest.mark.parametrize(
    "dead", [["--kafka", "127.0.0.1:{}"], ["--postgres", "postgresql://127.0.0.1:{}/x"]], ids=["kafka", "postgres"]
)
def test_so_does_any_sink_with_a_filter(tmp_path, dead):
    name = dead[0].removeprefix("--")
    narrow = "kafka.views=loc-rib" if name == "kafka" else "postgres.route_events=false"
    with Collector(tmp_path, dead[0], dead[1].format(free_port()), "--set", narrow, *SMALL_OUTBOX) as collector:
        send_more_than_the_outbox_holds(collector, name)
        collector.process.wait_until(
            lambda: (
                delivery.sinks(collector)[name]["backlog_events"]
                == sum('"type":"route"' not in line for line in collector.jsonl.read_text().splitlines())
            ),
            "a backlog of all but the routes",
        )
        collector.kill()


def test_the_backlog_of_a_removed_sink_gives_way_before_the_outbox_is_full(tmp_path):
    with Collector(tmp_path, *SMALL_OUTBOX) as collector:
        collector.args += ["--webhook", f"http://127.0.0.1:{free_port()}"]
        collector.restart()
        collector.send(stalled())
        collector.wait_for("alert")
        collector.kill()
        del collector.args[-2:]
        collector.start()
        send_more_than_the_outbox_holds(collector, "webhook")
        collector.wait_for("anomaly", code="backlog_discarded")


def test_what_was_held_among_freed_routes_arrives_whole(tmp_path):
    fifo = tmp_path / "fifo"
    os.mkfifo(fifo)
    with Collector(tmp_path, "--jsonl", fifo, "--set", "jsonl.views=mirrored-in", *SMALL_OUTBOX) as collector:
        # Another sink takes the routes of the other views, and is then discarded.
        collector.args += ["--kafka", f"127.0.0.1:{free_port()}"]
        collector.restart()
        collector.send(stalled() + b"".join(delivery.table(4000)[1:]) + EORR).close()
        delivery.wait_stored(collector, "the router closed the connection")
        collector.kill()
        collector.args[-2:] = ["--set", "outbox.keep_removed=0"]
        collector.start()
        collector.process.wait_for_log("backlog_discarded")
        collector.process.wait_until(lambda: delivery.outbox(collector)["bytes"] < 120_000, "the routes to be freed")
        with Process([program("cat"), fifo], tmp_path / "read") as reader:
            delivery.wait_caught_up(collector)
            collector.stop()
            reader.wait()
    routes = select(parse_events(reader.log), "route")
    assert [route["action"] for route in routes] == ["announce"] * 16 + ["purge"] * 4


def test_a_dead_sink_with_nothing_to_take_is_not_behind(tmp_path):
    dead = ["--kafka", f"127.0.0.1:{free_port()}", "--set", "kafka.types=peer_down", "--backlog-after", "0.1"]
    with Collector(tmp_path, *dead, "--stall-after", "0.5") as collector:
        collector.send(stalled())
        collector.wait_for("alert", name="stalled_eorr")
        assert delivery.sinks(collector)["kafka"]["backlog_events"] == 0
        assert not select(collector.events("alert"), name="sink_backlog", sink="kafka")


@pytest.mark.threads
@pytest.mark.sanitize
def test_a_webhook_that_is_gone_sets_its_alerts_aside_and_the_other_sinks_say_so(tmp_path):
    with Receiver() as receiver, Collector(tmp_path, "--webhook", receiver.url, *SMALL_OUTBOX) as collector:
        receiver.answer = lambda _: 410
        router = send_more_than_the_outbox_holds(collector, "webhook")
        refused, gone = collector.wait_for("alert"), collector.wait_for("alert", name="sink_gone")
        assert (gone["sink"], gone["severity"]) == ("webhook", "critical") and "HTTP 410" in gone["summary"]
        assert refused["id"] in collector.wait_for("anomaly", code="undeliverable_event")["message"]
        delivery.wait_caught_up(collector)
        kept = parse_events((collector.data_dir / "set-aside.jsonl").read_text())
        assert [line["event"] for line in kept] == [refused, gone]

        receiver.answer = lambda _: 200
        router.sendall(EORR)
        collector.wait_for("alert", name="sink_gone", state="resolved", resolution="accepted")
        wait_until(lambda: len(receiver.accepted()) == 2)
