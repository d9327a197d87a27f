"""`ribtide replay` on MRT: what each record means, and when an archive may be believed."""

import bz2
import sqlite3
import struct
from contextlib import closing

import pytest

from feeds import mrt, wire
from feeds.mrt import ACTIVE, ESTABLISHED, IDLE, KEEPALIVE, OPEN_CONFIRM, OPEN_SENT, Session
from harness import bgpdump
from harness.collector import parse_events, replay, run, select
from harness.packets import BORR, END_OF_RIB, EORR, REQUEST, announcement

pytestmark = pytest.mark.sanitize

SAMPLES = mrt.samples()
OPEN = wire.open_pdu(64501, "192.0.2.2", [(1, b"\0\1\0\1"), (2, b""), (70, b"")])
RESET, COLLISION = wire.pdu(3, b"\6\4"), wire.pdu(3, b"\6\7")
TABLE = (announcement(0, 1, 2), END_OF_RIB)
REFRESH = (BORR, announcement(0, 1), EORR)
PREFIXES = [f"10.0.{number}.0/24" for number in range(3)]


def started(**fields) -> Session:
    return Session(**fields).established().hear(*TABLE)


def refreshes(events):
    ends = select(events, "refresh_end", kind="enhanced")
    return [(end["outcome"], end["accuracy"], end["purged"]) for end in ends]


def changes(events):
    return [(event["action"], event["change"]) for event in select(events, "route")]


def replay_files(folder, *contents, args=()):
    paths = [folder / f"{number}.mrt" for number in range(len(contents))]
    for path, content in zip(paths, contents, strict=True):
        path.write_bytes(content)
    done = run("replay", *paths, "--jsonl", "-", *args)
    assert done.returncode == 0, done.stderr
    return parse_events(done.stdout), done.stderr


@pytest.mark.parametrize("name", SAMPLES)
def test_each_subtype_gives_the_routes_that_bgpdump_finds(tmp_path, name):
    (tmp_path / "archive").write_bytes(SAMPLES[name])
    events = replay(tmp_path / "archive")
    expected = list(bgpdump.routes_in(tmp_path / "archive"))
    sent = name.split()[-1] in ("6", "7", "10", "11")
    assert len(expected) >= 2
    # For the LOCAL subtypes bgpdump prints now the one end and now the other.
    compared = slice(2 if sent else 0, None)
    found = [bgpdump.route_of(event) for event in select(events, "route")]
    assert [route[compared] for route in found] == [route[compared] for route in expected]
    assert not sent or {route[:2] for route in found} == {("2001:db8::2" if "_ET" in name else "192.0.2.2", 64501)}
    assert {event["view"] for event in select(events, "route")} == {"mirrored-out" if sent else "mirrored-in"}
    assert select(events, "anomaly") == []


def test_times_are_the_records_and_a_dumped_route_keeps_its_age():
    heard = select(replay(Session(clock=0.25, extended=True).hear(announcement(1)).data), "route")[0]
    assert heard["time"] == heard["router_time"] == "2026-09-21T14:13:20.250000Z"
    dumped = select(replay(mrt.table(PREFIXES)), "route")[0]
    assert (dumped["time"], dumped["router_time"]) == ("2026-09-21T14:13:20.000000Z", "2026-09-21T13:13:20.000000Z")


def test_other_families_in_a_dump():
    attributes = wire.path_attributes([64501])
    vpn = b"\x68\0\1\1" + wire.rd_bytes("64500:2") + b"\x0a\1"
    vpn_path = mrt.entry(0, attributes + wire.attribute(0x80, 14, b"\x0c" + bytes(8) + wire.ip("192.0.2.9")))
    events = replay(
        mrt.peer_index([("192.0.2.2", 64501), ("192.0.2.3", 64501)])
        + mrt.record(0, 13, 7, bytes(14))
        + mrt.rib(3, mrt.nlri("10.3.0.0/16"), [mrt.entry(0, attributes + mrt.next_hop())])
        + mrt.rib(11, mrt.nlri("2001:db8::/32"), [mrt.entry(1, attributes + mrt.next_hop("2001:db8::2"), 4)])
        + mrt.rib(6, b"\0\1\x80" + vpn, [vpn_path])
        + mrt.rib(12, b"\0\1\x80\0\0\0\5" + vpn, [b"\0\1" + vpn_path[2:]])
        + mrt.rib(2, mrt.nlri("10.4.0.0/16"), [mrt.entry(0, b"")])
    )
    fields = ("safi", "prefix", "path_id", "rd", "labels", "next_hop")
    assert [tuple(map(event.get, fields)) for event in select(events, "route", action="announce")] == [
        (2, "10.3.0.0/16", None, None, None, "192.0.2.2"),
        (2, "2001:db8::/32", 4, None, None, "2001:db8::2"),
        (128, "10.1.0.0/16", None, "64500:2", [16], "192.0.2.9"),
        (128, "10.1.0.0/16", 5, "64500:2", [16], "192.0.2.9"),
        (1, "10.4.0.0/16", None, None, None, None),
    ]
    assert select(events, "anomaly") == []


@pytest.mark.parametrize("add_path", [True, False])
def test_the_subtype_decides_bytes_that_parse_both_ways(add_path):
    update = wire.announce(wire.IPV4, bytes.fromhex("00 100a01 080b"), wire.path_attributes([64501]))
    found = [event["prefix"] for event in select(replay(Session(add_path=add_path).hear(update).data), "route")]
    assert found == (["11.0.0.0/8"] if add_path else ["0.0.0.0/0", "10.1.0.0/16", "11.0.0.0/8"])


def test_an_addpath_subtype_may_carry_a_family_without_identifiers():
    events = replay(Session(add_path=True).hear(announcement(1, 2), announcement(3)).data)
    assert [event["prefix"] for event in select(events, "route")] == ["10.0.1.0/24", "10.0.2.0/24", "10.0.3.0/24"]


STARTS = {
    "a state change": Session().established(),
    "an OPEN and a KEEPALIVE": Session().hear(OPEN, KEEPALIVE),
    "an OPEN alone": Session().hear(OPEN),
    "all of them": Session()
    .state(ACTIVE, OPEN_SENT)
    .hear(OPEN)
    .state(OPEN_SENT, OPEN_CONFIRM)
    .hear(KEEPALIVE)
    .established(),
}


@pytest.mark.parametrize("start", STARTS)
def test_a_session_that_starts_in_the_archive_is_exact(start):
    events = replay(STARTS[start].data + Session().hear(*TABLE, *REFRESH).data)
    assert refreshes(events) == [("completed", "exact", 1)]
    assert [event["local_address"] for event in select(events, "peer_up")] == ["192.0.2.1"]
    assert [event["prefix"] for event in select(events, "route", action="purge")] == [PREFIXES[2]]
    assert select(events, "peer_down") == select(events, "anomaly") == []


def test_a_session_that_was_up_before_is_partial_until_a_whole_refresh():
    events = replay(Session().hear(KEEPALIVE, *TABLE, *REFRESH, *REFRESH).data)
    assert refreshes(events) == [("completed", "partial", 1), ("completed", "exact", 0)]
    assert select(events, "refresh_end", kind="initial", accuracy="exact") == select(events, "anomaly") == []


def test_a_recorded_request_gives_the_latency():
    session = started(extended=True).wait(1).hear(REQUEST, sent=True).wait(0.25).hear(*REFRESH)
    assert select(replay(session.data), "refresh_end", kind="enhanced")[0]["latency_us"] == 250_000


def test_a_peers_request_awaits_no_answer_that_the_archive_would_not_hold():
    events = replay(started().hear(REQUEST).wait(3000).hear(announcement(1)).data)
    assert len(select(events, "refresh_request")) == 1
    assert select(events, "alert") == []


def test_a_stalled_refresh_is_reported_in_the_archives_time():
    events = replay(started().hear(BORR, announcement(0)).wait(70).hear(EORR).data)
    assert [alert["state"] for alert in select(events, "alert", name="stalled_eorr")] == ["firing", "resolved"]


def test_a_second_connection_that_fails_leaves_the_session_alone():
    with_states = started().state(ACTIVE, OPEN_SENT).hear(OPEN, KEEPALIVE, wire.pdu(3, b"\5\0")).state(OPEN_SENT, IDLE)
    without = Session().hear(OPEN, KEEPALIVE, *TABLE, OPEN, COLLISION, KEEPALIVE)
    for session in (with_states, without):
        events = replay(session.hear(*REFRESH).data)
        assert refreshes(events) == [("completed", "exact", 1)]
        assert select(events, "peer_down") == []


def test_an_open_that_may_be_either_connections_proves_nothing():
    events = replay(Session().hear(OPEN, announcement(0, 1, 2), OPEN, announcement(3), END_OF_RIB).data)
    assert len(select(events, "peer_down")) == 1
    assert select(events, "refresh_end", accuracy="exact") == []
    assert select(events, "route", action="missing") == []


FLAPS = {
    "with states": lambda: started().hear(RESET).state(ESTABLISHED, IDLE).wait(9).established(),
    "without states": lambda: Session().hear(OPEN, *TABLE, RESET).wait(9).hear(OPEN, KEEPALIVE),
    "with no word of the end": lambda: started().wait(9).established(),
}


@pytest.mark.parametrize("flap", FLAPS)
def test_a_flap_compares_the_new_dump_with_the_old(flap):
    events = replay(FLAPS[flap]().hear(announcement(0, 1), END_OF_RIB).wait(30).hear(*REFRESH).data)
    (down,) = select(events, "peer_down")
    assert (down["paths"], "notification" in down) == (3, flap != "with no word of the end")
    assert [event["prefix"] for event in select(events, "route", action="missing")] == [PREFIXES[2]]
    assert refreshes(events) == [("completed", "exact", 0)]


def test_a_dump_with_no_marker_after_a_flap_shows_nothing_missing():
    session = FLAPS["with states"]().hear(announcement(0)).wait(900).hear(announcement(7))
    events = replay(session.data)
    assert select(events, "route", action="missing") == select(events, "alert") == []


def test_an_end_with_no_address_is_found_by_its_as_number():
    broke = Session("0.0.0.0", local="0.0.0.0").state(ESTABLISHED, IDLE).data
    events = replay(started().data + started(peer="192.0.2.3", asn=64502).data + broke)
    assert [event["peer"] for event in select(events, "peer_down")] == ["192.0.2.2"]

    both = started().hear(BORR).data + started(peer="192.0.2.3").data
    events = replay(both + broke + Session("192.0.2.3").wait(100).hear(*REFRESH).data)
    assert select(events, "peer_down") == select(events, "alert") == []
    assert refreshes(events) == [("feed_lost", "partial", 0), ("completed", "partial", 1)]

    quiet = Session("192.0.2.3").hear(KEEPALIVE).data
    assert select(replay(started().data + quiet + broke), "peer_down") == []


def test_a_peer_that_old_records_call_as_trans_is_one_peer():
    old = mrt.old_dump(PREFIXES[0], "192.0.2.2", 23456, mrt.next_hop())
    events = replay(old + Session(asn=4200000000).hear(announcement(0)).data)
    assert changes(events) == [("announce", "added"), ("announce", "changed")]
    assert select(events, "anomaly") == []


def test_a_dump_with_two_peers_at_one_address_says_so():
    events = replay(b"".join(mrt.old_dump(PREFIXES[0], "192.0.2.2", asn, mrt.next_hop()) for asn in (1, 2)))
    assert [event["code"] for event in select(events, "anomaly")] == ["peer_collision"]


def test_two_sessions_with_one_address_purge_nothing():
    other = Session(local="192.0.2.9").hear(announcement(8)).data
    events = replay(started().data + other + Session().hear(*REFRESH).data)
    assert refreshes(events) == [("completed", "partial", 0)]
    assert [event["code"] for event in select(events, "anomaly")] == ["peer_collision"]


def test_files_that_follow_on_are_one_connection(tmp_path):
    session = started()
    files = [session.cut(), session.wait(40).hear(*REFRESH[:2]).cut(), session.wait(1).hear(EORR).cut()]
    events, log = replay_files(tmp_path, *files)
    assert refreshes(events) == [("completed", "exact", 1)]
    assert (len(select(events, "router_up")), "warning" in log) == (1, False)
    report = run("replay", "0.mrt", "1.mrt", "2.mrt", cwd=tmp_path).stdout
    assert report.startswith("0.mrt and 2 more\n")
    assert "2 windows (2 completed), 1 route purged" in report


@pytest.mark.parametrize("gap", [10, 300, -300])
def test_a_gap_between_files_purges_nothing_and_raises_no_alert(tmp_path, gap):
    session = started().hear(BORR, announcement(0))
    events, log = replay_files(tmp_path, session.cut(), session.wait(gap).hear(EORR, *REFRESH).cut())
    assert refreshes(events) == [("feed_lost", "exact", 0), ("completed", "partial", 0)]
    assert select(events, "alert") == []
    assert f"1.mrt: the record at offset 0 is {abs(gap)} s {'later' if gap > 0 else 'earlier'}" in log


def test_a_file_left_out_ends_exactness(tmp_path):
    session = started()
    events, _ = replay_files(tmp_path, session.cut(), session.wait(60).hear(*REFRESH).cut())
    assert refreshes(events) == [("completed", "partial", 0)]


def test_nothing_follows_on_from_a_file_that_is_cut_off(tmp_path):
    session = started().hear(BORR, announcement(0, 1, 2))
    events, log = replay_files(tmp_path, session.cut()[:-3], session.hear(EORR).cut())
    assert refreshes(events) == [("feed_lost", "exact", 0)]
    assert "all 4 whole records before it were read" in log


def test_a_silence_longer_than_the_hold_time_is_a_gap():
    session = Session().hear(OPEN, *TABLE).wait(60).hear(KEEPALIVE, BORR).wait(300).hear(EORR)
    events = replay(session.data)
    assert refreshes(events) == [("feed_lost", "exact", 0)]
    assert select(events, "alert") == []


@pytest.mark.parametrize("start", [-30, 0, 200])
def test_updates_change_the_table_dump_before_them(tmp_path, start):
    updates = Session(clock=start).hear(announcement(0), wire.withdraw(wire.IPV4, mrt.nlri(PREFIXES[1])))
    events, _ = replay_files(tmp_path, mrt.table(PREFIXES, med=9), updates.hear(END_OF_RIB, *REFRESH).data)
    assert changes(events)[3:5] == [("announce", "changed"), ("withdraw", "removed")]
    assert refreshes(events) == [("completed", "partial", 1)]
    assert len(select(events, "peer_seen")) == 1


def test_a_dump_that_took_a_while_is_no_change_in_history(tmp_path):
    path = mrt.entry(0, wire.path_attributes([64501]) + mrt.next_hop())
    dump = mrt.table([]) + b"".join(mrt.rib(2, mrt.nlri(PREFIXES[second]), [path], second) for second in range(3))
    replay(dump + Session(clock=2).hear(announcement(9)).data, "--data-dir", tmp_path)
    with closing(sqlite3.connect(tmp_path / "history.db")) as history:
        assert history.execute("SELECT change, prefix FROM route_changes").fetchall() == [("added", "10.0.9.0/24")]


def test_a_dump_without_the_identifiers_of_its_updates_is_not_purged():
    paths = b"".join(mrt.nlri(prefix, 1) for prefix in PREFIXES)
    again = wire.announce(wire.IPV4, paths, wire.path_attributes([64501]))
    events = replay(mrt.table(PREFIXES) + Session(add_path=True).hear(BORR, again, EORR).data)
    assert [action for action, _ in changes(events)] == ["announce"] * 6


def test_a_later_dump_says_what_differs_and_finds_nothing_missing(tmp_path):
    first, second = mrt.table(PREFIXES), mrt.table(PREFIXES[:1], time=7200, med=9)
    later = Session(clock=7200).hear(announcement(9), END_OF_RIB).wait(900).hear(announcement(8)).data
    events, _ = replay_files(tmp_path, first, second, later)
    assert changes(events)[3] == ("announce", "changed")
    assert {event["action"] for event in select(events, "route")} == {"announce"}

    events, _ = replay_files(tmp_path, first, mrt.table(PREFIXES[:1], med=9, collector="192.0.2.99"))
    assert changes(events)[3] == ("announce", "added")


DAMAGED = {
    "neither IPv4 nor IPv6": mrt.record(0, 16, 4, bytes(40)),
    "shorter than its fixed fields": mrt.record(0, 17, 4, bytes(5)),
    "marker is not all ones": Session().hear(bytes(19)).data,
}


@pytest.mark.parametrize("fault", DAMAGED)
def test_a_message_that_cannot_be_read_stops_the_purge(fault):
    events = replay(started().hear(*REFRESH[:2]).data + DAMAGED[fault] + Session().hear(EORR).data)
    assert [window[1:] for window in refreshes(events)] == [("partial", 0)]
    assert fault in str(select(events, "anomaly"))


def test_a_faulty_entry_or_an_unknown_record_costs_only_itself():
    good = mrt.entry(0, wire.path_attributes([64501]) + mrt.next_hop())
    events = replay(
        mrt.table([])
        + mrt.rib(2, mrt.nlri(PREFIXES[0]), [b"\0\7" + good[2:], good])
        + mrt.rib(2, mrt.nlri(PREFIXES[1]), [mrt.entry(0, b"\x40\2\x09"), good])
        + mrt.rib(6, b"\0\x63\1\0", [good])
        + mrt.record(0, 48, 0, bytes(9))
        + mrt.rib(2, mrt.nlri(PREFIXES[2]), [good, good[:-1]])
    )
    assert [event["prefix"] for event in select(events, "route")] == PREFIXES
    words = ["not in the index", "overrun their list", "family is unknown", "type 48", "do not fit"]
    for word, anomaly in zip(words, select(events, "anomaly"), strict=True):
        assert word in str(anomaly)


@pytest.mark.parametrize(
    ("tail", "words"), [(bytes(64), "MRT has no type 0"), (struct.pack(">IHHI", 0, 16, 4, 2**31), "past the limit")]
)
def test_broken_framing_gives_the_events_so_far(tail, words):
    done = run("replay", "-", "--jsonl", "-", stdin=started().data + tail)
    assert done.returncode == 1
    assert f"broken framing at offset {len(started().data)}" in done.stderr
    assert words in done.stderr
    assert len(select(parse_events(done.stdout), "route")) == 3


@pytest.mark.parametrize("time", [b"BZh9", b"P*M\x18", b"PK\3\4", b"\x4d\x3c\xb2\xa1"])
def test_a_time_that_reads_as_another_formats_magic(time):
    archive = Session(clock=int.from_bytes(time) - wire.EPOCH).hear(announcement(1)).data
    for data in (archive, bz2.compress(archive)):
        assert len(select(replay(data), "route")) == 1
