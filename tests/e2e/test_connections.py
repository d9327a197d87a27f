"""Who may connect and how: listeners, limits, balancers, dialling, TCP-MD5 and recording."""

import contextlib
import errno
import ipaddress
import re
import resource
import socket
import struct
import time
from pathlib import Path

import pytest

from feeds import wire
from harness.collector import Collector, replay, select
from harness.process import DEADLINE, free_port
from harness.routers import is_open, metric, refresh_feed, table_feed, was_closed, without_ids_and_times

pytestmark = pytest.mark.sanitize

HELLO = wire.initiation("edge1")
TCP_MD5SIG = 14


def refused(collector: Collector, reason: str) -> float:
    return metric(collector, f'connections_refused_total{{reason="{reason}"}}')


def need_ipv6() -> None:
    try:
        socket.create_server(("::1", 0), family=socket.AF_INET6).close()
    except OSError:
        pytest.skip("this machine has no IPv6 loopback")


def test_several_listeners_log_their_ports_and_mapped_addresses_become_ipv4(tmp_path):
    need_ipv6()
    listeners = [f"127.0.0.1:{free_port()}", "[::1]:0", "[::]:0"]
    flags = [word for listener in listeners for word in ("--listen", listener)]
    with Collector(tmp_path, *flags, "--allow", "127.0.0.0/8", "--allow", "::1") as collector:
        ports = dict(re.findall(r"listening for BMP on (\S+):(\d+)", collector.log))
        for host, port in [("127.0.0.1", ports["127.0.0.1"]), ("::1", ports["[::1]"]), ("127.0.0.1", ports["[::]"])]:
            with socket.create_connection((host, int(port))) as router:
                router.sendall(HELLO)
                assert collector.wait_for("router_up", router_port=router.getsockname()[1])["router"] == host


def test_the_allow_list(tmp_path):
    with Collector(tmp_path, "--allow", "127.0.5.0/24") as collector:
        for _ in range(30):
            assert was_closed(collector.connect("127.0.6.1"))
        collector.send(HELLO, "127.0.5.1")
        assert collector.wait_for("router_up")["router"] == "127.0.5.1"
        assert refused(collector, "not_allowed") == 30
        assert len(re.findall(r"refused 127.0.6.1:\d+: it is not on the allow-list", collector.log)) < 30
        assert "not on the allow-list" in collector.log


def test_connection_limits(tmp_path):
    with Collector(tmp_path, config="[limits]\nconnections = 3\nconnections_per_address = 2\n") as collector:
        admitted = [collector.send(HELLO, source) for source in ["127.0.0.1", "127.0.0.1"]]
        assert was_closed(collector.connect("127.0.0.1"))
        admitted.append(collector.send(HELLO, "127.0.0.2"))
        assert was_closed(collector.connect("127.0.0.3"))
        assert (refused(collector, "connections_per_address"), refused(collector, "connections")) == (1, 1)
        assert all(map(is_open, admitted))

        admitted[0].close()
        collector.wait_for("router_down")
        collector.send(HELLO, "127.0.0.3")
        collector.wait_for("router_up", router="127.0.0.3")


def test_an_unfinished_message_times_out_but_an_idle_router_stays(tmp_path):
    with Collector(tmp_path, config="[limits]\nmessage_timeout = 0.5\n") as collector:
        idle, silent, stuck = collector.send(HELLO), collector.connect(), collector.send(HELLO + HELLO[:10])
        dripping = collector.send(b"\3\0\0\xff\0\0")
        with contextlib.suppress(OSError):
            for _ in range(int(DEADLINE / 0.05)):
                dripping.send(b"\0")
                time.sleep(0.05)
        assert was_closed(silent)
        assert was_closed(stuck)
        assert metric(collector, 'connections_dropped_total{reason="message_timeout"}') == 3
        assert is_open(idle)


def test_keepalive_is_on(collector):
    router = collector.send(HELLO)
    collector.wait_for("router_up")
    ends = (f"0100007F:{collector.port:04X}", f"0100007F:{router.getsockname()[1]:04X}")
    (row,) = (row for row in map(str.split, Path("/proc/net/tcp").read_text().splitlines()) if tuple(row[1:3]) == ends)
    timer, hundredths = (int(part, 16) for part in row[5].split(":"))
    assert timer == 2
    assert hundredths <= 6000


def test_running_out_of_descriptors(tmp_path):
    with Collector(tmp_path, "--workers", 2, wrapper=["prlimit", "--nofile=128"]) as collector:
        first = collector.send(HELLO)
        crowd = [collector.connect() for _ in range(128)]
        assert was_closed(crowd[-1])
        assert refused(collector, "descriptors") >= 32
        for router in crowd:
            router.close()
        collector.process.wait_until(lambda: metric(collector, "connections_open") == 1)

        resource.prlimit(collector.pid, resource.RLIMIT_NOFILE, (3, 128))
        collector.send(wire.initiation("patient"))
        collector.process.wait_for_log("cannot accept routers for now: Too many open files")
        resource.prlimit(collector.pid, resource.RLIMIT_NOFILE, (128, 128))
        collector.wait_for("router_up", router_name="patient")
        assert is_open(first)


def proxy_v2(source: str, command: int = 0x21) -> bytes:
    address = ipaddress.ip_address(source).packed
    body = address * 2 + struct.pack(">HH", 40000, 11019) + b"\4\0\2\0\0"
    return b"\r\n\r\n\0\r\nQUIT\n" + struct.pack(">BBH", command, 0x11 if len(address) == 4 else 0x21, len(body)) + body


def test_proxy_headers_count_from_listed_balancers_only(tmp_path):
    balancer, line = "127.0.0.9", b"PROXY TCP4 192.0.2.1 192.0.2.9 40000 11019\r\n"
    flags = ["--proxy-from", balancer, "--allow", "192.0.2.0/24,2001:db8::/32,127.0.0.1"]
    with Collector(tmp_path, *flags, config="[limits]\nmessage_timeout = 1\n") as collector:
        unfinished = collector.send(line[:20], balancer)
        headers = {"192.0.2.1": line, "192.0.2.2": proxy_v2("::ffff:192.0.2.2"), "2001:db8::1": proxy_v2("2001:db8::1")}
        for source, header in headers.items():
            router = collector.send(header[:9], balancer)
            time.sleep(0.02)
            router.sendall(header[9:] + HELLO)
            assert collector.wait_for("router_up", router=source)["router_port"] == 40000

        assert was_closed(collector.send(proxy_v2("198.51.100.1") + HELLO, balancer))
        assert was_closed(collector.send(HELLO, balancer))
        assert was_closed(collector.send(proxy_v2("192.0.2.4", command=0x20), balancer))
        assert was_closed(collector.send(line + HELLO, "127.0.0.1"))
        assert was_closed(unfinished)
        assert (refused(collector, "not_allowed"), refused(collector, "proxy_header")) == (1, 2)
        assert len(collector.events("router_up", router_name="edge1")) == 3


def test_dialling_backs_off_and_comes_back(tmp_path):
    with socket.socket() as router:
        router.bind(("127.0.0.7", 0))
        router.settimeout(DEADLINE)
        flags = ["--connect", f"127.0.0.7:{router.getsockname()[1]}"]
        with Collector(tmp_path, *flags, config="[bmp]\nretry_min = 0.05\nretry_max = 0.2\n") as collector:
            collector.process.wait_until(lambda: collector.log.count("Connection refused") >= 4)
            waits = [float(wait) for wait in re.findall(r"trying again in (\S+) s", collector.log)]
            assert waits[0] < waits[1] < waits[2]
            assert max(waits) <= 0.2

            router.listen()
            for count in (1, 2):
                with router.accept()[0] as session:
                    session.sendall(refresh_feed())
                    collector.wait_for("refresh_end", nth=count, router="127.0.0.7", purged=1)


def signed_socket(peer: str, key: bytes) -> socket.socket:
    made = socket.socket()
    made.settimeout(DEADLINE)
    address = struct.pack("=H2x4s120x", socket.AF_INET, socket.inet_aton(peer))
    try:
        made.setsockopt(socket.IPPROTO_TCP, TCP_MD5SIG, address + struct.pack("=2xH4x80s", len(key), key))
    except OSError as failure:
        made.close()
        if failure.errno != errno.ENOPROTOOPT:
            raise
        pytest.skip("this kernel lacks TCP-MD5")
    return made


@pytest.mark.parametrize("host", ["127.0.0.1", "[::]"])
def test_tcp_md5_when_listening(tmp_path, host):
    if host == "[::]":
        need_ipv6()
    flags = ["--listen", f"{host}:{free_port()}", "--allow", "127.0.0.0/8", "--md5", "127.0.8.0/24=env:KEY"]
    with (
        signed_socket("127.0.0.1", b"sesame") as router,
        Collector(tmp_path, *flags, env={"KEY": "sesame"}) as collector,
    ):
        router.bind(("127.0.8.1", 0))
        router.connect(("127.0.0.1", collector.port))
        router.sendall(HELLO)
        collector.wait_for("router_up", router="127.0.8.1")
        with pytest.raises(TimeoutError):
            socket.create_connection(("127.0.0.1", collector.port), 0.2, ("127.0.8.2", 0))
        collector.send(HELLO)
        collector.wait_for("router_up", router="127.0.0.1")
        assert "sesame" not in collector.log


def test_tcp_md5_when_dialling(tmp_path):
    with signed_socket("127.0.0.1", b"sesame") as router:
        router.bind(("127.0.0.1", 0))
        router.listen()
        flags = ["--connect", f"127.0.0.1:{router.getsockname()[1]}", "--md5", "127.0.0.1=sesame"]
        with Collector(tmp_path, *flags) as collector, router.accept()[0] as session:
            session.sendall(HELLO)
            assert collector.wait_for("router_up")["router_name"] == "edge1"


@pytest.mark.threads
def test_a_recording_replays_as_its_router(tmp_path):
    with Collector(tmp_path, "--record", tmp_path / "feeds") as collector:
        collector.send(refresh_feed(), "127.0.0.5")
        collector.connect().close()
        collector.wait_for("refresh_end", purged=1)
    (path,) = (tmp_path / "feeds").iterdir()
    assert path.read_bytes() == refresh_feed()
    live, replayed = collector.events("route"), select(replay(path), "route")
    assert without_ids_and_times(replayed) == without_ids_and_times(live)


def test_recording_stops_at_its_limits_and_ingest_goes_on(tmp_path):
    folder, feed = tmp_path / "feeds", table_feed("edge1", 2000)
    config = f"[bmp]\nrecord = {folder}\nrecord_file_bytes = 6000\nrecord_max_bytes = 10000\n"
    with Collector(tmp_path, config=config) as collector:
        for count in (1, 2, 3):
            collector.send(feed)
            collector.process.wait_until(lambda count=count: metric(collector, "recordings_cut_total") == count)
        assert sorted(path.read_bytes() for path in folder.iterdir()) == [feed[:4000], feed[:6000]]
        assert len(select(replay(list(folder.iterdir())), "route")) == 1500

        for path in folder.iterdir():
            path.unlink()
        folder.rmdir()
        collector.send(feed)
        collector.process.wait_for_log("stops here: No such file or directory")
        collector.wait_for("route", nth=8000)
