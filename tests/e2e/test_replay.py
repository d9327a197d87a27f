"""`ribtide replay`: its inputs, its table, and what it says of bad files."""

import bz2
import contextlib
import gzip
import io
import lzma
import os
import pty
import re
import select as readiness
import signal
import sqlite3
import struct
import subprocess
import tarfile
import zipfile

import pytest

from feeds import policy, wire
from feeds.feed import Feed
from harness.collector import CAPTURES, RIBTIDE, parse_events, replay, run, select
from harness.process import DEADLINE, Process, free_port, wait_until
from harness.routers import TABLE, refresh_feed, table_feed, without_ids_and_times

FEED = refresh_feed()


def rows(output: str, title: str) -> list[dict[str, str]]:
    heading, *lines = output.split(f"\n{title}\n")[1].split("\n\n")[0].splitlines()
    names = re.split(r" {2,}", heading.strip())
    return [dict(zip(names, re.split(r" {2,}", line.strip()), strict=True)) for line in lines]


def test_the_table_shows_effects_and_counts_missing_routes_apart():
    feed = policy.policy_change_and_outage()
    output = run("replay", "-", stdin=feed).stdout
    columns = ("KIND", "BEFORE", "AFTER", "ADDED", "REMOVED", "CHANGED", "UNREACHABLE", "ACCURACY")
    accepted = [row for row in rows(output, "Effects") if row["VIEW"] == "adj-rib-in-post"]
    assert [" ".join(row[name] for name in columns) for row in accepted] == [
        "bulk_change 200 122 2 80 110 50 exact",
        "initial 122 10 0 112 0 112 exact",
    ]
    assert re.search(r"bulk_change +local_policy +completed", output)
    updates = [event for event in select(replay(feed), "route") if event["action"] != "missing"]
    assert f" {len(updates)} route updates" in output
    assert "0 routes purged, 304 routes missing" in output


def test_the_table_shows_windows_alerts_and_anomalies(tmp_path):
    feed = Feed(TABLE).eorr().borr().announce(TABLE[:3]).idle(70).eorr()
    done = run("replay", "-", stdin=feed.data, cwd=tmp_path)
    assert (done.returncode, done.stderr) == (0, "")
    (window,) = (row for row in rows(done.stdout, "Windows") if row["KIND"] == "enhanced")
    expected = {"PEER": "192.0.2.2", "FAMILY": "ipv4-unicast", "OUTCOME": "completed, stalled", "DURATION": "72.0 s"}
    assert window.items() >= (expected | {"BEFORE": "4", "RESENT": "3", "PURGED": "1"}).items()
    assert [row["STATE"] for row in rows(done.stdout, "Alerts")] == ["firing", "resolved"]
    assert [row["CODE"] for row in rows(done.stdout, "Anomalies")] == ["eorr_without_borr"]
    assert "1 route purged, 1 alert, 1 anomaly." in done.stdout
    assert "Mirroring" not in done.stdout
    assert not list(tmp_path.iterdir())


def test_it_says_when_a_feed_has_no_mirroring():
    assert "no Route Mirroring" in run("replay", CAPTURES / "lab/frr-no-mirroring.bmp").stdout


def test_a_routers_name_cannot_reach_the_terminal():
    output = run("replay", "-", stdin=wire.initiation("edge\x1b[2J\n1")).stdout
    assert "router edge\\x1b[2J\\x0a1\n" in output


def test_gzip_gives_the_same_events(tmp_path):
    expected = without_ids_and_times(replay(FEED))
    (tmp_path / "feed").write_bytes(gzip.compress(FEED))
    assert without_ids_and_times(replay(tmp_path / "feed")) == expected
    members = gzip.compress(FEED[:3]) + gzip.compress(b"") + gzip.compress(FEED[3:]) + bytes(512)
    assert without_ids_and_times(replay(members)) == expected
    assert " 40000 route updates" in run("replay", "-", stdin=gzip.compress(table_feed("edge1", 40_000))).stdout


def test_a_gzipped_capture_on_standard_input():
    done = run("replay", "-", stdin=gzip.compress((CAPTURES / "lab-bgp-both-ways.pcap").read_bytes()))
    assert done.returncode == 0
    windows = [row for row in rows(done.stdout, "Windows") if row["KIND"] == "enhanced"]
    assert sorted(int(row["RESENT"]) for row in windows) == [1, 11, 400]
    assert all("ROUTER" in row for row in windows)


def test_each_file_is_a_session_of_its_router(tmp_path):
    names = ["feed.bmp", "2001-db8--1_20260131T235959Z_40312.bmp.gz"]
    for name in names:
        (tmp_path / name).write_bytes(FEED)
    files = [tmp_path / name for name in names]
    ups = select(replay(files), "router_up")
    assert [up["router"] for up in ups] == ["0.0.0.0", "2001:db8::1"]
    assert ups[0]["connection_id"] != ups[1]["connection_id"]
    assert {event["router"] for event in replay(files, "--router", "192.0.2.7")} == {"192.0.2.7"}


def test_state_is_kept_only_on_request(tmp_path):
    (tmp_path / "ribtide.conf").write_text("[collector]\ndata_dir = live\n")
    assert run("replay", "-", "--config", "ribtide.conf", stdin=FEED, cwd=tmp_path).returncode == 0
    assert not (tmp_path / "live").exists()

    assert "Windows" in run("replay", "-", "--data-dir", tmp_path / "kept", stdin=FEED).stdout
    with contextlib.closing(sqlite3.connect(tmp_path / "kept/history.db")) as history:
        assert history.execute("SELECT purged FROM refresh_windows WHERE kind = 'enhanced'").fetchall() == [(1,)]


def zipped() -> bytes:
    out = io.BytesIO()
    with zipfile.ZipFile(out, "w") as archive:
        archive.writestr("feed.bmp", FEED)
    return out.getvalue()


NOT_BMP = {
    "it is empty": b"",
    "raw BGP": wire.pdu(4) * 3,
    "like text": b"router bgp 64500\n bmp targets noc\n",
    "hex dump": FEED.hex(" ").encode(),
    "JSON": b' {"v": 1, "type": "route"}\n',
    "zip archive": zipped(),
    "xzcat": gzip.compress(lzma.compress(FEED)),
    "bzcat": gzip.compress(bz2.compress(FEED)),
    "zstdcat": gzip.compress(b"\x28\xb5\x2f\xfd" + FEED),
    "tar archive": gzip.compress(tarfile.TarInfo("feed.bmp").tobuf() + FEED),
    "BMP version 1": b"\1\0" + bytes(42),
    "BMP version 2": b"\2" + FEED[1:],
    "Windows bitmap": b"BM" + struct.pack("<IHHII", 70, 0, 0, 54, 40) + bytes(52),
    "UTF-16": "feed".encode("utf-16"),
    "middle of a message": FEED[3:],
}


@pytest.mark.parametrize("description", NOT_BMP)
def test_another_kind_of_file_says_what_it_looks_like(tmp_path, description):
    (tmp_path / "input").write_bytes(NOT_BMP[description])
    done = run("replay", "input", cwd=tmp_path)
    assert (done.returncode, done.stdout) == (1, "")
    assert "input: not a BMP feed" in done.stderr
    assert description in done.stderr


def test_other_files_are_read_after_a_bad_one(tmp_path):
    (tmp_path / "good.bmp").write_bytes(FEED)
    done = run("replay", "missing.bmp", ".", "good.bmp", "--jsonl", "-", cwd=tmp_path)
    assert done.returncode == 1
    assert "missing.bmp: cannot read: No such file" in done.stderr
    assert ".: this is a directory" in done.stderr
    assert select(parse_events(done.stdout), "refresh_end", outcome="completed", purged=1)


@pytest.mark.parametrize("kept", [1, 5, 6, 30])
def test_a_cut_off_file_gives_its_whole_messages(kept):
    done = run("replay", "-", "--jsonl", "-", stdin=FEED + wire.Peer().down()[:kept])
    assert done.returncode == 0
    assert f"warning: standard input: cut off inside the message at offset {len(FEED)}" in done.stderr
    assert select(parse_events(done.stdout), "refresh_end", purged=1)


def test_cut_off_and_damaged_gzip():
    packed = gzip.compress(FEED)
    cut = run("replay", "-", "--jsonl", "-", stdin=packed[:-6])
    assert cut.returncode == 0
    assert f"the gzip data is cut off at offset {len(packed) - 6}" in cut.stderr
    assert select(parse_events(cut.stdout), "refresh_end", purged=1)

    damaged = run("replay", "-", stdin=packed[:-8] + bytes(8))
    assert damaged.returncode == 1
    assert "the gzip data is damaged" in damaged.stderr


def test_broken_framing_gives_the_events_so_far():
    done = run("replay", "-", "--jsonl", "-", stdin=FEED + b"\3\0\0\0\2\0" + FEED)
    assert done.returncode == 1
    assert re.search(rf"error: standard input: .*\b{len(FEED)}\b", done.stderr)
    assert len(select(parse_events(done.stdout), "refresh_end", purged=1)) == 1


def test_a_sink_that_stays_down_fails_the_replay():
    done = run("replay", "-", "--postgres", f"postgresql://127.0.0.1:{free_port()}/x", "--patience", "1.5", stdin=FEED)
    assert done.returncode == 1
    assert re.search(r"error: .*postgres.*refused", done.stderr)


@pytest.mark.parametrize("sink", [[], ["--jsonl", "-"]])
def test_a_closed_pipe_is_no_failure(tmp_path, sink):
    peer = wire.Peer()
    refresh = peer.mirror(wire.refresh(wire.IPV4, wire.BORR)) + peer.mirror(wire.refresh(wire.IPV4, wire.EORR))
    (tmp_path / "feed.bmp").write_bytes(FEED + refresh * 2000)
    command = [RIBTIDE, "replay", tmp_path / "feed.bmp", *sink]
    with Process(command, tmp_path / "log", stdout=subprocess.PIPE) as process:
        assert process.child.stdout.readline()
        process.child.stdout.close()
        assert process.wait() == 0
        assert process.log == ""


def test_a_full_disk_is_a_failure(tmp_path):
    command = [RIBTIDE, "replay", CAPTURES / "lab/frr-purge.bmp"]
    with open("/dev/full", "wb") as full, Process(command, tmp_path / "log", stdout=full) as process:
        assert process.wait() == 1
        assert "cannot write to standard output" in process.log


def test_a_live_pipe_shows_progress_on_a_terminal_and_can_be_interrupted(tmp_path):
    screen, terminal = pty.openpty()
    events, shown = tmp_path / "events.jsonl", bytearray()

    def screen_shows(text: bytes) -> bool:
        if readiness.select([screen], [], [], 0)[0]:
            shown.extend(os.read(screen, 4096))
        return text in shown

    command = [RIBTIDE, "replay", "-", "--jsonl", events]
    with Process(command, tmp_path / "log", stdin=subprocess.PIPE, stderr=terminal) as process:
        process.child.stdin.write(Feed(TABLE).borr().data)
        process.child.stdin.flush()
        wait_until(lambda: screen_shows(b"standard input 0.0 MB\r"), "the progress line")
        assert process.stop(signal.SIGINT, DEADLINE) == 1
        process.child.stdin.close()
    wait_until(lambda: screen_shows(b"interrupted"), "the reason")
    assert select(parse_events(events.read_text()), "refresh_end", kind="enhanced", outcome="feed_lost")
    os.close(screen)
    os.close(terminal)


def test_the_summary_counts_anomalies_past_the_rate_limit():
    assert "5000 anomalies" in run("replay", "-", stdin=wire.initiation("edge1") + wire.bmp(9, b"") * 5000).stdout


def test_a_data_directory_is_never_taken_for_a_uri(tmp_path):
    done = run("replay", "-", "--data-dir", "file:kept", "--patience", 20, stdin=wire.initiation("edge1"), cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    assert (tmp_path / "file:kept/history.db").exists()
