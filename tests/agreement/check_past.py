"""Asked about a quiet point later on, ribtide must give the tables that the router had then."""

from collections import Counter, defaultdict
from collections.abc import Iterable

from agreement.model import MIRRORED, Entry, Findings, Place, Tables, attributes_of, family_of
from agreement.scene import Scene, Step
from feeds.check import Event
from harness.api import items
from harness.past import codes


def as_tables(routes: Iterable[Event]) -> Tables:
    tables: Tables = defaultdict(list)
    for route in routes:
        tables[Place(route["view"], route["peer"], route["prefix"])].append(
            Entry(route.get("path_id"), attributes_of(route))
        )
    return dict(tables)


def _paths(tables: Tables, view: str, peer: str, afi: int) -> Counter[tuple[str, Entry]]:
    return Counter(
        (place.prefix, entry)
        for place, entries in tables.items()
        if (place.view, place.peer, family_of(place.prefix)[0]) == (view, peer, afi)
        for entry in entries
    )


def _check_step(scene: Scene, step: Step, past: Tables, source: str, findings: Findings) -> None:
    """A mirrored table may hold paths that it borrowed from another view, of which history knows nothing."""
    for table in sorted({(place.view, place.peer, family_of(place.prefix)[0]) for place in step.after | past}):
        view, peer, afi = table
        then, told = _paths(step.after, *table), _paths(past, *table)
        lacking, surplus = (then - told if view != MIRRORED else Counter()), told - then
        if not lacking and not surplus:
            findings.counts[f"past tables from {source} equal to the router's"] += 1
        elif not lacking and "dump_under_way" in codes(
            scene.collector, "routes", at=step.looked_at, view=view, peer=peer, afi=afi
        ):
            findings.counts["past tables with more routes, and a note that a dump was under way"] += 1
        else:
            findings.faults.append(f"{table} at {step.looked_at} from {source} lacks {lacking}, and has {surplus}")


def check_past(scene: Scene) -> Findings:
    findings = Findings()
    for step in scene.steps:
        past = as_tables(items(scene.collector, "routes", at=step.looked_at, limit=1000))
        _check_step(scene, step, past, "PostgreSQL" if scene.postgres else "SQLite", findings)
        if scene.postgres:
            rows = scene.postgres.query("SELECT * FROM routes_at(:at)", at=step.looked_at)
            _check_step(scene, step, as_tables(rows), "routes_at()", findings)
    return findings
