"""The pages on the collector's rules show what their commands really print, and give the real defaults."""

import re
import shlex

import pytest

from feeds import families, mrt, wire
from feeds.build import announce, nlri
from feeds.router import POST, PRE, Router
from harness.api import wait_for_items
from harness.collector import Collector, run
from harness.history import PostgresHistory, SqliteHistory
from harness.manual import blocks, comparable, examples, shell
from harness.past import LiveRouter, serve
from harness.paths import ROOT
from harness.process import program
from harness.rpki import Validator

REPLAYED = ["refresh", "tables", "effects", "families", "events", "conformance", "mrt", "replay", "capture"]
SERVED = ["peers", "alerts", "history", "rpki"]
PREFIXES = ["10.1.0.0/16", "10.2.0.0/16", "10.3.0.0/16"]
TOKEN = "a-token-for-the-manual"
UNITS = {" s": "s", " min": "m", " h": "h", " days": "d", " MiB": "M", " GiB": "G", "%": "%"}


def evpn_feed():
    communities = wire.attribute(0xC0, 16, bytes.fromhex("0002fbf400000001 030c000000000008"))
    route = families.evpn_mac("64500:1", "10.0.0.1", labels=(625,))
    return Router().peer().up(families=[wire.EVPN]).update(families.announce(wire.EVPN, route, communities)).router.data


def mrt_messages():
    session = mrt.Session().established().hear(announce(nlri(*PREFIXES)), wire.withdraw(wire.IPV4, b""))
    session.wait(10).hear(wire.refresh(wire.IPV4, wire.BORR), announce(nlri(*PREFIXES[:2])))
    return session.wait(1).hear(wire.refresh(wire.IPV4, wire.EORR)).data


@pytest.fixture
def folder(tmp_path):
    """It looks like the repository's root, with the generated files that the pages name."""
    program("jq")
    (tmp_path / "tests").symlink_to(ROOT / "tests")
    (tmp_path / "evpn.bmp").write_bytes(evpn_feed())
    (tmp_path / "messages.mrt").write_bytes(mrt_messages())
    return tmp_path


def change_two_routes(collector):
    """The story of history.md. Returns a moment before the changes."""
    router = LiveRouter(collector)
    peer = router.peer().up().announce(PREFIXES, PRE).announce(PREFIXES[:2], POST, med=10).end_of_rib(PRE, POST)
    before = router.sync()
    peer.announce(PREFIXES[:1], POST, med=50).withdraw(PREFIXES[1:2], POST)
    router.sync()
    wait_for_items(collector, "changes", 2)
    return before


def check_examples(page, folder, address=None, env=None):
    for command, shown in examples(f"{page}.md"):
        assert address or "curl" not in command, "this page needs a collector"
        done = shell(command.replace("localhost:8179", address or ""), folder, env)
        assert done.returncode == 0, (command, done.stdout)
        assert comparable(done.stdout) == comparable(shown), command


@pytest.mark.parametrize("page", REPLAYED)
def test_replays_print_what_the_page_shows(page, folder):
    check_examples(page, folder)


@pytest.mark.sanitize
def test_a_collector_answers_as_the_pages_show(folder):
    roas = [(PREFIXES[0], 16, 64501), (PREFIXES[1], 16, 64999)]
    with Validator(folder / "validator", roas) as validator:
        flags = ["--rpki", validator.address, "--http-write-token", TOKEN]
        with Collector(folder / "collector", *flags, config=blocks("peers.md", "ini")[0]) as collector:
            (folder / "ribtide-data").symlink_to(collector.data_dir)
            env = {"THEN": change_two_routes(collector), "WRITE_TOKEN": TOKEN}
            SqliteHistory(collector.data_dir).wait_for("route_changes", 2)
            collector.process.wait_until(lambda: collector.get("/api/v1/rpki")["validators"][0]["state"] == "in_use")
            for page in SERVED:
                check_examples(page, folder, f"127.0.0.1:{collector.http_port}", env)


def test_the_queries_find_the_present_and_the_past(tmp_path, postgres):
    history = PostgresHistory(postgres)
    present, past = (query.rstrip(";") for query in blocks("history.md", "sql")[0].splitlines())
    with serve(tmp_path, history) as collector:
        before = change_two_routes(collector)
        history.wait_for("route_changes", 2)
        assert history.column(present) == ["192.0.2.2"] * 2
        assert history.column(past.replace("2026-01-31 03:00+00", before)) == [5]


def text_of(page):
    return (ROOT / f"docs/{page}.md").read_text()


def configured(*args):
    done = run("check-config", "--print", *args, env={"SLACK_URL": "http://127.0.0.1/hook"})
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_the_serve_commands_are_accepted():
    commands = re.findall(r"^ribtide serve (.*)", "".join(map(text_of, SERVED + REPLAYED)), re.MULTILINE)
    assert len(commands) >= 5
    for flags in commands:
        assert configured(*shlex.split(flags)) != configured()


def test_the_value_after_a_key_is_its_default():
    defaults = configured()
    sections = re.findall(r"^\[(\w+)\]\n([^[]*)", defaults, re.MULTILINE)
    section_of = {key: name for name, body in sections for key in re.findall(r"^(\w+) =", body, re.MULTILINE)}
    pattern = rf"`(?:\[(\w+)\] )?(\w+)`\s\((off|[\d,.]+)({'|'.join(UNITS)})?\)"
    settings = {
        f"{section or section_of[key]}.{key}={number.replace(',', '')}{UNITS.get(unit, '')}"
        for section, key, number, unit in re.findall(pattern, "".join(map(text_of, SERVED + REPLAYED)))
    }
    assert len(settings) > 40
    assert configured(*(f"--set={setting}" for setting in settings)) == defaults
