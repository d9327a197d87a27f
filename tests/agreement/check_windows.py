"""No purge may take a route that the neighbour still offered, and an exact window must have the true counts."""

from collections import defaultdict

from agreement.model import BEACONS, MIRRORED, Findings
from agreement.neighbour import Transfer
from agreement.scene import Scene
from feeds.check import Event
from feeds.feed import Route

COUNTS = {
    "enhanced": ("routes_before", "refreshed", "changed", "withdrawn", "stale", "added", "purged"),
    "initial": ("added",),
}


def transfers_of_windows(scene: Scene, events: list[Event]) -> dict[str, Transfer]:
    """A mirrored window belongs to the transfer whose opening beacon came last before the window's end."""
    by_serial = {(each.peering.address, t.serial): t for each in scene.neighbours for t in each.transfers}
    latest: dict[tuple[str, str, int], Transfer] = {}
    found = {}
    for event in (event for event in events if event.get("view") == MIRRORED and "afi" in event):
        table = event["id"].partition("-")[0], event["peer"], event["afi"]
        if event["type"] == "route" and event["action"] == "announce" and event["prefix"] in BEACONS.values():
            if transfer := by_serial.get((event["peer"], event["med"])):
                latest[table] = transfer
        elif event["type"] == "refresh_end" and table in latest and latest[table].kind == event["kind"]:
            found[event["window_id"]] = latest.pop(table)
    return found


def check_windows(scene: Scene, events: list[Event]) -> Findings:
    findings, transfers = Findings(), transfers_of_windows(scene, events)
    purges = defaultdict(list)
    for event in events:
        if event["type"] == "route" and event["action"] == "purge":
            purges[event["window_id"]].append(Route(event["prefix"], event.get("path_id")))
    for window in (event for event in events if event["type"] == "refresh_end"):
        transfer, purged = transfers.get(window["window_id"]), purges.pop(window["window_id"], [])
        findings.counts["purged routes"] += len(purged)
        faults = [_false_purge(window, transfer, purged)]
        if window["accuracy"] == "exact" and window["view"] == MIRRORED:
            findings.counts["exact windows"] += 1
            faults.append(_false_counts(window, transfer, purged))
        findings.faults += [f"{fault}: {window}" for fault in faults if fault]
    findings.faults += [f"a purge outside any window: {routes}" for routes in purges.values()]
    return findings


def _false_purge(window: Event, transfer: Transfer | None, purged: list[Route]) -> str | None:
    if len(purged) != (window.get("purged") or 0):
        return f"{len(purged)} purge events for another count"
    if not purged:
        return None
    if not transfer or transfer.held_at_end is None:
        return "a purge without a finished refresh"
    offered = transfer.held_at_end | {Route(route.prefix) for route in transfer.held_at_end}
    return f"a false purge of {wrong}" if (wrong := offered.intersection(purged)) else None


def _false_counts(window: Event, transfer: Transfer | None, purged: list[Route]) -> str | None:
    completed = window["outcome"] == "completed"
    if not transfer:  # The feed may have ended between the BoRR and the beacon.
        return "an exact window that the neighbour did not send" if completed else None
    if completed and transfer.held_at_end is None:
        return "an exact window that the neighbour did not finish"
    if completed and window["kind"] == "initial" and window["added"] == len(transfer.held_at_end or ()):
        return None  # A dump may count the table that it leaves, without what was withdrawn meanwhile.
    names = COUNTS[window["kind"]] if completed else ("routes_before",)
    if wrong := {name: transfer.counts[name] for name in names if (window.get(name) or 0) != transfer.counts[name]}:
        return f"an exact window whose true counts are {wrong}"
    return (
        f"an exact window that should purge {transfer.stale}" if completed and set(purged) != transfer.stale else None
    )
