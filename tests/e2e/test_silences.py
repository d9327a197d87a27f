"""Silences: what they cover, how they are stored, and who may set them."""

import json
import shutil

import jsonschema
import pytest

from feeds.router import Router
from harness.api import items
from harness.collector import Collector, run
from harness.on_call import WRITABLE, WRITE_HEADERS, WRITE_TOKEN, firing, flap, headlines, lose_router, silence, write
from harness.paths import ROOT
from harness.process import DEADLINE, wait_until
from harness.receiver import Receiver

pytestmark = pytest.mark.sanitize

STORED = ROOT / "tests/compatibility/silences/v1/silences.json"
GOOD = {"peer_asn": 64999, "author": "noc", "reason": "maintenance", "duration": "1h30m"}


@pytest.fixture
def slack():
    with Receiver() as running:
        yield running


def serve(tmp_path, slack, *args):
    options = ["--webhook", slack.url, "--webhook-format", "slack", "--set", "webhook.group_wait=0"]
    return Collector(tmp_path, *WRITABLE, "--router-lost-after", 0.1, *options, *args)


@pytest.fixture(scope="module")
def guarded(tmp_path_factory):
    with Collector(tmp_path_factory.mktemp("guarded"), *WRITABLE, "--http-token", "reader") as collector:
        yield collector
        assert write(collector, "GET", "silences").json()["items"] == [], "a refused request set a silence"
    assert WRITE_TOKEN not in collector.log


def test_each_condition_covers_its_alerts_and_no_others(tmp_path):
    cases = [
        ({"router": "127.0.0.0/24"}, {"router": "127.0.9.0/24"}),
        ({"peer": "192.0.2.2"}, {"peer": "192.0.2.3"}),
        ({"peer_asn": 64501}, {"peer_asn": 64502}),
        ({"peer_rd": "0:0"}, {"peer_rd": "64500:1"}),
        ({"name": "peer_flapping"}, {"name": "peer_down"}),
        ({}, {"router_id": "0123456789abcdef"}),
    ]
    with Collector(tmp_path, *WRITABLE) as collector:
        for number, pair in enumerate(cases):
            for kind, condition in zip(("fits", "differs"), pair, strict=True):
                name = f"{kind}-{number}"
                silence_id = silence(collector, router_name=f"{name}*", **condition)
                collector.send(flap(Router(name).peer().up(), 5).router.data)
                alert = collector.wait_for("alert", router_name=name)
                marks = (True, silence_id) if kind == "fits" else (None, None)
                assert (alert.get("silenced"), alert.get("silence_id")) == marks, condition
        assert collector.get("/api/v1/status")["silenced_alerts"] == len(cases)


@pytest.mark.threads
def test_a_silenced_alert_is_recorded_and_nobody_is_told_even_after_a_crash(tmp_path, slack, history):
    with serve(tmp_path, slack, *history.flags) as collector:
        silence_id = silence(collector, router_name="edge1")
        silence(collector, peer_asn=64501)
        assert lose_router(collector, "edge1")["silenced"]
        collector.kill()
        collector.start()
        assert [alert["silence_id"] for alert in firing(collector)] == [silence_id]
        collector.send(Router("edge1").data)
        history.wait_for("alerts WHERE state = 'resolved'", 1)
        (stored,) = items(collector, "alerts")
        assert (stored["silenced"], stored["silence_id"]) == (True, silence_id)
        lose_router(collector, "witness")
        assert headlines(slack, 1) == ["[FIRING] router_lost"]
        assert "witness" in slack.accepted()[0]["text"]


@pytest.mark.parametrize("end", ["deleted", "runs out", "deleted after a restart"])
def test_an_alert_that_outlasts_its_silence_is_told_then(tmp_path, slack, end):
    with serve(tmp_path, slack) as collector:
        silence_id = silence(collector, name="router_lost", duration=2.5 if end == "runs out" else 3600)
        alert = lose_router(collector, "edge1")
        assert alert["silenced"]
        if "restart" in end:
            collector.restart()
        if "deleted" in end:
            assert write(collector, "DELETE", f"silences/{silence_id}").json()["state"] == "ended"
        headlines(slack, 1)
        assert items(collector, "silences") == []
        collector.send(Router("edge1").data)
        assert headlines(slack, 2) == ["[FIRING] router_lost", "[RESOLVED] router_lost"]
    assert {event["alert_id"] for event in collector.events("alert")} == {alert["alert_id"]}


def test_an_alert_that_was_told_has_its_end_told_under_a_silence(tmp_path, slack):
    with serve(tmp_path, slack) as collector:
        lose_router(collector, "edge1")
        silence(collector, router="127.0.0.1")
        wait_until(lambda: firing(collector)[0].get("silenced"))
        assert "\nribtide_alert_silenced{" in collector.get("/metrics")
        collector.send(Router("edge1").data)
        assert headlines(slack, 2) == ["[FIRING] router_lost", "[RESOLVED] router_lost"]


def test_the_collectors_own_alerts_can_be_silenced(tmp_path, slack):
    slack.answer = lambda _: 503
    with serve(tmp_path, slack, "--backlog-after", 0.2) as collector:
        silence_id = silence(collector, name="sink_backlog")
        lose_router(collector, "edge1")
        assert collector.wait_for("alert", name="sink_backlog", sink="webhook")["silenced"]
        write(collector, "DELETE", f"silences/{silence_id}")
        assert "silenced" not in collector.wait_for("alert", name="sink_backlog", sink="webhook", nth=2)
        collector.kill()


def test_the_answers_and_events_fit_their_descriptions(tmp_path):
    with Collector(tmp_path, *WRITABLE, "--router-lost-after", 0.1, "--peer-down-after", 0) as collector:
        path = f"silences/{silence(collector, router='127.0.0.1', peer_asn=64501)}"
        collector.send(flap(Router().peer().up(), 5).router.data).close()
        collector.wait_for("alert", name="router_lost")
        components = collector.get("/api/v1/openapi.json")["components"]
        answers = {
            "Alert": items(collector, "alerts"),
            "Peer": items(collector, "peers", with_gone="true"),
            "Silence": [*items(collector, "silences"), write(collector, "DELETE", path).json()],
        }
    for name, found in answers.items():
        assert found
        for item in found:
            jsonschema.validate(
                item, {**components["schemas"][name], "unevaluatedProperties": False, "components": components}
            )
    assert collector.events("alert", silenced=True)
    for event in collector.events("alert"):
        jsonschema.validate(event, json.loads((ROOT / "schema/events.schema.json").read_text()))


def with_file(tmp_path, text):
    (tmp_path / "data").mkdir()
    (tmp_path / "data/silences.json").write_text(text)
    return tmp_path


def test_a_stored_file_opens_whole(tmp_path):
    active, pending, _ = json.loads(STORED.read_text())["silences"]
    with Collector(with_file(tmp_path, STORED.read_text()), "--router-lost-after", 0.1) as collector:
        assert items(collector, "silences") == [active | {"state": "active"}, pending | {"state": "pending"}]
        assert collector.get(f"/api/v1/silences/{pending['silence_id']}")["reason"] == pending["reason"]
        assert lose_router(collector, "edge9")["silence_id"] == active["silence_id"]


@pytest.mark.parametrize(("old", "new", "left"), [('"version":1}', "", 0), ("127.0.0.0/8", "127.0.0.0/88", 1)])
def test_a_damaged_file_is_kept_and_named(tmp_path, old, new, left):
    text = STORED.read_text().replace(old, new)
    with Collector(with_file(tmp_path, text)) as collector:
        assert len(items(collector, "silences")) == left
    assert "silences.json.damaged" in collector.log
    assert (collector.data_dir / "silences.json.damaged").read_text() == text


def test_a_newer_file_is_refused_and_left_alone(tmp_path):
    data = with_file(tmp_path, '{"version":2}') / "data"
    done = run("serve", "--listen", "127.0.0.1:0", "--http", "off", "--data-dir", data, timeout=DEADLINE)
    assert (done.returncode, "newer release" in done.stderr) == (1, True), done.stderr
    assert (data / "silences.json").read_text() == '{"version":2}'


def test_a_silence_that_cannot_be_stored_is_not_set(tmp_path):
    with Collector(tmp_path, *WRITABLE) as collector:
        (collector.data_dir / "silences.json.new").mkdir()
        assert write(collector, "POST", "silences", GOOD).status == 507
        assert items(collector, "silences") == []
        shutil.rmtree(collector.data_dir / "silences.json.new")
        assert write(collector, "POST", "silences", GOOD, WRITE_HEADERS | {"Origin": collector.url}).status == 201


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"peer_asn": None}, "say what to silence"),
        ({"peer_asn": "AS1"}, "'peer_asn'"),
        ({"peer_asn": 1 << 32}, "'peer_asn'"),
        ({"peer": "192.0.2.256"}, "'peer'"),
        ({"routr": "192.0.2.1"}, "unknown field 'routr'"),
        ({"name": "router_lots"}, "router_lost"),
        ({"author": " "}, "'author'"),
        ({"reason": None}, "'reason'"),
        ({"reason": "x" * 1001}, "'reason'"),
        ({"duration": None}, "'ends_at'"),
        ({"duration": "soon"}, "'duration'"),
        ({"duration": -5}, "'duration'"),
        ({"duration": 1e300}, "'duration'"),
        ({"duration": None, "ends_at": "2001-01-01T00:00:00Z"}, "'ends_at'"),
        ({"ends_at": "2100-01-01T00:00:00Z"}, "either"),
        ({"silence_id": "00000000000000a1"}, "'silence_id'"),
    ],
)
def test_a_bad_field_is_named(guarded, change, words):
    answer = write(guarded, "POST", "silences", GOOD | change)
    assert (answer.status, words in answer.json()["error"]) == (400, True), answer.text


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({"Authorization": ""}, 401),
        ({"Authorization": "Bearer reader"}, 401),
        ({"Origin": "https://other.example"}, 403),
        ({"Origin": "null"}, 403),
        ({"Sec-Fetch-Site": "cross-site"}, 403),
        ({"Sec-Fetch-Site": "same-site"}, 403),
        ({"Content-Type": "text/plain"}, 415),
    ],
)
def test_a_write_needs_its_own_token_and_this_site(guarded, headers, status):
    body = GOOD if status != 401 else None  # the server hangs up on a stranger's body
    assert write(guarded, "POST", "silences", body, WRITE_HEADERS | headers).status == status


def test_bodies_and_methods_are_bounded(guarded):
    for body in ("", "[]", "{", '{"a":"\\u0000"}', b"\xff"):
        assert write(guarded, "POST", "silences", body).status == 400
    assert write(guarded, "POST", "silences", None, WRITE_HEADERS | {"Content-Length": "8193"}).status == 413
    assert write(guarded, "POST", "silences", iter([b" " * 5000] * 3)).status == 413
    assert write(guarded, "DELETE", "silences/nothing").status == 404
    preflight = write(guarded, "OPTIONS", "silences", headers={"Origin": "https://other.example"})
    assert (preflight.status, preflight.headers["Allow"]) == (405, "GET, HEAD, POST")
    assert not [name for name in preflight.headers if name.startswith("Access-Control")]
    assert write(guarded, "GET", "silences", headers={}).status == 401


def test_without_a_write_token_nobody_writes(collector):
    answer = write(collector, "POST", "silences")
    assert (answer.status, "--http-write-token" in answer.text) == (403, True)
    assert collector.get("/api/v1/status")["writable"] is False
    assert "must differ" in run("check-config", "--http-token", "same", "--http-write-token", "same").stderr
