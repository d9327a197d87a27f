"""What Slack and Alertmanager are told: in floods, of faults that can no longer be seen, and over restarts."""

import shutil
import time
from datetime import UTC, datetime, timedelta

import pytest

from feeds import wire
from feeds.build import slash24s
from feeds.router import MIRRORED, Router
from feeds.stall import stalled
from harness.collector import Collector
from harness.delivery import wait_caught_up
from harness.on_call import WRITABLE, flap, headlines, lose_router, pages, write
from harness.paths import ROOT
from harness.process import wait_until
from harness.prometheus import Alertmanager
from harness.receiver import Receiver

pytestmark = pytest.mark.sanitize


@pytest.fixture
def endpoint():
    with Receiver() as running:
        yield running


def serve(tmp_path, url, form, *args, wait=0):
    options = ["--webhook", url, "--webhook-format", form, "--router-lost-after", 0.1, "--stall-after", 0.2]
    config = f"[webhook]\ngroup_wait = {wait}\nunseen_hold = 2\n[sqlite]\nenabled = no\n[jsonl]\ntypes = alert\n"
    return Collector(tmp_path / "collector", *options, *WRITABLE, *args, config=config)


def flood(count):
    """A router with so many peers that each raise peer_down, given --peer-down-after 0."""
    peers = (wire.Peer(f"10.1.{number >> 8}.{number & 255}") for number in range(count))
    return wire.initiation("big") + b"".join(peer.down() for peer in peers)


def storm():
    peer = Router().peer().up().dump(slash24s(1), MIRRORED)
    for _ in range(11):
        peer.borr().announce(slash24s(1), MIRRORED).eorr()
    return peer.router.data


def test_slack_gets_a_flood_in_a_few_messages_that_count_every_alert(tmp_path, endpoint):
    def counted():
        return sum(int(line.split()[2]) if ":" in line else 1 for line in headlines(endpoint))

    with serve(tmp_path, endpoint.url, "slack", "--peer-down-after", 0, wait=0.5) as collector:
        collector.send(flood(10_000))
        wait_until(lambda: counted() == 10_000, "every alert")
    assert len(endpoint.requests) <= 10
    lines = endpoint.accepted()[0]["text"].split("\n")
    assert lines[0].startswith("[FIRING] peer_down: ")
    assert lines[1:3] == [
        "Router: big (127.0.0.1)",
        "- 10.1.0.0 AS64501: The peer has been down for 0s: the peer closed the session.",
    ]
    assert lines[-1].endswith(" more")


@pytest.mark.threads
def test_a_critical_alert_passes_a_flood_and_a_crash_loses_none_of_that(tmp_path, endpoint):
    endpoint.answer = lambda _: time.sleep(0.1) or 200
    with serve(tmp_path, endpoint.url, "json", "--peer-down-after", 0) as collector:
        collector.send(flood(1500))
        collector.wait_for("alert", nth=1500)
        lose_router(collector, "urgent")
        wait_until(lambda: any(body["name"] == "router_lost" for body in endpoint.accepted()), "the urgent alert")
        assert len(endpoint.requests) < 300
        collector.kill()
        endpoint.answer = lambda _: 200
        collector.start()
        wait_until(lambda: len({body["id"] for body in endpoint.accepted() if body["name"] == "peer_down"}) == 1500)


def test_an_end_does_not_pass_its_beginning_nor_a_beginning_an_earlier_end(tmp_path, endpoint):
    with serve(tmp_path, endpoint.url, "slack", "--peer-down-after", 0, wait=0.1) as collector:
        collector.send(flap(Router().peer().up(), 1).down().router.data)
        assert headlines(endpoint, 3) == ["[FIRING] peer_down", "[RESOLVED] peer_down", "[FIRING] peer_down"]


def test_slack_is_not_told_that_an_unseen_fault_is_resolved(tmp_path, endpoint):
    with serve(tmp_path, endpoint.url, "slack") as collector:
        connection = collector.send(stalled())
        headlines(endpoint, 1)
        connection.close()
        assert headlines(endpoint, 3) == [
            "[FIRING] stalled_eorr",
            "[NO LONGER VISIBLE] stalled_eorr",
            "[FIRING] router_lost",
        ]
        assert "resol" not in endpoint.accepted()[1]["text"].lower()
        write(collector, "DELETE", f"routers/{collector.wait_for('alert')['router_id']}")
        assert headlines(endpoint, 4)[3] == "[CLOSED] router_lost"


def test_slack_is_not_paged_again_for_a_fault_that_is_found_again_after_a_restart(tmp_path, endpoint):
    quiet = ("--set", "alerts.router_lost_after=off", "--set", "webhook.unseen_hold=5m")
    with serve(tmp_path, endpoint.url, "slack", *quiet) as collector:
        collector.send(storm())
        headlines(endpoint, 1)
        collector.args += ["--set", "refresh.storm_period=2"]  # Only the second storm may end by itself.
        collector.restart()
        collector.send(storm())
        assert headlines(endpoint, 3) == [
            "[FIRING] refresh_storm",
            "[NO LONGER VISIBLE] refresh_storm",
            "[RESOLVED] refresh_storm",
        ]


@pytest.mark.parametrize("crash", [False, True])
def test_alertmanager_holds_an_unseen_fault_over_a_restart_until_the_router_is_back(tmp_path, endpoint, crash):
    with (
        Alertmanager(tmp_path / "alertmanager", notify=endpoint.url) as alertmanager,
        serve(tmp_path, alertmanager.url, "alertmanager") as collector,
    ):
        collector.send(stalled("edge1"))
        pages(endpoint, 1)
        if crash:
            wait_caught_up(collector)
            collector.kill()
        collector.restart()
        assert pages(endpoint, 2) == [("stalled_eorr", "firing"), ("router_lost", "firing")]
        (held,) = alertmanager.firing("stalled_eorr")
        assert "cannot tell" in held["annotations"]["unseen"]
        for alert in (held, *alertmanager.firing("router_lost")):
            assert datetime.fromisoformat(alert["endsAt"]) > datetime.now(UTC) + timedelta(hours=1)
        collector.send(Router("edge1").data)
        assert pages(endpoint, 4)[2:] == [("router_lost", "resolved"), ("stalled_eorr", "resolved")]


def test_a_stored_ledger_opens_and_what_is_no_longer_open_is_ended(tmp_path, endpoint):
    (tmp_path / "collector/data").mkdir(parents=True)
    shutil.copy(ROOT / "tests/compatibility/webhook/v1/webhook.json", tmp_path / "collector/data")

    def ends():
        return [datetime.fromisoformat(alert["endsAt"]) for body in endpoint.accepted() for alert in body]

    with serve(tmp_path, endpoint.url, "alertmanager"):
        wait_until(lambda: ends() and ends()[-1] <= datetime.now(UTC), "the alert's end")
    assert endpoint.accepted()[-1][0]["labels"]["alert_id"] == "0123456789abcdef-a1"
