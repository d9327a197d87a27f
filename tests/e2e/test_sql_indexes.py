"""With a million windows stored, the everyday queries and the dashboard's still go by index."""

import re
from datetime import UTC, datetime
from pathlib import Path

import pytest

from feeds import wire
from harness.api import path
from harness.collector import Collector, replay
from harness.history import example_query, new_history

MILLION, START = 1_000_000, 1_700_000_000
SPELLING = {
    "postgres": {
        "numbers": "SELECT n FROM generate_series(1, {}) n",
        "time": "to_timestamp({})",
        "address": "'10.0.0.0'::inet + {}",
        "prefix": "('10.0.0.0'::inet + n)::cidr",
        "indexes": "SELECT indexname AS name, indexdef AS sql FROM pg_indexes WHERE tablename = 'refresh_windows' "
        "AND indexname !~ 'pkey'",
        "before": "SET maintenance_work_mem = '128MB'; SET synchronous_commit = off;",
        # Autovacuum does this to a table in use. SQLite's planner has to do without statistics.
        "after": "VACUUM ANALYZE;",
    },
    "sqlite": {
        "numbers": "WITH RECURSIVE up (n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM up LIMIT {}) SELECT n FROM up",
        "time": "strftime('%Y-%m-%dT%H:%M:%S.000000Z', {}, 'unixepoch')",
        "address": "'10.0.0.' || ({})",
        "prefix": "n",
        "indexes": "SELECT name, sql FROM sqlite_schema WHERE tbl_name = 'refresh_windows' AND sql LIKE '%INDEX%'",
        "before": "PRAGMA journal_mode = OFF; PRAGMA synchronous = OFF; PRAGMA cache_size = -300000;",
        "after": "",
    },
}
QUERIES = [
    (example_query("stalled_now"), "refresh_windows_open"),
    ("SELECT * FROM open_windows", "refresh_windows_open"),
    (example_query("durations_of_peer"), "refresh_windows_peer"),
    (example_query("windows_of_peer"), "refresh_windows_peer"),
    (example_query("purged_by_window"), "purged_routes_window"),
    (example_query("purges_of_prefix"), "purged_routes_prefix"),
    (example_query("changed_by_window"), "window_changes_(window|pkey)"),
    (example_query("lost_between"), "window_effects_time"),
    (example_query("request_answers"), "refresh_windows_peer"),
    ("SELECT * FROM refresh_windows ORDER BY started_at DESC LIMIT 50", "refresh_windows_started"),
    ("SELECT * FROM refresh_windows WHERE router = :peer", "refresh_windows_router"),
]
WHOLE_TABLE = re.compile(r"Seq Scan on (refresh_windows|purged_routes)|^SCAN (refresh_windows|[wpc])$", re.MULTILINE)


def at(second):
    return datetime.fromtimestamp(START + second, UTC).strftime("%Y-%m-%dT%H:%M:%SZ")


@pytest.fixture(scope="module", params=["postgres", "sqlite"])
def history(request, postgres, tmp_path_factory):
    """Window n begins in second n and lasts two, but for the first, which lasts to the end. Every 50,000th is
    open. Windows 2 to 5 have a kind, an outcome, a router and a peer of their own."""
    history = new_history(request.param, postgres, tmp_path_factory.mktemp("million"))
    replay(wire.initiation("edge1"), *history.flags)
    words = SPELLING[history.kind]
    time, address = words["time"].format, words["address"].format
    indexes = history.query(words["indexes"])
    history.execute(f"""
        {words["before"]}
        {"".join(f"DROP INDEX {index['name']};" for index in indexes)}
        INSERT INTO refresh_windows (window_id, id, sequence, time, started_at, ended_at, duration_us, router,
                                     router_name, peer_id, peer, peer_asn, afi, safi, kind, outcome, stalled,
                                     router_id)
        SELECT 'w' || (1000000 + n), 'e', n, {time(START)}, {time(f"{START} + n")},
               CASE WHEN n = 1 THEN {time(START + MILLION)} WHEN n % 50000 > 0 THEN {time(f"{START} + n + 2")} END,
               n, {address("n % 250")}, CASE n WHEN 4 THEN 'Rare' ELSE 'edge' || (n % 250) END,
               CASE n WHEN 5 THEN 'rare' ELSE 'p' || (n % 250) END, {address("n % 250")}, 64512 + n % 250, 1, 1,
               CASE n WHEN 2 THEN 'inferred' ELSE 'enhanced' END,
               CASE WHEN n = 3 THEN 'expired' WHEN n % 50000 > 0 THEN 'completed' END, n = 3,
               CASE n WHEN 4 THEN 'rare' ELSE 'r' || (n % 250) END
        FROM ({words["numbers"].format(MILLION)}) numbers;
        {"".join(f"{index['sql']};" for index in indexes)}
        INSERT INTO purged_routes (id, sequence, time, window_id, prefix)
        SELECT 'e' || n, n, {time(f"{START} + n")}, 'w' || (1000000 + n / 10), {words["prefix"]}
        FROM ({words["numbers"].format(20_000)}) numbers;
        INSERT INTO window_effects (id, sequence, time, started_at, window_id, view, removed)
        SELECT 'e' || n, n, {time(f"{START} + 5 * n")}, {time(f"{START} + 5 * n")}, 'w' || (1000000 + 5 * n - 1),
               'adj-rib-in-post', n
        FROM ({words["numbers"].format(MILLION // 5)}) numbers;
        INSERT INTO window_changes (id, sequence, time, window_id, view, change, group_key, prefix)
        SELECT 'e' || n, n, {time(f"{START} + n")}, 'w' || (1000000 + n / 10), 'adj-rib-in-post', 'removed', 'none',
               {words["prefix"]}
        FROM ({words["numbers"].format(20_000)}) numbers;
        {words["after"]}
    """)
    return history


def test_queries_use_indexes(history):
    assert history.count("open_windows") == 20
    period = {"since": at(MILLION - 100), "until": at(MILLION)}
    for sql, index in QUERIES:
        plan = history.plan(sql, peer="10.0.0.7", window_id="w1000007", prefix="10.0.0.7/32", **period)
        assert re.search(index, plan), f"{sql}\n{plan}"
        assert not WHOLE_TABLE.search(plan), f"{sql}\n{plan}"


# The parameters, and the windows that they give.
LISTS = [
    ({"state": "ended", "limit": 2}, [999_999, 999_998]),
    ({"since": at(MILLION - 1)}, [999_999, 999_998, 999_997, 1]),
    ({"since": at(MILLION - 1), "kind": "enhanced", "outcome": "completed"}, [999_999, 999_998, 999_997, 1]),
    ({"since": at(MILLION - 1), "q": "edge248"}, [999_998]),
    ({"since": at(MILLION + 9)}, []),
    ({"since": at(0), "limit": 2}, [999_999, 999_998]),
    ({"since": at(MILLION // 2), "kind": "inferred"}, []),
    ({"kind": "inferred"}, [2]),
    ({"kind": "enhanced", "outcome": "completed", "stalled": "false", "limit": 1}, [999_999]),
    ({"kind": "enhanced", "outcome": "expired"}, [3]),
    ({"kind": "enhanced", "stalled": "true"}, [3]),
    ({"kind": "enhanced", "peer_id": "rare"}, [5]),
    ({"kind": "enhanced", "q": "rar"}, [4]),
    ({"kind": "enhanced", "router_id": "rare"}, [4]),
    ({"router_id": "r7", "limit": 1}, [999_757]),
    ({"router_id": "unknown", "since": at(0)}, []),
    ({"q": "nowhere"}, []),
    ({"q": "AS64519", "limit": 1}, [999_757]),
    ({"q": "edge", "limit": 1}, [999_999]),
    ({"q": "1", "limit": 1}, [999_999]),
    ({"q": "10.0.0.77", "limit": 1}, [999_827]),
]
# The parameters, and of the first kind its count and its median.
DURATIONS = [
    ({}, (999_978, 500_001)),
    ({"stalled": "false", "kind": "enhanced"}, (999_978, 500_001)),
    ({"since": at(MILLION // 2)}, (499_993, 749_998)),
    ({"since": at(MILLION - 1)}, (4, 999_997)),
    ({"kind": "inferred"}, (1, 2)),
    ({"q": "rare", "since": at(0)}, (1, 4)),
    ({"peer": "10.0.0.7"}, (4000, 499_757)),
]


def rows_fetched(history):
    """From PostgreSQL's windows and effects, as opposed to their indexes. A session reports its counts as it ends."""
    history.wait_for("pg_stat_activity WHERE datname = current_database() AND pid <> pg_backend_pid()", 0)
    counts = "SELECT seq_tup_read + idx_tup_fetch FROM pg_stat_user_tables"
    return sum(history.column(f"{counts} WHERE relname IN ('refresh_windows', 'window_effects')"))


def bytes_read(collector):
    return int(re.search(r"rchar: (\d+)", Path(f"/proc/{collector.pid}/io").read_text())[1])


def test_the_dashboard_never_reads_all_windows(history, tmp_path):
    config = f"[{history.kind}]\nretention = 0\n"
    fetched_before = history.kind == "postgres" and rows_fetched(history)
    with Collector(tmp_path, *history.flags, config=config) as collector:

        def ask(resource, parameters):
            """In SQLite the windows fill some 190 MiB, and the largest index that is read whole fills 50."""
            before = bytes_read(collector)
            answer = collector.get(path(resource, **parameters))
            assert "history_error" not in answer
            assert bytes_read(collector) - before < 100 << 20, (resource, parameters)
            return answer["items"]

        for parameters, expected in LISTS:
            assert [window["duration_us"] for window in ask("windows", parameters)] == expected, parameters
        assert [window.get("effect_removed") for window in ask("windows", {"limit": 2})] == [MILLION // 5, None]
        assert [group["count"] for group in ask("windows/w1000004/groups", {"set": "removed"})] == [10]
        for parameters, expected in DURATIONS:
            first = ask("durations", parameters)[0]
            assert (first["count"], first["p50_us"]) == expected, parameters
    if history.kind == "postgres":
        assert rows_fetched(history) - fetched_before < MILLION // 5
