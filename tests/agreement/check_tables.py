"""The looking glass must equal the router's own tables, and the mirrored view what the neighbours sent."""

from collections import Counter, defaultdict
from datetime import UTC, datetime

from agreement.check_past import as_tables
from agreement.habits.habit import Difference, Habit, keeps_routes_of_restarting_peer
from agreement.model import MIRRORED, Attributes, Entry, Findings, Place, Tables, family_of
from agreement.neighbour import Neighbour
from agreement.scene import Scene
from agreement.transcript import Transcript
from harness.api import items
from harness.collector import Collector


def looking_glass(collector: Collector) -> Tables:
    return as_tables(items(collector, "routes", limit=1000))


def same_paths(ours: list[Entry], theirs: list[Entry]) -> bool:
    """Identifiers count where both sides have them."""
    if all(entry.path_id for entry in ours + theirs):
        return Counter(ours) == Counter(theirs)
    return Counter(entry.attributes for entry in ours) == Counter(entry.attributes for entry in theirs)


def _words(path_id: int | None, route: Attributes | None) -> str:
    values = [*route[:-2], *sorted(route.communities), *sorted(route.large_communities)] if route else []
    return " ".join(map(str, [f"id {path_id}", *values]))


def describe(place: Place, neighbour: Neighbour | None, transcript: Transcript, **witnesses: list[Entry]) -> str:
    """What each witness holds, and then the latest that the neighbour and the feed said of the prefix."""
    lines = [f"{name:>12}: {' | '.join(_words(*entry) for entry in entries)}" for name, entries in witnesses.items()]
    sent = neighbour.history[place.prefix] if neighbour else []
    story = [(each.time, 0, f"BGP {each.what} {_words(*each[2:])}") for each in sent]
    for report in transcript.reports.get(place, []):
        what = "announced" if report.attributes else "withdrawn"
        story.append(
            (report.time, report.number, f"BMP #{report.number} {what} {_words(report.path_id, report.attributes)}")
        )
    for mark in transcript.marks:
        if mark.kind == "lost" or (mark.peer == place.peer and mark.family in (None, family_of(place.prefix))):
            story.append((mark.time, mark.number, f"BMP #{mark.number} {mark.kind} {mark.view or ''}"))
    lines += [f"    {datetime.fromtimestamp(time, UTC):%T.%f} {text}" for time, _, text in sorted(story)[-12:]]
    return "\n".join([f"{place.prefix} of {place.peer} in {place.view}", *lines])


def check_tables(scene: Scene, in_router: Tables, glass: Tables) -> Findings:
    findings, transcript = Findings(), scene.transcripts()[-1]
    monitored = {place for place in in_router if place.view in scene.router.views}
    for place in sorted(monitored | glass.keys()):
        if place.view != MIRRORED:
            _check_monitored(scene, place, in_router.get(place, []), glass.get(place, []), transcript, findings)
    for neighbour in scene.neighbours if MIRRORED in scene.router.views else ():
        _check_mirrored(neighbour, glass, transcript, findings)
    return findings


def _check_monitored(
    scene: Scene, place: Place, in_router: list[Entry], shown: list[Entry], transcript: Transcript, findings: Findings
) -> None:
    def comparable(entries: list[Entry]) -> list[Entry]:
        return [Entry(path_id, scene.router.comparable(place.view, route)) for path_id, route in entries]

    in_feed = transcript.entries(place)
    reported = {report.attributes for report in transcript.reports.get(place, [])}
    if same_paths(comparable(shown), comparable(in_router)) and all(entry.attributes in reported for entry in shown):
        findings.counts["prefixes equal to the router's"] += 1
        return
    habits = _excuses(scene, place, comparable(in_router), comparable(in_feed), transcript)
    if same_paths(shown, in_feed) and habits:
        findings.excused.add(place)
        findings.counts.update(f"paths excused by {habit.__name__}" for habit in habits)
    else:
        blame = "ribtide follows the feed" if same_paths(shown, in_feed) else "ribtide departs from the feed"
        story = describe(place, scene.neighbour(place.peer), transcript, ribtide=shown, router=in_router, feed=in_feed)
        findings.faults.append(f"{blame}: {story}")


def _excuses(
    scene: Scene, place: Place, in_router: list[Entry], in_feed: list[Entry], transcript: Transcript
) -> list[Habit]:
    """A habit for each path in which the router and its feed differ, or none if any path lacks one."""
    held, fed = (Counter(entry.attributes for entry in entries) for entries in (in_router, in_feed))
    habits, found = (keeps_routes_of_restarting_peer, *scene.router.habits), []
    for path in ((fed - held) + (held - fed)).elements():
        surplus = fed[path] > held[path]
        case = Difference(
            place,
            path,
            surplus,
            in_router,
            in_feed,
            scene.neighbours,
            scene.policies,
            scene.quiet_point_before,
            transcript,
        )
        if not (habit := next((habit for habit in habits if habit(case)), None)):
            return []
        found.append(habit)
    return found


def _check_mirrored(neighbour: Neighbour, glass: Tables, transcript: Transcript, findings: Findings) -> None:
    """A path counts once this connection has mirrored it. After a loss, the others count again after a refresh."""
    peer, lost = neighbour.peering.address, transcript.last("lost")
    held: Tables = defaultdict(list)
    for route, attributes in neighbour.held.items():
        held[Place(MIRRORED, peer, route.prefix)].append(Entry(route.path_id, attributes))
    for place in sorted(held.keys() | {place for place in glass if place[:2] == (MIRRORED, peer)}):
        mirrored = {report.path_id for report in transcript.reports.get(place, []) if report.number > lost}
        expected, shown = [entry for entry in held[place] if entry.path_id in mirrored], glass.get(place, [])
        made_good = max(transcript.last("down", peer), transcript.last("borr", peer, family_of(place.prefix)))
        if lost > made_good:
            shown = [entry for entry in shown if entry.path_id in mirrored]
        if doubtful := [e for e in expected if e not in shown and _may_be_of_old_session(transcript, place, e)]:
            findings.counts["mirrored paths too close to a Peer Down to place"] += len(doubtful)
            expected = [entry for entry in expected if entry not in doubtful]
        if Counter(shown) == Counter(expected):
            findings.counts["mirrored prefixes equal to the neighbour's"] += bool(shown)
        else:
            findings.faults.append(f"mirroring: {describe(place, neighbour, transcript, ribtide=shown, sent=expected)}")


def _may_be_of_old_session(transcript: Transcript, place: Place, entry: Entry) -> bool:
    """FRR's Peer Down and Peer Up overtake its mirrored messages, and their timestamps are up to a second early."""
    last = [report for report in transcript.reports[place] if report.path_id == entry.path_id][-1]
    downs = [mark for mark in transcript.marks if (mark.kind, mark.peer) == ("down", place.peer)]
    return any(down.number < last.number and last.stamp < down.stamp + 1 for down in downs)
