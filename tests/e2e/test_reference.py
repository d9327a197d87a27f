"""The reference pages on ribtide's interfaces are up to date, and their examples do what they show."""

import re
from typing import NamedTuple

import pytest

import update_manual
from feeds import small_network
from feeds.router import Router
from harness import delivery, manual, past
from harness.api import items
from harness.collector import Collector, parse_events, replay, run, select
from harness.history import PostgresHistory
from harness.paths import ROOT
from harness.postgres import Postgres
from harness.process import program, wait_until

SECRETS = {"WRITE_TOKEN": "write-0123456789abcdef", "TOKEN": "read-0123456789abcdef", "BMP_KEY": "key"}
FEED = b"".join(small_network.phases())
VARYING = {
    "SPAN": r"\b(\d+m)?[\d.]+m?s\b",
    "AGE": r'(?<=_seconds\{kind="enhanced"\} )[\d.]+',
    "RULE": "-{3,}",
    "DELIVERED": r"(?<= up) +\d+ +0 +\d+(?= +SPAN)",
    "BACKLOG": r'(?<="backlog_events":)\d+',
    "VERSION": r"ribtide \d\S+",
}


class Network(NamedTuple):
    collector: Collector
    before_policy: str
    connection_id: str

    def adapt(self, command):
        """Puts this run's address, time and window in the place of the page's."""
        address = f"127.0.0.1:{self.collector.http_port}"
        command = re.sub(r"^ribtide .*", rf"\g<0> --http {address}", command.replace("localhost:8179", address))
        command = re.sub(r"(--at|--from) \d\d:\d\d:\d\d", rf"\1 {self.before_policy}", command)
        return re.sub(r"\b[0-9a-f]{16}(?=-w)", self.connection_id, command)

    def shell(self, command, env=None):
        return manual.shell(self.adapt(command), self.collector.folder, SECRETS | (env or {}))


def start_network(folder):
    for name in ("curl", "jq", "sqlite3"):
        program(name)
    (folder / "schema").symlink_to(ROOT / "schema")
    (folder / "ribtide-data").symlink_to("data")
    flags = ["--name", "collector1", "--http-write-token", SECRETS["WRITE_TOKEN"]]
    return Collector(folder, *flags, config=small_network.CONFIG)


def play_network(collector):
    tables, policy_change, stall = small_network.phases()
    collector.send(Router("edge2").data, "127.0.1.2").close()
    collector.wait_for("router_down")
    edge1 = collector.send(tables, "127.0.1.1")
    dump = collector.wait_for("refresh_end", nth=6, kind="initial")
    wait_until(lambda: not past.codes(collector, "routes", at=past.now(), router_name="edge1"), "settled dumps")
    before_policy = past.now()
    edge1.sendall(policy_change)
    collector.wait_for("window_effect", nth=2)
    collector.wait_for("alert", name="routes_lost")
    edge1.sendall(stall)
    collector.wait_for("alert", name="stalled_eorr")
    delivery.wait_caught_up(collector)
    return Network(collector, before_policy, dump["connection_id"])


@pytest.fixture
def network(tmp_path):
    with start_network(tmp_path) as collector:
        yield play_network(collector)


@pytest.fixture(scope="module")
def server():
    with Postgres(wal_level="logical") as postgres:
        yield postgres


def new_ribtide_database(server):
    server.execute("DROP DATABASE IF EXISTS ribtide WITH (FORCE); CREATE DATABASE ribtide")
    return PostgresHistory(server, server.uri_of("ribtide"))


def client_environment(server):
    return {"PGHOST": "127.0.0.1", "PGPORT": str(server.port), "PGUSER": "ribtide", "PSQLRC": "/dev/null"}


def assert_shown(example, done, status=0):
    assert done.returncode == status, done.stdout
    assert manual.comparable(done.stdout, **VARYING) == manual.comparable(example.output, **VARYING), example.command


def assert_succeeds(done):
    assert done.returncode == 0, done.stdout


def test_the_generated_parts_are_up_to_date():
    texts = update_manual.current_texts()
    assert {path.name for path in texts} >= {"api.md", "configuration.md", "metrics.md", "ribtide.conf", "terminal.md"}
    for path, text in texts.items():
        assert path.read_text() == text, f"run scripts/update-manual, since {path.name} is out of date"


@pytest.mark.sanitize
def test_every_key_is_described_in_a_whole_line_of_help():
    done = run("check-config", "--describe")
    assert done.returncode == 0, done.stderr
    keys = {f"{key['section']}.{key['key']}": key for key in parse_events(done.stdout)}
    assert [name for name, key in keys.items() if not re.fullmatch(r"[A-Z][^|]*\.", key["help"])] == []
    when_full = keys["outbox.when_full"]
    assert [when_full[name] for name in ("flag", "default", "choices")] == [
        "outbox-when-full",
        "stop",
        ["stop", "shed"],
    ]
    assert [keys[name]["reloads"] for name in ("bmp.allow", "bmp.listen", "replay.patience")] == [True, False, False]


def test_the_terminal_prints_what_its_page_shows(network):
    for example in manual.examples("terminal.md"):
        assert_shown(example, network.shell(example.command))


def test_http_and_sql_answer_what_their_pages_show(network, server):
    history = new_ribtide_database(server)
    replay(FEED, *history.flags, "--router", "127.0.1.1")
    for page in ["api.md", "metrics.md", "delivery.md", "sql.md"]:
        for example in manual.examples(page):
            assert_shown(example, network.shell(example.command, client_environment(server)))

    for command in manual.blocks("api.md", "sh"):
        assert_succeeds(network.shell(command))
    exported = select(replay(network.collector.folder / "table.mrt"), "route")
    assert len(exported) == len(items(network.collector, "routes", view="adj-rib-in-post", limit=1000)) == 150

    [index] = manual.blocks("sql.md", "sql")
    history.execute(index)
    assert history.count("pg_indexes WHERE tablename = 'route_events' AND indexdef LIKE '%(prefix)'") == 1


def test_kafka_holds_what_its_page_shows(kafka, tmp_path):
    program("jq")
    prefix = kafka.new_prefix()
    replay(FEED, "--router", "127.0.1.1", "--kafka", kafka.address, "--kafka-prefix", prefix)
    for example in manual.examples("kafka.md"):
        command = example.command.replace("kafka1:9092", kafka.address).replace("ribtide.", f"{prefix}.")
        assert_shown(example, manual.shell(command, tmp_path))


def test_check_config_prints_what_its_page_shows(tmp_path):
    (tmp_path / "ribtide.conf").write_text(manual.blocks("configuration.md", "ini")[0])
    for example in manual.examples("configuration.md"):
        done = manual.shell(example.command, tmp_path, {"RIBTIDE_POSTGRES": "postgresql:///ribtide"})
        assert_shown(example, done, status=2 if "unknown key" in example.output else 0)


@pytest.mark.parametrize("page", ["configuration.md", "kafka.md", "delivery.md"])
def test_the_configuration_files_are_accepted(page, tmp_path):
    (tmp_path / "kafka-password").write_text("secret")
    for text in manual.blocks(page, "ini"):
        (tmp_path / "ribtide.conf").write_text(text.replace("/etc/ribtide", str(tmp_path)))
        env = SECRETS | {"RIBTIDE_POSTGRES": "postgresql:///ribtide"}
        assert_succeeds(manual.shell("ribtide check-config ribtide.conf", tmp_path, env))


@pytest.mark.parametrize("page", ["configuration.md", "kafka.md", "postgres.md"])
def test_the_flags_for_serve_are_accepted(page, tmp_path):
    """They name other machines, so they are only checked."""
    (tmp_path / "ribtide.conf").touch()
    commands = [block for block in manual.blocks(page, "sh") if block.startswith("ribtide serve ")]
    assert commands
    for command in commands:
        assert_succeeds(manual.shell(command.replace("ribtide serve", "ribtide check-config"), tmp_path))


def test_the_command_for_prometheus_passes_the_rules():
    [command] = manual.blocks("metrics.md", "sh")
    assert "SUCCESS" in manual.shell(command, ROOT).stdout


def postgres_block(language, start):
    [block] = [block for block in manual.blocks("postgres.md", language) if block.startswith(start)]
    return block


def test_a_role_that_owns_nothing_stores_with_the_page_s_grant(server, tmp_path):
    history = new_ribtide_database(server)
    server.execute("CREATE ROLE owner LOGIN; CREATE ROLE collector LOGIN; ALTER DATABASE ribtide OWNER TO owner")
    [migrate] = manual.examples("postgres.md")
    assert_shown(
        migrate, manual.shell(migrate.command.replace("db1.example.net", f"127.0.0.1:{server.port}"), tmp_path)
    )

    flags = ["--postgres", history.uri.replace("ribtide@", "collector@")]
    refused = run("replay", "-", *flags, "--patience", "0.5", stdin=FEED)
    assert refused.returncode == 1
    assert history.count("routers") == 0
    history.execute(postgres_block("sql", "GRANT"))
    replay(FEED, *flags)
    assert history.count("route_changes WHERE view = 'adj-rib-in-post'") == 70


def test_the_backup_is_restored(server, tmp_path):
    history = new_ribtide_database(server)
    replay(FEED, *history.flags)
    assert_succeeds(manual.shell(postgres_block("sh", "pg_dump --format"), tmp_path, client_environment(server)))
    history.execute("DELETE FROM purged_routes")
    assert_succeeds(manual.shell(postgres_block("sh", "pg_restore"), tmp_path, client_environment(server)))
    assert history.column("SELECT prefix FROM purged_routes") == [small_network.PURGED]


def test_a_subscriber_gets_a_copy(server, tmp_path):
    history = new_ribtide_database(server)
    replay(FEED, *history.flags)
    with Postgres(wal_retrieve_retry_interval="50ms") as second:
        second.execute("CREATE DATABASE copy")
        copy = PostgresHistory(second, second.uri_of("copy"))

        def local(text):
            text = text.replace("db1.example.net", f"ribtide@127.0.0.1:{server.port}")
            return text.replace("db2.example.net", f"127.0.0.1:{second.port}")

        schema = local(postgres_block("sh", "pg_dump --schema-only"))
        assert_succeeds(manual.shell(schema, tmp_path, client_environment(server)))
        history.execute(postgres_block("sql", "CREATE PUBLICATION"))
        copy.execute(local(postgres_block("sql", "CREATE TABLE")))
        try:
            copy.wait_for("pg_subscription_rel WHERE srsubstate NOT IN ('s', 'r')", 0)
            assert copy.count("route_events") == history.count("route_events") > 0
        finally:
            copy.execute("DROP SUBSCRIPTION copy")
