"""Real Prometheus and Alertmanager on loopback, run with the configuration in deploy/."""

import json
import re
import subprocess
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from harness.paths import ROOT
from harness.process import Argument, Process, free_port, open_url, program

DEPLOY = ROOT / "deploy"


class Sample(NamedTuple):
    name: str
    labels: dict[str, str]
    value: float


def parse_metrics(text: str) -> list[Sample]:
    samples = []
    for line in text.split("\n"):
        if found := re.fullmatch(r"(\w+)(?:\{(.*)\})? (\S+)", line):
            pairs = re.findall(r'(\w+)=("(?:[^"\\]|\\.)*")', found[2] or "")
            labels = {name: json.loads(value, strict=False) for name, value in pairs}
            samples.append(Sample(found[1], labels, float(found[3])))
    return samples


def value_of(metrics: str, sample: str) -> float:
    """Of one sample, as `name{label="value"}` without the `ribtide_` prefix."""
    [wanted] = parse_metrics(f"ribtide_{sample} 0")
    values = [found.value for found in parse_metrics(metrics) if found[:2] == wanted[:2]]
    assert values, f"no metric {sample}"
    return values[0]


def promtool(*args: Argument, stdin: str = "") -> subprocess.CompletedProcess[str]:
    command = [program("promtool"), *map(str, args)]
    return subprocess.run(command, input=stdin, capture_output=True, text=True, check=False)


def _adapt(source: Path, folder: Path, changes: Mapping[str, str]) -> Path:
    text = source.read_text()
    for old, new in changes.items():
        assert old in text, f"{source.name} no longer has {old!r}"
        text = text.replace(old, new)
    folder.mkdir(parents=True, exist_ok=True)
    (folder / source.name).write_text(text)
    return folder / source.name


class _Server(Process):
    def __init__(self, name: str, config: Path, port: int, *flags: str, wrapper: Sequence[str] = ()) -> None:
        self.port, self.url = port, f"http://127.0.0.1:{port}"
        command = [program(name), f"--config.file={config}", f"--web.listen-address=127.0.0.1:{port}", *flags]
        super().__init__([*wrapper, *command], config.with_suffix(".log"))
        try:
            self.wait_for_port(port)
        except BaseException:
            self.kill()
            raise

    def get(self, path: str) -> Any:
        with open_url(self.url + path) as got:
            return json.load(got)


class Alertmanager(_Server):
    """It has no cluster listener. With `notify`, its receiver is a webhook to that URL."""

    def __init__(
        self, folder: Path, port: int | None = None, notify: str | None = None, wrapper: Sequence[str] = ()
    ) -> None:
        changes = {"group_wait: 10s": "group_wait: 0s", "group_interval: 1m": "group_interval: 200ms"}
        if notify:
            changes["- name: noc"] = f"- name: noc\n    webhook_configs: [{{url: '{notify}'}}]"
        config = _adapt(DEPLOY / "alertmanager/alertmanager.yml", folder, changes)
        flags = [f"--storage.path={folder}", "--cluster.listen-address="]
        super().__init__("prometheus-alertmanager", config, port or free_port(), *flags, wrapper=wrapper)

    def firing(self, name: str) -> list[dict[str, Any]]:
        return [alert for alert in self.get("/api/v2/alerts") if alert["labels"]["alertname"] == name]


class Prometheus(_Server):
    """Scrapes the collector at `target` ("ADDR:PORT") and evaluates the rules twice a second."""

    def __init__(self, folder: Path, target: str, token: str, alertmanager: Alertmanager) -> None:
        changes = {
            "_interval: 10s": "_interval: 500ms",
            "rules.yml": str(DEPLOY / "prometheus/rules.yml"),
            "ribtide:8179": target,
            "alertmanager:9093": f"127.0.0.1:{alertmanager.port}",
            "/run/secrets/http_token": str(folder / "token"),
        }
        config = _adapt(DEPLOY / "prometheus/prometheus.yml", folder, changes)
        (folder / "token").write_text(token)
        flags = [f"--storage.tsdb.path={folder / 'data'}", "--rules.alert.resend-delay=500ms"]
        super().__init__("prometheus", config, free_port(), *flags)
