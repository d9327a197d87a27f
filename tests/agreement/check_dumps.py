"""An exact first dump in a monitoring view must not have ended before routes that belonged to it."""

import math

from agreement.model import MIRRORED, POLICIES, Findings, Place, family_of, time_of
from agreement.neighbour import Neighbour
from agreement.scene import LAG, Scene
from agreement.transcript import Mark, Transcript
from feeds.check import Event
from harness.collector import select


def check_dumps(scene: Scene, events: list[Event]) -> Findings:
    findings = Findings()
    for window in select(events, "refresh_end", kind="initial", accuracy="exact", outcome="completed"):
        neighbour = scene.neighbour(window["peer"])
        if neighbour and window["view"] != MIRRORED:
            findings.counts["exact windows"] += 1
            least = min((_owed(scene, neighbour, window, *up) for up in _peer_ups(scene, window)), default=0)
            if window["added"] < least:
                findings.faults.append(f"an exact dump that had at least {least} routes: {window}")
    return findings


def _peer_ups(scene: Scene, window: Event) -> list[tuple[Transcript, Mark]]:
    """Those that may have begun the window: the last before it, and any that ribtide may have read late."""
    began = time_of(window, "started_at")
    ups = [
        (transcript, mark)
        for transcript in scene.transcripts()
        for mark in transcript.marks
        if (mark.kind, mark.peer) == ("up", window["peer"]) and mark.time <= began + 0.01
    ]
    return [up for up in ups if up is ups[-1] or up[1].time > began - LAG]


def _cutoff(scene: Scene, neighbour: Neighbour, window: Event, transcript: Transcript, up: Mark) -> float:
    """What the neighbour sent before this time was surely part of the dump."""
    opened = transcript.recording.opened
    dumps = [each for each in neighbour.transfers if (each.kind, each.family[0]) == ("initial", window["afi"])]
    live = [dump for dump in dumps if dump.began > opened + LAG and abs(dump.began - up.time) < LAG]
    if len(live) == 1 and up.time > opened + LAG:
        return live[0].ended or 0
    return scene.quiet_point_before(opened)


def _owed(scene: Scene, neighbour: Neighbour, window: Event, transcript: Transcript, up: Mark) -> int:
    """How many prefixes were in the dump, pass every policy, stood still until its end, and came in the feed."""
    cutoff = _cutoff(scene, neighbour, window, transcript, up)
    downs = (mark.number for mark in transcript.marks if (mark.kind, mark.peer) == ("down", up.peer))
    over = min((number for number in downs if number > up.number), default=math.inf)

    def is_owed(prefix: str) -> bool:
        history = [sent for sent in neighbour.history[prefix] if sent.time <= max(cutoff, time_of(window))]
        route = history[-1].attributes if history and history[-1].time <= cutoff else None
        if not route or not all(policy.apply(route) for policy in POLICIES):
            return False
        reports = transcript.reports.get(Place(window["view"], up.peer, prefix), [])
        meds = [
            report.attributes.med if report.attributes else -1 for report in reports if up.number < report.number < over
        ]
        return meds[:1] == [route.med] and -1 not in meds

    return sum(is_owed(prefix) for prefix in neighbour.history if family_of(prefix)[0] == window["afi"])
