"""The outbox on a disk that fills: it stops in time, says so, and goes on by itself."""

import os
import resource
import subprocess
import time
from pathlib import Path

import pytest

from feeds import wire
from harness import delivery
from harness.collector import Collector
from harness.process import Process, free_port, program, require, unshare_command

MIB = 1 << 20


def on_small_disk(folder, megabytes, *args, config=""):
    """A collector with its data on a file system of its own. Its sink waits for a reader of `fifo`."""
    unshare = unshare_command("--mount")
    (folder / "data").mkdir()
    mount = [*unshare, "sh", "-c", f'mount -t tmpfs -o size={megabytes}m tmpfs "$0" && exec "$@"', folder / "data"]
    require(subprocess.run([*mount, "true"], check=False).returncode == 0, "cannot mount a private tmpfs")
    os.mkfifo(folder / "fifo")
    config += "[sqlite]\nenabled = false\n"
    return Collector(folder, "--jsonl", folder / "fifo", *args, wrapper=mount, config=config)


def disk_of(collector):
    return Path(f"/proc/{collector.pid}/root{collector.data_dir}")


def free_bytes(collector):
    disk = os.statvfs(disk_of(collector))
    return disk.f_bavail * disk.f_frsize


def wait_until_full(collector):
    (alert,) = collector.process.wait_until(lambda: delivery.alerts(collector, "outbox_full"), "outbox_full")
    assert alert["reason"] == "disk"
    return alert


def assert_all_arrive(collector, senders, events):
    """Gives the sink a reader. The routers' events then come once each, and the alert ends."""
    with Process([program("cut"), "-c-50", collector.folder / "fifo"], collector.folder / "starts") as reader:
        delivery.wait_accepted(collector, events)
        for sender in senders:
            sender.join()
        collector.process.wait_until(lambda: not delivery.alerts(collector, "outbox_full"), "room")
        delivery.wait_caught_up(collector)
        collector.stop()
        reader.wait()

    ids = delivery.ids_in(reader.log)
    assert len(ids) == len(set(ids)) >= events
    delivery.assert_unbroken(ids)


@pytest.mark.parametrize(
    ("megabytes", "routers", "routes"), [(14, 3, 200_000), pytest.param(9, 40, 4000, marks=pytest.mark.threads)]
)
def test_a_full_disk_stops_reading_and_frees_itself(tmp_path, megabytes, routers, routes):
    feed = b"".join(delivery.table(routes))
    with on_small_disk(tmp_path, megabytes) as collector:
        senders = [delivery.send_in_background(collector.connect(), feed) for _ in range(routers)]
        wait_until_full(collector)
        assert_all_arrive(collector, senders, routers * (routes + 5))


@pytest.mark.sanitize
def test_what_is_never_shed_leaves_the_disk_room_to_free_it(tmp_path):
    peer = wire.Peer("198.18.0.1", 64501)
    flaps = 15_000
    feed = wire.initiation("edge1") + (peer.up([wire.IPV4]) + peer.down()) * flaps
    with on_small_disk(tmp_path, 14, "--outbox-when-full", "shed") as collector:
        sender = delivery.send_in_background(collector.connect(), feed)
        wait_until_full(collector)
        collector.process.wait_for_log("shedding is not enough")
        assert free_bytes(collector) > MIB
        assert_all_arrive(collector, [sender], 1 + 2 * flaps)


def test_thinning_batches_for_a_dead_sink_never_takes_the_disks_last_bytes(tmp_path):
    """Each batch is written anew, with what the webhook takes. A log that filled the disk could not be copied."""
    peer = wire.Peer("198.18.0.1", 64501)
    feed = wire.initiation("edge1") + (peer.up([wire.IPV4]) + peer.down()) * 15_000
    webhook = f"[webhook]\nurl = http://127.0.0.1:{free_port()}/\ntypes = peer_up\n"
    with on_small_disk(tmp_path, 14, "--outbox-when-full", "shed", config=webhook) as collector:
        delivery.send_in_background(collector.connect(), feed)
        collector.process.wait_for_log("shedding is not enough")
        free = []
        with Process([program("cut"), "-c-50", collector.folder / "fifo"], collector.folder / "starts"):
            collector.process.wait_for_log("jsonl: delivering again")
            until = time.monotonic() + 2
            while time.monotonic() < until:
                free.append(free_bytes(collector))
            collector.kill()
    assert min(free) > MIB / 4


def test_a_disk_that_another_program_fills_is_waited_for(tmp_path):
    with on_small_disk(tmp_path, 14) as collector:
        ballast = disk_of(collector) / "ballast"
        with ballast.open("wb", buffering=0) as file:
            assert file.write(bytes(14 * MIB)) < 14 * MIB
        sender = delivery.send_in_background(collector.connect(), b"".join(delivery.table(20_000)))
        wait_until_full(collector)
        ballast.unlink()
        assert_all_arrive(collector, [sender], 20_005)


def limit_file_size(collector, size):
    resource.prlimit(collector.pid, resource.RLIMIT_FSIZE, (size, resource.RLIM_INFINITY))


def test_writes_that_fail_are_tried_again_with_nothing_lost_or_repeated(tmp_path):
    """A limit on file size fails the outbox and the JSON Lines file as a full disk would."""
    with Collector(tmp_path, config="[sqlite]\nenabled = false\n") as collector:
        limit_file_size(collector, 1_000_000)
        sender = delivery.send_in_background(collector.connect(), b"".join(delivery.table(200_000)))
        assert "not being read" in wait_until_full(collector)["summary"]
        collector.process.wait_for_log("events.jsonl: File too large")
        limit_file_size(collector, resource.RLIM_INFINITY)
        delivery.wait_accepted(collector, 200_000 + delivery.BESIDE_ROUTES)
        sender.join()
        delivery.wait_caught_up(collector)

    ids = [event["id"] for event in collector.events()]
    assert len(ids) == len(set(ids)) > 200_000
    delivery.assert_unbroken(ids)
