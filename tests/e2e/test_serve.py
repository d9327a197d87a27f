"""`ribtide serve` with routers connected: events, back-pressure, reloading and stopping."""

import os
import random
import re
import resource
import signal
import socket
import struct
import threading
import time
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor

import pytest

from feeds import wire
from feeds.feed import Feed
from harness.collector import CAPTURES, RIBTIDE, Collector, replay, run
from harness.process import Process, free_port, require
from harness.routers import (
    TABLE,
    is_open,
    metric,
    refresh_feed,
    table_feed,
    table_updates,
    was_closed,
    without_ids_and_times,
)


def comparable(events):
    """Leaves out what depends on the clock: alerts, progress, effects, and windows that a timer opens or ends."""
    timed = ("refresh_progress", "alert", "window_effect", "window_change")
    kept = [e for e in events if e["type"] not in timed and e.get("kind") not in ("inferred", "bulk_change")]
    kept = [e for e in kept if e.get("kind") != "initial" or e.get("outcome") in (None, "completed")]
    of_the_sender = ("router", "router_id", "router_port")
    return without_ids_and_times(kept, *of_the_sender, "reason", "stalled", "duration_us", "latency_us")


def send_in_pieces(router: socket.socket, feed: bytes, rng: random.Random) -> None:
    cuts = sorted({*rng.sample(range(1, len(feed)), 60), *range(1, 8)})
    for start, end in zip([0, *cuts], [*cuts, len(feed)], strict=True):
        router.sendall(feed[start:end])
        time.sleep(0.002)
    router.close()


@pytest.mark.threads
@pytest.mark.sanitize
def test_a_feed_cut_anywhere_gives_the_same_events(collector, scenarios):
    paths = sorted([*scenarios.glob("*.bmp"), *(CAPTURES / "lab").glob("*.bmp")])
    assert len(paths) >= 43
    with ThreadPoolExecutor(8) as pool:
        sending = []
        for number, path in enumerate(paths, 1):
            collector.send(path, f"127.0.1.{number}").close()
            router = collector.connect(f"127.0.2.{number}")
            sending.append(pool.submit(send_in_pieces, router, path.read_bytes(), random.Random(path.name)))
        for sent in sending:
            sent.result()
    collector.wait_for("router_down", nth=2 * len(paths))

    live, replayed = defaultdict(list), defaultdict(list)
    for event in collector.events():
        live[event.get("router")].append(event)
    for event in replay(paths, "--expire-after", "30d"):
        replayed[event["id"].split("-")[0]].append(event)
    for number, (path, from_file) in enumerate(zip(paths, replayed.values(), strict=True), 1):
        whole = comparable(live[f"127.0.1.{number}"])
        assert comparable(live[f"127.0.2.{number}"]) == whole, path.name
        assert comparable(from_file) == whole, path.name


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGINT])
def test_a_stop_reads_what_has_arrived_and_ends_open_windows(collector, number):
    collector.process.wait_for_log("is ready")
    collector.process.send_signal(signal.SIGSTOP)
    collector.send(Feed(TABLE).borr().data)
    collector.process.send_signal(number)
    collector.process.send_signal(signal.SIGCONT)
    assert collector.process.wait() == 0
    assert len(collector.events("route")) == len(TABLE)
    assert collector.events("refresh_end", kind="enhanced", outcome="feed_lost")
    assert collector.events()[-1]["reason"] == "the collector stopped"


@pytest.mark.sanitize
def test_broken_framing_closes_that_connection_alone(collector):
    good = collector.send(wire.initiation("good"))
    assert was_closed(collector.send(wire.initiation("bad") + b"GET / HTTP/1.1\r\n\r\n"))
    reason = collector.wait_for("router_down", router_name="bad")["reason"]
    assert str(len(wire.initiation("bad"))) in reason
    assert f"disconnected: {reason}" in collector.log
    assert metric(collector, 'connections_dropped_total{reason="framing"}') == 1

    good.sendall(wire.Peer().up([wire.IPV4]))
    collector.wait_for("peer_up", router_name="good")
    assert is_open(good)


def test_ways_for_a_router_to_leave(collector):
    assert was_closed(collector.send(wire.initiation("polite") + wire.bmp(5, wire.tlv(1, b"\0\0"))))
    assert collector.wait_for("router_down", router_name="polite")["termination_code"] == 0

    collector.send(wire.initiation("cut") + b"\3\0").close()
    assert "inside the message at offset" in collector.wait_for("router_down", router_name="cut")["reason"]

    rude = collector.send(table_feed("rude", 1000))
    rude.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
    rude.close()
    assert "reset" in collector.wait_for("router_down", router_name="rude")["reason"]
    assert len(collector.events("route", router_name="rude")) == 1000

    collector.connect().close()
    collector.stop()
    assert len(collector.events("router_down")) == 3, "a health check is no router"


@pytest.mark.threads
def test_tables_queries_and_reloads_at_once(tmp_path):
    peer = wire.Peer()
    purge = peer.mirror(wire.refresh(wire.IPV4, wire.BORR)) + peer.mirror(wire.refresh(wire.IPV4, wire.EORR))
    feeds = [table_feed(f"edge{number}", 30_000) + purge + peer.down() for number in range(6)]
    config = "[jsonl]\ntypes = all, -route\n[sqlite]\nenabled = no\n"
    with Collector(tmp_path, "--workers", 3, config=config) as collector, ThreadPoolExecutor(6) as pool:
        sending = [pool.submit(lambda feed: collector.send(feed).close(), feed) for feed in feeds]
        while len(collector.events("router_down")) < 6:
            collector.process.send_signal(signal.SIGHUP)
            for path in ["/api/v1/peers", "/api/v1/routes?prefix=10.0.0.1/32", "/metrics"]:
                collector.get(path)
            for sent in filter(lambda sent: sent.done(), sending):
                sent.result()
        assert [end["purged"] for end in collector.events("refresh_end", kind="enhanced")] == [30_000] * 6


def test_a_busy_router_does_not_keep_another_waiting(tmp_path):
    """Judged by order, not by time: the quiet router is heard while the other's input is still waiting."""
    with Collector(tmp_path, "--workers", 1, config="[jsonl]\ntypes = all, -route\n") as collector:
        feed, heard = table_feed("busy", 200_000), threading.Event()

        def keep_sending() -> None:
            with collector.connect() as router:
                while not heard.is_set():
                    router.sendall(feed)

        with ThreadPoolExecutor(1) as pool:
            sending = pool.submit(keep_sending)
            try:
                collector.wait_for("peer_up", router_name="busy")
                collector.send(refresh_feed())
                collector.wait_for("refresh_end", purged=1)
                assert not collector.events("router_down")
            finally:
                heard.set()
            sending.result()


@pytest.mark.threads
def test_reading_and_timers_stand_still_while_the_outbox_is_full(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    pipe = os.open(tmp_path / "pipe", os.O_RDONLY | os.O_NONBLOCK)
    config = "[outbox]\nmax_size = 1M\n[limits]\nmessage_timeout = 1.5\n[refresh]\nstall_after = 1.5\n"
    feed = Feed(TABLE).borr().data + table_updates(260_000) + wire.Peer().down()
    with Collector(tmp_path, "--jsonl", tmp_path / "pipe", config=config) as collector, ThreadPoolExecutor(2) as pool:
        sending = pool.submit(lambda: collector.send(feed))
        collector.process.wait_until(lambda: metric(collector, "outbox_full") == 1)
        collector.process.wait_until(lambda: metric(collector, "connections_paused") == 1)
        time.sleep(1.8)
        assert metric(collector, "connections_open") == 1

        os.set_blocking(pipe, True)
        routes = 0
        with os.fdopen(pipe, "rb", closefd=False) as lines:
            while b'"peer_down"' not in (line := lines.readline()):
                assert line
                assert b"stalled_eorr" not in line
                routes += b'"type":"route"' in line
        assert routes == len(TABLE) + 260_000
        assert is_open(sending.result())
    os.close(pipe)


def test_a_thousand_routers(tmp_path):
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    require(hard >= 2048, "needs 2,048 file descriptors")
    resource.setrlimit(resource.RLIMIT_NOFILE, (max(soft, 2048), hard))
    with Collector(tmp_path, wrapper=["prlimit", "--nofile=256:"]) as collector:
        feed = refresh_feed()
        for number in range(1100):
            collector.send(feed, f"127.1.{number // 250}.{number % 250 + 1}")
        collector.process.wait_until(lambda: collector.jsonl.read_bytes().count(b'"action":"purge"') == 1100)
        assert metric(collector, "connections_open") == 1100
    assert collector.jsonl.read_bytes().count(b'"type":"router_down"') == 1100


def reload(collector: Collector, config: str, answer: str = "configuration reloaded") -> None:
    before = collector.log.count(answer)
    collector.config.write_text(config)
    collector.process.send_signal(signal.SIGHUP)
    collector.process.wait_until(lambda: collector.log.count(answer) > before, answer)


@pytest.mark.sanitize
def test_sighup_applies_rules_and_the_allow_list_and_drops_nobody(tmp_path):
    with Collector(tmp_path, config="[bmp]\nallow = 127.0.0.1\n") as collector:
        router = collector.send(Feed(TABLE).borr().data)
        collector.wait_for("refresh_begin", kind="enhanced")

        reload(collector, "[bmp]\nallow = 127.0.0.2\n[refresh]\nstal_after = 1\n", "keeping the old configuration")
        assert "ribtide.conf:4: unknown key 'stal_after'" in collector.log
        assert was_closed(collector.connect("127.0.0.2"))

        reload(collector, "[bmp]\nallow = 127.0.0.2\nkeepalive = 5\n[rule e]\nrouter_name = edge*\nstall_after = 0.2\n")
        assert "need a restart: bmp.keepalive\n" in collector.log
        collector.wait_for("alert", name="stalled_eorr", state="firing")
        collector.send(wire.initiation("new"), "127.0.0.2")
        collector.wait_for("router_up", router_name="new")
        assert was_closed(collector.connect("127.0.0.1"))

        reload(collector, "[limits]\nconnections = 1\n")
        assert was_closed(collector.connect())
        assert is_open(router)
        assert not collector.events("router_down")


def test_what_keeps_it_from_starting_is_a_failure(collector, tmp_path):
    def serve(*args):
        done = run("serve", "--http", "off", *args, timeout=30)
        assert done.returncode == 1
        return done.stderr

    taken = f"127.0.0.1:{collector.port}"
    assert f"on {taken}: Address already in use" in serve("--listen", taken, "--data-dir", tmp_path / "other")
    assert str(collector.data_dir) in serve("--listen", "127.0.0.1:0", "--data-dir", collector.data_dir)


def test_a_sink_that_fails_for_good_stops_it(tmp_path):
    reader, writer = os.pipe()
    port = free_port()
    command = [RIBTIDE, "serve", "--listen", f"127.0.0.1:{port}", "--http", "off", "--jsonl", "-"]
    with Process(command, tmp_path / "log", stdout=writer, cwd=tmp_path) as process:
        process.wait_for_log("is ready")
        os.close(reader)
        os.close(writer)
        with socket.create_connection(("127.0.0.1", port)) as router:
            router.sendall(refresh_feed())
            assert process.wait() == 1
    assert "error: " in process.log
    assert (tmp_path / "ribtide-data/history.db").exists()


def test_the_demo_answers_status_and_leaves_nothing_behind(tmp_path):
    work = tmp_path / "work"
    work.mkdir()
    (tmp_path / "ribtide.conf").write_text("[http]\ntoken = env:TOKEN\n[postgres]\nuri = env:NOT_SET_HERE\n")
    env = {"TMPDIR": str(work), "TOKEN": "a-token-of-some-length"}
    command = [RIBTIDE, "demo", "--listen", "127.0.0.1:0", "--http", "127.0.0.1:0", "--set", "http.token=env:TOKEN"]
    with Process(command, tmp_path / "log", env, cwd=work) as demo:
        demo.wait_for_log("connected")
        assert [path.name[:13] for path in work.iterdir()] == ["ribtide-demo-"]
        address = re.search(r"dashboard on http://([^/]+)/", demo.log)[1]
        assert run("status", "--http", address, "--config", tmp_path / "ribtide.conf", env=env).returncode == 0
        assert run("status", "--http", address).returncode == 1
        assert demo.stop() == 0
    assert not list(work.iterdir())
