"""Saved tables that cannot be trusted cost one comparison, say so, and leave no consumer with stale routes."""

import shutil
import subprocess

import pytest

from feeds import wire
from harness import delivery
from harness.collector import Collector, select
from harness.consumer import Consumer
from harness.process import free_port, require, unshare_command
from harness.saved_tables import QUICK, ROUTES, Edge, changes_in, journals
from harness.small_disk import SmallDisk

MIB = 1 << 20
SHEDDING = ("--outbox-max-size", "1M", "--outbox-when-full", "shed")


def assert_starts_afresh(collector, edge):
    edge.change()
    edge.connect(collector)
    events = edge.last_connection(collector)
    assert select(events, "router_up", fresh=True)
    assert changes_in(events) == {"added": len(edge.tables[0].routes)}
    held = select(Consumer(collector.jsonl).routes(), router_name=edge.name)
    assert {route["prefix"] for route in held} == {route.prefix for route in edge.tables[0].routes}


def assert_remembered(collector, edge):
    edge.connect(collector)
    events = edge.last_connection(collector)
    assert not select(events, "router_up", fresh=True) and not changes_in(events)


def losses(collector):
    return list({e["id"]: e["message"] for e in collector.events("anomaly", code="saved_tables_lost")}.values())


def overwrite(path, offset, octets):
    with path.open("r+b") as file:
        file.seek(offset, 2 * (offset < 0))
        file.write(octets)


JOURNAL_FAULTS = {
    "start": (lambda path: overwrite(path, 14, b"junk"), "fails its checksum at offset 0"),
    "length": (lambda path: overwrite(path, 0, b"\xff"), "is damaged at offset 0"),
    "end": (lambda path: overwrite(path, -4, b"junk"), "fails its checksum"),
    "cut": (lambda path: path.write_bytes(path.read_bytes()[:-1]), "is cut short"),
    "deleted": (lambda path: path.unlink(), "No such file"),
}


@pytest.mark.sanitize
@pytest.mark.parametrize("fault", JOURNAL_FAULTS)
def test_a_damaged_file_costs_only_its_own_comparison(tmp_path, fault):
    damage, words = JOURNAL_FAULTS[fault]
    hit, spared = Edge("edge1"), Edge("edge2")
    with Collector(tmp_path, *QUICK) as collector:
        hit.connect(collector)
        spared.connect(collector)
        collector.stop()
        damage(*journals(collector, collector.events("router_up", router_name="edge1")[0]["router_id"]))
        collector.start()
        assert_starts_afresh(collector, hit)
        assert_remembered(collector, spared)
        collector.restart()
        assert_remembered(collector, hit)
    (message,) = losses(collector)
    assert words in message


def test_a_router_with_no_initiation_is_told_fresh_though_the_damage_shows_late(tmp_path):
    feed = b"".join(delivery.table(60_000, 1)[1:])
    with Collector(
        tmp_path, "--set", "jsonl.types=router_up,router_down", "--set", "sqlite.enabled=false"
    ) as collector:
        collector.send(feed).close()
        collector.wait_for("router_down")
        collector.stop()
        overwrite(*journals(collector), -4, b"junk")
        collector.start()
        collector.send(wire.Peer().up([wire.IPV4]))
        assert collector.wait_for("router_up", nth=2)["fresh"]


def each_manifest(offset, octets):
    return lambda data: [overwrite(path, offset, octets) for path in data.glob("tables/manifest*")]


def take_old_copy(data):
    shutil.rmtree(data / "tables")
    shutil.copytree(data.parent / "old", data / "tables")


DIRECTORY_FAULTS = {
    "manifests": (each_manifest(40, b"junk"), "their manifest is damaged"),
    "newer": (each_manifest(14, b"\0\2"), "a newer ribtide saved them, in format 2"),
    "old copy": (take_old_copy, "they do not match the outbox"),
    "outbox": (lambda data: [path.unlink() for path in data.glob("outbox.*")], "they do not match the outbox"),
    "everything": (shutil.rmtree, None),
}


@pytest.mark.parametrize("fault", DIRECTORY_FAULTS)
def test_tables_that_may_not_be_what_consumers_hold_are_not_used(tmp_path, fault):
    damage, words = DIRECTORY_FAULTS[fault]
    edge = Edge()
    with Collector(tmp_path, *QUICK, "--set", "sqlite.enabled=false") as collector:
        edge.connect(collector)
        collector.stop()
        shutil.copytree(collector.data_dir / "tables", tmp_path / "old")
        collector.start()
        assert_remembered(collector, edge)
        collector.stop()
        damage(collector.data_dir)
        collector.start()
        assert_starts_afresh(collector, edge)
    assert [words in message for message in losses(collector)] == [True] * bool(words)


def test_one_damaged_manifest_costs_nothing(tmp_path):
    edge = Edge()
    with Collector(tmp_path, *QUICK) as collector:
        edge.connect(collector)
        collector.stop()
        overwrite(collector.data_dir / "tables/manifest", 40, b"junk")
        collector.start()
        assert_remembered(collector, edge)


def test_a_reboot_costs_the_comparison_only_if_the_collector_was_running(tmp_path):
    boot_id, edge = tmp_path / "boot_id", Edge()
    boot_id.write_text("0" * 36)
    script = 'mount --bind "$0" /proc/sys/kernel/random/boot_id && exec "$@"'
    wrapper = [*unshare_command("--mount"), "sh", "-c", script, boot_id]
    require(subprocess.run([*wrapper, "true"], check=False).returncode == 0, "cannot mount in a private namespace")
    with Collector(tmp_path, *QUICK, wrapper=wrapper) as collector:
        edge.connect(collector)
        boot_id.write_text("1" * 36)
        collector.restart()
        assert_remembered(collector, edge)
        collector.kill()
        boot_id.write_text("2" * 36)
        collector.start()
        collector.wait_for("table_forgotten", reason="unsaved", paths=ROUTES)
        collector.restart()
        assert_starts_afresh(collector, edge)
    (message,) = losses(collector)
    assert "127.0.0.1 edge1 cannot be used: the machine went down" in message


def test_with_nothing_remembered_a_crash_still_tells_consumers(tmp_path):
    edge = Edge()
    with Collector(tmp_path, *QUICK, "--remember-for", "0") as collector:
        edge.connect(collector)
        collector.kill()
        collector.start()
        collector.wait_for("router_down")  # which follows the lines that the crash repeats
        assert_starts_afresh(collector, edge)
    assert not losses(collector)
    assert sum(path.stat().st_size for path in journals(collector)) < 500


def test_a_restart_mends_what_shedding_left_out(tmp_path):
    edge = Edge()
    with Collector(tmp_path, *QUICK, *SHEDDING, "--kafka", f"127.0.0.1:{free_port()}") as collector:
        router = edge.connect(collector)
        collector.send(b"".join(delivery.table(100_000)), "127.0.0.2").close()
        collector.wait_for("router_down")
        (table,) = edge.tables
        router.sendall(table.remove(table.route(0)) + edge.neighbour.peer.down())
        collector.wait_for("gap", router="127.0.0.1")
        collector.kill()
        collector.args = [*QUICK]
        collector.start()
        collector.wait_for("table_forgotten", router="127.0.0.1", reason="unsaved", paths=ROUTES)
        edge.connect(collector)
        assert collector.events("router_up", router="127.0.0.1")[-1]["fresh"]


@pytest.mark.threads
def test_files_that_are_deleted_are_made_anew(tmp_path):
    edge = Edge()
    with Collector(tmp_path, *QUICK) as collector:
        edge.connect(collector)
        collector.process.wait_until(lambda: journals(collector))
        shutil.rmtree(collector.data_dir / "tables")
        collector.process.wait_for_log("tables are being saved again")
        collector.kill()
        collector.start()
        assert_remembered(collector, edge)


def test_the_tables_give_way_on_a_full_disk_and_return_with_room(tmp_path):
    edge = Edge()
    with SmallDisk(tmp_path / "disk", 96) as disk:
        flags = ("--data-dir", tmp_path / "disk", "--set", "sqlite.enabled=false")
        with Collector(tmp_path, *QUICK, *flags, wrapper=disk.wrapper) as collector:
            router = edge.connect(collector)
            disk.fill(leaving=20 * MIB)
            collector.process.wait_for_log("the disk is nearly full")
            assert not list(disk.outside.glob("tables/*.routes"))
            (table,) = edge.tables
            router.sendall(table.remove(table.route(0)))
            collector.wait_for("route", action="withdraw")
            (disk.outside / "ballast").unlink()
            collector.process.wait_for_log("tables are being saved again")
            collector.kill()
            collector.start()
            assert_remembered(collector, edge)
