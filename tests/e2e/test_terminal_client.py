"""What the commands that ask a collector share: usage errors, TLS, odd answers, help and completion."""

import json
import re
import shlex
import subprocess
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest
from test_tls import make_pair

from harness.collector import RIBTIDE, Collector, run
from harness.paths import ROOT
from harness.process import free_port, program
from harness.terminal import ask

pytestmark = pytest.mark.sanitize

COMMANDS = ["routes", "changes", "diff", "windows", "silence", "forget", "version"]
ROUTE = {"prefix": "10.0.0.0/8", "afi": 1, "safi": 1, "aigp": 2**64 - 1}


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("routes 10.0.0/8", "'10.0.0/8' is neither a prefix"),
        ("routes 10.0.0.0/8 --prefix 11.0.0.0/8", "--prefix is given twice"),
        ("routes --at noonish", "--at: 'noonish' is not a time"),
        ("routes --comunity 1:1", "did you mean --community?"),
        ("routes --view best", "--view must be one of adj-rib-in-pre"),
        ("routes --family ipx", "'ipx' is not a family"),
        ("routes --family ipv4 --afi 2", "gives the afi already"),
        ("routes --origin-asn x", "'x' is not an AS number"),
        ("routes --json --csv", "exclude each other"),
        ("routes --count --at 1h", "exclude each other"),
        ("routes --mrt --limit 5", "takes no --limit"),
        ("routes --limit -1", "--limit must be a number"),
        ("routes --rejected=no", "--rejected takes no value"),
        ("routes --ca-file /nonexistent.pem", "cannot read /nonexistent.pem"),
        ("routes --url nowhere", "neither ADDR:PORT nor"),
        ("changes --since 1h --until 2h", "is before the start"),
        ("diff", "needs the earlier time"),
        ("windows ../status", "not a window's ID"),
        ("windows 0a-w1 --kind initial", "--kind does not apply to one window"),
        ("windows --routes removed", "give a window's ID"),
        ("silence mute", "add, list or end"),
        ("silence end", "needs a silence's ID"),
        ("silence --router edge1", "but to silence add"),
        ("silence add --duration 1h --reason x", "say what to silence"),
        ("silence add --peer AS1 --reason x", "--duration or --until"),
        ("silence add --peer AS1 --duration 30 --reason x", "'30' is not a duration"),
        ("silence add --peer AS1 --duration 1h", "needs a --reason"),
        ("forget", "needs a gone router"),
    ],
)
def test_a_mistake_is_named_without_a_collector(words, message):
    done = run(*words.split(), "--http", f"127.0.0.1:{free_port()}")
    assert (done.returncode, done.stdout) == (2, "")
    assert message in done.stderr


def test_https_is_verified(tmp_path):
    (certificate, key), (stranger, _) = make_pair(tmp_path, "own"), make_pair(tmp_path, "other")
    config = f"[http]\ntls_certificate = {certificate}\ntls_key = {key}\ntoken = sesame\n"
    with Collector(tmp_path, config=config) as collector:
        url, token = f"https://127.0.0.1:{collector.http_port}", ("--http-token", "sesame")
        direct = {"no_proxy": "*"}
        assert run("routes", url, "--ca-file", certificate, *token, env=direct).returncode == 0
        assert ask(collector, "status", "--ca-file", certificate, *token).returncode == 0
        assert ask(collector, "windows", "--config", collector.config).returncode == 0
        for message, done in [
            ("is not trusted", run("routes", "--url", url, *token, env=direct)),
            ("is not trusted", ask(collector, "routes", "--ca-file", stranger, *token)),
            ("is not trusted", run("routes", "--url", f"localhost:{collector.http_port}", "--ca-file", certificate)),
            ("needs a token", ask(collector, "routes", "--ca-file", certificate)),
            ("does it serve https://?", ask(collector, "routes")),
        ]:
            assert (done.returncode, done.stdout) == (1, "")
            assert message in done.stderr


@pytest.fixture
def answered():
    """Runs a command against a server that gives these answers in turn. A text is sent as HTML."""
    answers = []

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            status, body = answers.pop(0)
            self.send_response(status)
            self.send_header("Content-Type", "text/html" if isinstance(body, str) else "application/json")
            self.end_headers()
            self.wfile.write(json.dumps(body).encode())

    def command(words, *given):
        answers[:] = given
        return run(*words.split(), "--http", f"127.0.0.1:{server.server_port}")

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        thread = threading.Thread(target=server.serve_forever, args=(0.01,))
        thread.start()
        yield command
        server.shutdown()
        thread.join()


@pytest.mark.parametrize("words", ["status", "routes", "routes --csv", "routes --mrt", "silence"])
def test_another_servers_page_is_not_an_empty_answer(answered, words):
    done = answered(words, (200, "<h1>Log in</h1>"))
    assert (done.returncode, done.stdout) == (1, "")
    assert "does not answer like a ribtide collector" in done.stderr


def test_json_is_exact_and_stays_unclosed_if_a_later_page_fails(answered):
    assert json.loads(answered("routes --json", (200, {"items": [ROUTE]})).stdout)["items"] == [ROUTE]
    done = answered("routes --json", (200, {"items": [ROUTE], "next": "1"}), (503, {"error": "too slow"}))
    assert (done.returncode, "too slow" in done.stderr, "10.0.0.0/8" in done.stdout) == (1, True, True)
    with pytest.raises(json.JSONDecodeError):
        json.loads(done.stdout)


def test_a_later_page_with_a_new_column_gets_new_headings(answered):
    note = {"notes": [{"code": "changes_lost", "message": "Some are lost."}]}
    done = answered(
        "routes", (200, {"items": [ROUTE], "next": "1", **note}), (200, {"items": [{**ROUTE, "med": 5}], **note})
    )
    assert done.stdout.split() == ["PREFIX", "10.0.0.0/8", "PREFIX", "MED", "10.0.0.0/8", "5"]
    assert done.stderr == "ribtide: note: Some are lost.\n"


def test_a_time_beyond_retention_is_a_failure_and_missing_history_a_note(answered):
    note = {"code": "beyond_retention", "message": "History is shorter."}
    done = answered("routes --at 30d", (200, {"items": [], "notes": [note]}))
    assert (done.returncode, done.stdout, note["message"] in done.stderr) == (1, "", True)
    assert "database is down" in answered("windows", (200, {"items": [], "history_error": "database is down"})).stderr


def test_version_is_a_command():
    assert run("version").stdout == run("--version").stdout != ""


@pytest.mark.parametrize("command", COMMANDS)
def test_the_examples_in_the_help_are_accepted(command):
    text = run(command, "--help").stdout
    examples = text.partition("\nExamples:\n")[2].replace("\\\n", "").splitlines()
    assert examples
    assert max(map(len, text.splitlines())) <= 100
    for example in examples if command != "version" else []:
        words = shlex.split(re.sub(r" (>|--config|--http-write-token) \S+", "", example))[1:]
        words += ["--http-write-token", "x"] if command in ("silence", "forget") else []
        assert "no collector answers" in run(*words, "--http", f"127.0.0.1:{free_port()}").stderr, example


def test_completion_offers_actions_flags_and_values():
    def offers(*words):
        script = 'source "$1"; shift; COMP_WORDS=("$@"); COMP_CWORD=$(($# - 1)); _ribtide; echo "${COMPREPLY[@]}"'
        command = ["bash", "-c", script, "bash", ROOT / "deploy/completion/ribtide.bash", RIBTIDE, *words]
        return set(subprocess.run(command, capture_output=True, text=True, check=True).stdout.split())

    assert offers("") >= set(COMMANDS)
    assert offers("silence", "") == {"add", "list", "end"}
    assert offers("silence", "add", "--alert", "peer") == {"peer_down", "peer_flapping"}
    assert offers("routes", "--rej") == {"--rejected"}
    assert offers("routes", "--rejected", "--cs") == {"--csv"}
    assert offers("routes", "--match", "") == {"exact", "longest", "more-specific", "less-specific"}
    assert offers("diff", "--from", "y") == {"yesterday"}
    assert offers("changes", "--family", "ipv6-v") == {"ipv6-vpn"}


def test_the_manual_page_keeps_each_meaning_of_a_flag():
    fill = [program("awk"), "-v", f"program={RIBTIDE}", "-f", "fill.awk", "ribtide.1.in"]
    page = subprocess.run(fill, cwd=ROOT / "deploy/man", capture_output=True, text=True, check=True).stdout
    assert "The earlier time. It must be given.\n(\\&diff)" in page
    assert "When the silence starts. Default: now\n(\\&silence)" in page
    assert "The peer\\(aqs VRF.\n(\\&routes, changes, diff)" in page


def test_reading_needs_no_access_to_the_configurations_write_token(collector, tmp_path):
    (tmp_path / "shared.conf").write_text(f"[http]\nwrite_token = file:{tmp_path}/out-of-reach\n")
    assert ask(collector, "status", "--config", tmp_path / "shared.conf").returncode == 0
    assert "out-of-reach" in ask(collector, "forget", "edge1", "--config", tmp_path / "shared.conf").stderr
