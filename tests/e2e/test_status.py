"""`ribtide status` against a running collector."""

import json
import re

import pytest

from feeds import wire
from feeds.build import slash24s
from feeds.router import POST, PRE, Router
from feeds.stall import HOSTILE_NAME, stalled
from harness.api import items
from harness.collector import Collector, run
from harness.on_call import WRITABLE, silence
from harness.process import free_port
from harness.terminal import TIME, ask, on_a_terminal, rows, shown

pytestmark = pytest.mark.sanitize


def status(collector, *args):
    return ask(collector, "status", *args)


def section(text, title):
    return next(part for part in text.split("\n\n") if part.startswith(title)).splitlines()


def test_it_shows_the_alert_the_window_the_peer_and_the_sinks(tmp_path):
    with Collector(tmp_path, "--stall-after", 0.2) as collector:
        collector.send(stalled())
        collector.wait_for("alert")
        done = status(collector)
        assert "stalled_eorr" in done.stdout
        assert "\x1b[31mstalled_eorr\x1b[0m" in on_a_terminal(collector, "status")
        assert "\x1b" not in on_a_terminal(collector, "status", NO_COLOR="1") + done.stdout
    assert (done.returncode, done.stderr) == (0, "")
    peer = r"edge1 +192\.0\.2\.2 AS64501"
    alert, window = section(done.stdout, "Firing alerts: 1")[2], section(done.stdout, "Open windows: 1")[2]
    assert re.fullmatch(rf"  stalled_eorr +{peer} +ipv4-unicast +\d+s +4 of 10 +no_progress +{TIME}", alert)
    assert re.fullmatch(rf"  {peer} +ipv4-unicast +enhanced in +\d+s +4 of 10 +\[#{{9}}\.{{7}}\]  60% stalled", window)
    assert re.fullmatch(rf"  {peer} +up +{TIME} +10 +1", section(done.stdout, "Peers: 1")[2])
    assert re.search(r"^  jsonl +up ", done.stdout, re.MULTILINE)


def test_a_gone_router_is_listed_with_when_and_why_until_it_is_back(collector):
    feed = wire.initiation("edge1") + wire.Peer().up([wire.IPV4])
    collector.send(feed).close()
    down = collector.wait_for("router_down")
    text = status(collector).stdout
    times = f"{shown(down['time'])} +{shown(down['last_message_at'])}"
    assert re.fullmatch(rf"  edge1 +127\.0\.0\.1 +{times} +1 +{down['reason']}", section(text, "Gone routers: 1")[2])
    assert re.match(r"  edge1 +192\.0\.2\.2 AS64501 +lost ", section(text, "Peers: 1")[2])

    collector.send(feed)
    collector.wait_for("peer_up", nth=2)
    text = status(collector).stdout
    assert "Gone routers" not in text
    assert " up " in section(text, "Peers: 1")[2]


def test_a_name_cannot_drive_the_terminal_or_break_the_columns(collector):
    for number, name in enumerate([HOSTILE_NAME, "zürich", "東京"], 1):
        collector.send(stalled(name), f"127.0.0.{number}")
    collector.wait_for("refresh_begin", nth=3, kind="enhanced")
    _, headings, hostile, latin, wide = section(status(collector).stdout, "Peers: 3")
    assert "\\x1b[2J" in hostile
    assert headings.index("PEER") == hostile.index("192.0") == latin.index("192.0") == wide.index("192.0") + 2


def test_many_peers_are_counted_and_those_down_come_first(collector):
    peers = [wire.Peer(f"10.1.{number // 250}.{number % 250 + 1}") for number in range(1100)]
    collector.send(wire.initiation("big") + b"".join(peer.up([wire.IPV4]) for peer in peers) + peers[1050].down())
    collector.wait_for("peer_down")
    lines = section(status(collector).stdout, "Peers: 1100")
    assert peers[1050].address in lines[2]
    assert len(json.loads(status(collector, "--json").stdout)["peers"]) == 1100
    assert (len(lines), lines[-1]) == (53, "  and 1050 more")


def test_a_missing_or_wrong_token_is_named(tmp_path):
    with Collector(tmp_path, "--http-token", "sesame") as collector:
        missing, wrong = status(collector), status(collector, "--http-token", "hush")
        assert "Firing alerts: 0" in status(collector, "--http-token", "sesame").stdout
    assert (missing.returncode, wrong.returncode, missing.stdout + wrong.stdout) == (1, 1, "")
    assert "needs a token" in missing.stderr
    assert "refused the token" in wrong.stderr
    assert "hush" not in wrong.stderr


def test_no_collector_is_named():
    address = f"127.0.0.1:{free_port()}"
    done = run("status", "--http", address)
    assert done.returncode == 1
    assert f"no collector answers at {address}" in done.stderr


def test_it_shows_descriptions_both_counts_a_lost_router_and_its_silence(tmp_path):
    router = Router()
    router.peer().up(information=wire.tlv(0, b"Transit A")).dump(slash24s(5), PRE).dump(slash24s(3), POST)
    with Collector(tmp_path, *WRITABLE, "--router-lost-after", 0.1) as collector:
        collector.send(router.data)
        collector.wait_for("end_of_rib", nth=2)
        identifier = silence(collector, router_name="edge2", reason="new optics")
        collector.send(Router("edge2").data, "127.0.0.2").close()
        collector.wait_for("alert", name="router_lost")
        text, whole = status(collector).stdout, json.loads(status(collector, "--json").stdout)
        assert whole["silences"] == items(collector, "silences")

    def only_row(title):
        (row,) = rows("\n".join(section(text, title)[1:]))
        return row

    assert text.splitlines()[0].endswith("routers 1, gone 1, peers up 1, routes received 5, accepted 3")
    peer, quiet = only_row("Peers: 1"), only_row("Silences: 1")
    assert (peer["PEER"], peer["RECEIVED"], peer["ACCEPTED"]) == ("192.0.2.2 AS64501 (Transit A)", "5", "3")
    assert (quiet["SILENCE"], quiet["COVERS"], quiet["REASON"]) == (identifier, "router edge2", "new optics")
    assert only_row("Firing alerts: 1")["DETAIL"] == "disconnected (silenced)"
    assert only_row("Gone routers: 1")["ROUTER"] == whole["gone_routers"][0]["router_name"] == "edge2"
    assert (whole["status"]["accepted"], whole["alerts"][0]["name"]) == (3, "router_lost")
