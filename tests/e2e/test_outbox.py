"""The outbox and the JSON Lines sink: locks, limits, crashes and stuck readers."""

import contextlib
import ctypes
import fcntl
import os
import signal
import socket
import sqlite3
import subprocess
import termios

import pytest

from feeds import wire
from feeds.feed import Feed, plain_routes
from harness import delivery
from harness.collector import RIBTIDE, Collector, parse_events, run, select
from harness.history import SqliteHistory
from harness.process import Process, free_port, program, wait_until

TABLE = plain_routes(5)
SMALL = Feed(TABLE).down().data


def dead_kafka():
    return ["--kafka", f"127.0.0.1:{free_port()}"]


def size_of(collector):
    return sum(path.stat().st_size for path in collector.data_dir.glob("outbox.db*"))


def test_a_second_process_is_refused(collector):
    done = run("replay", "-", "--data-dir", collector.data_dir, "--jsonl", "-", stdin=SMALL)
    assert (done.returncode, done.stdout) == (1, "")
    assert f"{collector.data_dir} is in use" in done.stderr
    collector.send(SMALL)
    collector.wait_for("peer_down")


def test_a_newer_format_is_refused_and_left_alone(tmp_path):
    assert run("replay", "-", "--data-dir", tmp_path, "--jsonl", "-", stdin=SMALL).returncode == 0
    with contextlib.closing(sqlite3.connect(tmp_path / "outbox.db")) as database:
        database.execute("PRAGMA user_version = 3")
    before = (tmp_path / "outbox.db").read_bytes()
    done = run("replay", "-", "--data-dir", tmp_path, "--jsonl", "-", stdin=SMALL)
    assert done.returncode == 1 and "newer ribtide" in done.stderr
    assert (tmp_path / "outbox.db").read_bytes() == before


@pytest.mark.sanitize
def test_a_crash_ends_what_was_open_once(tmp_path):
    with Collector(tmp_path, "--stall-after", "0.3") as collector:
        collector.send(Feed(TABLE).borr().eorr().data, "127.0.0.2").close()
        collector.wait_for("router_down")
        collector.send(Feed(TABLE).borr().announce(TABLE[:2]).data)
        alert = collector.wait_for("alert", name="stalled_eorr")
        collector.wait_for("refresh_progress", window_id=alert["window_id"], refreshed=2)
        for _ in range(2):
            collector.kill()
            collector.start()

    events = {event["id"]: event for event in collector.events()}.values()
    window, resolved, lost, down = (e for e in events if int(e["id"].split("-")[1]) > delivery.FIRST_ENDING)
    assert select([window], "refresh_end", outcome="feed_lost", window_id=alert["window_id"], refreshed=2, stale=3)
    assert select([resolved], "alert", alert_id=alert["alert_id"], state="resolved", resolution="feed_lost")
    assert (lost["type"], down["type"]) == ("peer_lost", "router_down")
    assert window["peer_id"] == lost["peer_id"] == resolved["peer_id"] == alert["peer_id"]
    assert {e["connection_id"] for e in (window, resolved, down)} == {alert["connection_id"]}
    with contextlib.closing(sqlite3.connect(collector.data_dir / "history.db")) as history:
        query = "SELECT outcome FROM refresh_windows WHERE window_id = ?"
        assert history.execute(query, [alert["window_id"]]).fetchall() == [("feed_lost",)]


@pytest.mark.threads
@pytest.mark.sanitize
def test_shedding_keeps_all_but_plain_routes_and_accounts_for_each(tmp_path):
    with Collector(tmp_path, *dead_kafka(), "--outbox-max-size", "1M", "--outbox-when-full", "shed") as collector:
        collector.send(b"".join(delivery.table(100_000))).close()
        collector.process.wait_until(lambda: delivery.outbox(collector)["full"])
        collector.send(Feed(TABLE).borr().announce(TABLE[:2]).eorr().down().data, "127.0.0.2").close()
        collector.wait_for("router_down", nth=2)
        shed = delivery.outbox(collector)["shed_events"]
        assert "being shed" in delivery.alerts(collector, "outbox_full")[0]["summary"]
        collector.kill()

    events = collector.events()
    assert sum(gap["count"] for gap in select(events, "gap")) == shed > 30_000
    assert len(select(events, "route", action="announce")) + shed == 100_000 + 7
    assert [route["action"] for route in select(events, "route", router="127.0.0.2")] == ["purge"] * 3
    assert select(events, "refresh_end", router="127.0.0.2", outcome="completed", purged=3)
    covered = []
    for event in events:
        connection, first = event.get("first_id", event["id"]).split("-")
        covered += [f"{connection}-{n}" for n in range(int(first), int(event["id"].split("-")[1]) + 1)]
    assert len(covered) == len(set(covered))
    delivery.assert_unbroken(covered)


def test_a_burst_from_many_routers_leaves_room_for_what_is_never_shed(tmp_path):
    with Collector(tmp_path, *dead_kafka(), "--outbox-max-size", "1M", "--outbox-when-full", "shed") as collector:
        routers = [collector.connect(f"127.0.1.{number}") for number in range(1, 7)]
        collector.process.send_signal(signal.SIGSTOP)
        senders = [delivery.send_in_background(router, b"".join(delivery.table(40_000))) for router in routers]
        collector.process.send_signal(signal.SIGCONT)
        collector.process.wait_until(lambda: delivery.outbox(collector)["shed_events"] > 150_000, "shedding", 20)
        for sender in senders:
            sender.join()
        assert "shedding is not enough" not in collector.log
        collector.kill()


def test_a_crash_does_not_hide_a_gap(tmp_path):
    with Collector(tmp_path, *dead_kafka(), "--outbox-max-size", "1M", "--outbox-when-full", "shed") as collector:
        collector.send(b"".join(delivery.table(100_000)))
        status = lambda: delivery.outbox(collector)  # noqa: E731
        collector.process.wait_until(lambda: status()["shed_events"] + len(collector.events("route")) == 100_000)
        shed = status()["shed_events"]
        collector.kill()
        collector.start()
        collector.wait_for("router_down")
        assert sum({gap["id"]: gap["count"] for gap in collector.events("gap")}.values()) == shed > 0
        collector.kill()


@pytest.mark.threads
def test_a_backlog_alerts_and_its_space_is_returned(tmp_path):
    fifo = tmp_path / "fifo"
    os.mkfifo(fifo)
    with Collector(
        tmp_path, "--jsonl", fifo, "--backlog-after", "0.5", "--set", "sqlite.route_history=no"
    ) as collector:
        for _ in range(3):
            collector.send(b"".join(delivery.table(200_000))).close()
        delivery.wait_accepted(collector, 600_000)
        (alert,) = collector.process.wait_until(
            lambda: [alert for alert in delivery.alerts(collector, "sink_backlog") if alert["sink"] == "jsonl"]
        )
        assert alert["reason"] == "down" and "has no reader" in alert["summary"]
        held = delivery.outbox(collector)["bytes"]
        assert held > 10 << 20
        with Process([program("wc"), "-l", fifo], tmp_path / "wc") as reader:
            collector.process.wait_for_log("sink_backlog of jsonl resolved: caught_up", delivery.PATIENCE)
            database = collector.data_dir / "outbox.db"
            collector.process.wait_until(lambda: database.stat().st_size < held / 2, "the file to shrink")
            collector.stop()
            reader.wait()
            assert int(reader.log.split()[0]) > 600_000
    assert size_of(collector) < held / 2


def open_windows(count):
    peers = [wire.Peer(f"198.18.{index // 250}.{index % 250 + 1}") for index in range(count)]
    return b"".join(peer.up([wire.IPV4]) + peer.mirror(wire.refresh(wire.IPV4, 1)) for peer in peers)


@pytest.mark.parametrize("when_full", ["stop", "shed"])
def test_open_windows_alone_do_not_fill_it(tmp_path, when_full):
    with Collector(tmp_path, "--outbox-max-size", "1M", "--outbox-when-full", when_full) as collector:
        collector.send(open_windows(3000), "127.0.0.2")
        delivery.wait_accepted(collector, 6000)
        delivery.wait_caught_up(collector)  # Until then, the windows' events may yet fill it.
        collector.process.wait_until(lambda: not delivery.outbox(collector)["full"], "room")
        assert delivery.outbox(collector)["bytes"] > 1 << 20
        collector.send(SMALL)
        collector.wait_for("peer_down")
    assert len(collector.events("route", action="announce")) == len(TABLE)


def test_a_replay_can_have_more_open_windows_than_its_outbox_holds():
    done = run("replay", "-", "--jsonl", "-", stdin=open_windows(15_000))
    assert (done.returncode, done.stdout.count('"type":"refresh_end"')) == (0, 15_000)


def test_a_removed_sink_keeps_its_backlog_for_a_while_and_a_new_one_starts_at_the_present(tmp_path):
    def replay(name, *args):
        feed = wire.initiation(name)
        return run("replay", "-", "--data-dir", tmp_path / "data", *args, stdin=feed)

    def routers(done):
        return [event["router_name"] for event in select(parse_events(done.stdout), "router_up")]

    unwritable = ["--jsonl", tmp_path / "missing/events.jsonl"]
    with Collector(tmp_path, *dead_kafka()) as collector:
        collector.send(wire.initiation("first"))
        collector.wait_for("router_up")
        collector.stop()
    assert "kafka sink is no longer configured and has not taken 2 events" in replay("second", "--jsonl", "-").stderr

    discarding = replay("third", "--jsonl", "-", "--set", "outbox.keep_removed=0")
    assert routers(discarding) == ["third"]
    (anomaly,) = select(parse_events(discarding.stdout), "anomaly", code="backlog_discarded")
    assert "kafka" in anomaly["message"]

    assert "no longer configured" not in replay("fourth").stderr
    assert routers(replay("fifth", "--jsonl", "-")) == ["fifth"]
    refused = replay("sixth", *unwritable)
    assert refused.returncode == 1 and "No such file or directory" in refused.stderr


def test_a_torn_log_is_reported_and_what_came_before_is_delivered(tmp_path):
    fifo = tmp_path / "fifo"
    os.mkfifo(fifo)
    with Collector(tmp_path, "--jsonl", fifo) as collector:
        collector.send(b"".join(delivery.table(200_000)))
        delivery.wait_accepted(collector, 200_000 + delivery.BESIDE_ROUTES)
        collector.kill()
    log = collector.data_dir / "outbox.db-wal"
    os.truncate(log, log.stat().st_size - 5000)

    with Collector(tmp_path) as collector:
        delivery.wait_caught_up(collector)
    ids = delivery.ids_in_file(collector.jsonl)
    delivery.assert_unbroken(ids)
    assert len(ids) > 150_000
    assert len(ids) > 200_005 or "outbox_damaged" in collector.log


@pytest.mark.parametrize(
    ("tail", "kept"), [('{"v":1,"id":"0123', ""), ('{"v', ""), ("\0" * 9000, ""), ("a note", "a note\n")], ids=range(4)
)
def test_a_torn_last_line_is_repaired(tmp_path, tail, kept):
    path = tmp_path / "events.jsonl"
    path.write_text("{}\n" + tail)
    assert run("replay", "-", "--jsonl", path, stdin=SMALL).returncode == 0
    assert path.read_text().startswith("{}\n" + kept)
    assert parse_events(path.read_text().removeprefix("{}\n" + kept))[0]["type"] == "router_up"


@pytest.mark.threads
def test_sighup_reopens_the_file(collector, tmp_path):
    first, second = delivery.parts(delivery.table(20_000), 2)
    router = collector.send(first)
    wait_until(lambda: collector.jsonl.exists() and collector.jsonl.stat().st_size)
    rotated = collector.jsonl.rename(tmp_path / "rotated.jsonl")
    collector.process.send_signal(signal.SIGHUP)
    wait_until(collector.jsonl.exists)
    router.sendall(second)
    router.close()
    collector.wait_for("router_down")

    ids = [event["id"] for path in (rotated, collector.jsonl) for event in parse_events(path.read_text())]
    assert len(ids) == len(set(ids)) > 20_000
    delivery.assert_unbroken(ids)


@pytest.fixture
def large_feed(tmp_path):
    (tmp_path / "feed.bmp").write_bytes(b"".join(delivery.table(20_000)))
    return tmp_path / "feed.bmp"


def test_serve_fails_on_a_broken_pipe_and_stops_despite_a_stuck_reader(tmp_path, large_feed):
    def serve(name):
        port = free_port()
        flags = ["--listen", f"127.0.0.1:{port}", "--http", f"127.0.0.1:{free_port()}", "--data-dir", tmp_path / name]
        process = Process([RIBTIDE, "serve", *flags, "--jsonl", "-"], tmp_path / f"{name}.log", stdout=subprocess.PIPE)
        stack.enter_context(process)
        process.wait_for_port(port)
        stack.enter_context(socket.create_connection(("127.0.0.1", port))).sendall(large_feed.read_bytes())
        wait_until(lambda: fcntl.ioctl(process.child.stdout, termios.FIONREAD, bytes(4)) != bytes(4))
        return process

    with contextlib.ExitStack() as stack:
        broken = serve("broken")
        broken.child.stdout.close()
        assert broken.wait() == 1 and "broken pipe" in broken.log

        stuck = serve("stuck")
        stuck.stop()
        assert "wait in the outbox" in stuck.log
        stuck.child.stdout.close()


def test_each_sink_has_its_own_filter(tmp_path):
    with Collector(tmp_path, config="[jsonl]\ntypes = route, peer_down\nviews = adj-rib-in-pre\n") as collector:
        monitored = wire.Peer().monitor(wire.announce(wire.IPV4, b"\x08\x0b", wire.path_attributes([64501])))
        collector.send(Feed(TABLE).data + monitored + wire.Peer().down())
        collector.wait_for("peer_down")
        assert [event.get("prefix") for event in collector.events()] == ["11.0.0.0/8", None]
        delivery.wait_caught_up(collector)
        assert delivery.sinks(collector)["jsonl"]["delivered_events"] == 2


def test_routes_that_no_sink_takes_are_not_stored_and_keep_their_numbers(tmp_path):
    table = plain_routes(9)
    with Collector(tmp_path, "--set", "jsonl.types=all,-route", "--remember-for", "0") as collector:
        collector.send(Feed(table).borr().announce(table[1:]).eorr().down().data)
        collector.wait_for("table_forgotten")
        last = collector.wait_for("peer_down")
        delivery.wait_caught_up(collector)
        assert delivery.outbox(collector)["accepted_events"] == len(collector.events()) + 1  # the purge
    assert int(last["id"].split("-")[1]) == collector.events().index(last) + 1 + 9 + 8 + 1
    assert SqliteHistory(collector.data_dir).column("SELECT prefix FROM purged_routes") == ["10.0.0.0/24"]


def test_a_damaged_file_that_cannot_be_put_aside_is_left_alone(tmp_path):
    (tmp_path / "outbox.db").write_text("not a database" * 1000)
    (tmp_path / "outbox.db.damaged/in the way").mkdir(parents=True)
    done = run("replay", "-", "--data-dir", tmp_path, stdin=SMALL)
    assert done.returncode == 1 and "cannot keep" in done.stderr
    assert (tmp_path / "outbox.db").read_text() == "not a database" * 1000


def test_a_batch_with_a_sound_checksum_that_cannot_be_read_is_reported(tmp_path):
    os.mkfifo(tmp_path / "unread")
    run("replay", "-", "--data-dir", tmp_path, "--jsonl", tmp_path / "unread", "--patience", 0.1, stdin=SMALL)
    xxh3 = ctypes.CDLL("libxxhash.so.0").XXH3_64bits
    xxh3.restype = ctypes.c_int64
    with contextlib.closing(sqlite3.connect(tmp_path / "outbox.db")) as database, database:
        position, data = database.execute("SELECT position, data FROM batches ORDER BY 1").fetchone()
        data += b"\xfe"
        checksum = xxh3(data, ctypes.c_size_t(len(data))) ^ position
        database.execute("UPDATE batches SET data = ?, checksum = ? WHERE position = ?", (data, checksum, position))
    events = parse_events(run("replay", "-", "--data-dir", tmp_path, "--jsonl", "-", stdin=SMALL).stdout)
    assert len(select(events, "route")) == 2 * len(TABLE)
    assert "cannot be read to its end" in select(events, "anomaly", code="outbox_damaged")[0]["message"]
