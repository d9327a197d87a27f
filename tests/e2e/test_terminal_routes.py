"""`ribtide routes`, `changes`, `diff` and `windows` against a running collector."""

import json
import re
import subprocess
from datetime import UTC, datetime, timedelta, timezone
from types import SimpleNamespace

import pytest

from feeds import families, policy, wire
from feeds.build import nlri, slash24s
from feeds.router import POST, PRE, Router
from feeds.stall import stalled
from harness import delivery
from harness.api import CONTROL, items, parse_csv, path, wait_for_items
from harness.collector import RIBTIDE, Collector, replay, run, select
from harness.past import QUICK, LiveRouter
from harness.rpki import Validator
from harness.terminal import address, ask, listed, on_a_terminal, output, rows, shown

pytestmark = pytest.mark.sanitize

TABLE = slash24s(10_050)  # more than a page of CSV
EVPN = (25, 70)


def described(text):
    return wire.tlv(0, text.encode())


@pytest.fixture(scope="module")
def network(tmp_path_factory):
    """Between `before` and `after`, Transit A changes one route, withdraws one and adds one."""
    with Collector(tmp_path_factory.mktemp("network"), config=QUICK) as collector:
        router = LiveRouter(collector, "edge1.example.net")
        transit = router.peer().up(information=described("Transit A")).dump(TABLE[:4], PRE).dump(TABLE[:3], POST)
        router.peer("2001:db8::2").up(information=described("Transit A")).dump(TABLE[:1])
        router.peer("192.0.2.3", 64502).up(information=described("Customer")).dump(TABLE[:1])
        for number in (4, 5):
            router.peer(f"192.0.2.{number}", 64500 + number).up(information=described("Exchange"))
        vtep = router.peer("192.0.2.6", 64506).up(families=[EVPN])
        vtep.update(families.announce(EVPN, families.evpn_multicast("64500:9", "192.0.2.66")))
        other = Router("edge10", "Other OS 1.0")
        other.peer("192.0.2.9", 64509).up(information=described("Customer")).dump(TABLE[:1])
        collector.send(other.data, "127.0.0.2")
        collector.wait_for("end_of_rib", router_name="edge10")
        before = router.sync()
        transit.announce(TABLE[:1], med=50).withdraw(TABLE[1:2]).announce(["11.0.0.0/8"])
        after = router.sync()
        transit.announce(["12.0.0.0/8"])
        router.sync()
        yield SimpleNamespace(collector=collector, before=before, after=after)


@pytest.fixture(scope="module")
def large(tmp_path_factory):
    with Collector(tmp_path_factory.mktemp("large")) as collector:
        collector.send(Router().peer().up().dump(TABLE).router.data)
        collector.wait_for("end_of_rib")
        yield collector


def test_an_address_finds_its_longest_prefix(network):
    inside = TABLE[0].replace(".0/24", ".77")
    (row,) = rows(output(network.collector, "routes", inside, "--peer", "192.0.2.2", "--view", "adj-rib-in-post"))
    (route,) = items(network.collector, "routes", prefix=TABLE[0], peer="192.0.2.2", view="adj-rib-in-post")
    assert row.pop("PEER").startswith("192.0.2.2 AS64501")
    assert row == {
        "PREFIX": TABLE[0],
        "ROUTER": "edge1.example.net",
        "VIEW": "adj-rib-in-post",
        "NEXT HOP": route["next_hop"],
        "MED": "50",
        "AS PATH": " ".join(map(str, route["as_path"])) + " i",
    }


@pytest.mark.parametrize(
    ("flags", "peers"),
    [
        (["--router", "edge1"], {"192.0.2.2", "2001:db8::2", "192.0.2.3"}),
        (["--router", "EDGE10"], {"192.0.2.9"}),
        (["--router", "127.0.0.2"], {"192.0.2.9"}),
        (["--router", "other os 1.0"], {"192.0.2.9"}),
        (["--peer", "transit a"], {"192.0.2.2", "2001:db8::2"}),
        (["--peer", "Customer", "--router", "edge10"], {"192.0.2.9"}),
        (["--peer", "AS64502"], {"192.0.2.3"}),
        (["--peer", "2001:DB8:0::2"], {"2001:db8::2"}),
        (["--peer-asn", "as64509", "--family", "ipv4-unicast"], {"192.0.2.9"}),
        (["--family", "ipv6"], set()),
    ],
)
def test_routers_and_peers_go_by_name_description_or_address(network, flags, peers):
    assert {route["peer"] for route in listed(network.collector, "routes", TABLE[0], *flags)} == peers


@pytest.mark.parametrize(
    ("words", "status", "message"),
    [
        ("routes --router edge", 1, "no router is known as 'edge'; did you mean 'edge10'?"),
        ("routes --peer Custmer", 1, "did you mean 'Customer'?"),
        ("routes --peer Exchange", 2, "192.0.2.4 AS64504 (Exchange) on edge1.example.net, 192.0.2.5"),
        ("routes --next-hop blue", 2, "--next-hop must be an IPv4 or IPv6 address"),
        ("routes --match longest", 2, "--match needs --prefix"),
        ("routes --at tomorrow", 2, "--at is in the future"),
        ("windows 0123456789abcdef-w1", 1, "no window 0123456789abcdef-w1"),
    ],
)
def test_what_the_collector_refuses_is_said_in_the_users_words(network, words, status, message):
    done = ask(network.collector, *words.split())
    assert (done.returncode, done.stdout) == (status, "")
    assert message in done.stderr


@pytest.mark.parametrize("command", ["routes", "changes", "diff", "windows"])
def test_every_filter_of_the_api_is_a_flag(network, command):
    taken = network.collector.request(path(command, unheard_of=1)).json()["error"].partition(" takes ")[2].split(", ")
    flags = {"search" if name == "q" else name.replace("_", "-") for name in taken} - {"cursor", "format"}
    assert len(flags) > 15
    assert flags <= set(re.findall(r"^  --([\w-]+)", run(command, "--help").stdout, re.MULTILINE))


def test_rejected_routes_a_count_and_evpn(network):
    assert {row["PREFIX"] for row in rows(output(network.collector, "routes", "--rejected"))} == {TABLE[1], TABLE[3]}
    assert output(network.collector, "routes", "--count", "--view", "adj-rib-in-pre") == "4\n"
    (row,) = rows(output(network.collector, "routes", "--family", "evpn"))
    assert (row["RD"], row["FAMILY"]) == ("64500:9", "l2vpn-evpn")
    assert re.fullmatch(r"\[3\] .*192\.0\.2\.66.*", row["PREFIX"])


def test_a_past_time_is_local_and_the_output_names_the_zone(network):
    local = datetime.fromisoformat(network.before).astimezone(timezone(timedelta(hours=9)))
    flags = ("--at", f"{local:%F %T.%f}", "--peer", "192.0.2.2", "--view", "adj-rib-in-post")
    text = output(network.collector, "routes", *flags, TZ="JST-9")
    assert text.startswith(f"Routes at {local:%F %T} JST\n")
    assert [row["PREFIX"] for row in rows(text)] == TABLE[:3]


def test_the_past_can_come_from_postgres(tmp_path, postgres):
    with Collector(tmp_path, "--postgres", postgres.new_database(), config=QUICK) as collector:
        router = LiveRouter(collector)
        peer = router.peer().up().dump(TABLE[:3])
        before = router.sync()
        peer.announce(TABLE[:1], med=50).withdraw(TABLE[1:2])
        router.sync()
        delivery.wait_caught_up(collector)
        assert [row["PREFIX"] for row in rows(output(collector, "routes", "--at", before))] == TABLE[:3]
        assert [row["CHANGE"] for row in rows(output(collector, "changes", "--since", before))] == [
            "removed",
            "changed",
        ]
        assert [row["CHANGE"] for row in rows(output(collector, "diff", "--from", before))] == ["changed", "removed"]
        assert [window["kind"] for window in listed(collector, "windows")] == ["initial"]


def test_changes_and_diff_say_what_each_route_was(network):
    changes = rows(output(network.collector, "changes", "--since", network.before, "--until", network.after))
    differences = rows(output(network.collector, "diff", "--from", network.before, "--to", network.after))
    assert [row["CHANGE"] for row in changes] == ["added", "removed", "changed"]
    assert changes[2].pop("TIME") == shown(items(network.collector, "changes", change="changed")[0]["time"])
    assert changes[2] == differences[0]
    assert [row["PREFIX"] for row in differences] == [*TABLE[:2], "11.0.0.0/8"]
    assert differences[0]["ATTRIBUTES"] == "med none -> 50"
    assert differences[1]["ATTRIBUTES"] == f"was {differences[2]['ATTRIBUTES']}"
    assert len(listed(network.collector, "diff", "--from", network.before)) == 4
    assert re.search(r"^  previous as_path +64501", output(network.collector, "changes", TABLE[1], "--detail"), re.M)


@pytest.mark.parametrize("form", [[], ["--json"], ["--csv"], ["--mrt"]])
def test_notes_go_to_standard_error_in_every_form(collector, form):
    router = LiveRouter(collector)
    router.peer().up().dump(TABLE[:1])
    router.sync()
    router.socket.close()
    collector.wait_for("router_down")
    moment = datetime.now(UTC).isoformat()
    notes = collector.get(path("routes", at=moment))["notes"]
    done = subprocess.run(
        [RIBTIDE, "routes", "--at", moment, *form, *address(collector)], capture_output=True, check=True
    )
    assert notes
    assert [done.stderr.decode().count(f"note: {note['message']}\n") for note in notes] == [1] * len(notes)
    if form == ["--json"]:
        assert json.loads(done.stdout) == {"items": [], "more": False, "complete": False, "notes": notes}


def test_every_page_is_fetched_and_stays_in_line(large):
    everything = items(large, "routes", limit=1000)
    assert len(everything) == len(TABLE)
    assert listed(large, "routes") == everything
    assert [row["prefix"] for row in parse_csv(output(large, "routes", "--csv"))] == TABLE
    headings, *lines = output(large, "routes").splitlines()
    assert [line.split()[0] for line in lines] == TABLE
    assert {line.index("edge1") for line in lines} == {headings.index("ROUTER")}


def test_a_limit_is_kept_and_what_it_left_out_is_said(large):
    cut, whole = (ask(large, "routes", "--csv", "--limit", limit) for limit in (10_001, len(TABLE)))
    assert (len(parse_csv(cut.stdout)), whole.stderr) == (10_001, "")
    assert "there are more routes than --limit 10001" in cut.stderr
    answer = json.loads(output(large, "routes", "--json", "--limit", 1001))
    assert (len(answer["items"]), answer["more"]) == (1001, True)


def test_mrt_reads_back_and_is_kept_off_a_terminal(large):
    dump = subprocess.run([RIBTIDE, "routes", "--mrt", *address(large)], capture_output=True, check=True).stdout
    assert [route["prefix"] for route in select(replay(dump), "route")] == TABLE
    assert "--mrt is binary" in on_a_terminal(large, "routes", "--mrt")


@pytest.mark.parametrize("form", [[], ["--json"], ["--csv"], ["--mrt"]])
def test_a_closed_pipe_ends_quietly_and_a_full_disk_does_not(large, form):
    command = [RIBTIDE, "routes", *form, *address(large)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        assert process.stdout.read(10)
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == (b"", 0)
    with open("/dev/full", "wb") as full:
        done = subprocess.run(command, stdout=full, stderr=subprocess.PIPE, check=False)
    assert done.returncode == 1
    assert b"No space left" in done.stderr


def test_a_window_shows_its_effect_and_leads_to_its_routes(tmp_path):
    peer = policy.loaded()
    with Collector(tmp_path, config=QUICK) as collector:
        connection = collector.send(peer.router.take())
        wait_for_items(collector, "windows", 4, state="ended")
        connection.sendall(policy.change_policy(peer.borr().eorr()).router.take())
        identifier = collector.wait_for("window_effect", view="adj-rib-in-post", removed=80)["window_id"]
        collector.process.wait_until(
            lambda: collector.get(f"/api/v1/windows/{identifier}")["window"].get("effect_removed")
        )
        (row,) = (row for row in rows(output(collector, "windows", "--state", "ended")) if row["WINDOW"] == identifier)
        page = output(collector, "windows", identifier)
        group = re.search(r"^  changed +50 +(\w+) +med to 50$", page, re.MULTILINE)[1]
        given_med = listed(collector, "windows", identifier, "--routes", "changed", "--group", group)
        removed = rows(output(collector, "windows", identifier, "--routes", "removed"))
        assert json.loads(output(collector, "windows", identifier, "--json"))["window"]["window_id"] == identifier
    assert row["EFFECT"].startswith("+2 -80 ~110")
    assert "Accepted 200 -> 122. 80 removed, 50 of them now unreachable. 110 changed. 2 added." in page
    assert re.search(r"^  removed +60 +\w+ +from AS65001$", page, re.MULTILINE)
    assert f"ribtide windows {identifier} --routes unreachable\n" in page
    assert {route["prefix"] for route in given_med} == set(policy.GIVEN_MED)
    assert {row["PREFIX"] for row in removed if row["CHANGE"] == "removed"} == set(policy.ELSEWHERE)


def test_a_routers_text_cannot_drive_the_terminal(collector):
    hostile = "a\x1b[2J\x9b1m\x7f\rb"
    collector.send(stalled(hostile))
    router = Router("plain")
    router.peer().up(information=described(hostile)).dump(TABLE[:1]).withdraw(TABLE[:1])
    collector.send(router.data, "127.0.0.2")
    window = collector.wait_for("refresh_begin", kind="enhanced")["window_id"]
    collector.wait_for("route", action="withdraw")
    for words in (
        *(f"routes {form}" for form in ("", "--detail", "--json", "--csv")),
        *(f"windows {form}" for form in ("", window, f"{window} --json")),
        "status",
        "status --json",
        "routes --router 2J\u009b1m",
        "routes --peer 2J\u009b1m",
    ):
        done = ask(collector, *words.split())
        text = (done.stdout + done.stderr).replace("\r\n", "").replace("\n", "")
        assert "[2J" in text, words
        assert not CONTROL.search(text), words
    assert listed(collector, "routes", "--router", "127.0.0.1")[0]["router_name"] == hostile


def test_a_long_path_is_marked_as_cut_and_whole_in_detail(collector):
    long_path = list(range(4_200_000_000, 4_200_000_060))
    peer = Router().peer().up().update(wire.announce(wire.IPV4, nlri(TABLE[0]), wire.path_attributes(long_path)))
    collector.send(peer.router.data)
    collector.wait_for("route")
    assert rows(output(collector, "routes"))[0]["AS PATH"].endswith("...")
    assert " ".join(map(str, long_path)) in output(collector, "routes", "--detail")


def test_validity_a_vrf_and_a_loc_rib_are_shown(tmp_path):
    router = Router()
    router.peer(kind=1, rd="64500:7").up(information=wire.tlv(3, b"blue")).dump(TABLE[:2])
    router.peer("0.0.0.0", 64500, kind=3).up().dump(TABLE[:1], PRE)
    with (
        Validator(tmp_path / "validator", [(TABLE[1], 24, 64999)]) as validator,
        Collector(tmp_path, "--rpki", validator.address) as collector,
    ):
        collector.send(router.data)
        wait_for_items(collector, "routes", rpki="invalid")
        collector.wait_for("end_of_rib", nth=2)
        (invalid,) = rows(output(collector, "routes", "--rpki", "invalid", "--vrf", "blue"))
        (selected,) = rows(output(collector, "routes", "--peer", "loc-rib"))
    assert (invalid["PREFIX"], invalid["RPKI"]) == (TABLE[1], "invalid")
    assert invalid["PEER"].startswith("192.0.2.2 AS64501 RD 64500:7")
    assert (selected["PEER"], selected["VIEW"]) == ("Loc-RIB", "loc-rib")
