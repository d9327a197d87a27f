"""A window's effect and the routes behind it, as the API gives them from either database."""

import json
import random

import jsonschema
import pytest

from feeds import policy, wire
from feeds.build import nlri, slash24s
from feeds.router import ADD_PATH, MIRRORED, POST, Router
from harness.api import items, parse_csv, path
from harness.collector import Collector, replay, select
from harness.history import new_history

pytestmark = pytest.mark.sanitize

SEQUENCE, SET = 2, 1


def odd_feed():
    """Each of its peers has one refresh, which changes or removes a few unusual routes."""
    router, prefixes = Router("odd"), slash24s(4)

    def attributes(*segments, more=b""):
        packed = b"".join(bytes([kind, len(path)]) + b"".join(n.to_bytes(4) for n in path) for kind, *path in segments)
        return wire.attribute(0x40, 1, b"\0") + wire.attribute(0x40, 2, packed) + more

    def refresh(address, before, after):
        peer = router.peer(address).up(ADD_PATH)
        for number, each in enumerate(before):
            peer.update(wire.announce(wire.IPV4, nlri(prefixes[number], path_id=7), each))
        peer.end_of_rib(POST, MIRRORED).idle(10).borr().eorr()
        for number, each in enumerate(after):
            route = nlri(prefixes[number], path_id=7)
            peer.update(wire.announce(wire.IPV4, route, each) if each else wire.withdraw(wire.IPV4, route))
        peer.idle(10)

    plain, aggregate = (SEQUENCE, 64501, 65001), (SET, 65002, 65003)
    longer = (SEQUENCE, 64501, 64501, 65001)
    one, other = (wire.attribute(0xC0, 16, bytes.fromhex(f"0002fbf40000000{n}")) for n in (1, 2))
    refresh("192.0.2.11", [attributes(plain), attributes(plain, aggregate), attributes()], [None] * 3)
    refresh(
        "192.0.2.12",
        [attributes(plain), attributes(plain, aggregate)],
        [attributes(longer), attributes(longer, aggregate)],
    )
    refresh("192.0.2.13", [attributes(plain, more=one), attributes(plain, more=other)], [attributes(plain)] * 2)
    refresh("192.0.2.14", [attributes(plain)], [attributes(plain)])
    return router.data


def random_feed():
    peer, dice = Router("random").peer("192.0.2.20").up(), random.Random(5)

    def offer_all():
        for prefix in slash24s(200):
            path, med = [64501] * dice.choice([1, 1, 1, 2]), dice.choice([None, None, None, 1, 2])
            communities = dice.choice([[], [1], [1], [1], [1, 2]])
            peer.update(wire.announce(wire.IPV4, nlri(prefix), wire.path_attributes(path, med, communities)))

    offer_all()
    peer.end_of_rib(POST, MIRRORED).idle(30).borr()
    offer_all()
    return peer.eorr().idle(10).router.data


@pytest.fixture(scope="module", params=["sqlite", "postgres"])
def staged(request, postgres, tmp_path_factory):
    folder = tmp_path_factory.mktemp("effects")
    history = new_history(request.param, postgres, folder)
    events = replay(policy.policy_change_and_outage(), *history.flags)
    for feed in (odd_feed(), random_feed()):
        replay(feed, *history.flags)
    with Collector(folder, *history.flags, config=f"[{history.kind}]\nretention = 0\n") as collector:
        collector.replayed = events
        yield collector


def window_of(collector, kind="bulk_change", **filters):
    return items(collector, "windows", kind=kind, **filters)[0]


def of_window(collector, what, window=None, **parameters):
    return items(collector, f"windows/{(window or window_of(collector))['window_id']}/{what}", **parameters)


def prefixes(routes):
    return sorted(route["prefix"] for route in routes)


def test_a_listed_window_has_its_effect_on_what_is_accepted(staged):
    expected = {
        "cause": "local_policy",
        "effect_view": "adj-rib-in-post",
        "effect_accuracy": "exact",
        "paths_before": 200,
        "paths_after": 122,
        "effect_added": 2,
        "effect_removed": 80,
        "effect_changed": 110,
        "unreachable": 50,
    }
    assert window_of(staged).items() >= expected.items()
    [row] = parse_csv(staged.get(path("windows", kind="bulk_change", format="csv")))
    assert row.items() >= {name: str(value) for name, value in expected.items()}.items()


def test_a_new_dump_has_an_effect_on_its_own_view_and_a_first_one_has_none(staged):
    dumps = items(staged, "windows", kind="initial", peer="192.0.2.2", limit=1)
    assert {(w["view"], w.get("effect_view"), w.get("effect_removed")) for w in dumps} == {
        ("adj-rib-in-pre", "adj-rib-in-pre", 192),
        ("adj-rib-in-post", "adj-rib-in-post", 112),
        ("adj-rib-in-pre", None, None),
        ("adj-rib-in-post", None, None),
    }
    first = dumps[-1]
    assert staged.get(f"/api/v1/windows/{first['window_id']}")["effects"] == []
    assert of_window(staged, "groups", first) == of_window(staged, "routes", first, set="removed") == []


def test_a_windows_page_has_each_effect_and_the_sets_that_hold_routes(staged):
    window = window_of(staged)
    detail = staged.get(f"/api/v1/windows/{window['window_id']}")
    events = select(staged.replayed, "window_effect", window_id=window["window_id"])
    expected = [{k: v for k, v in event.items() if k not in ("v", "type", "router_time")} for event in events]
    assert (detail["window"], detail["effects"]) == (window, expected[::-1])
    assert detail["route_sets"] == ["added", "removed", "changed", "unreachable"]
    assert [(a["name"], a["count"], a["unreachable"]) for a in detail["alerts"]] == [("routes_lost", 80, 50)]

    harmless = staged.get(f"/api/v1/windows/{window_of(staged, 'enhanced', peer='192.0.2.14')['window_id']}")
    assert harmless["window"]["effect_changed"] == 0
    assert not set(harmless["route_sets"]) & set(detail["route_sets"])


@pytest.mark.parametrize("name", ["added", "removed", "changed", "unreachable"])
def test_the_routes_of_a_set_are_its_events(staged, name):
    chosen = {"unreachable": True} if name == "unreachable" else {"change": name}
    events = select(staged.replayed, "window_change", window_id=window_of(staged)["window_id"], **chosen)
    routes = {route["prefix"]: route for route in of_window(staged, "routes", set=name, limit=33)}
    assert len(routes) == len(events) > 0
    for event in events:
        route = routes[event["prefix"]]
        assert route.pop("origin_asn") == (event.get("as_path") or event["previous"]["as_path"])[-1]
        assert route == {k: v for k, v in event.items() if k not in ("v", "id", "type", "time", "window_id")}
    assert of_window(staged, "routes", set=name, view="adj-rib-in-pre") == []


def test_changed_routes_are_grouped_by_what_the_policy_did(staged):
    groups = of_window(staged, "groups", set="changed", view="adj-rib-in-post", limit=3)
    assert [(group["count"], group["differences"]) for group in groups] == [
        (50, [{"attribute": "med", "before": None, "after": 50}]),
        (30, [{"attribute": "as_path", "added": [64501, 64501], "removed": []}]),
        (20, [{"attribute": "communities", "added": ["64500:666"], "removed": []}]),
        (10, [{"attribute": "as_path", "added": [64501], "removed": []}, {"attribute": "med", "after": 7}]),
    ]
    assert {frozenset(group) for group in groups} == {frozenset({"key", "count", "differences"})}
    members = [prefixes(of_window(staged, "routes", set="changed", group=group["key"])) for group in groups]
    assert members == list(map(sorted, (policy.GIVEN_MED, policy.PREPENDED, policy.TAGGED, policy.RERANKED)))


def test_removed_routes_are_grouped_by_origin(staged):
    groups = of_window(staged, "groups", set="removed")
    assert [(g["origin_asn"], g["count"], g["unreachable"]) for g in groups] == [(65001, 60, 38), (65002, 20, 12)]
    lost = [prefix for prefix in policy.DROPPED[30:] if policy.origin_of(prefix) == 65002]
    assert prefixes(of_window(staged, "routes", set="unreachable", group=groups[1]["key"])) == sorted(lost)


def test_unusual_paths_and_further_attributes_are_grouped_too(staged):
    def groups(peer, name):
        found = of_window(staged, "groups", window_of(staged, "enhanced", peer=peer), set=name)
        return [(group["count"], group.get("differences", group.get("origin_asn"))) for group in found]

    assert groups("192.0.2.11", "removed") == [(2, None), (1, 65001)]
    assert groups("192.0.2.12", "changed") == [(2, [{"attribute": "as_path", "added": [64501], "removed": []}])]
    assert groups("192.0.2.13", "changed") == [(2, [{"attribute": "extended_communities", "after": None, "added": []}])]


def test_a_difference_has_just_the_sides_that_its_whole_group_shares(staged):
    """In small groups of random routes, the lowest and the highest variant often agree by chance."""
    window = window_of(staged, "enhanced", router_name="random")
    groups = of_window(staged, "groups", window)
    routes = {r["prefix"]: r for r in of_window(staged, "routes", window, set="changed", limit=1000)}
    assert sum(group["count"] for group in groups) == len(routes) > 100
    for group in groups:
        members = of_window(staged, "routes", window, set="changed", group=group["key"])
        for difference in group["differences"]:
            name = difference["attribute"]
            sides = {"before": [r["previous"].get(name) for r in members], "after": [r.get(name) for r in members]}
            shared = {side: each[0] for side, each in sides.items() if each.count(each[0]) == len(each)}
            assert {side: difference[side] for side in sides if side in difference} == shared, group


def test_one_prefix_can_be_looked_up(staged):
    assert prefixes(of_window(staged, "routes", set="removed", prefix="10.0.5.9/24")) == ["10.0.5.0/24"]
    assert of_window(staged, "routes", set="changed", prefix="10.0.5.0/24") == []
    assert of_window(staged, "routes", set="removed", prefix="2001:db8::/32") == []


@pytest.mark.parametrize("narrowing", [{"view": "adj-rib-in-post"}, {"group": "none"}, {"prefix": "10.0.0.0/8"}])
def test_only_an_effects_sets_can_be_narrowed(staged, narrowing):
    answer = staged.request(path(f"windows/{window_of(staged)['window_id']}/routes", set="purged", **narrowing))
    assert (answer.status, answer.json()["error"].split("'")[1]) == (400, *narrowing)


def test_csv_has_the_attributes_before_and_after(staged):
    window = f"windows/{window_of(staged)['window_id']}"
    [row] = parse_csv(staged.get(path(f"{window}/routes", set="changed", prefix=policy.RERANKED[0], format="csv")))
    assert (row["previous.med"], row["med"], row["previous.as_path"]) == ("180", "7", "64501 4200000180 65002")
    largest = parse_csv(staged.get(path(f"{window}/groups", format="csv")))[0]
    assert json.loads(largest["differences"]) == [{"attribute": "med", "before": None, "after": 50}]


@pytest.mark.parametrize("resource", ["windows", "alerts"])
def test_stored_lists_filter_by_router_id(staged, resource):
    [router] = select(staged.replayed, "router_up", router_name="edge1")
    found = items(staged, resource, router_id=router["router_id"])
    assert found == items(staged, resource, router_name="edge1") != []


def test_answers_about_an_effect_fit_the_description(staged):
    components = staged.get("/api/v1/openapi.json")["components"]
    for name in ("Window", "Alert", "Effect", "Group", "Difference", "Route"):
        components["schemas"][name]["unevaluatedProperties"] = False
    answers = {
        "WindowDetail": [staged.get(f"/api/v1/windows/{window_of(staged)['window_id']}")],
        "Group": of_window(staged, "groups") + of_window(staged, "groups", set="removed"),
        "Route": of_window(staged, "routes", set="unreachable")[:1] + of_window(staged, "routes", set="changed")[:1],
    }
    for name, found in answers.items():
        schema = {"items": {"$ref": f"#/components/schemas/{name}"}, "minItems": 1, "components": components}
        jsonschema.validate(found, schema)
