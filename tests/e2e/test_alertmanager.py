"""A stalled refresh reaches a real Alertmanager, directly and through a real Prometheus."""

from datetime import UTC, datetime
from urllib.parse import quote

import pytest

from feeds import wire
from feeds.feed import Feed
from feeds.stall import EORR, HOSTILE_NAME, TABLE, stalled
from harness.api import printable
from harness.collector import Collector
from harness.on_call import WRITABLE, lose_router, pages, silence
from harness.process import free_port, wait_until
from harness.prometheus import Alertmanager, Prometheus
from harness.receiver import Receiver

LABELS = {
    "alertname": "stalled_eorr",
    "severity": "critical",
    "router": "127.0.0.1",
    "router_name": HOSTILE_NAME,
    "peer": "192.0.2.2",
    "peer_asn": "64501",
    "family": "ipv4-unicast",
}


def serve(tmp_path, port, repeat_every=60):
    options = ["--webhook", f"http://127.0.0.1:{port}", "--webhook-format", "alertmanager", "--stall-after", 0.2]
    return Collector(tmp_path / "collector", *options, config=f"[webhook]\nrepeat_every = {repeat_every}\n")


def stalls(alertmanager, count):
    def when_so_many():
        firing = alertmanager.firing("stalled_eorr")
        return len(firing) == count and [firing]

    return alertmanager.wait_until(when_so_many, f"{count} firing alerts")[0]


def notified(pager, status):
    def alerts():
        return [alert for body in pager.accepted() for alert in body["alerts"] if alert["status"] == status]

    return wait_until(alerts, f"a {status} notification", timeout=60)[0]


@pytest.mark.sanitize
def test_directly_and_resolved_at_the_eorr_though_the_router_is_renamed(tmp_path):
    with (
        Receiver() as pager,
        Alertmanager(tmp_path / "alertmanager", notify=pager.url) as alertmanager,
        serve(tmp_path, alertmanager.port) as collector,
    ):
        router = collector.send(stalled(HOSTILE_NAME))
        alert = notified(pager, "firing")
        assert alert["labels"].items() >= LABELS.items()
        assert alert["annotations"]["stale_routes"] == "4 of 10"
        assert alert["annotations"]["open_for"].endswith("s")
        assert alert["generatorURL"] == f"{collector.url}/#/windows/{collector.wait_for('alert')['window_id']}"

        router.sendall(wire.initiation("renamed") + EORR)
        resolved = notified(pager, "resolved")
        assert (resolved["labels"], resolved["annotations"]["resolution"]) == (alert["labels"], "completed")
        assert not alertmanager.firing("stalled_eorr")


def test_through_prometheus_and_resolved_at_the_eorr(tmp_path):
    with (
        Receiver() as pager,
        Alertmanager(tmp_path / "alertmanager", notify=pager.url) as alertmanager,
        Collector(tmp_path / "collector", "--stall-after", 0.2, "--http-token", "sesame") as collector,
        Prometheus(tmp_path / "prometheus", f"127.0.0.1:{collector.http_port}", "sesame", alertmanager),
    ):
        router = collector.send(stalled(HOSTILE_NAME))
        alert = notified(pager, "firing")
        assert alert["labels"].items() >= (LABELS | {"router_name": printable(HOSTILE_NAME)}).items()
        assert "AS64501, ipv4-unicast, open for " in alert["annotations"]["description"]
        assert alert["annotations"]["description"].endswith("stale routes: 4")
        assert alert["annotations"]["url"].endswith(f"/#/windows/{collector.wait_for('alert')['window_id']}")

        router.sendall(EORR)
        assert notified(pager, "resolved")["labels"] == alert["labels"]


def test_two_windows_of_one_peer_resolve_apart(tmp_path):
    low, high = ("prefix", "10.0.0.0/22"), ("prefix", "10.0.4.0/22")
    feed = Feed(TABLE).borr(1, low).borr(2, high)
    with Alertmanager(tmp_path / "alertmanager") as alertmanager, serve(tmp_path, alertmanager.port) as collector:
        router = collector.send(feed.data)
        stalls(alertmanager, 2)
        feed.data = b""
        router.sendall(feed.eorr(1, low).data)
        (left,) = stalls(alertmanager, 1)
        assert left["labels"]["window_id"] == collector.wait_for("refresh_begin", refresh_id=2)["window_id"]


@pytest.mark.sanitize
def test_an_alert_is_renewed_reaches_a_restarted_alertmanager_and_lapses_with_the_collector(tmp_path):
    port = free_port()
    with serve(tmp_path, port, repeat_every=0.4) as collector:
        collector.send(stalled())
        collector.process.wait_for_log("no answer from the endpoint")
        with Alertmanager(tmp_path / "first", port) as alertmanager:
            (first,) = stalls(alertmanager, 1)
            wait_until(lambda: datetime.now(UTC) > datetime.fromisoformat(first["endsAt"]), "the lease's end")
            assert stalls(alertmanager, 1)[0]["startsAt"] == first["startsAt"]
        with Alertmanager(tmp_path / "second", port) as alertmanager:
            assert stalls(alertmanager, 1)[0]["fingerprint"] == first["fingerprint"]
            collector.kill()
            stalls(alertmanager, 0)


def test_prometheus_pages_once_for_a_lost_router_though_the_collector_restarts_and_it_is_silenced(tmp_path):
    with (
        Receiver() as pager,
        Alertmanager(tmp_path / "alertmanager", notify=pager.url) as alertmanager,
        Collector(tmp_path / "collector", "--router-lost-after", 0.1, *WRITABLE) as collector,
        Prometheus(tmp_path / "prometheus", f"127.0.0.1:{collector.http_port}", "any", alertmanager) as prometheus,
    ):

        def wait_for_series(query):
            prometheus.wait_until(
                lambda: prometheus.get(f"/api/v1/query?query={quote(query)}")["data"]["result"], query
            )

        silence(collector, router_name="quiet")
        lose_router(collector, "quiet")
        lose_router(collector, "edge1")
        pages(pager, 1)
        silence(collector, router_name="edge1")
        collector.stop()
        wait_for_series("count_over_time(up[1m]) - sum_over_time(up[1m]) >= 3")
        collector.start()
        wait_for_series("min_over_time(up[2s]) == 1")
        assert pages(pager) == [("router_lost", "firing")]
        collector.send(wire.initiation("edge1"))
        assert pages(pager, 2)[1:] == [("router_lost", "resolved")]
