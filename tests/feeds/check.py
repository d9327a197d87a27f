"""Compares a replay's events with a capture's NAME.expected.json.

A listed event matches when it has the listed fields; it may have more. A key left out is not checked.
`events` must occur, `absent` must not, and each of `counts` is [how many, fields].
"""

from collections import Counter
from collections.abc import Iterator
from typing import Any

Event = dict[str, Any]
REFRESH_ANOMALIES = {
    "malformed_refresh",
    "unknown_subtype",
    "unknown_option",
    "invalid_id",
    "id_not_increasing",
    "id_reused",
    "unknown_borr_id",
    "borr_out_of_order",
    "eorr_without_borr",
    "options_mismatch",
    "clear_flag_on_marker",
    "partial_spontaneous",
    "borr_before_end_of_rib",
}


def has(event: Event, fields: Event) -> bool:
    return all(event.get(key) == value for key, value in fields.items())


def differences(events: list[Event], expected: Event) -> Iterator[str]:
    def of(kind: str, **fields: Any) -> list[Event]:
        return [event for event in events if has(event, {"type": kind, **fields})]

    in_order = {
        "windows": [event for event in of("refresh_end") if event.get("kind") in ("enhanced", "options")],
        "alerts": [event for event in of("alert") if event.get("name") in ("stalled_eorr", "unanswered_request")],
    }
    for key, found in in_order.items():
        if key in expected and len(found) != len(expected[key]):
            yield f"{len(found)} {key}, expected {len(expected[key])}"
        for event, fields in zip(found, expected.get(key, []), strict=False):
            if not has(event, fields):
                yield f"{key}: { ({name: event.get(name) for name in fields}) }, expected {fields}"

    purged = of("route", action="purge")
    if "purged" in expected and len(purged) != len(expected["purged"]):
        yield f"{len(purged)} purged routes, expected {len(expected['purged'])}"
    for key, found in (("purged", purged), ("routes", of("route")), ("events", events)):
        for fields in expected.get(key, []):
            if not any(has(event, fields) for event in found):
                yield f"{key}: none like {fields}"

    for count, fields in [*expected.get("counts", []), *((0, fields) for fields in expected.get("absent", []))]:
        if (seen := sum(has(event, fields) for event in events)) != count:
            yield f"{seen} like {fields}, expected {count}"

    codes = {event["code"] for event in of("anomaly")} & REFRESH_ANOMALIES
    if "refresh_anomalies" in expected and codes != set(expected["refresh_anomalies"]):
        yield f"anomalies {sorted(codes)}, expected {sorted(expected['refresh_anomalies'])}"

    for key, action in (("announced", "announce"), ("withdrawn", "withdraw")):
        monitored = (event for event in of("route", action=action) if not event["view"].startswith("mirrored"))
        counts = dict(Counter(f"{event['afi']}/{event['safi']}" for event in monitored))
        if key in expected and counts != expected[key]:
            yield f"{key} {counts}, expected {expected[key]}"
