"""The commands of the tutorial and of the how-to pages work, and print what those pages show."""

import gzip
import tarfile
from contextlib import ExitStack
from datetime import UTC, datetime

import pytest

from feeds import policy, wire
from feeds.build import nlri, slash24s
from feeds.router import MIRRORED, POST, Router
from harness.api import items
from harness.collector import RIBTIDE, Collector, run
from harness.lab import LINK, NEIGHBOUR, Lab
from harness.manual import blocks
from harness.paths import ROOT
from harness.process import Process
from harness.walkthrough import Walkthrough, frr_lines, shows

TABLE = slash24s(200)
SETTLE_SOON = ("--settle-after", "0.5")
STALL_SOON = ("--stall-after", "1")
LOSE_SOON = {"10s": "0.5"}


def moment():
    """Now, as the commands take it."""
    return f"{datetime.now(UTC):%Y-%m-%dT%H:%M:%S.%fZ}"


def two_peers(*views, elsewhere=TABLE[:10]):
    """AS64501 offers the table, and AS64502 a part of it."""
    router = Router()
    peer = router.peer().up().dump(TABLE, *views)
    update = wire.announce(wire.IPV4, nlri(*elsewhere), wire.path_attributes([64502, 64501]))
    with_own_next_hop = update.replace(wire.ip(peer.address), wire.ip("192.0.2.3"))
    router.peer("192.0.2.3", 64502).up().update(with_own_next_hop, *views).end_of_rib(*views)
    return peer


def assert_settings_are_valid(page):
    for block in blocks(page.page, "ini"):
        (page.folder / "checked.conf").write_text(block)
        done = run("check-config", page.folder / "checked.conf")
        assert done.returncode == 0, done.stderr


def test_other_output_than_a_page_shows_is_noticed():
    shown = "...\n0123456789abcdef-w1  2026-01-31 03:00:00 UTC  1.5s  exact  -80\n"
    output = "Windows\nfedcba9876543210-w22 2027-02-01 04:10:00 UTC 0.020s exact -80\n"
    assert shows(shown, output)
    for wrong in (output.replace("-80", "-81"), output.replace("exact", "partial"), output + "more\n", ""):
        assert not shows(shown, wrong)


def test_the_tutorial(tmp_path):
    with ExitStack() as cleanup:
        lab = Lab(tmp_path, cleanup)
        host = lab.neighbour
        host.ip(f"address add 192.0.2.10/24 dev {LINK}")
        page = cleanup.enter_context(Walkthrough("tutorial.md", tmp_path, LOSE_SOON, host.enter))
        frr = lab.start_frr(more=["address-family ipv4 unicast", f"neighbor {NEIGHBOUR} disable-addpath-rx"])
        lab.start_bird(TABLE)

        with Process([*host.enter, RIBTIDE, page.take("scripts/run "), "--http", page.http], tmp_path / "demo.log"):
            page.take("export PATH=")
            page.run()

        frr.wait_for_paths(len(TABLE))
        cleanup.enter_context(Collector(tmp_path / "collector", *page.serve_flags(), *SETTLE_SOON, wrapper=host.enter))
        frr.command(*frr_lines("docs/tutorial.md"))
        page.run()
        for _ in ("partial", "exact"):
            frr.command(page.take())
            page.run()
        frr.command(*(page.take() for _ in range(4)))
        page.run()
        frr.command(*frr_lines("docs/tutorial.md"))
        page.run()


@pytest.mark.sanitize
def test_checking_a_policy_change(tmp_path):
    with (
        Walkthrough("how-to/policy-change.md", tmp_path) as page,
        Collector(tmp_path / "collector", "--http", page.http, *SETTLE_SOON) as collector,
    ):
        peer = policy.loaded()
        connection = collector.send(peer.router.take())
        collector.wait_for("refresh_end", kind="initial", nth=4)
        page.values["'30 seconds ago'"] = moment()
        connection.sendall(policy.change_policy(peer).router.take())
        page.run(6)
    assert len((tmp_path / "removed.csv").read_text().splitlines()) == 1 + len(policy.DROPPED)


@pytest.mark.sanitize
def test_following_a_stuck_refresh(tmp_path):
    with (
        Walkthrough("how-to/stuck-refresh.md", tmp_path) as page,
        Collector(tmp_path / "collector", "--http", page.http, *SETTLE_SOON, *STALL_SOON) as collector,
    ):
        peer = two_peers(MIRRORED, POST, elsewhere=TABLE[100:130])
        connection = collector.send(peer.borr().announce(TABLE[:120], MIRRORED).router.take())
        page.run(4)
        peer.router.clock += 90
        connection.sendall(peer.announce(TABLE[120:195], MIRRORED).eorr().withdraw(TABLE[195:]).router.take())
        page.run(2)


@pytest.mark.sanitize
def test_finding_what_an_outage_lost(tmp_path):
    (tmp_path / "schema").symlink_to(ROOT / "schema")
    period = {"2026-12-19T22:00:00Z": moment(), "2026-12-20T08:00:00Z": "2999-01-01T00:00:00Z"}
    with (
        Walkthrough("how-to/outage.md", tmp_path, period) as page,
        Collector(tmp_path, "--http", page.http, "--data-dir", tmp_path / "ribtide-data", *SETTLE_SOON) as collector,
    ):
        router = Router()
        router.peer().up().dump(TABLE)
        with collector.send(router.reconnect()):
            collector.wait_for("refresh_end", kind="initial")
            page.values |= dict.fromkeys(("'30 seconds ago'", "'2 minutes ago'"), moment())
        collector.wait_for("router_down")
        page.run()
        collector.send(router.peer().up().dump(TABLE[:170]).router.take())
        page.run(5)


def test_feeding_kafka(tmp_path, kafka):
    prefix = kafka.new_prefix()
    values = {"kafka1:9092": kafka.address, "ribtide.events": f"{prefix}.events"}
    with (
        Walkthrough("how-to/kafka.md", tmp_path, values) as page,
        Collector(tmp_path / "collector", *page.serve_flags(), "--kafka-prefix", prefix) as collector,
    ):
        collector.send(Router().peer().up().dump(TABLE).router.data)
        page.run(2)
    assert_settings_are_valid(page)


def test_running_postgres(tmp_path, postgres):
    server = {"PGHOST": "127.0.0.1", "PGPORT": str(postgres.port)}
    with Walkthrough("how-to/postgres.md", tmp_path) as page:
        page.env |= server | {"USER": "noc", "PGUSER": "ribtide"}
        page.run(2)
        page.env["PGUSER"] = "noc"
        with Collector(tmp_path / "collector", *page.serve_flags(), env=page.env) as collector:
            collector.send(two_peers(POST).router.data)
            page.run(4)
    assert (tmp_path / "ribtide.dump").stat().st_size > 0
    assert_settings_are_valid(page)


def test_upgrading_from_the_first_release(tmp_path, postgres):
    stored, data, database = ROOT / "tests/compatibility/v1", tmp_path / "data", postgres.new_database()
    with tarfile.open(stored / "data.tar.gz") as archive:
        archive.extractall(data)
    before = (data / "history.db").read_bytes()
    postgres.execute(gzip.decompress((stored / "postgres.sql.gz").read_bytes()).decode(), database)
    values = {
        "/var/lib/ribtide": data,
        "/etc/ribtide/ribtide.conf": ROOT / "deploy/ribtide.conf",
        "postgresql://owner@db.example.net/ribtide": database,
    }
    with Walkthrough("how-to/upgrade.md", tmp_path, values) as page:
        for building in ("git pull", "scripts/run", "rm -f build/"):
            page.take(building)
        page.run()
        page.take("sudo systemctl stop")
        page.run(2)
        page.take("sudo apt-get install")
        page.take("sudo systemctl start")
        with Collector(tmp_path, "--http", page.http, "--set", "sqlite.retention=0") as collector:
            page.run()
            assert len(items(collector, "windows")) > 20
            page.take("sudo systemctl stop")
        page.run(3)
    assert (data / "history.db").read_bytes() == before != (tmp_path / "data.after-upgrade/history.db").read_bytes()
