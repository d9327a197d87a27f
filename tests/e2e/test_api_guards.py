"""What the HTTP server refuses, and how it says so."""

import contextlib
import http.client
import socket

import pytest

from harness.collector import Collector, run
from harness.process import DEADLINE, wait_until
from harness.prometheus import value_of

pytestmark = pytest.mark.sanitize

TOKEN = "correct-horse"


def refusals(metrics, reason):
    return value_of(metrics, f'http_refusals_total{{reason="{reason}"}}')


@pytest.fixture(scope="module")
def plain(tmp_path_factory):
    with Collector(tmp_path_factory.mktemp("plain"), "--http-host", "noc.example.net") as collector:
        yield collector


@pytest.mark.parametrize(
    ("target", "name"),
    [
        ("windows?stat=open", "stat"),
        ("windows?state=firing", "state"),
        ("windows?state", "state"),
        ("windows?state=open&state=ended", "state"),
        ("windows?limit=0", "limit"),
        ("windows?limit=1001", "limit"),
        ("windows?limit=-1", "limit"),
        ("windows?limit=18446744073709551617", "limit"),
        ("windows?limit=10001&format=csv", "limit"),
        ("windows?format=xml", "format"),
        ("windows?peer=192.0.2.256", "peer"),
        ("windows?peer_asn=4294967296", "peer_asn"),
        ("windows?since=yesterday", "since"),
        ("windows?until=2026-02-30T00:00:00Z", "until"),
        ("windows?since=2026-02-02T00:00:00Z&until=2026-02-01T00:00:00Z", "since"),
        ("windows?cursor=5", "cursor"),
        ("windows?cursor=2026-13-01T00:00:00.000000Z_0", "cursor"),
        ("windows?q=a%00b", "q"),
        ("windows?q=%ff", "q"),
        ("windows?q=" + "a" * 256, "q"),
        ("diff", "from"),
        ("routes?prefix=10.0.0.0/33", "prefix"),
        ("routes?prefix=10.0.0.0/8&rd=1", "rd"),
        ("status?limit=1", "limit"),
    ],
    ids=lambda value: value[:50],
)
def test_a_bad_parameter_is_named(plain, target, name):
    answer = plain.request(f"/api/v1/{target}")
    assert answer.status == 400
    assert f"parameter '{name}'" in answer.json()["error"]


def test_only_reading_known_paths_is_allowed(plain):
    for target in ("/api/v1/nothing", "/api/v1/windows/x/routes", "/package.json", "/lib"):
        assert plain.request(target).status == 404
    refused = plain.request("/api/v1/windows", method="DELETE")
    assert (refused.status, refused.headers["Allow"]) == (405, "GET, HEAD")
    head = plain.request("/api/v1/windows", method="HEAD")
    assert (head.status, head.text) == (200, "")


@pytest.mark.parametrize("target", ["/", "/app.js", "/api/v1/windows", "/nothing"])
def test_every_answer_restrains_the_browser(plain, target):
    headers = plain.request(target).headers
    assert "default-src 'self'" in headers["Content-Security-Policy"]
    assert headers["X-Content-Type-Options"] == "nosniff"


def test_without_a_token_a_foreign_host_name_is_refused(plain):
    refused = plain.request("/api/v1/peers", {"Host": "other.example:8179"})
    assert refused.status == 403
    assert "--http-host" in refused.json()["error"]
    assert plain.request("/api/v1/peers", {"Host": "noc.example.net"}).status == 200
    assert refusals(plain.get("/metrics"), "host") == 1


def test_a_large_request_is_refused(plain):
    assert plain.request("/healthz", {"Cookie": "x" * 31_000}).status == 200
    refused = plain.request("/healthz", {"Cookie": "x" * 33_000})
    assert (refused.status, "max_request_bytes" in refused.text) == (431, True)
    with contextlib.suppress(OSError):  # the server hangs up on the unread rest
        assert plain.request("/healthz", {"Padding": "x" * 100_000}).status == 431
    assert refusals(plain.get("/metrics"), "max_request_bytes") == 2


def test_the_token_guards_all_data_and_no_probe(tmp_path):
    with Collector(tmp_path, "--http-token", "env:TOKEN", env={"TOKEN": TOKEN}) as collector:
        good = {"Authorization": f"Bearer {TOKEN}", "Host": "any.example"}
        probes = {"/healthz", "/readyz"}
        guarded = set(collector.get("/api/v1/openapi.json", good)["paths"]) - probes
        for template in guarded:
            for headers in ({}, {"Authorization": f"Bearer {TOKEN}x"}):
                answer = collector.request(template.replace("{id}", "0123456789abcdef-w1"), headers)
                assert (answer.status, answer.headers["WWW-Authenticate"]) == (401, 'Bearer realm="ribtide"')
        assert {collector.request(target).status for target in (*probes, "/")} == {200}
        assert refusals(collector.get("/metrics", good), "token") == 2 * len(guarded)
    assert TOKEN not in collector.log


@pytest.mark.parametrize(
    ("args", "words"),
    [
        (["--http", "0.0.0.0:8179"], "--http-no-auth"),
        (["--http", "127.0.0.1"], "ADDR:PORT"),
        (["--http-token", "two words"], "without spaces"),
        (["--http-token", TOKEN, "--http-no-auth"], "exclude each other"),
    ],
)
def test_unsafe_or_unusable_flags_are_usage_errors(args, words):
    done = run("check-config", *args)
    assert (done.returncode, words in done.stderr) == (2, True), done.stderr


def test_a_port_in_use_is_a_clear_failure(plain, tmp_path):
    address = f"127.0.0.1:{plain.http_port}"
    done = run("serve", "--listen", "127.0.0.1:0", "--data-dir", tmp_path, "--http", address, timeout=DEADLINE)
    assert (done.returncode, address in done.stderr) == (1, True), done.stderr


def ask(client, target):
    client.request("GET", target)
    answer = client.getresponse()
    return answer.status, answer.read().decode()


def test_clients_past_the_limit_are_told_so_while_the_others_carry_on(tmp_path):
    with Collector(tmp_path, config="[http]\nmax_clients = 2\n") as collector:
        clients = [http.client.HTTPConnection("127.0.0.1", collector.http_port, timeout=DEADLINE) for _ in range(2)]
        assert [ask(client, "/api/v1/status")[0] for client in clients] == [200, 200]
        refused = collector.request("/api/v1/status")
        assert (refused.status, "max_clients" in refused.text) == (503, True)
        assert collector.request("/healthz").status == 200
        assert refusals(ask(clients[0], "/metrics")[1], "max_clients") == 1
        for client in clients:
            client.close()
        wait_until(lambda: collector.request("/api/v1/status").status == 200, "room for a client")


def test_an_unfinished_request_is_dropped(tmp_path):
    with Collector(tmp_path, config="[http]\nidle_timeout = 1\n") as collector:
        with socket.create_connection(("127.0.0.1", collector.http_port), DEADLINE) as client:
            client.sendall(b"GET /healthz HTTP/1.1\r\nHost: localhost\r\n")
            assert client.recv(1) == b""
        wait_until(lambda: refusals(collector.get("/metrics"), "idle_timeout") == 1, "the refusal to be counted")
