"""The SQLite history keeps within its size and off the end of its disk, and says what that costs."""

import json
import random
import shutil
import subprocess
from datetime import UTC, datetime, timedelta

import pytest

from feeds import wire
from feeds.feed import Feed, plain_routes
from harness import delivery
from harness.api import wait_for_items
from harness.collector import Collector, replay, run, select
from harness.history import SqliteHistory, released_schema
from harness.process import program, wait_until
from harness.prometheus import parse_metrics
from harness.small_disk import SmallDisk

MIB = 1 << 20
TABLE = plain_routes(10)
REFRESH = Feed(TABLE).borr().announce(TABLE[:7]).eorr().data
PEERS = [wire.Peer(f"198.18.0.{number}") for number in range(1, 21)]


def report(peer, entries):
    return wire.bmp(1, peer.header() + len(entries).to_bytes(4) + b"".join(wire.tlv(*entry) for entry in entries))


def reports(count):
    """Each has nine counters and two gauges, of which the first counter numbers the reports."""

    def entries(number):
        counters = [(kind, (number * (kind + 1)).to_bytes(4)) for kind in (0, 1, 2, 3, 4, 5, 6, 11, 12)]
        return [*counters, (7, (900_000 + number).to_bytes(8)), (8, (800_000 + number).to_bytes(8))]

    ups = wire.initiation("counting") + b"".join(peer.up([wire.IPV4]) for peer in PEERS)
    return ups + b"".join(report(PEERS[number % len(PEERS)], entries(number)) for number in range(count))


def old_reports(count, days=1, first=0):
    """SQL that stores reports of a kilobyte, as the release before the limits did."""
    time = (datetime.now(UTC) - timedelta(days)).strftime("%Y-%m-%dT%H:%M:%S.")
    stats = json.dumps([{"type": 0, "name": "prefixes_rejected", "value": 5}] * 15)
    return f"""WITH RECURSIVE up (n) AS (SELECT {first} UNION ALL SELECT n + 1 FROM up LIMIT {count})
        INSERT INTO statistics (id, sequence, time, peer, stats)
        SELECT '{days}-' || n, n, printf('{time}%06dZ', n), '198.18.0.' || (n % 200), '{stats}' FROM up;\n"""


def old_purges(count, first):
    time = datetime.now(UTC).strftime("%Y-%m-%dT%H:%M:%S.000000Z")
    return f"""WITH RECURSIVE up (n) AS (SELECT {first} UNION ALL SELECT n + 1 FROM up LIMIT {count})
        INSERT INTO purged_routes (id, sequence, time, prefix, as_path)
        SELECT n, n, '{time}', n, '{[64501] * 130}' FROM up;\n"""


def old_windows(count):
    time = datetime.now(UTC).strftime("%Y-%m-%dT%H:%M:%S.000000Z")
    return f"""WITH RECURSIVE up (n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM up LIMIT {count})
        INSERT INTO refresh_windows (window_id, id, sequence, time, started_at, ended_at, kind, outcome)
        SELECT 'old' || n, 'e', n, '{time}', '{time}', '{time}', 'options', 'completed' FROM up;\n"""


def dropped(collector):
    samples = parse_metrics(collector.get("/metrics"))
    return {s.labels["table"]: s.value for s in samples if s.name == "ribtide_history_dropped_rows_total" and s.value}


def store(collector, feed):
    """Returns once history has all of the feed."""
    name = f"mark {random.getrandbits(64)}"
    collector.send(feed + wire.initiation(name))
    collector.wait_for("router_up", router_name=name)
    delivery.wait_caught_up(collector)


def assert_sound(history):
    assert history.column("PRAGMA integrity_check") == ["ok"]


def copied_from(disk, folder):
    shutil.copytree(disk.outside, folder / "copy", ignore=shutil.ignore_patterns("ballast"))
    return SqliteHistory(folder / "copy")


def test_a_report_takes_under_a_quarter_of_the_room_that_it_took(tmp_path):
    history, released = SqliteHistory(tmp_path / "new"), SqliteHistory(tmp_path / "released")
    replay(reports(10000), *history.flags)
    released.create_as_released()
    columns = ", ".join(released.column("SELECT name FROM pragma_table_info('statistics')"))
    released.execute(f"ATTACH '{history.path}' AS new; INSERT INTO statistics SELECT {columns} FROM new.statistics")
    assert released.count("statistics") == 10000
    assert history.path.stat().st_size < released.path.stat().st_size / 4


def test_any_report_reads_back_as_its_event(tmp_path):
    chance = random.Random(11)

    def entry():
        value = chance.choice([chance.randbytes, lambda size: b"\xff" * size, bytes])(chance.choice([0, 3, 4, 8, 11]))
        return chance.choice([0, 7, 9, 65531]), value

    feed = b"".join(report(chance.choice(PEERS[:2]), [entry() for _ in range(chance.randrange(4))]) for _ in range(500))
    history = SqliteHistory(tmp_path)
    events = select(replay(feed, *history.flags), "stats")
    rows = history.query("SELECT id, stats || '' AS stats FROM statistics ORDER BY sequence")
    assert [(row["id"], json.loads(row["stats"])) for row in rows] == [(e["id"], e["stats"]) for e in events]
    values = [entry["value"] for event in events for entry in event["stats"] if entry.get("value", 1 << 63) < 1 << 63]
    assert history.column("SELECT value FROM statistic_values WHERE typeof(value) = 'integer' ORDER BY 1") == sorted(
        values
    )

    history.execute("DELETE FROM statistics WHERE peer = '198.18.0.1'")
    assert history.count("statistics") == len(select(events, peer="198.18.0.2"))


@pytest.mark.sanitize
@pytest.mark.threads
def test_the_oldest_statistics_go_first_and_every_sink_hears_of_it(tmp_path):
    with Collector(tmp_path, config="[sqlite]\nmax_size = 1M\n") as collector:
        history = SqliteHistory(collector.data_dir)
        store(collector, REFRESH)
        store(collector, reports(9000))
        wait_until(lambda: history.count("statistics") + dropped(collector).get("statistics", 0) == 9000, "the count")
        wait_until(lambda: history.column("PRAGMA page_count")[0] * 4096 <= MIB, "the size")
        assert "sqlite.max_size" in collector.wait_for("anomaly", code="history_trimmed")["message"]
        assert "of statistics" in collector.log
        assert list(dropped(collector)) == ["statistics"]
    kept = history.column("SELECT value FROM statistic_values WHERE type = 0 ORDER BY 1")
    assert 1000 < len(kept) < 9000
    # Reports that arrived in one read have the same time, and go in any order.
    later = "time > (SELECT min(time) FROM statistics)"
    newest = history.column(f"SELECT value FROM statistic_values WHERE type = 0 AND {later} ORDER BY 1")
    assert newest == list(range(9000 - len(newest), 9000)) and kept[0] > 3000
    assert (history.count("purged_routes"), history.count("refresh_windows WHERE kind = 'enhanced'")) == (3, 1)
    assert history.path.stat().st_size <= MIB
    assert_sound(history)


def test_windows_go_last_and_what_is_open_never(tmp_path):
    busy = Feed(TABLE)
    for _ in range(1500):
        busy.borr().announce(TABLE[:7]).eorr().announce(TABLE)
    with Collector(tmp_path, "--stall-after", 0.2, config="[sqlite]\nmax_size = 1M\n") as collector:
        history = SqliteHistory(collector.data_dir)
        collector.send(Feed(TABLE).borr().data, "127.0.0.2")
        history.wait_for("firing_alerts")
        store(collector, busy.data)
        wait_until(lambda: history.column("PRAGMA page_count")[0] * 4096 <= MIB, "the size")
        assert {"purged_routes", "refresh_progress", "refresh_windows"} <= set(dropped(collector))
        assert history.count("stalled_windows WHERE router = '127.0.0.2'") == 1
        assert history.count("firing_alerts WHERE router = '127.0.0.2'") == 1
        assert history.count("peers WHERE state = 'up'") == 2
        last = collector.events("refresh_end")[-1]["window_id"]
        assert history.count(f"refresh_windows WHERE window_id = '{last}'") == 1
        assert 100 < history.count("refresh_windows") < 1500


def test_statistics_expire_sooner_in_a_new_history(tmp_path):
    history = SqliteHistory(tmp_path / "data")
    replay(reports(100) + REFRESH, *history.flags)
    history.execute(old_reports(10, days=8) + old_reports(5, days=6))
    with Collector(tmp_path, config="[sqlite]\nretention = 36500d\n") as collector:
        history.wait_for("statistics", 5)
        history.wait_for("stored_report_series", 0)
        assert history.count("purged_routes") == 3
        assert not dropped(collector)
        assert "without these limits" not in collector.log


@pytest.mark.sanitize
def test_an_upgrade_deletes_nothing_until_the_operator_chooses_and_then_the_file_shrinks(tmp_path):
    history = SqliteHistory(tmp_path / "data")
    history.create_as_released()
    history.execute(old_reports(3000, days=20) + old_reports(9000) + old_windows(100))
    history.execute("CREATE VIEW mine AS SELECT id FROM statistics")
    with Collector(tmp_path, config="") as collector:
        for _ in range(2):
            store(collector, reports(10))
            assert "until you set them: sqlite.max_size" in collector.log
            assert "\nribtide_history_max_bytes 0\n" in collector.get("/metrics")
            collector.restart()
        assert history.count("statistics") == history.count("mine") == 12_020

        collector.config.write_text("[sqlite]\nstatistics_retention = 7d\nmax_size = 0\n")
        collector.restart()
        history.wait_for("statistics", 9020)
        collector.config.write_text("[sqlite]\nmax_size = 2M\n")
        collector.restart()
        wait_until(lambda: history.path.stat().st_size <= 2 * MIB, "the file to shrink")
        assert history.count("statistics") + dropped(collector)["statistics"] == 9020
    assert history.count("refresh_windows WHERE kind = 'options'") == 100
    assert history.column("SELECT * FROM pragma_auto_vacuum, pragma_application_id") == [2]
    assert_sound(history)


def test_a_size_that_cannot_hold_the_tables_is_refused():
    done = run("check-config", "--set", "sqlite.max_size=10K")
    assert done.returncode != 0
    assert "sqlite.max_size must be at least 1M" in done.stderr


def assert_collects(collector):
    collector.send(REFRESH, "127.0.0.9")
    wait_for_items(collector, "windows", router="127.0.0.9", outcome="completed", kind="enhanced")


def test_the_floor_stays_free_without_any_setting(tmp_path):
    purging = Feed(plain_routes(400))
    for _ in range(100):
        purging.borr().eorr().announce(plain_routes(400))
    with SmallDisk(tmp_path / "data", 32) as disk, Collector(tmp_path, wrapper=disk.wrapper) as collector:
        store(collector, purging.data)
        assert "sqlite.min_free" in collector.wait_for("anomaly", code="history_trimmed")["message"]
        wait_until(lambda: disk.free > 12 * MIB, "room")
        assert "purged_routes" in dropped(collector)
        assert not collector.events("alert", name="outbox_full")
        wait_for_items(collector, "windows", 100, kind="enhanced", outcome="completed")


@pytest.mark.sanitize
@pytest.mark.parametrize("restart", [False, True])
def test_history_gives_way_when_another_program_takes_the_last_byte(tmp_path, restart):
    with SmallDisk(tmp_path / "data", 64) as disk:
        run_shell(disk, tmp_path, released_schema() + old_reports(25_000) + old_windows(100))
        with Collector(tmp_path, wrapper=disk.wrapper) as collector:
            assert_collects(collector)
            wait_until((disk.outside / "history.reserve").exists, "the reserve")
            if restart:
                collector.stop()
            disk.fill()
            if restart:
                collector.start()
            collector.wait_for("anomaly", code="history_trimmed")
            store(collector, REFRESH)
            wait_until(lambda: disk.free > 10 * MIB, "room")
        history = copied_from(disk, tmp_path)
    assert 0 < history.count("statistics") < 25_000
    assert history.count("refresh_windows WHERE outcome = 'completed' AND kind <> 'initial'") == 102
    assert_sound(history)


def run_shell(disk, folder, script):
    command = [*disk.wrapper, program("sqlite3"), folder / "data/history.db"]
    return subprocess.run(command, input=script, text=True, capture_output=True, check=False).stderr


@pytest.mark.sanitize
@pytest.mark.parametrize(("table", "rows"), [("statistics", old_reports), ("purged_routes", old_purges)])
def test_a_disk_that_an_earlier_release_filled_is_freed_at_the_start(tmp_path, table, rows):
    """Its log cannot be copied, since the file cannot grow, and nothing can be deleted, since the log cannot."""
    with SmallDisk(tmp_path / "data", 40) as disk:
        filling = "".join(rows(100, first=100 * step) for step in range(400))
        script = released_schema() + old_windows(100) + filling + f"DELETE FROM {table} WHERE sequence < 1000;\n"
        assert "disk is full" in run_shell(disk, tmp_path, script).splitlines()[-1]
        assert disk.free == 0
        with Collector(tmp_path, wrapper=disk.wrapper) as collector:
            assert f"of {table}" in collector.wait_for("anomaly", code="history_trimmed")["message"]
            assert_collects(collector)
            assert disk.free > 10 * MIB
        history = copied_from(disk, tmp_path)
    assert history.count("refresh_windows WHERE kind = 'options'") == 100
    assert_sound(history)


def test_a_small_history_is_not_given_up_for_a_disk_that_others_fill(tmp_path):
    with Collector(tmp_path, config="[sqlite]\nmin_free = 1000T\n") as collector:
        store(collector, reports(5000) + REFRESH)
        collector.restart()
        store(collector, REFRESH)
        assert SqliteHistory(collector.data_dir).count("statistics") == 5000
