"""`ribtide status` against a running collector."""

import os
import pty
import re
import subprocess

import pytest

from feeds import wire
from feeds.stall import HOSTILE_NAME, stalled
from harness.collector import RIBTIDE, Collector, run
from harness.process import free_port

pytestmark = pytest.mark.sanitize


def status(collector, *args):
    return run("status", "--http", f"127.0.0.1:{collector.http_port}", *args)


def section(text, title):
    return next(part for part in text.split("\n\n") if part.startswith(title)).splitlines()


def on_a_terminal(collector, **env):
    screen, terminal = pty.openpty()
    with open(screen, "rb") as shown, open(terminal, "wb") as output:
        environment = {**os.environ, "TERM": "xterm", "NO_COLOR": "", **env}
        command = [RIBTIDE, "status", "--http", f"127.0.0.1:{collector.http_port}"]
        subprocess.run(command, stdout=output, env=environment, check=True)
        return next(line for line in shown if b"stalled_eorr" in line).decode()


def test_it_shows_the_alert_the_window_the_peer_and_the_sinks(tmp_path):
    with Collector(tmp_path, "--stall-after", 0.2) as collector:
        collector.send(stalled())
        collector.wait_for("alert")
        done = status(collector)
        assert "stalled_eorr" in done.stdout
        assert "\x1b[31mstalled_eorr\x1b[0m" in on_a_terminal(collector)
        assert "\x1b" not in on_a_terminal(collector, NO_COLOR="1") + done.stdout
    assert (done.returncode, done.stderr) == (0, "")
    peer = r"edge1 +192\.0\.2\.2 AS64501"
    alert, window = section(done.stdout, "Firing alerts: 1")[2], section(done.stdout, "Open windows: 1")[2]
    assert re.fullmatch(rf"  stalled_eorr +{peer} +ipv4-unicast +\d+s +4 of 10 +no_progress", alert)
    assert re.fullmatch(rf"  {peer} +ipv4-unicast +enhanced in +\d+s +4 of 10 +\[#{{9}}\.{{7}}\]  60% stalled", window)
    assert re.fullmatch(rf"  {peer} +up +\S+ +10 +1", section(done.stdout, "Peers: 1")[2])
    assert re.search(r"^  jsonl +up ", done.stdout, re.MULTILINE)


def test_a_gone_router_is_listed_with_when_and_why_until_it_is_back(collector):
    feed = wire.initiation("edge1") + wire.Peer().up([wire.IPV4])
    collector.send(feed).close()
    down = collector.wait_for("router_down")
    text = status(collector).stdout
    times = f"{down['time'][:19]} +{down['last_message_at'][:19]}"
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
