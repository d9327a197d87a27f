"""No route that the router has may be called missing, and a bulk change must have its cause."""

from agreement.hindsight import feed_states, is_excused, place_of, surely_in_router
from agreement.model import MIRRORED, Attributes, Findings, family_of, time_of
from agreement.scene import LARGE_MINIMUM, LOOK_BACK, STALL_AFTER, Scene
from agreement.transcript import entries_after
from feeds.check import Event
from harness.collector import select


def is_falsely_gone(scene: Scene, event: Event) -> bool:
    """Whether the router had the route that this event calls missing or removed."""
    place, moment, path_id = place_of(event), time_of(event), event.get("path_id")
    held, states = surely_in_router(scene, place, moment), feed_states(scene, place, moment)
    if place.view == MIRRORED:
        return any(entry.path_id == path_id for entry in held)
    if states and all(any(entry.path_id == path_id for entry in state) for state in states):
        return True
    # A router may number its paths afresh, so beyond the feed's own word only a whole prefix can be judged.
    return bool(held) and not any(states)


def check_missing(scene: Scene, events: list[Event]) -> Findings:
    findings = Findings()
    for event in select(events, "route", action="missing"):
        if not is_falsely_gone(scene, event):
            findings.counts["missing routes that were gone"] += 1
        elif is_excused(scene, place_of(event), time_of(event)):
            findings.counts["missing routes that a habit hid"] += 1
        else:
            findings.faults.append(f"a missing route that the router had: {event}")
    return findings


def check_bulk_changes(scene: Scene, events: list[Event]) -> Findings:
    findings = Findings()
    for window in select(events, "refresh_begin", kind="bulk_change"):
        began, noticed = time_of(window, "started_at") - LOOK_BACK, time_of(window)
        since = scene.quiet_point_before(began)
        reimported = any(since < time < noticed for time in scene.reimports)
        if _changed_in_feed(scene, window, began, noticed, reimported) < LARGE_MINIMUM:
            findings.faults.append(f"a bulk change that the feed does not bear out: {window}")
        elif _is_shutdown(scene, noticed):
            findings.counts["bulk changes of a router that shut down"] += 1
        elif not reimported and (window.get("cause") == "local_policy" or not _neighbour_acted(scene, window, since)):
            findings.faults.append(f"a bulk change without its cause: {window}")
        else:
            findings.counts["bulk changes with a cause"] += 1
    return findings


def _is_shutdown(scene: Scene, noticed: float) -> bool:
    """GoBGP withdraws everything as it stops, and then sends no Peer Down."""
    return any(scene.quiet_point_before(noticed) < time < noticed for time in scene.shutdowns)


def _changed_in_feed(scene: Scene, window: Event, began: float, noticed: float, additions: bool) -> int:
    """How many paths changed or went. New ones count only after a new import."""
    changed = set()
    for transcript in scene.transcripts():
        for place, reports in transcript.reports.items():
            if (place.view, place.peer, family_of(place.prefix)[0]) != (window["view"], window["peer"], window["afi"]):
                continue
            for at, report in enumerate(reports):
                before, after = (set(entries_after(reports[:count])) for count in (at, at + 1))
                if began <= report.time <= noticed and (before - after or (additions and report.attributes)):
                    changed.add((place.prefix, report.path_id))
    return len(changed)


def _neighbour_acted(scene: Scene, window: Event, since: float) -> bool:
    """Whether it changed enough routes, outside its dumps. In a feed, a further path may replace the first."""
    neighbour, noticed, acts = scene.neighbour(window["peer"]), time_of(window), 0
    if not neighbour:
        return False
    dumps = [(each.began, each.ended or noticed) for each in neighbour.transfers if each.kind == "initial"]
    dumps = [(began, ended) for began, ended in dumps if ended - began < STALL_AFTER]  # Unmarked, a pause ends one.
    for prefix, history in neighbour.history.items():
        held: dict[int | None, Attributes | None] = {}
        for sent in history if family_of(prefix)[0] == window["afi"] else ():
            in_dump = any(began <= sent.time <= ended for began, ended in dumps)
            further = not in_dump and any(other for path_id, other in held.items() if path_id != sent.path_id)
            news = further or held.get(sent.path_id) not in (None, sent.attributes)
            acts += news and since < sent.time < noticed and sent.what != "lost"
            held[sent.path_id] = sent.attributes
    return acts >= LARGE_MINIMUM
