"""The API's answers, on SQLite and on PostgreSQL."""

from datetime import datetime, timedelta, timezone
from urllib.parse import urlencode

import jsonschema
import pytest

from feeds import wire
from feeds.build import nlri, slash24s
from feeds.feed import Route
from harness.api import Neighbour, items, parse_csv, path, wait_for_items
from harness.collector import Collector

pytestmark = pytest.mark.sanitize

TABLE = slash24s(50)
ODD_NAME = "=<b>100%_'\"!</b>"
PATHS = [Route("10.0.0.0/8", 1), Route("10.0.1.0/24", 1), Route("10.0.1.0/24", 2), Route("10.0.1.128/25", 1)]
PURGING, STALLING, TIMED, INFERRED = "192.0.2.2", "192.0.2.3", "192.0.2.4", "192.0.2.5"
CONFIG = "[refresh]\nstall_after = 1\nsurvivor_check_after = 0.2\ninferred_gap = 0.3\ninferred_minimum = 10\n"


def stage(collector):
    """Four routers: one purges, one stalls, one refreshes ten times, and one does not mirror."""
    purging = Neighbour(collector, TABLE, ODD_NAME, PURGING)
    purging.monitor(TABLE[:45], wire.POST_POLICY).borr().announce(TABLE[:40])
    purging.mirror(wire.refresh(wire.IPV4, 9)).eorr(20)
    Neighbour(collector, TABLE, "edge2", STALLING, 4200000000, "127.0.0.2").borr().announce(TABLE[:30])
    timed = Neighbour(collector, PATHS, "Edge3", TIMED, source="127.0.0.3")
    for seconds in range(1, 11):
        timed.borr().announce(PATHS).eorr(seconds)

    peer = wire.Peer(INFERRED)
    first = peer.up([wire.IPV4]) + peer.monitor(purging.update(TABLE)) + peer.monitor(wire.withdraw(wire.IPV4, b""))
    unmirrored = collector.send(wire.initiation("core1") + first, "127.0.0.10")
    wait_for_items(collector, "alerts", name="stalled_eorr")
    peer.clock += 600
    unmirrored.sendall(b"".join(peer.monitor(purging.update([prefix])) for prefix in TABLE[:48]))

    wait_for_items(collector, "alerts", name="routes_survived_purge")
    wait_for_items(collector, "windows", 11, kind="enhanced", outcome="completed")
    wait_for_items(collector, "windows", kind="inferred", outcome="completed")
    unmirrored.sendall(peer.monitor(wire.withdraw(wire.IPV4, nlri(TABLE[49]))))
    wait_for_items(collector, "changes", peer=INFERRED, change="removed")


@pytest.fixture(scope="module", params=["sqlite", "postgres"])
def staged(request, tmp_path_factory):
    args = ["--postgres", request.getfixturevalue("postgres").new_database()] if request.param == "postgres" else []
    with Collector(tmp_path_factory.mktemp("api"), *args, config=CONFIG) as collector:
        stage(collector)
        assert collector.get("/api/v1/status")["history"] == request.param
        yield collector


def window_of(collector, peer, kind="enhanced"):
    [window] = items(collector, "windows", peer=peer, kind=kind)
    return window


def routes_of(collector, window, **parameters):
    return sorted(route["prefix"] for route in items(collector, f"windows/{window['window_id']}/routes", **parameters))


def test_a_stored_window_is_its_end_event(staged):
    event = staged.wait_for("refresh_end", peer=PURGING, kind="enhanced")
    expected = {name: value for name, value in event.items() if value is not None}
    for name in ("v", "id", "type", "time", "router_time"):
        expected.pop(name, None)
    stored = window_of(staged, PURGING)
    of_effect = [name for name in stored if name.startswith(("effect_", "paths_", "unreachable"))]
    assert {name: stored[name] for name in stored.keys() - of_effect} == {**expected, "state": "ended"}


def test_an_open_window_has_its_curve_alert_and_stale_routes(staged):
    window = window_of(staged, STALLING)
    detail = staged.get(f"/api/v1/windows/{window['window_id']}")
    assert (detail["window"]["state"], detail["window"]["stalled"], detail["route_sets"]) == ("open", True, ["stale"])
    assert [detail["progress"][at]["stale"] for at in (0, -1)] == [50, 20]
    assert [(alert["name"], alert["state"]) for alert in detail["alerts"]] == [("stalled_eorr", "firing")]
    assert routes_of(staged, window, limit=7) == sorted(TABLE[30:])


def test_an_ended_window_has_its_anomalies_and_its_purged_and_surviving_routes(staged):
    window = window_of(staged, PURGING)
    detail = staged.get(f"/api/v1/windows/{window['window_id']}")
    assert detail["route_sets"] == ["survived", "purged"]
    assert [anomaly["code"] for anomaly in detail["anomalies"]] == ["unknown_subtype"]
    assert routes_of(staged, window, limit=3) == sorted(TABLE[40:])
    assert routes_of(staged, window, set="survived", limit=2) == sorted(TABLE[40:45])
    assert routes_of(staged, window, set="stale") == []
    route = items(staged, f"windows/{window['window_id']}/routes")[0]
    assert (route["as_path"], route["communities"], route["next_hop"]) == ([64501, 64999], ["64500:1"], "192.0.2.2")


def test_an_inferred_window_has_the_routes_not_sent_again(staged):
    window = window_of(staged, INFERRED, "inferred")
    assert staged.get(f"/api/v1/windows/{window['window_id']}")["route_sets"] == ["not_resent"]
    assert routes_of(staged, window) == sorted(TABLE[48:])


@pytest.mark.parametrize(
    ("parameters", "peers"),
    [
        ({"state": "open"}, {STALLING}),
        ({"state": "ended"}, {PURGING, TIMED}),
        ({"outcome": "expired"}, set()),
        ({"stalled": "true"}, {STALLING}),
        ({"stalled": "false"}, {PURGING, TIMED}),
        ({"router": "127.0.0.3"}, {TIMED}),
        ({"router_name": ODD_NAME}, {PURGING}),
        ({"peer_asn": 4200000000}, {STALLING}),
        ({"afi": 1, "safi": "001", "direction": "in", "accuracy": "exact"}, {PURGING, STALLING, TIMED}),
        ({"afi": 65535}, set()),
        ({"source": "wire"}, set()),
        ({"q": "EDGE"}, {STALLING, TIMED}),
        ({"q": "%_'\"!"}, {PURGING}),
        ({"q": "e_ge"}, set()),
        ({"q": "/32"}, set()),
        ({"q": "0.2.4"}, {TIMED}),
        ({"q": "64501"}, {PURGING, TIMED}),
        ({"q": "AS64501"}, {PURGING, TIMED}),
        ({"q": "as4200000000"}, {STALLING}),
        ({"q": "AS6450"}, set()),
        ({"since": "2999-01-01T00:00:00Z"}, {STALLING}),
        ({"until": "2001-01-01T00:00:00+02:00"}, set()),
    ],
)
def test_filters_apply_to_live_and_stored_windows_alike(staged, parameters, peers):
    assert {window["peer"] for window in items(staged, "windows", kind="enhanced", **parameters)} == peers


def test_times_may_have_an_offset(staged):
    ended = datetime.fromisoformat(window_of(staged, PURGING)["ended_at"]).astimezone(timezone(timedelta(hours=5)))
    for since, count in ((ended, 1), (ended + timedelta(microseconds=1), 0)):
        assert len(items(staged, "windows", peer=PURGING, kind="enhanced", since=since.isoformat())) == count


@pytest.mark.parametrize(
    ("resource", "key"),
    [("windows", "window_id"), ("alerts", "alert_id"), ("routers", "connection_id"), ("peers", "peer_id")],
)
def test_small_pages_add_up_to_the_list(staged, resource, key):
    whole = [item[key] for item in items(staged, resource, limit=1000)]
    assert len(set(whole)) == len(whole) > 1
    assert [item[key] for item in items(staged, resource, limit=1)] == whole


def test_percentiles_are_by_nearest_rank(staged):
    [row] = items(staged, "durations", peer=TIMED, kind="enhanced")
    seconds = {"min_us": 1, "p50_us": 5, "p90_us": 9, "p99_us": 10, "max_us": 10}
    assert row == {"kind": "enhanced", "count": 10, **{name: value * 10**6 for name, value in seconds.items()}}


def test_routers_are_in_address_order_and_say_whether_they_mirror(staged):
    routers = [(router["router"], router["mirroring"]) for router in items(staged, "routers")]
    assert routers == [("127.0.0.1", "full"), ("127.0.0.2", "full"), ("127.0.0.3", "full"), ("127.0.0.10", "none")]


@pytest.mark.parametrize(
    ("parameters", "expected"),
    [
        ({"prefix": "10.0.1.0/24"}, PATHS[1:3]),
        ({"prefix": "10.0.0.0/9"}, []),
        ({"prefix": "10.0.1.7"}, PATHS[1:3]),
        ({"prefix": "10.0.0.0/9", "match": "longest"}, PATHS[:1]),
        ({"prefix": "10.0.0.0/16", "match": "more-specific", "limit": 1}, PATHS[1:]),
        ({"prefix": "10.0.1.0/24", "view": "loc-rib"}, []),
    ],
)
def test_the_looking_glass_gives_every_path(staged, parameters, expected):
    found = items(staged, "routes", peer=TIMED, **parameters)
    assert sorted(Route(route["prefix"], route["path_id"]) for route in found) == sorted(expected)


def test_the_looking_glass_pages_across_routers(staged):
    found = items(staged, "routes", prefix="10.0.1.0/24", view="mirrored-in", limit=1)
    assert sorted(route["peer"] for route in found) == [PURGING, STALLING, TIMED, TIMED]
    assert {route["peer"] for route in items(staged, "routes", prefix="10.0.1.9", router_name="edge2")} == {STALLING}


@pytest.mark.parametrize("resource", ["windows", "alerts", "anomalies", "routers", "peers"])
def test_csv_keeps_a_formula_as_text(staged, resource):
    rows = parse_csv(staged.get(path(resource, format="csv", router="127.0.0.1")))
    assert {row["router_name"] for row in rows} == {"'" + ODD_NAME}


def test_csv_names_its_next_page_in_a_header(staged):
    first = staged.request(path("windows", format="csv", limit=3))
    rest = staged.get(path("windows", format="csv", cursor=first.headers["Ribtide-Next"]))
    listed = [row["window_id"] for row in parse_csv(first.text) + parse_csv(rest)]
    assert listed == [window["window_id"] for window in items(staged, "windows")]


def test_an_unknown_window_is_not_found(staged):
    answer = staged.request("/api/v1/windows/0123456789abcdef-w1")
    assert (answer.status, answer.json()) == (404, {"error": "no window 0123456789abcdef-w1, open or in history"})


def operations(description):
    """Each path with its operation and its query parameters. test_silences.py has those that take writes."""
    for template, item in description["paths"].items():
        if item.keys() != {"get"}:
            continue
        names = (entry["$ref"].rpartition("/")[2] for entry in item["get"].get("parameters", []))
        parameters = (description["components"]["parameters"][name] for name in names)
        yield template, item["get"], [parameter for parameter in parameters if parameter["in"] == "query"]


NEEDED = {"match": {"prefix": "10.0.0.0/8"}, "peer_rd": {"peer": PURGING}, "peer_bgp_id": {"peer": PURGING}}


def good_values(parameter):
    schema = parameter["schema"]
    if schema["type"] == "integer":
        return [schema["minimum"], min(schema["maximum"], 1000)]
    if schema["type"] == "boolean":
        return ["true", "false"]
    return schema.get("enum") or ([parameter["example"]] if "example" in parameter else [])


def test_answers_fit_the_description(staged):
    description = staged.get("/api/v1/openapi.json")
    schemas = description["components"]["schemas"]
    for name in ("Window", "Alert", "Anomaly", "Router", "Peer", "Sink", "Status", "Durations", "WindowDetail"):
        schemas[name]["unevaluatedProperties"] = False  # so that a field which is not described fails
    windows = [window_of(staged, PURGING), window_of(staged, STALLING), window_of(staged, INFERRED, "inferred")]
    for template, operation, parameters in operations(description):
        given = {"from": windows[2]["ended_at"], "router_id": windows[0]["router_id"]}
        required = "?" + urlencode({each["name"]: given[each["name"]] for each in parameters if each.get("required")})
        for target in {template.replace("{id}", window["window_id"]) + required for window in windows}:
            answer = staged.request(target)
            content = operation["responses"][str(answer.status)]["content"][answer.headers.get_content_type()]
            if "schema" in content:
                jsonschema.validate(answer.json(), {**content["schema"], "components": description["components"]})
                # test_api_effects.py has windows with groups.
                assert answer.json().get("items", True) or target.endswith("/groups?"), f"{target} has nothing to check"


def test_gone_routers_and_lost_peers_are_listed_on_request_and_fit_the_description(collector):
    Neighbour(collector, TABLE).monitor(TABLE).socket.close()
    [router] = wait_for_items(collector, "routers", state="gone")
    components = collector.get("/api/v1/openapi.json")["components"]
    for resource, name, state in (("routers", "Router", "gone"), ("peers", "Peer", "lost")):
        [item] = items(collector, resource, with_gone="true", router_id=router["router_id"])
        assert (item["state"], items(collector, resource)) == (state, [])
        jsonschema.validate(
            item, {**components["schemas"][name], "unevaluatedProperties": False, "components": components}
        )


def test_the_described_parameters_are_the_ones_taken(staged):
    window_id = window_of(staged, PURGING)["window_id"]
    for template, _, parameters in operations(staged.get("/api/v1/openapi.json")):
        if not parameters:
            continue
        resource = template.removeprefix("/api/v1/").replace("{id}", window_id)
        required = {parameter["name"]: parameter["example"] for parameter in parameters if parameter.get("required")}
        if template.endswith("{id}/routes"):
            required["set"] = "changed"  # which takes every parameter
        refusal = staged.request(path(resource, colour="red")).json()["error"]
        assert set(refusal.partition(" takes ")[2].split(", ")) == {parameter["name"] for parameter in parameters}
        for parameter in parameters:
            for value in set(good_values(parameter)) - {"mrt"}:  # which is no text
                given = {**required, **NEEDED.get(parameter["name"], {}), parameter["name"]: value}
                if parameter["name"] == "rpki":  # test_rpki.py has a validator.
                    assert "--rpki" in staged.request(path(resource, **given)).json()["error"]
                else:
                    assert "history_error" not in staged.get(path(resource, **given))
