"""The archives and table dumps that a real BIRD and a real FRR write, with BIRD as their neighbour."""

from contextlib import ExitStack
from functools import partial

import pytest

from harness import bgpdump
from harness.collector import replay, select
from harness.lab import NEIGHBOUR, NEIGHBOUR_ASN, ROUTER, ROUTER_ASN, Lab, output_of
from harness.process import Process, program

PREFIXES = [f"10.{number}.0.0/16" for number in range(50)]
PATHS = 2 * len(PREFIXES)


class RecordingBird:
    def __init__(self, lab: Lab):
        self.archive, self.control = lab.folder / "bird.mrt", lab.short_folder / "recorder.ctl"
        (lab.folder / "recorder.conf").write_text(f"""
            log stderr all;
            router id {ROUTER};
            mrtdump "{self.archive}";
            mrtdump protocols all;
            protocol device {{}}
            protocol bgp neighbour {{
                local {ROUTER} as {ROUTER_ASN};
                neighbor {NEIGHBOUR} as {NEIGHBOUR_ASN};
                passive;
                ipv4 {{ import all; export none; add paths rx; }};
            }}
        """)
        command = [program("bird"), "-f", "-c", lab.folder / "recorder.conf", "-s", self.control]
        self.process = lab.cleanup.enter_context(Process([*lab.router.enter, *command], lab.folder / "recorder.log"))
        self.process.wait_for_port(179)

    def ask(self, command: str) -> str:
        return output_of(program("birdc"), "-s", self.control, command)


def wait_for(router: Process, archive, kind: str, /, nth: int = 1, **fields):
    def found():
        return select(replay(archive), kind, **fields)[nth - 1 :] if archive.stat().st_size >= 12 else []

    return router.wait_until(found, f"{kind} {fields} in the archive")[0]


def assert_whole_refresh(window):
    counts = [window[count] for count in ("routes_before", "refreshed", "changed", "purged")]
    assert (window["accuracy"], window["peer"], counts) == ("exact", NEIGHBOUR, [PATHS, PATHS, 0, 0])


@pytest.fixture
def lab(tmp_path):
    with ExitStack() as cleanup:
        yield Lab(tmp_path, cleanup)


def test_birds_own_archive_gives_exact_windows(lab, tmp_path):
    router = RecordingBird(lab)
    recorded = partial(wait_for, router.process, router.archive)
    neighbour = lab.start_bird(PREFIXES)
    first = recorded("refresh_end", kind="initial", outcome="completed")
    assert first["accuracy"] == "exact"
    router.process.wait_until(lambda: f"{PATHS} of {PATHS} routes" in router.ask("show route count"), "all paths")

    router.ask("reload in neighbour")
    assert_whole_refresh(recorded("refresh_end", kind="enhanced", outcome="completed"))

    dump = tmp_path / "table.mrt"
    router.ask(f'mrt dump table master4 to "{dump}"')
    dumped = [bgpdump.route_of(event) for event in select(replay(dump), "route")]
    assert len(dumped) == PATHS
    assert dumped == list(bgpdump.routes_in(dump))

    # A neighbour that dies sends no NOTIFICATION, and BIRD then records the end without an address.
    neighbour.process.kill()
    assert recorded("peer_down", peer=NEIGHBOUR)["paths"] == PATHS
    lab.start_bird(PREFIXES[1:])
    recorded("refresh_end", nth=2, kind="initial", outcome="completed", accuracy="exact")
    router.process.stop()

    events = replay(router.archive)
    assert [event["prefix"] for event in select(events, "route", action="missing")] == PREFIXES[:1] * 2
    assert select(events, "alert") == select(events, "anomaly") == select(events, "route", action="purge") == []
    heard = [event for event in select(events, "route") if event["action"] != "missing"]
    assert [bgpdump.route_of(event) for event in heard] == list(bgpdump.routes_in(router.archive))


def test_frrs_own_archive_gives_exact_windows(lab, tmp_path):
    archive, frr = tmp_path / "frr.mrt", lab.start_frr()
    recorded = partial(wait_for, frr.process, archive)
    frr.command("configure", f"dump bgp all-et {archive}")
    neighbour = lab.start_bird(PREFIXES)
    frr.wait_for_paths(PATHS)
    frr.request_refresh()
    assert_whole_refresh(recorded("refresh_end", kind="enhanced", outcome="completed"))

    dump = tmp_path / "table.mrt"
    frr.command("configure", f"dump bgp routes-mrt {dump}")
    wait_for(frr.process, dump, "route", nth=PATHS)
    assert [bgpdump.route_of(event) for event in select(replay(dump), "route")] == list(bgpdump.routes_in(dump))

    neighbour.process.stop()
    assert recorded("peer_down", peer=NEIGHBOUR)["paths"] == PATHS
    events = replay(archive)
    assert len(select(events, "peer_up")) == 1
    assert select(events, "alert") == select(events, "anomaly") == []
