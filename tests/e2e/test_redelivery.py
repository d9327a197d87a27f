"""A database that has lost commits gets them again, or the loss is reported."""

import contextlib
import shutil

import pytest

from feeds import wire
from feeds.stall import EORR, stalled
from harness import delivery
from harness.collector import Collector
from harness.history import PostgresHistory

KEEP_NOTHING = ["--set", "outbox.keep_delivered=0"]
REPORTS = {"sink_lost_events", "sink_started_over"}


@contextlib.contextmanager
def undone(history):
    """Takes a backup, and restores it afterwards. The collector is stopped at both ends."""
    if history.kind == "sqlite":
        backup = shutil.copy(history.path, history.path.parent.parent)
        yield
        shutil.copy(backup, history.path)
    else:
        name = history.uri.rpartition("/")[2]
        history.server.execute(f"CREATE DATABASE {name}_backup TEMPLATE {name}")
        yield
        history.server.execute(f"DROP DATABASE {name} WITH (FORCE); ALTER DATABASE {name}_backup RENAME TO {name}")


def empty(history):
    if history.kind == "sqlite":
        history.path.unlink()
    else:
        history.execute("DROP SCHEMA public CASCADE; CREATE SCHEMA public")


def visit(folder, history, name, *args):
    """A run of the collector, in which one router comes and sends a table."""
    with Collector(folder, *history.flags, *args) as collector:
        collector.send(wire.initiation(name) + b"".join(delivery.table(400)[1:]))
        delivery.wait_accepted(collector, 400 + delivery.BESIDE_ROUTES)
        history.wait_for(f"routers WHERE router_name = '{name}'")
        collector.losses = delivery.sinks(collector)[history.kind].get("losses")
        collector.metrics = collector.get("/metrics")
    return collector


def reports(collector):
    return [anomaly["code"] for anomaly in collector.events("anomaly") if anomaly["code"] in REPORTS]


def routers(history):
    return history.column("SELECT router_name FROM routers ORDER BY 1")


@pytest.mark.threads
@pytest.mark.sanitize
def test_what_a_restore_undid_is_sent_again_after_a_restart(tmp_path, history):
    visit(tmp_path, history, "a")
    with undone(history):
        visit(tmp_path, history, "b")
    collector = visit(tmp_path, history, "c")
    assert (routers(history), reports(collector), collector.losses) == (["a", "b", "c"], [], 0)
    assert history.count("router_events") == 6
    assert history.kind == "sqlite" or history.count("route_events") == 1200


def test_what_the_outbox_no_longer_has_is_reported_once(tmp_path, history):
    visit(tmp_path, history, "a", *KEEP_NOTHING)
    with undone(history):
        visit(tmp_path, history, "b", *KEEP_NOTHING)
    collector = visit(tmp_path, history, "c", *KEEP_NOTHING)
    assert f'ribtide_sink_losses_total{{sink="{history.kind}"}} 1\n' in collector.metrics
    collector = visit(tmp_path, history, "d", *KEEP_NOTHING)
    assert (routers(history), reports(collector), collector.losses) == (["a", "c", "d"], ["sink_lost_events"], 0)
    assert history.count("anomalies WHERE code = 'sink_lost_events'") == 1


def test_an_empty_database_gets_what_is_kept_and_is_no_loss(tmp_path, history):
    visit(tmp_path, history, "a", *KEEP_NOTHING)
    visit(tmp_path, history, "b")
    empty(history)
    collector = visit(tmp_path, history, "c")
    assert (routers(history), reports(collector), collector.losses) == (["b", "c"], ["sink_started_over"], 0)


def test_a_new_sink_gets_nothing_that_was_kept_for_another(tmp_path, postgres):
    with Collector(tmp_path) as collector:
        collector.send(wire.initiation("a"))
        collector.wait_for("router_up")
    history = PostgresHistory(postgres)
    assert (reports(visit(tmp_path, history, "b")), routers(history)) == ([], ["b"])


def test_routes_that_were_freed_are_no_loss_to_a_sink_that_takes_none(tmp_path):
    """SQLite's own cursor stays at the last event that it stored."""
    with Collector(tmp_path, *KEEP_NOTHING) as collector:
        first, second = delivery.parts(delivery.table(20_000), 2)
        router = collector.send(first)
        delivery.wait_accepted(collector, 5000)
        delivery.wait_caught_up(collector)
        router.sendall(second)
        delivery.wait_accepted(collector, 20_000 + delivery.BESIDE_ROUTES)
        collector.process.wait_until(lambda: delivery.outbox(collector)["bytes"] < 100_000, "the routes to be freed")
        collector.kill()
        collector.start()
        collector.wait_for("router_down")
        delivery.wait_caught_up(collector)
    assert reports(collector) == []


def test_kept_events_give_way_and_never_fill_the_outbox(tmp_path, postgres):
    history = PostgresHistory(postgres)
    with Collector(tmp_path, *history.flags, "--outbox-max-size", "4M") as collector:
        for count in range(1, 6):
            collector.send(b"".join(delivery.table(60_000)), f"127.0.1.{count}")
            delivery.wait_accepted(collector, count * (60_000 + delivery.BESIDE_ROUTES))
            delivery.wait_caught_up(collector)
        collector.process.wait_until(lambda: delivery.outbox(collector)["bytes"] <= 1 << 21, "half of the outbox")
        assert delivery.outbox(collector)["bytes"] > 1 << 19  # they go in steps of up to 512 KiB
    assert "outbox_full" not in collector.log


def test_rows_are_closed_only_by_their_own_endings_while_those_wait_in_the_backlog(tmp_path, postgres):
    history = PostgresHistory(postgres)
    with Collector(tmp_path, *history.flags, "--stall-after", "0.2") as collector:
        router = collector.send(stalled("ends"))
        history.wait_for("firing_alerts")
        postgres.stop()
        collector.send(b"".join(delivery.table(40_000)), "127.0.0.2")
        delivery.wait_accepted(collector, 40_000)
        router.sendall(EORR)
        collector.wait_for("alert", router_name="ends", state="resolved")
        collector.send(stalled("stays"), "127.0.0.3")
        collector.wait_for("alert", router_name="stays")
        postgres.start()
        history.wait_for("firing_alerts WHERE router_name = 'stays'")
        windows = "SELECT outcome FROM refresh_windows WHERE kind = 'enhanced' ORDER BY router_name"
        assert history.column(windows) == ["completed", None]
        assert history.column("SELECT resolution FROM alerts ORDER BY router_name") == ["completed", None]
        assert history.column("SELECT state FROM routers") == ["up"] * 3
