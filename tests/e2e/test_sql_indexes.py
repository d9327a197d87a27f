"""With a million windows stored, the everyday queries still go by index."""

import re

from feeds import wire
from harness.collector import replay
from harness.history import example_query

NUMBERS = {
    "postgres": "SELECT n, to_timestamp(1700000000 + n) AS at, '10.0.0.0'::inet + n % 250 AS address, "
    "('10.0.0.0'::inet + n)::cidr AS prefix FROM generate_series(1, {count}) n",
    "sqlite": "WITH RECURSIVE numbers (n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM numbers LIMIT {count}) "
    "SELECT n, strftime('%Y-%m-%dT%H:%M:%S.000000Z', 1700000000 + n, 'unixepoch') AS at, "
    "'10.0.0.' || (n % 250) AS address, n AS prefix FROM numbers",
}
FILL = """
    INSERT INTO refresh_windows (window_id, id, sequence, time, started_at, router, peer, afi, safi, kind, outcome)
    SELECT 'w' || (1000000 + n), 'e', n, at, at, address, address, 1, 1, 'enhanced',
           CASE WHEN n % 50000 > 0 THEN 'completed' END
    FROM ({million}) numbers;
    INSERT INTO purged_routes (id, sequence, time, window_id, prefix)
    SELECT 'e', n, at, 'w' || (1000000 + n / 10), prefix FROM ({some}) numbers;
    ANALYZE;
"""
QUERIES = [
    (example_query("stalled_now"), "refresh_windows_open"),
    ("SELECT * FROM open_windows", "refresh_windows_open"),
    (example_query("durations_of_peer"), "refresh_windows_peer"),
    (example_query("windows_of_peer"), "refresh_windows_peer"),
    (example_query("purged_by_window"), "purged_routes_window"),
    (example_query("purges_of_prefix"), "purged_routes_prefix"),
    (example_query("request_answers"), "refresh_windows_peer"),
    ("SELECT * FROM refresh_windows ORDER BY started_at DESC LIMIT 50", "refresh_windows_started"),
    ("SELECT * FROM refresh_windows WHERE router = :peer", "refresh_windows_router"),
]
WHOLE_TABLE = re.compile(r"Seq Scan on (refresh_windows|purged_routes)|^SCAN (refresh_windows|[wpc])$", re.MULTILINE)


def test_queries_use_indexes(history):
    replay(wire.initiation("edge1"), *history.flags)
    numbers = NUMBERS[history.kind]
    hurry = "PRAGMA journal_mode = OFF; PRAGMA synchronous = OFF; PRAGMA cache_size = -100000;"
    fill = FILL.format(million=numbers.format(count=1_000_000), some=numbers.format(count=20_000))
    history.execute(hurry + fill if history.kind == "sqlite" else fill)
    assert history.count("open_windows") == 20
    for sql, index in QUERIES:
        plan = history.plan(sql, peer="10.0.0.7", window_id="w1000007", prefix="10.0.0.7/32", since="2023-11-20")
        assert index in plan, f"{sql}\n{plan}"
        assert not WHOLE_TABLE.search(plan), f"{sql}\n{plan}"
