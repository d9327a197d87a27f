"""A slow request ends at its deadline or with its client, and holds up nobody else."""

import math
import socket
import time
import timeit
from concurrent.futures import ThreadPoolExecutor

import pytest

from feeds import wire
from feeds.build import slash24s
from harness import delivery
from harness.api import Neighbour, path, wait_for_items
from harness.collector import Collector
from harness.process import DEADLINE, wait_until
from harness.prometheus import parse_metrics

pytestmark = pytest.mark.sanitize

FOR_EVER = {
    "postgres": "(SELECT count(*) FROM pg_sleep(600))",
    "sqlite": "(WITH RECURSIVE endless (n) AS (SELECT 1 UNION ALL SELECT 1 FROM endless) SELECT count(*) FROM endless)",
}
SLEEPERS = "pg_stat_activity WHERE datname = current_database() AND wait_event = 'PgSleep'"
FAR_PAGE = path("routes", prefix="0.0.0.0/0", match="more-specific", cursor=4_000_000_000)


def with_endless_curve(history, folder, timeout):
    """A collector with one ended window, whose progress takes for ever to read."""
    collector = Collector(folder, *history.flags, config=f"[http]\nquery_timeout = {timeout}\n")
    Neighbour(collector, slash24s(1)).borr().announce(slash24s(1)).eorr()
    history.wait_for("refresh_windows WHERE kind = 'enhanced' AND outcome = 'completed'")
    history.execute(
        "ALTER TABLE refresh_progress RENAME TO hidden;"
        f"CREATE VIEW refresh_progress AS SELECT * FROM hidden WHERE {FOR_EVER[history.kind]} > 0"
    )
    return collector


def window_page(history):
    return "/api/v1/windows/" + history.column("SELECT window_id FROM refresh_windows WHERE kind = 'enhanced'")[0]


def ask(collector, target):
    client = socket.create_connection(("127.0.0.1", collector.http_port), DEADLINE)
    client.sendall(f"GET {target} HTTP/1.0\r\n\r\n".encode())
    return client


def refusals(collector, reason):
    samples = parse_metrics(collector.get("/metrics"))
    return sum(s.value for s in samples if s.name == "ribtide_http_refusals_total" and s.labels["reason"] == reason)


def assert_history_answers(collector):
    answer = collector.get(path("windows", kind="enhanced"))
    assert (len(answer["items"]), answer.get("history_error")) == (1, None)


@pytest.mark.threads
def test_a_slow_query_ends_at_its_deadline_and_history_stays_on_for_others(history, tmp_path):
    with with_endless_curve(history, tmp_path, 3) as collector, ThreadPoolExecutor(1) as pool:
        slow = pool.submit(collector.get, window_page(history))
        while not slow.done():
            assert_history_answers(collector)
        assert_history_answers(collector)
        assert slow.result()["history_error"] == "the query took more than 3 s (http.query_timeout)"
        assert refusals(collector, "query_timeout") == 1
        if history.kind == "postgres":
            history.wait_for(SLEEPERS, 0)


def test_a_query_ends_when_its_client_goes(history, tmp_path):
    with with_endless_curve(history, tmp_path, 600) as collector:
        with ask(collector, window_page(history)):
            if history.kind == "postgres":
                history.wait_for(SLEEPERS, 1)
            assert_history_answers(collector)
            assert refusals(collector, "client_gone") == 0
        wait_until(lambda: refusals(collector, "client_gone") == 1, "the query's end")
        assert_history_answers(collector)
        if history.kind == "postgres":
            history.wait_for(SLEEPERS, 0)


def test_a_slow_query_does_not_hold_up_a_stop(history, tmp_path):
    with with_endless_curve(history, tmp_path, 600) as collector, ask(collector, window_page(history)):
        assert_history_answers(collector)
        collector.stop()


def test_a_silent_server_is_waited_for_by_one_request_at_a_time(postgres, tmp_path):
    config = "[http]\nquery_timeout = 1.5\n"
    with Collector(tmp_path, "--postgres", postgres.new_database(), config=config) as collector:

        def failure():
            return collector.get(path("windows")).get("history_error")

        wait_until(lambda: not failure(), "history")
        with postgres.frozen():
            wait_until(lambda: "query_timeout" not in failure(), "the server to be taken for unreachable")
            # If each of these waited for the server, they would take ten minutes.
            deadline = time.monotonic() + 2 * DEADLINE
            for _ in range(400):
                assert failure()
                assert time.monotonic() < deadline
        wait_until(lambda: not failure(), "history to be back")


def with_large_table(folder, timeout):
    collector = Collector(folder, "--jsonl", "/dev/null", config=f"[http]\nquery_timeout = {timeout}\n")
    collector.send(b"".join(delivery.table(200_000)))
    delivery.wait_accepted(collector, 200_000)
    return collector


def test_a_search_of_the_tables_ends_at_its_deadline(tmp_path):
    with with_large_table(tmp_path, 0.001) as collector:
        answer = collector.request(FAR_PAGE)
        assert answer.status == 503
        assert "took more than 0.001 s (http.query_timeout)" in answer.json()["error"]


@pytest.mark.threads
def test_searches_of_the_tables_end_when_their_clients_go(tmp_path):
    with with_large_table(tmp_path, 600) as collector:

        def search():
            assert collector.get(FAR_PAGE)["items"] == []

        # They share one worker, so together they would keep it busy for some seconds.
        count = min(200, math.ceil(10 / min(timeit.repeat(search, number=1, repeat=3))))
        for client in [ask(collector, FAR_PAGE) for _ in range(count)]:
            client.close()
        wait_until(lambda: refusals(collector, "client_gone") > count / 2, "the searches' end")
        assert collector.get(path("routes", prefix="0.0.0.0/0", match="more-specific", limit=1))["items"]


def test_a_client_that_closes_only_its_sending_side_gets_a_quick_answer(collector):
    collector.send(wire.initiation("edge1") + wire.Peer().up([wire.IPV4]))
    wait_for_items(collector, "peers")
    with ask(collector, path("peers")) as client:
        client.shutdown(socket.SHUT_WR)
        assert b'"router_name":"edge1"' in client.makefile("rb").read()
