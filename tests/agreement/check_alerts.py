"""Each alert must have its cause, in the BMP bytes as they reached ribtide and in what the neighbours did."""

import math
from collections.abc import Callable, Iterator

from agreement.check_losses import is_falsely_gone
from agreement.check_windows import transfers_of_windows
from agreement.hindsight import is_excused, place_of
from agreement.model import MIRRORED, POST, Findings, Place, time_of
from agreement.scene import LAG, LARGE_MINIMUM, LARGE_SHARE, STALL_AFTER, STORM_PERIOD, STORM_REFRESHES, Scene
from agreement.transcript import Mark
from feeds import wire
from feeds.check import Event
from harness.collector import select


class Alert:
    def __init__(self, event: Event, scene: Scene, events: list[Event]) -> None:
        self.event, self.scene, self.events = event, scene, events
        self.time = time_of(event)
        self.peer: str = event["peer"]
        self.family: wire.Family = event["afi"], event["safi"]
        self.neighbour = scene.neighbour(self.peer)

    @property
    def window(self) -> Event:
        return select(self.events, "refresh_end", window_id=self.event["window_id"])[0]

    def open_spans(self, opening: str, closing: str, view: str) -> Iterator[Mark | None]:
        """For each opening mark that had waited for STALL_AFTER by now, the mark that ended the wait."""
        for transcript in self.scene.transcripts():
            marks = [
                mark
                for mark in transcript.marks
                if (mark.peer == self.peer and mark.family in (None, self.family) and mark.view in (None, view))
                or (mark.kind == "lost" and view == MIRRORED)
            ]
            for at, mark in enumerate(marks):
                if mark.kind == opening and mark.time + STALL_AFTER - 0.1 <= self.time:
                    end = next((m for m in marks[at + 1 :] if m.kind in (closing, "down", "lost")), None)
                    if (end.time if end else transcript.recording.closed or math.inf) > self.time - LAG:
                        yield end


def stalled_eorr(alert: Alert) -> bool:
    return any(True for _ in alert.open_spans("borr", "eorr", MIRRORED))


def stalled_end_of_rib(alert: Alert) -> bool:
    """The marker must have been on its way: it came later, or the relay or a mirrored neighbour held it back."""
    view, delays = alert.window["view"], list(alert.scene.relay.holds)
    if view == MIRRORED and alert.neighbour:
        dumps = [each for each in alert.neighbour.transfers if (each.kind, each.family) == ("initial", alert.family)]
        delays += [(dump.began, dump.ended or math.inf) for dump in dumps]
    held_back = any(began < alert.time < ended + LAG for began, ended in delays)
    return any(held_back or (end and end.kind == "end_of_rib") for end in alert.open_spans("up", "end_of_rib", view))


def mass_purge(alert: Alert) -> bool:
    """check_windows holds the purged routes themselves against the neighbour."""
    transfer = transfers_of_windows(alert.scene, alert.events).get(alert.event["window_id"])
    count: int = alert.event["count"]
    if not transfer or count != alert.window["purged"] or count < LARGE_MINIMUM:
        return False
    # The router may have kept, and reported, routes that the neighbour had dropped before this refresh.
    before = transfer.counts["routes_before"] + max(0, count - len(transfer.stale))
    return count > LARGE_SHARE * min(before, len(transfer.held_at_end or ()) + count)


def routes_survived_purge(alert: Alert) -> bool:
    """The router must have been reporting each of them after policy, and the neighbour must have dropped it."""
    transfer = transfers_of_windows(alert.scene, alert.events).get(alert.event["window_id"])
    if not transfer or transfer.held_at_end is None:
        return False
    dropped = {route.prefix for route in transfer.stale} - {route.prefix for route in transfer.held_at_end}

    def reported(prefix: str) -> bool:
        reports = [
            r for each in alert.scene.transcripts() for r in each.reports.get(Place(POST, alert.peer, prefix), [])
        ]
        before = [report for report in reports if report.time <= alert.time - LAG]
        return any(r.attributes for r in reports[max(len(before) - 1, 0) :] if r.time <= alert.time)

    return all(route["prefix"] in dropped and reported(route["prefix"]) for route in alert.event["routes"])


def routes_lost(alert: Alert) -> bool:
    """Enough routes must be gone from the router, or hidden by a habit. One incident gives one alert."""
    scene, window_id = alert.scene, alert.event["window_id"]
    if select(alert.events, "alert", name="mass_purge", window_id=window_id):
        return False
    for effect in select(alert.events, "window_effect", window_id=window_id, removed=alert.event["count"]):
        removed = select(alert.events, "window_change", window_id=window_id, view=effect["view"], change="removed")
        gone = sum(not is_falsely_gone(scene, e) or is_excused(scene, place_of(e), alert.time) for e in removed)
        if gone >= LARGE_MINIMUM and gone > LARGE_SHARE * effect["paths_before"]:
            return True
    return False


def refresh_storm(alert: Alert) -> bool:
    """A refresh counts from when it was sent until it had reached ribtide, which is by the next quiet point."""
    scene = alert.scene
    since = scene.quiet_point_before(alert.time - STORM_PERIOD - LAG)
    resends = [time for family, time in alert.neighbour.resends if family == alert.family] if alert.neighbour else []
    return sum(since <= time <= alert.time for time in resends + scene.reimports) > STORM_REFRESHES


# The neighbours answer every request, and the sinks keep up. So no other alert can have a cause.
CAUSES: dict[str, Callable[[Alert], bool]] = {
    cause.__name__: cause
    for cause in (stalled_eorr, stalled_end_of_rib, mass_purge, routes_survived_purge, routes_lost, refresh_storm)
}


def check_alerts(scene: Scene, events: list[Event]) -> Findings:
    findings = Findings()
    for event in select(events, "alert", state="firing"):
        if event["name"] in CAUSES and CAUSES[event["name"]](Alert(event, scene, events)):
            findings.counts[f"{event['name']} alerts with a cause"] += 1
        else:
            findings.faults.append(f"{event['name']} without a cause: {event}")
    return findings
