"""Write the refresh scenarios, NAME.bmp and NAME.expected.json, into a folder.

Each expectation is worked out from the rules in docs/refresh.md, not taken from a run of the product.
"""

import json
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from feeds import wire
from feeds.feed import Feed, Route

A, B, C, D = (Route(p) for p in ("10.1.0.0/16", "10.1.2.0/24", "10.2.0.0/16", "172.16.0.0/12"))
TABLE = [A, B, C, D]
TEN, TEN_ONE, TEN_TWO = (("prefix", p) for p in ("10.0.0.0/8", "10.1.0.0/16", "10.2.0.0/16"))
Case = tuple[str, Feed, dict[str, Any]]


def window(
    refresh_id: int | None, outcome: str, before: int, refreshed: int, stale: int, **more: Any
) -> dict[str, Any]:
    purged = stale if outcome == "completed" else 0
    counts = {"routes_before": before, "refreshed": refreshed, "stale": stale, "purged": purged}
    return {"refresh_id": refresh_id, "outcome": outcome, **counts, **more}


def case(name: str, feed: Feed, *windows: dict[str, Any], anomalies: tuple[str, ...] = (), **more: Any) -> Case:
    return name, feed, {"windows": windows, "refresh_anomalies": anomalies, "alerts": [], **more}


def enhanced() -> Iterator[Case]:
    feed = Feed(TABLE).borr().announce([A]).announce([B], med=7).withdraw([C]).announce([Route("10.9.0.0/16")]).eorr()
    counts = window(
        None, "completed", 4, 2, 1, changed=1, withdrawn=1, added=1, duration_us=5_000_000, accuracy="exact"
    )
    yield case("every-fate", feed, counts, purged=[{"prefix": D.prefix}])
    paths = [A._replace(path_id=i) for i in (0, 1, 2)]
    feed = Feed(paths).withdraw([A._replace(path_id=9)]).borr().announce(paths[1:2]).eorr()
    yield case("add-path", feed, window(None, "completed", 3, 1, 2), purged=[{"path_id": 0}, {"path_id": 2}])
    feed = Feed(TABLE).borr().announce([A, B]).borr().announce([A, C, D]).eorr()
    yield case("second-borr", feed, window(None, "superseded", 4, 2, 2), window(None, "completed", 4, 3, 1))
    yield case("eorr-alone", Feed(TABLE).eorr(), anomalies=("eorr_without_borr",), purged=[])
    yield case("peer-down", Feed(TABLE).borr().announce([A]).down(), window(None, "peer_down", 4, 1, 3))
    feed = Feed(TABLE).borr().announce([A]).lost().eorr()
    yield case("mirror-loss", feed, window(None, "completed", 4, 1, 3, purged=0, accuracy="partial"), purged=[])
    feed = Feed(TABLE).mirror(wire.pdu(5, b"\0\1\1\1\0")).mirror(wire.refresh(wire.IPV4, 9))
    yield case("bad-markers", feed, anomalies=("malformed_refresh", "unknown_subtype"))


def timers() -> Iterator[Case]:
    def stall(reason: str) -> list[dict[str, str]]:
        return [
            {"name": "stalled_eorr", "state": "firing", "reason": reason},
            {"name": "stalled_eorr", "state": "resolved"},
        ]

    feed = Feed(TABLE).borr().announce([A]).idle(90).eorr()
    yield case("stall-then-eorr", feed, window(None, "completed", 4, 1, 3, stalled=True), alerts=stall("no_progress"))
    many = [Route(f"10.{i}.0.0/16") for i in range(10)]
    feed = Feed(many).borr()
    for route in many:
        feed.idle(40).announce([route])
    yield case("slow-but-moving", feed.eorr(), window(None, "completed", 10, 10, 0), alerts=stall("overdue"))
    feed = Feed(TABLE).borr().announce([A]).idle(3700).eorr()
    yield case(
        "expiry", feed, window(None, "expired", 4, 1, 3), anomalies=("eorr_without_borr",), alerts=stall("no_progress")
    )
    feed = Feed(TABLE).mirror(wire.refresh(wire.IPV4, wire.REQUEST)).idle(400)
    yield case("answer-not-visible", feed, events=[{"type": "refresh_request", "direction": "out"}])
    unanswered = [{"name": "unanswered_request", "state": state} for state in ("firing", "resolved")]
    feed = Feed(TABLE).request().idle(90).borr().announce(TABLE).eorr()
    yield case("late-answer", feed, window(None, "completed", 4, 4, 0, latency_us=91_000_000), alerts=unanswered)


def scopes() -> Iterator[Case]:
    def once(feed: Feed, *options: Any, flags: int = 0) -> Feed:
        return feed.request(1, *options, flags=flags).borr(1, *options, flags=flags).eorr(1, *options, flags=flags)

    feed = Feed(TABLE).request(1, TEN_ONE).borr(1, TEN_ONE).announce([A, C]).eorr(1, TEN_ONE)
    yield case(
        "prefix", feed, window(1, "completed", 2, 1, 1, added=0, latency_us=1_000_000), purged=[{"prefix": B.prefix}]
    )
    yield case(
        "prefix-length-in-octets", once(Feed(TABLE), ("prefix_octets", "10.1.0.0/16")), window(1, "completed", 2, 0, 2)
    )
    yield case("and", once(Feed(TABLE), TEN, TEN_TWO), window(1, "completed", 1, 0, 1))
    yield case("or", once(Feed(TABLE), TEN_ONE, TEN_TWO, flags=wire.OR), window(1, "completed", 3, 0, 3))
    yield case("inapplicable-option", once(Feed(TABLE), ("type", 2), TEN_TWO), window(1, "completed", 1, 0, 1))
    odd = ("unknown_option",)
    yield case(
        "unknown-and", once(Feed(TABLE), ("unknown", 99), TEN_TWO), window(1, "completed", 1, 0, 1), anomalies=odd
    )
    feed = once(Feed(TABLE), ("unknown", 99), TEN_TWO, flags=wire.OR)
    yield case("unknown-or", feed, window(1, "completed", 4, 0, 4), anomalies=odd)
    six = [Route("2001:db8::/32"), Route("2001:db8:8000::/33"), Route("2001:db8:8001::/48")]
    yield case("ipv6", once(Feed(six, wire.IPV6), ("prefix", "2001:db8:8000::/33")), window(1, "completed", 2, 0, 2))
    vpn = [route._replace(rd=rd) for rd in ("64500:1", "64500:2", "64501:1") for route in (A, C)]
    yield case("rd-mask", once(Feed(vpn, wire.VPNV4), ("rd", "64500:0", 32)), window(1, "completed", 4, 0, 4))
    feed = once(Feed(vpn, wire.VPNV4), ("rd", "64500:2", 64), TEN_ONE)
    yield case("rd-and-prefix", feed, window(1, "completed", 1, 0, 1), purged=[{"prefix": A.prefix, "rd": "64500:2"}])
    evpn = [Route("192.0.2.9/32", None, "64500:1", 3), *(r._replace(rd="64500:1", route_type=5) for r in (A, C))]
    yield case("evpn-route-type", once(Feed(evpn, wire.EVPN), ("type", 5)), window(1, "completed", 2, 0, 2))
    overrun = wire.refresh(wire.IPV4, wire.BORR_OPT, 1, 0, wire.option(1, b"\2", 40))
    yield case("option-overrun", Feed(TABLE).mirror(overrun), anomalies=("malformed_refresh",))


def identifiers() -> Iterator[Case]:
    feed = Feed(TABLE).borr(1, TEN).announce([A, B]).borr(2, TEN_ONE).announce([A]).eorr(1, TEN).eorr(2, TEN_ONE)
    order = [{"prefix": C.prefix}, {"prefix": B.prefix}]
    yield case("overlap", feed, window(1, "completed", 3, 2, 1), window(2, "completed", 2, 1, 1), purged=order)
    feed = Feed(TABLE).request(4095).request(1).borr(4095).borr(1).announce(TABLE).eorr(1).eorr(4095)
    yield case("id-wrap", feed, window(1, "completed", 4, 4, 0), window(4095, "completed", 4, 4, 0))
    yield case("id-half-way-round", Feed(TABLE).request(1).request(2049), anomalies=("id_not_increasing",))
    yield case("id-zero", Feed(TABLE).borr(0), anomalies=("invalid_id",))
    yield case("unrequested-borr", Feed(TABLE).request(5).borr(9), anomalies=("unknown_borr_id",))
    feed = Feed(TABLE).request(1).request(2).borr(2).borr(1).announce(TABLE).eorr(2)
    yield case(
        "borr-reordered", feed, window(2, "completed", 4, 4, 0), anomalies=("borr_out_of_order", "unknown_borr_id")
    )
    feed = Feed(TABLE).borr(1, TEN_ONE).eorr(1, TEN)
    yield case("options-mismatch", feed, window(1, "invalid", 2, 0, 2), anomalies=("options_mismatch",), purged=[])
    feed = (
        Feed(TABLE)
        .request(10)
        .borr(10)
        .announce([A])
        .request(2060, flags=wire.CLEAR)
        .borr(2060)
        .announce(TABLE)
        .eorr(2060)
    )
    yield case("clear", feed, window(10, "cleared", 4, 1, 3), window(2060, "completed", 4, 4, 0))
    feed = Feed(TABLE).borr(10).announce([A]).borr(2060).announce(TABLE).eorr(2060)
    yield case("clear-not-visible", feed, window(10, "cleared", 4, 1, 3), window(2060, "completed", 4, 4, 0))
    feed = Feed(TABLE).request(7).borr(3, flags=wire.SYNC).announce(TABLE).eorr(3, flags=wire.SYNC).request(3)
    yield case("spontaneous", feed, window(3, "completed", 4, 4, 0))
    feed = Feed(TABLE).borr(1, flags=wire.CLEAR).announce(TABLE).eorr(1)
    yield case("clear-on-borr", feed, window(1, "completed", 4, 4, 0), anomalies=("clear_flag_on_marker",))


def cases() -> Iterator[Case]:
    for group in (enhanced, timers, scopes, identifiers):
        yield from group()


def write(folder: Path, name: str, feed: Feed, expected: dict[str, Any]) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    (folder / f"{name}.bmp").write_bytes(feed.data)
    (folder / f"{name}.expected.json").write_text(json.dumps(expected, indent=1) + "\n")


if __name__ == "__main__":
    for made in cases():
        write(Path(sys.argv[1]), *made)
