"""What the router and its feed held at an earlier time, for judging an event that ribtide gave between quiet points."""

from agreement.model import LOC_RIB, MIRRORED, PRE, Entry, Place
from agreement.scene import LAG, Scene
from feeds.check import Event

# ribtide gives one time to all that it reads in a turn, and a neighbour notes what it has sent only afterwards.
SKEW = LAG / 2


def place_of(event: Event) -> Place:
    return Place(event["view"], event["peer"], event["prefix"])


def feed_states(scene: Scene, place: Place, moment: float) -> list[list[Entry]]:
    """Each state of a place that ribtide, which may be behind the relay, can have had at that moment."""
    states = []
    for transcript in scene.transcripts():
        if transcript.recording.opened <= moment < (transcript.recording.closed or moment) + LAG:
            times = {report.number: report.time for report in transcript.reports.get(place, [])}
            times |= {mark.number: mark.time for mark in transcript.marks if mark.peer == place.peer}
            read = max((number for number, time in times.items() if time <= moment - LAG), default=0)
            numbers = {read} | {number for number, time in times.items() if number > read and time <= moment + SKEW}
            states += [transcript.entries(place, number) for number in numbers]
    return states


def _last_reportable(scene: Scene, moment: float) -> float:
    """What a neighbour announced after this cannot have reached ribtide by that moment."""
    held_since = (began for began, ended in scene.relay.holds if began < moment < ended + LAG)
    return min([moment, *held_since]) - LAG


def surely_in_router(scene: Scene, place: Place, moment: float) -> list[Entry]:
    """The paths that the router had in time to report them by that moment, and that no recent policy rejects."""
    reportable = _last_reportable(scene, moment)
    since = scene.quiet_point_before(moment - LAG)
    in_force = [policy for time, policy in scene.policies if time <= since][-1:]
    in_force += [policy for time, policy in scene.policies if since < time <= moment]
    found = []
    for neighbour in scene.neighbours:
        if place.view == LOC_RIB or place.peer == neighbour.peering.address:
            latest = {
                sent.path_id: sent for sent in neighbour.history.get(place.prefix, []) if sent.time <= moment + SKEW
            }
            found += [Entry(s.path_id, s.attributes) for s in latest.values() if s.attributes and s.time < reportable]
    if place.view in (PRE, MIRRORED):
        return found
    return [entry for entry in found if all(policy.apply(entry.attributes) for policy in in_force)]


def is_excused(scene: Scene, place: Place, moment: float) -> bool:
    """Whether a habit of the router showed in that place at the quiet point before that moment, or the one after."""
    around = [step for step in scene.steps if step.ended <= moment][-1:]
    around += [step for step in scene.steps if step.ended > moment][:1]
    return any(place in step.excused for step in around)
