"""Changes and effects as each sink gives them."""

import pytest

from feeds import policy
from feeds.router import Router
from harness.collector import replay, select
from harness.history import PostgresHistory
from harness.receiver import Receiver

pytestmark = pytest.mark.sanitize

FEED = policy.policy_change_and_outage()
LOSING = policy.change_policy(policy.loaded()).router.data
SENTENCE = "Accepted 200 -> 122. 80 removed, 50 of them now unreachable. 110 changed. 2 added."
EVERY_CHANGE = {"added", "changed", "removed", "repeated", "none"}


def ids_of_changes(events):
    routes = select(events, "route")
    assert {route["change"] for route in routes} == EVERY_CHANGE
    return [route["id"] for route in routes if route["change"] not in ("repeated", "none")]


def webhook_bodies(feed, *args):
    with Receiver() as receiver:
        events = replay(feed, "--webhook", receiver.url, *args)
        return events, receiver.accepted()


def test_json_lines_without_repeats():
    def routes(*args):
        return [(e["id"].split("-")[1], e["prefix"], e["change"]) for e in select(replay(FEED, *args), "route")]

    every = routes()
    assert {change for _, _, change in every} == EVERY_CHANGE
    assert routes("--set", "jsonl.repeats=false") == [each for each in every if each[2] not in ("repeated", "none")]


def test_postgres_without_repeats(postgres):
    history = PostgresHistory(postgres)
    events = replay(FEED, *history.flags, "--set", "postgres.repeats=false")
    assert history.column("SELECT id FROM route_events ORDER BY sequence") == ids_of_changes(events)
    assert history.count("window_changes") == len(select(events, "window_change"))


def test_the_webhook_without_repeats():
    a, b, c = policy.TABLE[:3]
    peer = Router().peer().up().announce([a, b]).announce([a]).announce([b], med=1).withdraw([a, c])
    events, bodies = webhook_bodies(peer.router.data, "--set", "webhook.types=route", "--set", "webhook.repeats=false")
    assert [body["id"] for body in bodies] == ids_of_changes(events)
    assert (bodies[2]["med"], "med" in bodies[2]["previous"]) == (1, False)


def test_kafka_without_repeats_has_each_new_type_in_order_under_its_peers_key(kafka):
    prefix = kafka.new_prefix()
    flags = ["--kafka", kafka.address, "--kafka-prefix", prefix, "--set", "kafka.repeats=false"]
    events = replay(FEED, *flags) + replay(policy.forgetting(), *flags, *policy.FORGETTING_FLAGS)
    messages = kafka.read(f"{prefix}.events")
    assert sorted(m.id for m in messages if m.event["type"] == "route") == sorted(ids_of_changes(events))
    for kind in ("peer_lost", "table_forgotten", "window_effect", "window_change"):
        expected = [(f"0.0.0.0|{event['peer']}", event) for event in select(events, kind)]
        found = [(message.key, message.event) for message in messages if message.event["type"] == kind]
        assert sorted(found, key=lambda each: each[0]) == sorted(expected, key=lambda each: each[0]) != [], kind


def test_the_webhooks_json_words_an_effect():
    events, bodies = webhook_bodies(LOSING, "--set", "webhook.types=window_effect")
    assert [body.pop("summary") for body in bodies] == ["Received 202 -> 202. No route changed.", SENTENCE]
    assert all(
        body.items() > event.items() for body, event in zip(bodies, select(events, "window_effect"), strict=True)
    )


def test_slack_gives_the_numbers_of_an_effect_and_of_a_loss():
    _, bodies = webhook_bodies(LOSING, "--webhook-format", "slack", "--set", "webhook.types=window_effect,alert")
    _, effect, alert, _ = (body["text"].split("\n") for body in bodies)
    facts = ["Kind: bulk_change", "View: adj-rib-in-post", "Accuracy: exact"]
    assert effect[:5] == ["window_effect", SENTENCE.replace(">", "&gt;"), *facts]
    assert (alert[0], *alert[-2:]) == ("[FIRING] routes_lost", "Removed routes: 80 of 200", "Unreachable prefixes: 50")


def test_alertmanager_gets_the_numbers_of_a_loss():
    _, [[alert], _] = webhook_bodies(LOSING, "--webhook-format", "alertmanager")
    assert (alert["labels"]["alertname"], alert["labels"]["severity"]) == ("routes_lost", "critical")
    assert alert["annotations"].items() > {"removed_routes": "80 of 200", "unreachable_prefixes": "50"}.items()


@pytest.mark.parametrize("form", ["json", "slack", "alertmanager"])
def test_each_format_names_the_path_limit_and_its_router(form):
    feed = Router().peer().up().dump(policy.TABLE).router.data
    events, bodies = webhook_bodies(feed, "--webhook-format", form, "--set", "limits.paths_per_peer=10")
    [alert] = select(events, "alert", state="firing")
    assert all(words in str(bodies[0]) for words in ("path_limit", "edge1", "The limit " + alert["reason"]))
