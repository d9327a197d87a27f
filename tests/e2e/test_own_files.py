"""The collector's own files and log: deleted, unread, or mistaken for an output."""

import fcntl
import gzip
import os
import re
import shutil
import socket
import subprocess

import pytest

from feeds import wire
from feeds.feed import Feed, plain_routes
from harness import delivery
from harness.collector import RIBTIDE, Collector, parse_events, run, select
from harness.process import Process, free_port, program, wait_until

SMALL = Feed(plain_routes(5)).down().data
NO_HISTORY = "[sqlite]\nenabled = false\n"


def with_backlog(folder):
    """A collector whose only sink has taken nothing."""
    os.mkfifo(folder / "unread")
    collector = Collector(folder, "--jsonl", folder / "unread", config=NO_HISTORY)
    collector.send(b"".join(delivery.table(12_000)))
    delivery.wait_accepted(collector, 12_000 + delivery.BESIDE_ROUTES)
    return collector


def events_after_a_start(folder):
    with Collector(folder, config=NO_HISTORY) as collector:
        delivery.wait_caught_up(collector)
    delivery.assert_unbroken(delivery.ids_in_file(collector.jsonl))
    return collector.events()


@pytest.mark.parametrize(
    "names", [pytest.param(".", marks=[pytest.mark.threads, pytest.mark.sanitize]), "outbox.db-wal", "outbox.lock"]
)
def test_a_deleted_outbox_is_made_again_with_its_backlog(tmp_path, names):
    with with_backlog(tmp_path) as collector:
        shutil.rmtree(collector.data_dir) if names == "." else (collector.data_dir / names).unlink()
        collector.process.wait_for_log("outbox_recreated", 15)
        assert "is in use" in run("replay", "-", "--data-dir", collector.data_dir, stdin=SMALL).stderr
        collector.send(wire.initiation("latecomer"))
        delivery.wait_stored(collector, "latecomer")
        collector.kill()
    events = events_after_a_start(tmp_path)
    assert len(select(events, "route")) == 12_000 and select(events, "router_up", router_name="latecomer")
    codes = [anomaly["code"] for anomaly in select(events, "anomaly")]
    assert [code for code in codes if code != "saved_tables_lost" or names != "."] == ["outbox_recreated"]


def test_a_stop_right_after_the_deletion_keeps_the_backlog_too(tmp_path):
    with with_backlog(tmp_path) as collector:
        shutil.rmtree(collector.data_dir)
    assert len(select(events_after_a_start(tmp_path), "route")) == 12_000


def test_it_stops_if_another_file_has_taken_the_outboxs_place(tmp_path):
    with Collector(tmp_path) as collector:
        (tmp_path / "other").write_text("a backup")
        (tmp_path / "other").rename(collector.data_dir / "outbox.db")
        assert collector.process.wait(15) == 1 and "taken the place of outbox.db" in collector.log
        assert (collector.data_dir / "outbox.db").read_text() == "a backup"
        collector.kill()


def test_an_outbox_cut_short_while_running_stops_it_and_is_rebuilt(tmp_path):
    with with_backlog(tmp_path) as collector:
        database = collector.data_dir / "outbox.db"
        wait_until(lambda: database.stat().st_size >= delivery.outbox(collector)["bytes"], "a checkpoint")
        accepted = delivery.outbox(collector)["accepted_events"]
        collector.send(wire.initiation("starts the log afresh"))
        delivery.wait_accepted(collector, accepted + 1)
        os.truncate(database, 60_000)
        collector.send(SMALL)
        assert collector.process.wait(15) == 1 and "the next start rebuilds it" in collector.log
        collector.kill()
    with Collector(tmp_path) as collector:
        collector.wait_for("anomaly", code="outbox_damaged")


@pytest.mark.threads
@pytest.mark.sanitize
def test_a_deleted_json_lines_file_is_made_again_and_misses_nothing_later(collector):
    collector.send(SMALL)
    collector.wait_for("peer_down")
    collector.jsonl.unlink()
    collector.send(SMALL, "127.0.0.2")
    collector.wait_for("peer_down", timeout=15, router="127.0.0.2")
    collector.wait_for("anomaly", code="jsonl_recreated")
    delivery.assert_unbroken(event["id"] for event in collector.events(router="127.0.0.2"))


def serve(folder, *args, **streams):
    port = free_port()
    flags = ["--listen", f"127.0.0.1:{port}", "--http", "off", "--data-dir", folder / "data"]
    process = Process([RIBTIDE, "serve", *flags, *args], folder / "log", **streams)
    process.wait_for_port(port)
    return process, ("127.0.0.1", port)


def test_it_stops_if_the_file_behind_standard_output_is_deleted(tmp_path):
    with (tmp_path / "out").open("w") as out:
        process, address = serve(tmp_path, "--jsonl", "-", stdout=out)
    with process, socket.create_connection(address) as router:
        router.sendall(SMALL)
        wait_until(lambda: (tmp_path / "out").stat().st_size)
        (tmp_path / "out").unlink()
        assert process.wait(15) == 1 and "standard output was deleted" in process.log


def log_two_lines_each(routers, address, events):
    for _ in range(routers):
        with socket.create_connection(address, 10) as router:
            router.sendall(wire.initiation("edge1") + wire.bmp(5, b""))
            router.recv(1)
    wait_until(lambda: events.read_text().count('"type":"router_down"') == routers, "every router's events")


@pytest.mark.threads
@pytest.mark.parametrize(("routers", "reader_returns"), [(100, False), (2000, True)])
def test_a_log_that_nobody_reads_holds_up_neither_collection_nor_a_stop(tmp_path, routers, reader_returns):
    flags = ["--jsonl", tmp_path / "events", "--set", "sqlite.enabled=false"]
    process, address = serve(tmp_path, *flags, stderr=subprocess.PIPE)
    with process, process.child.stderr as log:
        fcntl.fcntl(log, fcntl.F_SETPIPE_SZ, 4096)
        log_two_lines_each(routers, address, tmp_path / "events")
        if not reader_returns:
            assert process.stop() == 0
            return
        with Process([program("cat")], tmp_path / "read", stdin=log) as reader:
            reader.wait_for_log("log lines were dropped")
            assert (process.stop(), reader.wait()) == (0, 0)
    (dropped,) = re.findall(r"warning: (\d+) log lines were dropped", reader.log)
    assert int(dropped) + reader.log.count("info: router ") == 2 * routers
    assert "stopping on SIGTERM" in reader.log


FOREIGN = {
    "feed": SMALL,
    "gzip": gzip.compress(SMALL),
    "pcapng": b"\n\r\r\n\x20\0\0\0\x4d\x3c\x2b\x1a",
    "zeros first": b"\0\0\0\x18ftyp",
    "configuration": b"[jsonl]\n",
    "a JSON document": b'{\n  "v": 1\n}\n',
}


@pytest.mark.sanitize
@pytest.mark.parametrize("content", FOREIGN.values(), ids=FOREIGN)
def test_an_output_that_holds_something_else_is_left_alone(tmp_path, content):
    (tmp_path / "a.bmp").write_bytes(content)
    (tmp_path / "b.bmp").write_bytes(SMALL)
    done = run("replay", "--jsonl", tmp_path / "a.bmp", tmp_path / "b.bmp")
    assert done.returncode == 1 and "a.bmp holds something other than JSON Lines" in done.stderr
    assert (tmp_path / "a.bmp").read_bytes() == content


def test_serve_leaves_it_alone_too(tmp_path):
    (tmp_path / "a.bmp").write_bytes(SMALL)
    flags = ["--listen", f"127.0.0.1:{free_port()}", "--http", "off", "--data-dir", tmp_path / "data"]
    done = run("serve", *flags, "--jsonl", tmp_path / "a.bmp", timeout=15)
    assert done.returncode == 1 and "holds something other than JSON Lines" in done.stderr


@pytest.mark.parametrize("content", ["", "\n", '{"other": "lines"}\n', "\0" * 70_000 + "{}\n"], ids=range(4))
def test_an_output_that_is_empty_or_json_lines_is_appended_to(tmp_path, content):
    (tmp_path / "out").write_text(content)
    assert run("replay", "-", "--jsonl", tmp_path / "out", stdin=SMALL).returncode == 0
    assert parse_events((tmp_path / "out").read_text().removeprefix(content))[0]["type"] == "router_up"


@pytest.mark.parametrize("sink", [[], ["--jsonl", "-"]], ids=["tables", "events"])
def test_standard_output_may_not_lead_to_an_input(tmp_path, sink):
    feed = tmp_path / "a.bmp"
    feed.write_bytes(SMALL)
    with feed.open("ab") as out, Process([RIBTIDE, "replay", feed, *sink], tmp_path / "log", stdout=out) as process:
        assert process.wait() == 1 and "both an input and the output" in process.log
    assert feed.read_bytes() == SMALL
