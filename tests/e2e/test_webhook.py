"""The webhook's formats, retries and secrets, against an endpoint on loopback."""

import json
import ssl
import subprocess
import time

import pytest

from feeds import wire
from feeds.feed import Feed, plain_routes
from feeds.stall import EORR, HOSTILE_NAME, stalled, stalls_in_replay
from harness.collector import Collector, replay, run, select
from harness.process import program, wait_until
from harness.receiver import HANG, Receiver

pytestmark = [pytest.mark.sanitize, pytest.mark.threads]


@pytest.fixture
def receiver():
    with Receiver() as running:
        yield running


def serve(tmp_path, receiver, *args, **options):
    return Collector(tmp_path, "--webhook", f"{receiver.url}/hook/hush-path", "--stall-after", 0.2, *args, **options)


def accepted(receiver, count):
    return wait_until(lambda: receiver.accepted()[count - 1 :] and receiver.accepted(), f"{count} requests")


def test_json_is_the_alert_event_with_a_link(tmp_path, receiver):
    with serve(tmp_path, receiver, "--webhook-header", "Authorization=Bearer a=b") as collector:
        router = collector.send(stalled(HOSTILE_NAME))
        event = collector.wait_for("alert", name="stalled_eorr")
        router.sendall(EORR)
        firing, resolved = accepted(receiver, 2)[:2]
    assert firing.pop("url") == f"{collector.url}/#/windows/{event['window_id']}"
    assert firing.pop("collector")
    assert firing == event
    assert (firing["router_name"], firing["stale"], firing["routes_before"]) == (HOSTILE_NAME, 4, 10)
    assert (resolved["state"], resolved["alert_id"]) == ("resolved", event["alert_id"])
    first = receiver.requests[0]
    assert first.path == "/hook/hush-path"
    assert (first.headers["Authorization"], first.headers["Content-Type"]) == ("Bearer a=b", "application/json")


def test_slack_names_everything_and_a_router_cannot_mention_or_link(tmp_path, receiver):
    options = ["--webhook-format", "slack", "--dashboard-url", "https://noc.example.net/bmp/"]
    with serve(tmp_path, receiver, *options) as collector:
        collector.send(stalled(HOSTILE_NAME))
        window = collector.wait_for("alert")["window_id"]
        message = accepted(receiver, 1)[0]
    facts, link = (block["text"] for block in message["blocks"])
    assert link["text"] == f"<https://noc.example.net/bmp/#/windows/{window}|Open the window>"
    assert (facts["type"], facts["text"], message["mrkdwn"]) == ("plain_text", message["text"], False)
    assert not set("<>") & set(facts["text"])
    headline, _, router, peer, family, open_for, stale = facts["text"].split("\n")
    assert headline == "[FIRING] stalled_eorr"
    assert router.startswith("Router: &lt;!channel&gt; &lt;https://example.net|x&gt; &amp;lt; @here ")
    assert (peer, family, stale) == ("Peer: 192.0.2.2 AS64501", "Family: ipv4-unicast", "Stale routes: 4 of 10")
    assert open_for.startswith("Open for: ")


def test_slack_does_not_give_a_resolved_alerts_summary_as_the_present(tmp_path, receiver):
    with serve(tmp_path, receiver, "--webhook-format", "slack") as collector:
        router = collector.send(stalled())
        summary = collector.wait_for("alert")["summary"]
        router.sendall(EORR)
        firing, resolved = (message["text"].split("\n") for message in accepted(receiver, 2)[:2])
    assert firing[1] == summary
    assert resolved[:2] == ["[RESOLVED] stalled_eorr", "Resolution: completed"]
    assert resolved[2].startswith("When it fired: ")


def test_failures_in_the_middle_of_a_batch_lose_repeat_and_reorder_nothing(receiver):
    statuses = iter([200, 503, 200, 200, 401, 200, 429, 200])
    receiver.answer = lambda _: next(statuses, 200)
    alerts = select(replay(stalls_in_replay(4), "--webhook", receiver.url), "alert")
    assert len(alerts) == 8
    assert [body["id"] for body in receiver.accepted()] == [alert["id"] for alert in alerts]


def test_an_event_refused_for_good_is_set_aside(tmp_path, receiver):
    receiver.answer = lambda request: 422 if request.body["state"] == "firing" else 200
    with serve(tmp_path, receiver) as collector:
        router = collector.send(stalled())
        refused = collector.wait_for("alert")
        router.sendall(EORR)
        accepted(receiver, 1)
        wait_until(lambda: 'set_aside_events_total{sink="webhook"} 1\n' in collector.get("/metrics"))
    assert [request.status for request in receiver.requests] == [422, 200]
    kept = [path for path in collector.data_dir.rglob("*.jsonl") if refused["id"] in path.read_text()]
    assert len(kept) == 1
    assert "hush" not in kept[0].read_text() + collector.log


def test_alerts_wait_out_an_outage_and_a_crash(tmp_path, receiver):
    receiver.answer = lambda _: 404
    with serve(tmp_path, receiver, "--webhook-header", "X-Key=hush-header") as collector:
        collector.send(stalled())
        wait_until(lambda: len(receiver.requests) >= 2, "a retry")
        sinks = collector.get("/api/v1/sinks")["items"]
        webhook = next(sink for sink in sinks if sink["name"] == "webhook")
        assert not webhook["connected"]
        assert "HTTP 404" in webhook["last_error"]
        collector.kill()
        collector.start()
        receiver.answer = lambda _: 200  # Any sooner, it could accept the last request of the killed process.
        firing, resolved = accepted(receiver, 2)
    assert firing == receiver.requests[0].body
    assert (resolved["alert_id"], resolved["resolution"]) == (firing["alert_id"], "feed_lost")
    assert "HTTP 404" in collector.log
    assert "hush" not in collector.log + json.dumps(sinks)


def test_a_redirect_is_not_followed_and_retry_after_is_kept(tmp_path, receiver):
    statuses = iter([307])
    receiver.answer = lambda _: next(statuses, 200)
    receiver.answer_headers = {"Location": f"{receiver.url}/elsewhere", "Retry-After": "1"}
    with serve(tmp_path, receiver) as collector:
        collector.send(stalled())
        accepted(receiver, 1)
    first, second = receiver.requests[:2]
    assert second.path == first.path
    assert second.time - first.time >= 1


def test_a_silent_endpoint_times_out(tmp_path, receiver):
    statuses = iter([HANG])
    receiver.answer = lambda _: next(statuses, 200)
    with serve(tmp_path, receiver, config="[webhook]\ntimeout = 0.5\n") as collector:
        collector.send(stalled())
        assert accepted(receiver, 1)[0] == receiver.requests[0].body
    assert "Timeout" in collector.log


def test_a_silent_endpoint_does_not_hold_up_a_stop(tmp_path, receiver):
    receiver.answer = lambda _: HANG
    with serve(tmp_path, receiver, config="[webhook]\ntimeout = 600\n") as collector:
        collector.send(stalled())
        wait_until(lambda: receiver.requests, "a request")
        collector.stop()


def test_https_needs_a_trusted_certificate(tmp_path):
    key, certificate = tmp_path / "key.pem", tmp_path / "certificate.pem"
    request = ["req", "-x509", "-newkey=ed25519", "-nodes", "-subj=/CN=test", "-addext=subjectAltName=IP:127.0.0.1"]
    subprocess.run([program("openssl"), *request, "-keyout", key, "-out", certificate], check=True, capture_output=True)
    tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    tls.load_cert_chain(certificate, key)
    with Receiver(tls) as receiver, serve(tmp_path, receiver, config="") as collector:
        collector.send(stalled())
        collector.process.wait_for_log("certificate")
        assert not receiver.requests
        collector.kill()
        collector.config.write_text(f"[webhook]\nca_file = {certificate}\n")
        collector.start()
        assert [alert["state"] for alert in accepted(receiver, 2)] == ["firing", "resolved"]


@pytest.mark.parametrize(
    ("url", "options", "complaint"),
    [
        ("ftp://{}/hush", [], "http:// or https://"),
        ("{}/hush", [], "http:// or https://"),
        ("http://{}/", ["--webhook-header", "A B=hush"], "header 1"),
        ("http://{}/hush", ["--dashboard-url", "noc"], "--dashboard-url"),
        ("http://{}/", ["--webhook-format", "alertmanager", "--set", "webhook.types=all"], "only alerts"),
    ],
)
def test_bad_options_are_named_and_not_quoted(receiver, url, options, complaint):
    done = run("replay", "-", "--webhook", url.format(receiver.url.removeprefix("http://")), *options, stdin=stalled())
    assert done.returncode == 2
    assert complaint in done.stderr
    assert "hush" not in done.stderr


def test_a_slow_endpoint_that_keeps_answering_is_waited_for(receiver):
    receiver.answer = lambda _: time.sleep(0.05) or 200
    feed = Feed(plain_routes(70)).data
    events = replay(feed, "--webhook", receiver.url, "--set", "webhook.types=route", "--patience", 3)
    assert [body["id"] for body in receiver.accepted()] == [event["id"] for event in select(events, "route")]


def test_a_stop_remembers_the_batches_that_were_delivered(tmp_path, receiver):
    receiver.answer = lambda _: 503
    with serve(tmp_path, receiver, "--set", "webhook.types=router_up") as collector:
        for number in range(1, 5):
            collector.send(wire.initiation(f"edge{number}"))
            collector.wait_for("router_up", nth=number)
        receiver.answer = lambda request: HANG if request.body["router_name"] == "edge4" else 200
        wait_until(lambda: receiver.requests and receiver.requests[-1].status == HANG, "the last request")
        collector.stop()
        receiver.answer = lambda _: 200
        collector.start()
        assert [body["router_name"] for body in accepted(receiver, 4)] == ["edge1", "edge2", "edge3", "edge4"]
