"""An effect must be the difference between the router's tables before and after.

That is known in full only for an operation that stood alone. Of every other effect, the sums must fit its
`window_change` events, and each of those must leave its route as the feed had it.
"""

import math
from collections import Counter, defaultdict

from agreement.hindsight import feed_states, place_of
from agreement.model import (
    BEACONS,
    MIRRORED,
    POST,
    PRE,
    Attributes,
    Entry,
    Findings,
    Tables,
    attributes_of,
    family_of,
    time_of,
)
from agreement.scene import LAG, LARGE_MINIMUM, LARGE_SHARE, LOOK_BACK, Scene, Step
from feeds.check import Event
from harness.collector import select

# A table is a view, a peer and an AFI. A path is a prefix and an identifier.
Table = tuple[str, str, int]
Path = tuple[str, int | None]
Changes = dict[Path, tuple[Attributes | None, Attributes | None]]


def table_of(event: Event) -> Table:
    return event["view"], event["peer"], event["afi"]


def _paths(tables: Tables, table: Table) -> dict[Path, Attributes]:
    return {
        (place.prefix, path_id): attributes
        for place, entries in tables.items()
        if (place.view, place.peer, family_of(place.prefix)[0]) == table
        for path_id, attributes in entries
    }


def _true_changes(step: Step, table: Table) -> Changes:
    """Without the beacons, which change at every quiet point."""
    before, after = _paths(step.before, table), _paths(step.after, table)
    pairs = {path: (before.get(path), after.get(path)) for path in before.keys() | after.keys()}
    return {path: pair for path, pair in pairs.items() if pair[0] != pair[1] and path[0] not in BEACONS.values()}


def _reported_changes(changes: list[Event]) -> Changes:
    return {
        (event["prefix"], event.get("path_id")): (
            attributes_of(event["previous"]) if event["change"] != "added" else None,
            attributes_of(event) if event["change"] != "removed" else None,
        )
        for event in changes
        if event["prefix"] not in BEACONS.values()
    }


def check_effects(scene: Scene, events: list[Event]) -> Findings:
    findings, changes, seen = Findings(), defaultdict(list), set()
    for event in select(events, "window_change"):
        changes[event["window_id"], event["view"]].append(event)
    for effect in sorted(select(events, "window_effect"), key=lambda effect: time_of(effect, "started_at")):
        own, step = changes[effect["window_id"], effect["view"]], _step_alone(scene, effect)
        fault = _false_sums(effect, own) or _false_outcome(scene, own)
        findings.counts["effects held against the feed"] += 1
        if step and _has_settled(scene, step, effect) and _paths(step.before, table_of(effect)):
            whole = effect["accuracy"] == "exact" and (step.began, table_of(effect)) not in seen
            whole &= effect["kind"] == "initial" or not _has_outage(scene, step, events)
            findings.counts[
                f"effects {'equal to the difference between' if whole else 'that end at'} the router's tables"
            ] += 1
            fault = fault or _false_difference(step, effect, own, whole)
        if step:
            seen.add((step.began, table_of(effect)))
        if fault:
            findings.faults.append(f"an effect {fault}: {effect}")
    findings.faults += _unreported(scene, events)
    return findings


def _false_sums(effect: Event, changes: list[Event]) -> str | None:
    counted = Counter(event["change"] for event in changes)
    counted["unreachable"] = sum(bool(event.get("unreachable")) for event in changes)
    counted["paths_after"] = effect["paths_before"] + counted["added"] - counted["removed"]
    wrong = [
        name for name in ("added", "removed", "changed", "unreachable", "paths_after") if effect[name] != counted[name]
    ]
    return f"whose routes add up to {dict(counted)}" if wrong else None


def _false_outcome(scene: Scene, changes: list[Event]) -> str | None:
    for event in changes:
        states, path_id = feed_states(scene, place_of(event), time_of(event)), event.get("path_id")
        if event["change"] == "removed":
            borne_out = any(all(entry.path_id != path_id for entry in state) for state in states)
        else:
            borne_out = any(Entry(path_id, attributes_of(event)) in state for state in states)
        if not borne_out and event["view"] != MIRRORED:
            return f"that has {event['prefix']} {event['change']}, against the feed"
    return None


def _step_alone(scene: Scene, effect: Event) -> Step | None:
    """A window that looks back starts with a whole second."""
    started = time_of(effect, "started_at")
    return next((step for step in scene.steps if step.alone and step.began - 1 <= started <= step.ended), None)


def _next_began(scene: Scene, step: Step) -> float:
    return min((later.began for later in scene.steps if later.began > step.began), default=math.inf)


def _has_outage(scene: Scene, step: Step, events: list[Event]) -> bool:
    turns = (time_of(event) for event in events if event["type"] in ("peer_up", "peer_down", "router_down"))
    return any(step.began <= time < _next_began(scene, step) for time in turns)


def _has_settled(scene: Scene, step: Step, effect: Event) -> bool:
    """Whether it came after the last that the operation did to its view, and before the next operation."""
    until = _next_began(scene, step)
    times = [
        report.time
        for transcript in scene.transcripts()
        for place, reports in transcript.reports.items()
        if place.view == effect["view"] and place.prefix not in BEACONS.values()
        for report in reports
        if report.time < until
    ]
    return max(times, default=0) + LAG / 2 < time_of(effect) < until


def _false_difference(step: Step, effect: Event, changes: list[Event], whole: bool) -> str | None:
    """An effect that is not exact, or not the first, is judged only by where it leaves its routes."""
    table = view, _, _ = table_of(effect)
    true, reported = _true_changes(step, table), _reported_changes(changes)
    if not whole:  # It may start from a former table, or from any moment before the step's end.
        after = _paths(step.after, table)
        true = {path: (before, after.get(path)) for path, (before, _) in reported.items()}
    # A route that was dumped without an identifier and gets one is the same route, which a difference cannot show.
    adopted = {prefix for prefix, path_id in _paths(step.before, table) if path_id is None}
    adopted &= {prefix for prefix, path_id in (*_paths(step.after, table), *reported) if path_id is not None}
    true, reported = (
        {path: pair for path, pair in each.items() if path[0] not in adopted} for each in (true, reported)
    )
    if wrong := {path for path in {*reported, *(true if whole else ())} if true.get(path) != reported.get(path)}:
        return f"that is wrong about {sorted(wrong, key=str)}"
    reachable = {place.prefix for place in step.after if place.view == view}
    unreachable = {prefix for (prefix, _), (_, now) in reported.items() if not now} - reachable
    flagged = {event["prefix"] for event in changes if event.get("unreachable")}
    if flagged - unreachable or (whole and unreachable - flagged):
        return f"whose unreachable prefixes are {sorted(unreachable)}"
    sizes = len(_paths(step.before, table)), len(_paths(step.after, table))
    return (
        f"whose table went from {sizes[0]} to {sizes[1]}"
        if whole and sizes != (effect["paths_before"], effect["paths_after"])
        else None
    )


def _unreported(scene: Scene, events: list[Event]) -> list[str]:
    """An operation that changes a large share of a table within one session must give some effect."""
    faults = []
    for step in (step for step in scene.steps if step.alone):
        if _has_outage(scene, step, events):
            continue
        since = [effect for effect in select(events, "window_effect") if time_of(effect) > step.began]
        reported = {table_of(effect) for effect in since if time_of(effect, "started_at") < step.ended}
        for table in {(place.view, place.peer, family_of(place.prefix)[0]) for place in step.before} - reported:
            # Routes that came within the time that it looks back are no part of a bulk change.
            earlier = [each.before for each in scene.steps if step.began - LOOK_BACK < each.ended <= step.ended]
            moved = len(set(_true_changes(step, table)).intersection(*(_paths(each, table) for each in earlier)))
            if table[0] in (PRE, POST) and moved > max(LARGE_MINIMUM, LARGE_SHARE * len(_paths(step.before, table))):
                faults.append(f"no effect for {moved} changes to {table} in step {scene.steps.index(step) + 1}")
    return faults
