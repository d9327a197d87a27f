"""docker-compose.yml and Grafana's dashboards, as far as they can be tested without containers."""

import json
import re
import shutil
import subprocess

import pytest
import yaml

from feeds import policy, wire
from feeds.feed import Feed, plain_routes
from harness.collector import CAPTURES, Collector, replay
from harness.delivery import PATIENCE
from harness.history import PostgresHistory
from harness.paths import ROOT
from harness.process import program

TABLE = plain_routes(10)
DASHBOARDS = [json.loads(path.read_text()) for path in sorted(ROOT.glob("deploy/grafana/dashboards/*.json"))]


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    """A copy of the compose files, after make-secrets."""
    folder = tmp_path_factory.mktemp("compose")
    shutil.copytree(ROOT / "deploy", folder / "deploy", ignore=shutil.ignore_patterns("secrets"))
    shutil.copy(ROOT / "docker-compose.yml", folder)
    subprocess.run([folder / "deploy/compose/make-secrets"], check=True, capture_output=True)
    return folder


def localised(project, name):
    return (project / "deploy/compose" / name).read_text().replace("/run/secrets", f"{project}/deploy/compose/secrets")


@pytest.fixture(scope="module")
def database(project, postgres):
    """The URI of each role that roles.sql makes."""
    postgres.execute(localised(project, "roles.sql"))
    return {role: f"postgresql://{role}@127.0.0.1:{postgres.port}/ribtide" for role in ("collector", "grafana")}


def test_the_compose_file(project):
    done = subprocess.run([program("docker-compose"), "config"], cwd=project, capture_output=True, check=True)
    assert not done.stderr
    config = yaml.safe_load((project / "docker-compose.yml").read_text())
    assert set(config["services"]) == {"ribtide", "postgres", "kafka", "prometheus", "alertmanager", "grafana"}
    for name, service in config["services"].items():
        assert "build" in service or re.fullmatch(r"[\w/]+:v?\d+\.\d+[\w.-]*", service["image"]), name
        assert service["healthcheck"]["test"], name
        assert all(port.startswith("127.0.0.1:") for port in service["ports"]), name
        sources = [volume.partition(":")[0] for volume in service["volumes"]]
        assert name in sources
        mounted = [project / source for source in sources if source != name]
        assert all(path.exists() for path in mounted), name
        texts = [file.read_text() for path in mounted for file in (path, *path.rglob("*")) if file.is_file()]
        needed = set(re.findall(r"/run/secrets/(\w+)", "".join(texts) + json.dumps(service)))
        assert needed == set(service.get("secrets", [])), name
    assert all((project / secret["file"]).read_text() for secret in config["secrets"].values())


def test_secrets_are_private_and_made_once(project):
    secrets = project / "deploy/compose/secrets"
    before = {file.name: file.read_text() for file in secrets.iterdir()}
    subprocess.run([project / "deploy/compose/make-secrets"], check=True, capture_output=True)
    assert {file.name: file.read_text() for file in secrets.iterdir()} == before
    assert len(set(before.values())) == len(before)
    assert secrets.stat().st_mode & 0o077 == 0


def test_the_collectors_configuration_against_local_servers(project, postgres, database, kafka, tmp_path):
    secrets = project / "deploy/compose/secrets"
    uri = (secrets / "postgres_uri").read_text().replace("@postgres:5432/", f"@127.0.0.1:{postgres.port}/")
    (secrets / "postgres_uri").write_text(uri)
    prefix = kafka.new_prefix()
    config = localised(project, "ribtide.conf").replace("kafka:19092", kafka.address)
    history = PostgresHistory(postgres, database["grafana"])
    with Collector(tmp_path, "--set", f"kafka.prefix={prefix}", config=config) as collector:
        router = collector.send(Feed(TABLE).borr().eorr().data)
        history.wait_for("purged_routes WHERE collector = 'compose'", 10)
        token = {"Authorization": f"Bearer {(secrets / 'http_token').read_text()}"}
        statuses = [collector.request(*asked).status for asked in (["/healthz"], ["/metrics"], ["/metrics", token])]
        assert statuses == [200, 401, 200]
        # A stop does not wait long for a broker that has yet to make the topics.
        router.close()
        collector.wait_for("router_down")
        collector.process.wait_until(
            lambda: not any(sink["backlog_events"] for sink in collector.get("/api/v1/sinks", token)["items"]),
            "the sinks to catch up",
            PATIENCE,
        )
    assert {message.event["id"] for message in kafka.read_all(prefix)} == {e["id"] for e in collector.events()}
    assert (secrets / "postgres_writer_password").read_text() not in collector.log
    with pytest.raises(RuntimeError, match="permission denied"):
        history.execute("DELETE FROM purged_routes")


def expand(sql, variables):
    """Grafana's macros and variables, as its PostgreSQL data source expands them."""
    sql = re.sub(r"\$__timeFilter\((\w+)\)", r"\1 BETWEEN '2000-01-01T00:00:00Z' AND '2100-01-01T00:00:00Z'", sql)
    sql = re.sub(r"\$__timeGroupAlias\((\w+), \$__interval\)", r'floor(extract(epoch from \1)/60)*60 AS "time"', sql)
    return re.sub(r"\$\{(\w+):sqlstring\}", lambda found: f"'{variables[found[1]]}'", sql)


def assert_links_span_their_windows(panel, rows, history):
    assert "&from=${__data.fields.link_from}&to=${__data.fields.link_to}" in json.dumps(panel)
    for row in (row for row in rows[:5] if row.get("window")):
        [window] = history.query(
            "SELECT extract(epoch FROM started_at) * 1000 AS began, extract(epoch FROM ended_at) * 1000 AS ended "
            f"FROM refresh_windows WHERE window_id = '{row['window']}'"
        )
        assert int(row["link_from"]) == pytest.approx(window["began"] - 60_000, abs=1)
        if window.get("ended"):
            assert int(row["link_to"]) == pytest.approx(window["ended"] + 60_000, abs=1)
        else:
            assert row["link_to"] == "now"


def test_every_panel_has_rows_for_grafanas_role(postgres, database, tmp_path):
    history = PostgresHistory(postgres, database["grafana"])
    flags = ["--postgres", database["collector"]]
    replay(sorted(CAPTURES.glob("lab/*.bmp")), *flags)
    replay(Feed(TABLE).eorr().data + wire.bmp(1, wire.Peer().header() + b"\0\0\0\1" + wire.tlv(0, b"\0\0\0\5")), *flags)
    [purge] = history.query("SELECT window_id, prefix FROM purged_routes LIMIT 1")
    chosen = {"peer": "192.0.2.2", "window": purge["window_id"], "prefix": purge["prefix"]}
    replay(policy.policy_change_and_outage(), *flags)
    [bulk_change] = history.column("SELECT window_id FROM refresh_windows WHERE cause = 'local_policy'")
    of_dashboard = {"Effects": {"window": bulk_change, "prefix": policy.DROPPED[0]}}
    sources = yaml.safe_load((ROOT / "deploy/grafana/provisioning/datasources/ribtide.yml").read_text())["datasources"]

    keep_all = "[postgres]\nretention = 0\n"
    with Collector(tmp_path, *flags, "--stall-after", "0.1", config=keep_all) as collector:
        collector.send(Feed(TABLE).borr().data)
        history.wait_for("stalled_windows")
        assert len(DASHBOARDS) == 4
        for dashboard in DASHBOARDS:
            variables = {variable["name"]: variable for variable in dashboard["templating"]["list"]}
            for variable in variables.values():
                assert variable["type"] != "query" or chosen[variable["name"]] in history.column(variable["query"])
            for panel in dashboard["panels"]:
                assert panel["datasource"] == {key: sources[0][key] for key in ("type", "uid")}
                [target] = panel["targets"]
                history.query(expand(target["rawSql"], dict.fromkeys(variables, "")))
                rows = history.query(expand(target["rawSql"], chosen | of_dashboard.get(dashboard["title"], {})))
                assert any(value for row in rows for value in row.values()), panel["title"]
                columns = {name for row in rows for name in row}
                styled = {each["matcher"]["options"] for each in panel.get("fieldConfig", {}).get("overrides", [])}
                assert styled <= columns, panel["title"]
                assert panel["type"] != "timeseries" or "time" in columns, panel["title"]
                if "var-window=" in json.dumps(panel):
                    assert_links_span_their_windows(panel, rows, history)
