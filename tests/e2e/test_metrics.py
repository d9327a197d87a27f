"""/metrics, its documentation, and the Prometheus and Alertmanager files in deploy/."""

import re
import subprocess

import pytest

from feeds import wire
from feeds.stall import HOSTILE_NAME, stalled
from harness.api import printable
from harness.collector import Collector
from harness.paths import ROOT
from harness.process import program
from harness.prometheus import DEPLOY, parse_metrics, promtool

RULES = (DEPLOY / "prometheus/rules.yml").read_text()


@pytest.fixture(scope="module")
def page(tmp_path_factory):
    """Of three stalled connections from one address, two of them with the same name but not the same peer."""
    with Collector(tmp_path_factory.mktemp("metrics"), "--stall-after", 0.2) as collector:
        collector.send(stalled(HOSTILE_NAME))
        collector.send(stalled(HOSTILE_NAME).replace(wire.ip("192.0.2.2"), wire.ip("192.0.2.3")))
        collector.send(stalled("edge1"))
        collector.wait_for("alert", nth=3, name="stalled_eorr")
        return collector.get("/metrics")


def values(page, name, /, **labels):
    return [s.value for s in parse_metrics(page) if s.name == f"ribtide_{name}" and labels.items() <= s.labels.items()]


def declared(page):
    return re.findall(r"^# TYPE (\w+) ", page, re.MULTILINE)


@pytest.mark.sanitize
def test_promtool_accepts_the_page_and_nothing_comes_twice(page):
    checked = promtool("check", "metrics", stdin=page)
    assert checked.returncode == 0, checked.stdout + checked.stderr
    series = [(sample.name, *sorted(sample.labels.items())) for sample in parse_metrics(page)]
    assert len(series) == len(set(series))
    assert len(declared(page)) == len(set(declared(page)))
    assert all(name.startswith("ribtide_") for name, *_ in series)


def test_the_values_are_those_of_the_feeds(page):
    assert values(page, "router_connections", router_name=printable(HOSTILE_NAME)) == [2]
    assert values(page, "router_paths", router="127.0.0.1", router_name=printable(HOSTILE_NAME)) == [20]
    assert values(page, "router_received_bytes_total", router_name="edge1") == [len(stalled())]
    assert values(page, "open_windows", kind="enhanced") == [3]
    assert values(page, "stale_routes", kind="enhanced") == [12]
    assert values(page, "firing_alerts", name="stalled_eorr") == [3]
    assert values(page, "alert_stale_routes", peer="192.0.2.2", family="ipv4-unicast") == [4, 4]
    assert values(page, "sink_up", sink="jsonl") == [1]
    assert values(page, "process_resident_memory_bytes")[0] > 1 << 20
    assert 3 < values(page, "process_open_fds")[0] < values(page, "process_max_fds")[0]


def test_the_manual_lists_exactly_the_real_metrics(page):
    manual = (ROOT / "docs/metrics.md").read_text()
    assert sorted(re.findall(r"^\| `(ribtide_\w+)`", manual, re.MULTILINE)) == sorted(declared(page))


def test_the_rules_use_real_metrics(page):
    assert set(re.findall(r"\bribtide_\w+", RULES)) <= set(declared(page))


def test_every_alert_has_a_count_a_rule_and_a_section_in_the_manual(page):
    counted = {s.labels["name"] for s in parse_metrics(page) if s.name == "ribtide_firing_alerts"}
    assert counted == set(re.findall(r'ribtide:alert:paging\{name="(\w+)"', RULES))
    assert counted == set(re.findall(r"^### `(\w+)`", (ROOT / "docs/alerts.md").read_text(), re.MULTILINE))


def test_the_rules_pass_their_tests():
    tests = DEPLOY / "prometheus/rules_test.yml"
    done = promtool("test", "rules", tests)
    assert done.returncode == 0, done.stdout + done.stderr
    assert set(re.findall(r"- alert: (\w+)", RULES)) == set(re.findall(r"alertname: (\w+)", tests.read_text()))


def test_the_configurations_are_valid_as_shipped():
    assert promtool("check", "config", "--syntax-only", DEPLOY / "prometheus/prometheus.yml").returncode == 0
    subprocess.run([program("amtool"), "check-config", DEPLOY / "alertmanager/alertmanager.yml"], check=True)
