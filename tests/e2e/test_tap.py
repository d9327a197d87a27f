"""`ribtide serve --tap`, in a network namespace of the test's own with two veth pairs."""

import os
import pickle
import signal
import socket
import subprocess
import sys
from contextlib import ExitStack
from datetime import UTC, datetime
from pathlib import Path

import pytest

from feeds import wire
from harness import packets
from harness.collector import RIBTIDE, parse_events, select
from harness.lab import Namespace
from harness.packets import BORR, EORR, Connection, announcement, bgp_refresh, bgp_session
from harness.process import Process, require
from harness.prometheus import value_of

pytestmark = pytest.mark.sanitize

# Each runs inside the namespace. Frames sent out of "a0" arrive on "a1", and likewise for "b".
SEND_FRAMES = """
import pickle, socket, sys, time
with socket.socket(socket.AF_PACKET, socket.SOCK_RAW) as out:
    for interface, delay, frame in pickle.load(sys.stdin.buffer):
        time.sleep(delay) if delay else None
        out.sendto(frame, (interface, 0))
"""
SEND_BMP = """
import socket, sys
with socket.create_server(("127.0.0.1", 5000)):
    feed = sys.stdin.buffer.read()
    for port in (11019, 5000):
        with socket.create_connection(("127.0.0.1", port)) as router:
            router.sendall(feed)
"""
GET_METRICS = """
import http.client
client = http.client.HTTPConnection("127.0.0.1", 8179)
client.request("GET", "/metrics")
print(client.getresponse().read().decode())
"""


class TapLab:
    def __init__(self, folder: Path, namespace: Namespace):
        self.folder, self.enter, self.ip = folder, namespace.enter, namespace.ip
        self.serve = [RIBTIDE, "serve", "--data-dir", folder / "data", "--jsonl", folder / "events.jsonl"]
        self.process = None
        self.add_pair("a")
        self.add_pair("b")

    def run(self, *command, stdin=b"", check=True):
        return subprocess.run([*self.enter, *command], input=stdin, capture_output=True, check=check, timeout=60)

    def add_pair(self, name):
        self.ip(f"link add {name}0 up type veth peer name {name}1")
        self.ip(f"link set {name}1 up")

    def start(self, *args, taps=1):
        self.process = Process([*self.enter, *self.serve, *args], self.folder / "ribtide.log")
        self.process.wait_for_port(8179)
        self.process.wait_until((self.folder / "events.jsonl").exists, "the sink to make its file")
        self.wait_for_taps(taps)

    def wait_for_taps(self, count):
        self.process.wait_until(lambda: self.process.log.count("tapping ") >= count, f"tap {count}")

    def send(self, sent, interface=lambda _: "a0", delay=lambda _: 0, link="ethernet"):
        frames = [(interface(packet), delay(packet), packet.frame(link)) for packet in sent]
        self.run(sys.executable, "-Sc", SEND_FRAMES, stdin=pickle.dumps(frames))

    def events(self, kind, /, **fields):
        lines = (self.folder / "events.jsonl").read_text().splitlines(keepends=True)
        return select(parse_events("".join(line for line in lines if f'"{kind}"' in line)), kind, **fields)

    def wait_for(self, kind, /, **fields):
        return self.process.wait_until(lambda: self.events(kind, **fields), f"{kind} with {fields}")[0]

    def metric(self, name):
        text = self.run(sys.executable, "-Sc", GET_METRICS).stdout.decode()
        return value_of(text, f"capture_{name}")


@pytest.fixture
def lab(tmp_path):
    require(hasattr(socket, "AF_PACKET"), "this system has no packet sockets")
    with ExitStack() as cleanup:
        made = TapLab(tmp_path, Namespace(tmp_path / "holder.log", cleanup))
        yield made
        if made.process:
            assert made.process.stop() == 0, made.process.log


def one_refresh(port=40000):
    return bgp_refresh(bgp_session(Connection(client=("192.0.2.1", port))), 0, 1, 2).packets


def assert_exact(window):
    assert (window["accuracy"], window["routes_before"], window["refreshed"], window["purged"]) == ("exact", 4, 3, 1)


@pytest.mark.parametrize(("tap", "link"), [("a1", "vlan"), ("any", "ethernet"), ("a1", "erspan-2"), ("any", "gre")])
def test_a_refresh_is_one_window(lab, tap, link):
    lab.start("--tap", tap)
    lab.send(one_refresh(), link=link)
    assert_exact(lab.wait_for("refresh_end", kind="enhanced", source="wire"))
    assert len(lab.events("route", action="announce")) == 7
    assert lab.metric('connections_total{protocol="bgp"}') == 1


def test_what_the_kernel_puts_in_vxlan_is_read_beneath_it(lab):
    lab.ip("address add 198.51.100.1/24 dev a0")
    lab.ip("neighbour add 198.51.100.2 lladdr 02:00:00:00:00:09 dev a0")
    lab.ip("link add mirror up type vxlan id 7 remote 198.51.100.2 dstport 4789 dev a0")
    lab.start("--tap", "a1", "--tap-promiscuous", "--tap-filter", "udp port 4789 and src host 198.51.100.1")
    lab.send(one_refresh(), interface=lambda _: "mirror", link="vlan")
    assert_exact(lab.wait_for("refresh_end", kind="enhanced", router="192.0.2.1"))


@pytest.mark.threads
def test_two_interfaces_are_merged_by_the_time_of_capture(lab):
    lab.start("--tap", "a1", "--tap", "b1", "--tap-promiscuous", taps=2)
    lab.process.send_signal(signal.SIGSTOP)
    lab.send(
        one_refresh(),
        interface=lambda packet: "a0" if packet.source[1] == 179 else "b0",
        delay=lambda packet: 0.2 if packet.payload == BORR else 0.001,
    )
    lab.process.send_signal(signal.SIGCONT)
    window = lab.wait_for("refresh_end", kind="enhanced")
    assert_exact(window)
    assert window["latency_us"] >= 200_000


def test_the_time_spent_catching_up_is_not_added_to_a_window(lab):
    lab.start("--tap", "a1")
    connection = bgp_session(Connection())
    lab.send(connection.send(connection.server, BORR).packets)
    begun = lab.wait_for("refresh_begin", kind="enhanced")
    for message in (announcement(0), announcement(1), EORR):
        connection.packets.clear()
        lab.process.send_signal(signal.SIGSTOP)
        lab.send(connection.send(connection.server, message).packets, delay=lambda _: 0.1)
        resumed = datetime.now(UTC)
        lab.process.send_signal(signal.SIGCONT)
    window = lab.wait_for("refresh_end", kind="enhanced")
    # The EoRR was sent at least 0.1 s before the collector could read it.
    assert (
        500_000
        <= window["duration_us"]
        <= (resumed - datetime.fromisoformat(begun["time"])).total_seconds() * 1e6 - 100_000
    )


def test_a_silent_window_stalls(lab):
    lab.start("--tap", "a1", "--stall-after", "0.3")
    lab.send(one_refresh()[:-2])
    assert lab.wait_for("alert", name="stalled_eorr", state="firing")["source"] == "wire"


@pytest.mark.threads
def test_input_waits_behind_a_long_purge(lab):
    lab.start("--tap", "a1")
    connection = bgp_session(Connection(), routes=20_000)
    lab.send(connection.send(connection.server, BORR + EORR + announcement(1) + BORR + EORR).packets)
    lab.process.wait_until(lambda: len(lab.events("refresh_end", kind="enhanced")) == 2, "two windows")
    assert [window["purged"] for window in lab.events("refresh_end", kind="enhanced")] == [20_000, 1]


def test_the_collectors_own_routers_are_not_read_twice(lab):
    lab.start("--tap", "lo")
    lab.run(sys.executable, "-Sc", SEND_BMP, stdin=wire.initiation("edge1"))
    lab.process.wait_until(lambda: lab.metric('connections_total{protocol="bmp"}') == 1, "the other station's feed")
    assert lab.metric('skipped_connections_total{reason="own"}') == 1
    assert lab.process.stop() == 0
    assert len(lab.events("router_up")) == 2


@pytest.mark.threads
def test_an_interface_may_go_down_or_away(lab):
    lab.ip("link set a1 down")
    lab.start("--tap", "a1", taps=0)
    lab.process.wait_for_log("the interface is down")
    lab.ip("link set a1 up")
    lab.wait_for_taps(1)
    lab.ip("link set a1 down")
    lab.process.wait_until(lambda: lab.metric("interfaces_up") == 0, "the tap to close")
    lab.ip("link set a1 up")
    lab.wait_for_taps(2)
    lab.ip("link delete a0")
    lab.add_pair("a")
    lab.wait_for_taps(3)
    lab.send(one_refresh())
    assert_exact(lab.wait_for("refresh_end", kind="enhanced"))


def test_kernel_drops_are_counted_and_become_a_loss(lab):
    lab.start("--tap", "a1", "--tap-buffer", "1M")
    connection = bgp_session(Connection())
    connection.send(connection.server, BORR + packets.KEEPALIVE * 100_000)
    lab.process.send_signal(signal.SIGSTOP)
    lab.send(connection.packets)
    lab.process.send_signal(signal.SIGCONT)
    lab.process.wait_for_log("the kernel dropped")
    lab.wait_for("refresh_begin", kind="enhanced")
    connection.packets.clear()
    lab.send(connection.send(connection.server, EORR).packets)
    window = lab.wait_for("refresh_end", kind="enhanced")
    assert (window["accuracy"], window["purged"]) == ("partial", 0)
    assert lab.metric('dropped_packets_total{by="kernel"}') > 0
    assert lab.metric('holes_total{reason="acknowledged"}') >= 1


@pytest.mark.threads
def test_a_full_outbox_pauses_the_tap_and_what_the_kernel_kept_follows(lab):
    events = lab.folder / "events.jsonl"
    os.mkfifo(events)
    with open(os.open(events, os.O_RDONLY | os.O_NONBLOCK), "rb"):
        lab.start("--tap", "a1", "--outbox-max-size", "1M")
        connection = bgp_session(Connection())
        lab.send(connection.send(connection.client, packets.REQUEST * 8000).packets)
        lab.process.wait_for_log("paused until the outbox has room")
        connection.packets.clear()
        lab.send(bgp_refresh(connection, 0, 1, 2).packets)
        lab.process.wait_until(lambda: lab.metric("paused") == 1, "the pause to last")
        with events.open("rb") as pipe, Process(["cat"], lab.folder / "copy.jsonl", stdin=pipe):
            events.unlink()
            events.symlink_to("copy.jsonl")
            assert_exact(lab.wait_for("refresh_end", kind="enhanced"))
            assert len(lab.events("refresh_request")) == 8001
            assert lab.process.stop() == 0


@pytest.mark.threads
def test_the_filter_applies_and_a_stop_ends_open_windows(lab):
    lab.start("--tap", "a1", "--tap-filter", "tcp port 40001")
    lab.send(one_refresh(40000) + one_refresh(40001)[:-2])
    lab.wait_for("refresh_begin", kind="enhanced")
    assert lab.process.stop() == 0
    assert [window["outcome"] for window in lab.events("refresh_end", kind="enhanced")] == ["feed_lost"]


@pytest.mark.parametrize(
    ("wrapper", "args", "message"),
    [
        ([], ["--tap", "a1", "--tap", "absent0"], "cannot tap absent0: there is no such interface"),
        ([], ["--tap", "a1", "--tap-filter", "wlan type mgt"], '--tap-filter "wlan type mgt"'),
        (["setpriv", "--bounding-set", "-net_raw"], ["--tap", "a1"], "CAP_NET_RAW"),
    ],
    ids=["interface", "filter", "capability"],
)
def test_a_failure_to_start_names_its_cause(lab, wrapper, args, message):
    done = lab.run(*wrapper, *lab.serve, *args, check=False)
    assert done.returncode == 1, done.stderr.decode()
    assert message in done.stderr.decode()
    assert b"Sanitizer" not in done.stderr
