"""Past tables, their differences and the changes behind them, in both databases."""

import random
import time

import pytest

from feeds import families, wire
from feeds.build import slash24s
from feeds.router import ADD_PATH, MIRRORED, POST, PRE, Router
from harness import delivery
from harness.api import items, parse_csv, path, wait_for_items
from harness.collector import run
from harness.history import PostgresHistory
from harness.past import LiveRouter, answer, as_set, codes, now, serve, sql_routes

pytestmark = pytest.mark.sanitize

TABLE = slash24s(40)


def prefixes(routes):
    return [route["prefix"] for route in routes]


def check_moment(collector, history, moment, expected):
    assert as_set(items(collector, "routes", at=moment, limit=37)) == expected
    if isinstance(history, PostgresHistory):
        assert sql_routes(history, moment) == expected


def wait_for_sign_of_life(collector):
    """After a crash, the outage starts at the last one. The first to be written may have read the clock before now."""
    (lock,) = collector.folder.parent.rglob("outbox.lock")  # SQLite's flags move the data directory.
    for _ in range(2):
        written = lock.stat().st_mtime_ns
        collector.process.wait_until(lambda written=written: lock.stat().st_mtime_ns > written, "a sign of life")


class Play:
    """Two peers that do all that a table can go through. `offered` is what each has, by prefix and identifier."""

    def __init__(self, collector, dice):
        self.collector, self.dice, self.router = collector, dice, LiveRouter(collector)
        self.peers = [self.router.peer("192.0.2.2"), self.router.peer("192.0.2.3", 64502)]
        self.offered = {peer.address: {} for peer in self.peers}
        self.down = set()
        for peer in self.peers:
            self.shake(peer, 40, quietly=True)
            self.come_up(peer)

    def shake(self, peer, steps, quietly=False):
        table = self.offered[peer.address]
        for _ in range(steps):
            prefix, med = self.dice.choice(TABLE), self.dice.choice((1, 2, 3, None))
            path_id = self.dice.randint(1, 2) if peer is self.peers[0] else None
            if med:
                table[prefix, path_id] = med
            else:
                table.pop((prefix, path_id), None)
            if not quietly:
                peer.announce([prefix], med=med, path_id=path_id) if med else peer.withdraw([prefix], path_id=path_id)

    def come_up(self, peer):
        self.down.discard(peer.address)
        peer.up(*[ADD_PATH] * (peer is self.peers[0]))
        for (prefix, path_id), med in self.offered[peer.address].items():
            peer.announce([prefix], med=med, path_id=path_id)
        peer.end_of_rib()

    def flap(self, peer):
        if self.dice.random() < 0.3:  # as GoBGP does
            for prefix, path_id in self.offered[peer.address]:
                peer.withdraw([prefix], path_id=path_id)
        peer.down()
        self.down.add(peer.address)

    def reconnect(self, how):
        if how == "kill":
            self.collector.get(path("routes", at=now()))  # by which the outbox has everything
            wait_for_sign_of_life(self.collector)
            self.collector.kill()
        if how in ("kill", "restart"):
            self.collector.restart()
        self.router.connect_again(linger=how == "linger")
        for peer in self.peers:
            self.shake(peer, 8, quietly=True)
            self.come_up(peer)

    def step(self):
        peer, what = self.dice.choice(self.peers), self.dice.choice(["shake"] * 3 + ["flap"] * 2 + ["reconnect"] * 3)
        if what == "reconnect":
            self.reconnect(self.dice.choice(["close", "linger", "restart", "kill"]))
        elif peer.address in self.down:
            self.shake(peer, 8, quietly=True)
            self.come_up(peer)
        elif what == "flap":
            self.flap(peer)
        else:
            self.shake(peer, 15)

    def routes(self):
        return {
            (address, prefix, path_id): med
            for address, table in self.offered.items()
            if address not in self.down
            for (prefix, path_id), med in table.items()
        }


def listed(routes):
    rows = [dict(zip(("peer", "prefix", "path_id", "med"), (*key, med), strict=True)) for key, med in routes.items()]
    return as_set({**row, "view": "adj-rib-in-post"} for row in rows)


def difference(collector, start, end):
    found = items(collector, "diff", **{"from": start, "to": end}, limit=11)
    pairs = {
        (row["peer"], row["prefix"], row.get("path_id")): (row.get("previous", {}).get("med"), row.get("med"))
        for row in found
    }
    assert len(pairs) == len(found)
    return pairs


@pytest.mark.parametrize("seed", range(3))
def test_a_past_table_is_what_the_router_had_then(tmp_path, history, seed):
    dice, moments = random.Random(seed), []
    with serve(tmp_path, history) as collector:
        play = Play(collector, dice)
        for _ in range(14):
            moments.append((play.router.settle(), play.routes()))
            if isinstance(history, PostgresHistory):
                answer(collector, "routes", at=now())  # by which the database has everything
                assert sql_routes(history) == listed(play.routes())
            play.step()
        play.router.settle()
        for moment, routes in moments:
            check_moment(collector, history, moment, listed(routes))
            assert codes(collector, "routes", at=moment) == set()
            prefix = dice.choice(TABLE)
            one = {key: med for key, med in routes.items() if key[1] == prefix}
            assert as_set(items(collector, "routes", at=moment, prefix=prefix.replace("0/24", "9"))) == listed(one)
        for (start, before), (end, after) in (sorted(dice.sample(moments, 2), key=lambda m: m[0]) for _ in range(10)):
            pairs = {key: (before.get(key), after.get(key)) for key in before.keys() | after.keys()}
            assert difference(collector, start, end) == {key: pair for key, pair in pairs.items() if pair[0] != pair[1]}


def test_route_changes_has_a_row_for_each_real_change_and_no_other(tmp_path, history):
    with serve(tmp_path, history) as collector:
        router = LiveRouter(collector)
        peer = router.peer().up().dump(TABLE, POST, MIRRORED).announce(["11.0.0.0/8"]).announce(TABLE[:5])
        peer.announce(TABLE[:1], med=7).withdraw([TABLE[1], "12.0.0.0/8"])
        peer.borr().announce(TABLE[:-1], MIRRORED).eorr()
        router.settle()
        peer.down().up().announce(TABLE[:1], med=7).announce(["11.0.0.0/8"]).dump(TABLE[3:], POST)
        peer.dump(TABLE[:-1], MIRRORED)
        router.settle()
        delivery.wait_caught_up(collector, history.kind)  # A list of changes waits only 2 s for that.
        changes = items(collector, "changes", limit=2)[::-1]
        rows = history.query("SELECT * FROM route_changes ORDER BY sequence")
        events = {event["id"]: event for event in collector.events("route")}
        assert [(row["change"], row["action"], row["prefix"]) for row in rows] == [
            ("added", "announce", "11.0.0.0/8"),
            ("changed", "announce", TABLE[0]),
            ("removed", "withdraw", TABLE[1]),
            ("removed", "purge", TABLE[-1]),
            ("removed", "missing", TABLE[2]),
        ]
        for row, change in zip(rows, changes, strict=True):
            event = events[row["id"]]
            for name in ("id", "time", "router_id", "router_name", "peer", "peer_asn", "view", "change", "prefix"):
                assert row[name] == change[name] == event[name]
            assert row.get("previous") == change.get("previous") == event.get("previous")
            assert row.get("med") == change.get("med") == (7 if row["change"] == "changed" else None)
        assert [row.get("window_id") for row in rows[3:]] == [events[row["id"]]["window_id"] for row in rows[3:]]
        assert prefixes(items(collector, "changes", change="removed", view="adj-rib-in-post")) == [TABLE[2], TABLE[1]]
        assert prefixes(items(collector, "changes", prefix="10.0.0.0/23", match="more-specific")) == TABLE[1::-1]
        assert prefixes(items(collector, "changes", prefix="11.2.3.4")) == ["11.0.0.0/8"]
        assert prefixes(items(collector, "changes", since=rows[4]["time"])) == [TABLE[2]]
        assert items(collector, "changes", until=rows[0]["time"]) == items(collector, "changes", origin_asn=1) == []
        assert len(parse_csv(collector.get(path("changes", format="csv")))) == len(rows)


@pytest.mark.parametrize("marked", [True, False])
def test_a_first_dump_with_pauses_is_no_change(history, marked):
    peer = Router().peer().up().announce(TABLE[:10]).idle(3).announce(TABLE[10:30]).idle(3).announce(TABLE[30:])
    (peer.end_of_rib() if marked else peer.idle(200)).announce(["11.0.0.0/8"])
    assert run("replay", "-", *history.flags, stdin=peer.router.data).returncode == 0
    assert history.column("SELECT prefix FROM route_changes") == ["11.0.0.0/8"]


def test_a_change_names_the_window_whose_effect_it_is_in(tmp_path, history):
    with serve(tmp_path, history) as collector:
        router = LiveRouter(collector)
        peer = router.peer().up().dump(TABLE, POST, MIRRORED).withdraw(TABLE[:1])
        router.sync()
        time.sleep(1.2)  # An effect looks back by up to a second.
        peer.borr().announce(TABLE[1:], MIRRORED, med=3).eorr().withdraw(TABLE[1:2])
        router.sync()
        window = collector.wait_for("window_effect", kind="enhanced")["window_id"]
        peer.withdraw(TABLE[2:3])
        router.sync()
        delivery.wait_caught_up(collector, history.kind)
        post = items(collector, "changes", view="adj-rib-in-post")
        assert [change.get("window_id") for change in post] == [None, window, None]
        assert {change["window_id"] for change in items(collector, "changes", view="mirrored-in")} == {window}


def test_labels_and_replaced_path_identifiers_come_back(tmp_path, history):
    def labelled(label):
        return bytes([24 + 16]) + (label << 4 | 1).to_bytes(3) + b"\x0a\x09"

    family, attributes = (1, 4), wire.path_attributes([64501])
    with serve(tmp_path, history) as collector:
        router, moments = LiveRouter(collector), []
        peer, other = router.peer().up(ADD_PATH), router.peer("192.0.2.3").up(families=[family])
        for step in (
            lambda: peer.announce(TABLE[:3], path_id=1).announce(TABLE[:3], path_id=2, med=2).end_of_rib(),
            lambda: other.update(families.announce(family, labelled(100), attributes)).update(
                wire.withdraw(family, b"")
            ),
            lambda: other.update(families.announce(family, labelled(200), attributes)),
            lambda: other.update(wire.withdraw(family, labelled(0x80000))),
            lambda: peer.down().up().dump(TABLE[:2]),
            lambda: peer.down().up(ADD_PATH).announce(TABLE[:2], path_id=5).end_of_rib(),
        ):
            step()
            moments.append((router.settle(), as_set(items(collector, "routes"))))
        assert [len(routes) for _, routes in moments] == [6, 7, 7, 6, 2, 2]
        assert any("[200]" in route for route in moments[2][1])
        for moment, routes in moments:
            check_moment(collector, history, moment, routes)


def test_a_whole_session_within_one_moment_takes_nothing_from_the_one_before(tmp_path, history):
    with serve(tmp_path, history) as collector:
        router = LiveRouter(collector)
        peer = router.peer().up().dump(TABLE)
        moment, routes = router.sync(), as_set(items(collector, "routes"))
        peer.down().up().dump(TABLE[1:]).down()
        router.sync()
        check_moment(collector, history, moment, routes)


def test_a_forgotten_table_can_still_be_asked_about(tmp_path, history):
    with serve(tmp_path, history, "[routers]\nremember_for = 0.2\n") as collector:
        router = LiveRouter(collector)
        peer = router.peer().up().dump(TABLE)
        first, whole = router.sync(), as_set(items(collector, "routes"))
        peer.withdraw(TABLE[:10]).down()
        down = router.sync()
        collector.wait_for("table_forgotten")
        peer.up().announce(TABLE[:5], med=9).end_of_rib()
        again = router.sync()
        check_moment(collector, history, first, whole)
        check_moment(collector, history, down, set())
        check_moment(collector, history, again, as_set(items(collector, "routes")))
        assert codes(collector, "routes", at=first) == set()
        assert len(difference(collector, first, again)) == 40
        assert history.count("route_changes") == 10


def test_an_answer_says_what_it_cannot_know(tmp_path, history):
    with serve(tmp_path, history) as collector:
        assert codes(collector, "routes", at=now()) == {"no_history"}
        before, router = now(), LiveRouter(collector)
        peer = router.peer().up().dump(TABLE)
        connected = router.sync()
        router.socket.close()
        collector.wait_for("router_down")
        away = now()
        router.connect_again()
        peer.up()
        silent = router.sync()
        peer.announce(TABLE[:5])
        arriving = router.sync()
        peer.dump(TABLE[5:])
        router.settle()

        for moment in (before, away):
            found = answer(collector, "routes", at=moment)
            assert (found["items"], [note["code"] for note in found["notes"]]) == ([], ["not_connected"])
            assert "edge1" in found["notes"][0]["message"]
        assert codes(collector, "routes", at=arriving) == {"dump_under_way"}
        for end, code in ((away, "not_connected"), (silent, "not_reported")):
            assert difference(collector, connected, end) == {}
            assert codes(collector, "diff", **{"from": connected, "to": end}) == {code}
        assert collector.request(path("routes", at=away, format="csv")).headers["Ribtide-Incomplete"] == "not_connected"


def test_sqlite_says_so_when_the_present_table_is_lost(tmp_path, history):
    with serve(tmp_path, history, "[routers]\nremember_for = 0\n") as collector:
        router = LiveRouter(collector)
        router.peer().up().dump(TABLE)
        moment = router.sync()
        collector.restart()
        found = answer(collector, "routes", at=moment)
        expected = (0, ["table_lost"]) if history.kind == "sqlite" else (len(TABLE), [])
        assert (len(found["items"]), [note["code"] for note in found["notes"]]) == expected


@pytest.mark.parametrize("limit", [{"retention": 1}, {"max_changes": 12}])
def test_retention_only_shortens_how_far_back_one_can_look(tmp_path, history, limit):
    with serve(tmp_path, history, **limit) as collector:
        router = LiveRouter(collector)
        peer = router.peer().up().dump(TABLE)
        old = router.sync()
        peer.withdraw(TABLE[:10]).announce(TABLE[10:20], med=1).announce(TABLE[10:15], med=2)
        recent, then = router.sync(), as_set(items(collector, "routes"))
        answer(collector, "routes", at=recent)  # by which the database has everything
        if "max_changes" in limit and history.kind == "postgres":  # which looks once a minute, and at each start
            collector.restart()
            router.connect_again()
            peer.up().announce(TABLE[15:20], med=1).announce(TABLE[10:15], med=2).dump(TABLE[20:])
            router.settle()
        history.wait_for("route_changes", limit.get("max_changes", 0))

        check_moment(collector, history, recent, then)
        peer.withdraw(TABLE[-1:])
        check_moment(collector, history, router.sync(), as_set(items(collector, "routes")))
        found = answer(collector, "routes", at=old)
        assert (found["items"], [note["code"] for note in found["notes"]]) == ([], ["beyond_retention"])
        assert (
            codes(collector, "changes", since=old) == codes(collector, "diff", **{"from": old}) == {"beyond_retention"}
        )
        assert collector.request(path("routes", at=old, format="mrt")).status == 410
        if isinstance(history, PostgresHistory):
            assert len(sql_routes(history)) == 29
            with pytest.raises(RuntimeError, match="reaches back only to"):
                sql_routes(history, old)
        elif "retention" in limit:
            history.wait_for("stored_attributes", 0)


def test_a_new_postgres_gets_the_routes_of_saved_tables_from_their_next_dump(tmp_path, postgres):
    history = PostgresHistory(postgres)
    with serve(tmp_path, history) as collector:
        router = LiveRouter(collector)
        peer = router.peer().up().dump(TABLE)
        router.sync()
        collector.stop()
        history = PostgresHistory(postgres)
        collector.args[:2] = history.flags
        collector.config.write_text(collector.config.read_text() + "[outbox]\nkeep_delivered = 0\n")
        collector.restart()
        router.connect_again()
        peer.up().dump(TABLE[1:])
        check_moment(collector, history, router.settle(), as_set(items(collector, "routes")))
        assert history.count("current_routes WHERE exact") == len(TABLE) - 1


def test_churn_counts_changes_and_no_repeats(tmp_path, history):
    with serve(tmp_path, history) as collector:
        router = LiveRouter(collector)
        busy, calm = router.peer().up().dump(TABLE), router.peer("192.0.2.3").up().dump(TABLE)
        for _ in range(3):
            busy.withdraw(TABLE[:1]).announce(TABLE[:1]).announce(TABLE)
            calm.announce(TABLE).announce(TABLE)
        calm.announce(TABLE[:2], med=1)
        router.sync()
        top = wait_for_items(collector, "churn")
        counts = [[row[name] for name in ("prefix", "changes", "added", "changed", "removed", "peers")] for row in top]
        assert counts == [[TABLE[0], 7, 3, 1, 3, 2], [TABLE[1], 1, 0, 1, 0, 1]]
        by_peer = items(collector, "churn", by="peer")
        assert [(row["peer"], row["changes"], row["prefixes"]) for row in by_peer] == [
            ("192.0.2.2", 6, 1),
            ("192.0.2.3", 2, 2),
        ]
        assert items(collector, "churn", since=now()) == []


def test_rejected_routes_at_a_past_time(tmp_path, history):
    with serve(tmp_path, history) as collector:
        router = LiveRouter(collector)
        peer = router.peer().up().dump(TABLE, PRE).dump(TABLE[4:], POST)
        moment = router.sync()
        peer.announce(TABLE[:4], POST).withdraw(TABLE[-1:], POST)
        router.sync()
        assert prefixes(items(collector, "routes", rejected="true", at=moment)) == TABLE[:4]
        assert prefixes(items(collector, "routes", rejected="true")) == TABLE[-1:]


def test_history_that_was_turned_off_for_a_while_is_not_trusted(tmp_path, history):
    with serve(tmp_path, history) as collector:
        router, config = LiveRouter(collector), collector.config.read_text()
        peer = router.peer().up().dump(TABLE)
        first = router.sync()
        for extra, table in (("route_history = no\n", TABLE[5:]), ("", TABLE[5:])):
            collector.config.write_text(config + extra)
            collector.restart()
            router.connect_again()
            peer.up().dump(table)
            last = router.settle()
            assert collector.request(path("changes")).status == (503 if extra else 200)
        check_moment(collector, history, last, as_set(items(collector, "routes")))
        found = answer(collector, "routes", at=first)
        assert (len(found["items"]), found["complete"]) == ((0, False) if history.kind == "sqlite" else (40, True))
