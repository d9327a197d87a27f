"""`ribtide replay` on packet captures: recorded ones, and generated ones with every kind of damage."""

import gzip
import json
import random
import struct
import subprocess
from collections import Counter
from dataclasses import replace

import pytest

from feeds import make_scenarios, wire
from feeds.check import differences, has
from feeds.feed import Feed, Route
from harness import packets
from harness.collector import CAPTURES, parse_events, replay, run, select
from harness.packets import ACK, BORR, EORR, FIN, RST, Connection, announcement, bgp_refresh, bgp_session, pcap
from harness.process import program, shared

pytestmark = pytest.mark.sanitize

STATION = ("198.51.100.200", 5000)
REFRESHED = {"outcome": "completed", "accuracy": "exact", "routes_before": 4, "refreshed": 3, "purged": 1}
TIMED = {"latency_us": 250_000, "duration_us": 4_000_000}


def windows(events):
    return [event for event in select(events, "refresh_end") if event["kind"] in ("enhanced", "options")]


def assert_windows(events, *expected):
    found = windows(events)
    assert len(found) == len(expected)
    assert [{key: window.get(key) for key in fields} for window, fields in zip(found, expected, strict=True)] == [
        *expected
    ]


def routes(events):
    varying = ("id", "time", "router", "router_id")
    return [{key: value for key, value in event.items() if key not in varying} for event in select(events, "route")]


def one_refresh(**connection):
    return bgp_refresh(bgp_session(Connection(**connection)), 0, 1, 2)


def without(connection, payload):
    return [packet for packet in connection.packets if packet.payload != payload]


def replay_with_log(capture, *args):
    done = run("replay", "-", "--jsonl", "-", *args, stdin=capture)
    assert done.returncode == 0, done.stderr
    return parse_events(done.stdout), done.stderr


def test_the_lab_capture_has_three_answered_requests():
    events = replay(CAPTURES / "lab-bgp-both-ways.pcap")
    common = {"outcome": "completed", "accuracy": "exact", "source": "wire", "router": "192.0.2.1", "purged": 0}
    # The latencies are the differences between the packets' timestamps, as tshark shows them.
    assert_windows(
        events,
        {**common, "peer": "192.0.2.3", "direction": "in", "routes_before": 400, "refreshed": 400, "latency_us": 275},
        {**common, "peer": "192.0.2.2", "direction": "in", "routes_before": 11, "refreshed": 11, "latency_us": 1862},
        {**common, "peer": "192.0.2.3", "direction": "out", "routes_before": 1, "refreshed": 1, "latency_us": 2184},
    )
    assert len(select(events, "peer_up")) == len(select(events, "peer_down")) == 2
    assert select(events, "anomaly") + select(events, "alert") == []


def test_tap_router_chooses_the_point_of_view():
    events = replay(CAPTURES / "lab-bgp-both-ways.pcap", "--tap-router", "192.0.2.3/32")
    assert_windows(
        events,
        {"router": "192.0.2.3", "peer": "192.0.2.1", "direction": "out", "refreshed": 400},
        {"router": "192.0.2.1", "peer": "192.0.2.2", "direction": "in", "refreshed": 11},
        {"router": "192.0.2.3", "peer": "192.0.2.1", "direction": "in", "refreshed": 1},
    )


def test_public_capture_of_three_routers():
    events = replay(shared("captures/pcap/frr-three-routers.pcap"))
    names = {event["router"]: event["router_name"] for event in select(events, "router_up")}
    assert names == {"172.20.0.11": "r1", "172.20.0.12": "r2", "172.20.0.13": "r3"}
    assert len(select(events, "router_down")) == 3
    assert sum(event["bytes"] for event in select(events, "router_down")) == 5125


def test_public_capture_of_reconnects():
    events = replay(shared("captures/pcap/cisco-xr-reconnects.pcapng"))
    ended = select(events, "router_down")
    assert Counter(event["router"] for event in ended) == {"172.16.100.40": 1, "172.16.100.60": 3}
    assert sum(event["bytes"] for event in ended) == 1429


def test_public_capture_with_data_in_its_syn():
    events = replay(shared("captures/pcap/cisco-xr-ipv6-data-in-syn.pcap"))
    expected = routes(replay(shared("captures/vendors/cisco-xr-7.10.1-peer-down.bmp")))
    assert expected
    assert routes(events) == expected
    assert {event["router"] for event in select(events, "route")} == {"2001:db8:90::1"}


def test_public_capture_of_a_plain_refresh():
    events = replay(shared("captures/pcap/refresh-plain-borr-eorr.pcapng"))
    assert len(select(events, "refresh_request", direction="in")) == 1
    assert_windows(events, {"outcome": "completed", "accuracy": "partial", "latency_us": 657, "duration_us": 545_900})


def test_public_capture_of_requests_with_filters():
    requests = select(replay(shared("captures/pcap/refresh-orf-type64.pcapng")), "refresh_request")
    assert [bool(request["orf"]) for request in requests] == [True, True]


@pytest.mark.parametrize(
    ("size", "damage"),
    [(1400, list), (5, list), (13, packets.reordered), (40, packets.retransmitted)],
    ids=["whole", "cut", "reordered", "duplicated"],
)
def test_every_scenario_in_one_capture(size, damage):
    cases = {f"198.51.100.{number}": case for number, case in enumerate(make_scenarios.cases(), 1)}
    connections = [
        packets.bmp_connection(feed.data, (router, 40000), STATION, size) for router, (_, feed, _) in cases.items()
    ]
    for connection in connections:
        connection.clock += 0.001
        connection.segment(connection.client, FIN | ACK)
    events = replay(pcap(damage(packets.merged(*connections))))
    for router, (name, _, expected) in cases.items():
        assert list(differences(select(events, router=router), json.loads(json.dumps(expected)))) == [], name
    times = [event["time"] for event in events]
    assert times == sorted(times)


@pytest.mark.parametrize("link", [*packets.LINKS, *packets.TUNNELS])
def test_link_types(link):
    ipv6 = one_refresh(client=("2001:db8::1", 40000), server=("2001:db8::2", 1179))
    events = replay(pcap(packets.merged(one_refresh(), ipv6), link))
    assert_windows(events, REFRESHED | TIMED | {"peer": "192.0.2.2"}, REFRESHED | TIMED | {"peer": "2001:db8::2"})


def test_tshark_reads_the_generated_frames_alike(tmp_path):
    """One run of it reads them all, because a pcapng file may mix link types."""
    links = [*packets.LINKS, *packets.TUNNELS]
    ends = [("192.0.2.1", "192.0.2.2"), ("2001:db8::1", "2001:db8::2")]
    sections = [
        packets.pcapng([packets.Packet(0, (a, 40000 + n), (b, 179), 1, 1, packets.ACK, BORR) for a, b in ends], link)
        for n, link in enumerate(links)
    ]
    (tmp_path / "all.pcapng").write_bytes(b"".join(sections))
    command = [program("tshark"), "-r", tmp_path / "all.pcapng", "-Y", "bgp.type == 5", "-Tfields", "-etcp.srcport"]
    shown = subprocess.run([*command, "-dudp.port==8472,vxlan"], capture_output=True, check=True)
    assert [links[int(port) - 40000] for port in shown.stdout.split()] == [link for link in links for _ in ends]


def test_a_filter_sees_a_tunnels_outer_headers():
    capture = pcap(one_refresh().packets, "erspan-2")
    assert_windows(replay(capture, "--tap-filter", "ip proto gre"), REFRESHED)
    done = run("replay", "-", "--tap-filter", "tcp port 179", stdin=capture)
    assert done.returncode == 1
    assert "a filter sees a tunnel's outer headers only" in done.stderr


@pytest.mark.parametrize(
    "write",
    [packets.pcapng, lambda sent: pcap(sent, order=">"), lambda sent: gzip.compress(packets.pcapng(sent))],
    ids=["pcapng", "big-endian", "gzip"],
)
def test_file_formats(write, tmp_path):
    (tmp_path / "capture").write_bytes(write(one_refresh().packets))
    assert_windows(replay(tmp_path / "capture"), REFRESHED | TIMED)


@pytest.mark.parametrize("both_ways", [True, False])
def test_a_hole_is_a_loss_and_purges_nothing(both_ways):
    connection = bgp_refresh(bgp_session(Connection()), 0, 1, 2, 3)
    seen = [packet for packet in without(connection, announcement(1)) if both_ways or packet.source[1] == 179]
    events, log = replay_with_log(pcap(seen))
    assert_windows(events, {"outcome": "completed", "accuracy": "partial", "refreshed": 3, "purged": 0})
    assert "messages lost from 192.0.2.2 port 179" in log


def test_a_late_retransmission_is_no_loss():
    connection = bgp_session(Connection())
    connection.send(connection.server, BORR)
    for message in (announcement(0), announcement(1, 2), EORR):
        connection.segment(connection.server, ACK, message)
    late = connection.packets.pop(-2)
    assert_windows(replay(pcap([*connection.packets, replace(late, time=3)])), REFRESHED)


def test_bmp_resumes_at_the_message_after_a_hole():
    table = [Route(f"10.{number}.0.0/16") for number in range(20)]
    feed = Feed(table).borr()
    for route in table:
        feed.announce([route])
    sent = packets.bmp_connection(feed.eorr().data, ("198.51.100.1", 40000), STATION, 30).packets
    sent.remove([packet for packet in sent if packet.payload and packet.time == 10][1])
    assert_windows(replay(pcap(sent)), {"accuracy": "partial", "refreshed": 19, "purged": 0})


def test_a_start_in_mid_message_on_another_port():
    connection = bgp_session(Connection(server=("192.0.2.2", 1179)))
    connection.packets.clear()
    connection.send(connection.server, announcement(7) + announcement(8), size=9)
    events = replay(pcap(bgp_refresh(connection, 0, 1).packets[1:]))
    announced = select(events, "route", action="announce")
    assert [event["prefix"] for event in announced] == ["10.0.8.0/24", "10.0.0.0/24", "10.0.1.0/24"]
    assert_windows(events, {"accuracy": "partial", "latency_us": 250_000})


def test_one_direction_is_enough():
    events, log = replay_with_log(pcap(packet for packet in one_refresh().packets if packet.source[1] == 179))
    assert_windows(events, REFRESHED | {"latency_us": None})
    assert select(events, "anomaly") + select(events, "alert") == []
    assert "lost" not in log


def test_requests_alone_are_not_unanswered():
    connection = one_refresh()
    connection.send(connection.client, packets.KEEPALIVE, after=100)
    events = replay(pcap(packet for packet in connection.packets if packet.source == connection.client))
    assert len(select(events, "refresh_request")) == 1
    assert select(events, "alert") == []


@pytest.mark.parametrize(("flags", "outcome"), [(FIN | ACK, "peer_down"), (RST, "peer_down"), (ACK, "feed_lost")])
def test_how_a_connection_ends(flags, outcome):
    connection = bgp_session(Connection())
    connection.send(connection.server, BORR).segment(connection.client, flags)
    assert_windows(replay(pcap(connection.packets)), {"outcome": outcome})


def test_reused_ports_are_a_new_connection():
    events = replay(pcap(packets.merged(one_refresh(), one_refresh(clock=20, first_sequence=7))))
    assert_windows(events, REFRESHED, REFRESHED)
    assert len({window["connection_id"] for window in windows(events)}) == 2


def test_a_quiet_session_stalls_on_time():
    quiet = bgp_session(Connection())
    quiet.send(quiet.server, BORR)
    events = replay(pcap(packets.merged(quiet, one_refresh(client=("192.0.2.0", 40000), clock=10**8))))
    (alert,) = select(events, "alert", name="stalled_eorr", state="firing")
    assert 60e6 <= alert["open_us"] <= 61e6
    assert_windows(events, {"outcome": "expired"}, REFRESHED)


def test_the_clock_does_not_run_backwards():
    sent = [replace(packet, time=-500) if packet.payload == EORR else packet for packet in one_refresh().packets]
    assert_windows(replay(pcap(sent)), REFRESHED | {"duration_us": 3_000_000})


def test_a_short_snap_length_is_a_loss_with_advice():
    connection = bgp_session(Connection())
    for message in (BORR, announcement(*range(100)), EORR):
        connection.send(connection.server, message, after=1)
    events, log = replay_with_log(pcap(connection.packets, snap=200))
    assert_windows(events, {"accuracy": "partial", "purged": 0})
    assert "tcpdump -s 0" in log


def test_a_cut_off_file_is_a_warning():
    events, log = replay_with_log(pcap(one_refresh().packets)[:-5])
    assert_windows(events, REFRESHED)
    assert "cut off" in log


def test_a_filter_applies_to_files():
    capture = pcap(packets.merged(one_refresh(), one_refresh(server=("192.0.2.3", 179))))
    assert_windows(replay(capture, "--tap-filter", "host 192.0.2.3"), {"peer": "192.0.2.3"})


def test_connections_past_the_limit_are_left_out():
    capture = pcap(packets.merged(*(one_refresh(client=("192.0.2.1", port)) for port in (1001, 1002, 1003))))
    events, log = replay_with_log(capture, "--set", "tap.connections=2")
    assert len(windows(events)) == 2
    assert "limit of 2" in log


def download():
    connection = Connection(server=("192.0.2.2", 80))
    return connection.send(connection.server, b"HTTP/1.0 200 OK\r\n\r\n" + wire.initiation("a") + BORR + EORR).packets


@pytest.mark.parametrize(
    ("capture", "args", "message"),
    [
        (pcap(download()), (), "no BMP or BGP in its 5 packets"),
        (pcap(one_refresh().packets, snap=60), (), "tcpdump -s 0"),
        (pcap([])[:20] + struct.pack("<I", 105), (), "802.11"),
        (pcap([]), (), "no packets"),
        (pcap([])[:10], (), "truncated"),
        (pcap(one_refresh().packets) + b"\x7f" * 99, (), "cannot read on after packet"),
        (pcap([]), ("--tap-filter", "porridge"), "--tap-filter"),
        (pcap([]), ("--tap-router", "edge1"), "edge1"),
    ],
    ids=["other-traffic", "headers-only", "link-type", "empty", "no-header", "corrupt", "filter", "router"],
)
def test_bad_input_names_its_cause(capture, args, message):
    done = run("replay", "-", *args, stdin=capture)
    assert done.returncode == (2 if args else 1)
    assert message in done.stderr


def test_damaged_captures_leave_the_undamaged_connection_alone():
    dice = random.Random(1)
    good = one_refresh(client=("192.0.2.0", 999))
    sent = packets.merged(good, *(one_refresh(client=("192.0.2.1", port)) for port in range(1000, 1300)))
    for index, packet in enumerate(sent):
        if packet.source != good.client and packet.destination != good.client and dice.random() < 0.2:
            payload = bytes(dice.randrange(256) if dice.random() < 0.03 else octet for octet in packet.payload)
            sequence = packet.sequence + dice.choice([0, 0, -3, 5, 2**31])
            sent[index] = replace(packet, payload=payload, sequence=sequence, flags=dice.choice([ACK, *range(32)]))
    (window,) = select(windows(replay(pcap(sent))), router="192.0.2.0")
    assert has(window, REFRESHED | TIMED)


def test_messages_that_cross_a_notification_do_not_revive_the_peer():
    connection = bgp_session(Connection())
    connection.send(connection.client, wire.pdu(3, bytes([6, 1])))
    connection.send(connection.server, announcement(9) + packets.KEEPALIVE + BORR)
    connection.segment(connection.client, FIN | ACK).segment(connection.server, FIN | ACK)
    kinds = [event["type"] for event in replay(pcap(connection.packets))]
    assert kinds[kinds.index("notification") :] == ["notification", "peer_down", "router_down"]


def test_a_capture_that_begins_within_the_first_dump_is_partial():
    connection = Connection()
    del connection.packets[:]
    connection.send(connection.server, announcement(2, 3) + packets.END_OF_RIB)
    assert_windows(replay(pcap(bgp_refresh(connection, 0, 1, 2).packets)), {"accuracy": "partial", "added": 2})
