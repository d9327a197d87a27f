"""`ribtide silence` and `ribtide forget`."""

import json
import os
import pwd
from datetime import datetime, timedelta

import pytest

from feeds import wire
from feeds.router import Router
from harness.api import items
from harness.collector import Collector
from harness.on_call import WRITABLE, WRITE_TOKEN, lose_router
from harness.terminal import ask, listed, output, rows, shown

pytestmark = pytest.mark.sanitize

ADD = ("silence", "add", "--reason", "new optics")
CONDITIONS = ("router", "router_name", "router_id", "peer", "peer_asn", "peer_rd", "name")


@pytest.fixture
def writable(tmp_path):
    router = Router()
    router.peer().up(information=wire.tlv(0, b"Transit A"))
    router.peer("192.0.2.3").up()
    with Collector(tmp_path, *WRITABLE, "--router-lost-after", 0.1) as collector:
        collector.send(router.data)
        collector.wait_for("peer_up", nth=2)
        yield collector


def add(collector, *flags):
    return json.loads(output(collector, *ADD, *flags, *WRITABLE, "--json"))


def test_a_silence_is_added_covers_its_alert_is_listed_and_ends(writable):
    (row,) = rows(output(writable, *ADD, "--router", "core*", "--duration", "2 hours", *WRITABLE, SUDO_USER=""))
    (stored,) = items(writable, "silences")
    assert datetime.fromisoformat(stored["ends_at"]) - datetime.fromisoformat(stored["starts_at"]) == timedelta(hours=2)
    assert row == {
        "SILENCE": stored["silence_id"],
        "STATE": "active",
        "COVERS": "router core*",
        "FROM": shown(stored["starts_at"]),
        "UNTIL": shown(stored["ends_at"]),
        "AUTHOR": pwd.getpwuid(os.getuid()).pw_name,
        "REASON": "new optics",
    }
    lose_router(writable, "core1", "127.0.0.2")
    assert items(writable, "alerts", state="firing")[0]["silence_id"] == row["SILENCE"]
    assert rows(output(writable, "silence")) == [row]
    assert listed(writable, "silence", "list") == [stored]

    assert rows(output(writable, "silence", "end", row["SILENCE"], *WRITABLE))[0]["STATE"] == "ended"
    assert "no silences found" in ask(writable, "silence", "list").stderr
    assert ask(writable, "silence", "end", row["SILENCE"], *WRITABLE).returncode == 1


def test_each_flag_becomes_its_condition(writable):
    for flags, conditions in {
        ("--router", "EDGE1"): {"router_name": "edge1"},
        ("--router", "192.0.2.0/24"): {"router": "192.0.2.0/24"},
        ("--router-name", "not here yet"): {"router_name": "not here yet"},
        ("--peer", "Transit A"): {"router_name": "edge1", "peer": "192.0.2.2"},
        ("--peer", "Transit A", "--router", "127.0.0.0/8"): {
            "router": "127.0.0.0/8",
            "router_name": "edge1",
            "peer": "192.0.2.2",
        },
        ("--peer", "Transit A", "--router", "edge*"): {"router_name": "edge1", "peer": "192.0.2.2"},
        ("--peer", "AS4200000000", "--alert", "peer_flapping"): {"peer_asn": 4200000000, "name": "peer_flapping"},
    }.items():
        made = add(writable, *flags, "--duration", "1h")
        assert {key: made[key] for key in CONDITIONS if key in made} == conditions
    misspelt = ask(writable, *ADD, "--router", "egde1", "--duration", "1h", *WRITABLE)
    assert (misspelt.returncode, len(items(writable, "silences"))) == (1, 7)


def test_a_planned_silence_ends_after_its_start(writable):
    made = add(writable, "--peer-asn", 64501, "--from", "tomorrow 22:00", "--until", "02:00", "--author", "noc")
    assert (made["state"], made["author"], made["starts_at"][11:16]) == ("pending", "noc", "22:00")
    assert datetime.fromisoformat(made["ends_at"]) - datetime.fromisoformat(made["starts_at"]) == timedelta(hours=4)
    late = ask(writable, *ADD, "--peer-asn", 1, "--until", "2020-01-01", *WRITABLE)
    assert (late.returncode, late.stderr) == (
        2,
        "ribtide: --until must have the silence end within the next 366 days\n",
    )


def test_the_write_token_comes_from_the_environment_a_file_or_the_configuration(tmp_path):
    (tmp_path / "token").write_text(f"{WRITE_TOKEN}\n")
    words = (*ADD, "--alert", "peer_down", "--duration", "1m")
    with Collector(tmp_path, config=f"[http]\ntoken = reader\nwrite_token = {WRITE_TOKEN}\n") as collector:
        output(collector, *words, "--http-write-token", "env:SECRET", SECRET=WRITE_TOKEN)
        output(collector, *words, "--http-write-token", f"file:{tmp_path}/token")
        output(collector, *words, "--config", collector.config)
        missing, wrong = (ask(collector, *words, flag, "reader") for flag in ("--http-token", "--http-write-token"))
        assert len(listed(collector, "silence", "--http-token", "reader")) == 3
    assert (missing.returncode, wrong.returncode) == (2, 1)
    assert "--http-write-token" in missing.stderr
    assert "refused the write token" in wrong.stderr


def test_only_one_gone_router_is_forgotten(writable):
    connected = ask(writable, "forget", "edge1", *WRITABLE)
    assert connected.returncode == 1
    assert "edge1 (127.0.0.1) is connected" in connected.stderr

    first, second = (lose_router(writable, "edge1", source) for source in ("127.0.0.2", "127.0.0.3"))
    unclear = ask(writable, "forget", "edge1", *WRITABLE)
    assert unclear.returncode == 2
    assert first["router_id"] in unclear.stderr and second["router_id"] in unclear.stderr
    assert output(writable, "forget", first["router_id"], *WRITABLE) == "Removed edge1 (127.0.0.2).\n"
    assert output(writable, "forget", "edge1", *WRITABLE) == "Removed edge1 (127.0.0.3).\n"
    writable.wait_for("alert", nth=2, resolution="removed")
    assert [router["state"] for router in items(writable, "routers", with_gone="true")] == ["up"]
