"""A router's control characters reach neither a CSV export nor the metrics."""

import pytest

from feeds import wire
from feeds.stall import stalled
from harness.api import CONTROL, items, parse_csv, path, printable, wait_for_items
from harness.collector import Collector
from harness.prometheus import parse_metrics

TEXT = "zürich" + "".join(map(chr, [*range(1, 0x20), *range(0x7F, 0xA0)])) + '\\"end'


@pytest.mark.sanitize
def test_control_characters_are_spelt_out_and_json_keeps_them(tmp_path):
    with Collector(tmp_path, "--stall-after", 0.1) as collector:
        described = wire.bmp(4, wire.tlv(1, TEXT.encode()) + wire.tlv(2, TEXT.encode()))
        collector.send(described + stalled(TEXT).removeprefix(wire.initiation(TEXT)) + wire.bmp(1, b"short"))
        wait_for_items(collector, "alerts")
        wait_for_items(collector, "anomalies")
        lists = [path(name, format="csv") for name in ("routers", "peers", "windows", "alerts", "anomalies")]
        exports = [collector.get(target) for target in [*lists, path("routes", prefix="10.0.0.1", format="csv")]]
        metrics = collector.get("/metrics")
        assert items(collector, "routers")[0]["router_name"] == TEXT

    for export in exports:
        assert not CONTROL.search(export.replace("\r\n", ""))
        assert {row["router_name"] for row in parse_csv(export)} == {printable(TEXT)}
    assert parse_csv(exports[0])[0]["description"] == printable(TEXT)
    assert not CONTROL.search(metrics.replace("\n", ""))
    named = [sample for sample in parse_metrics(metrics) if "router_name" in sample.labels]
    assert {"ribtide_router_peers", "ribtide_alert_firing"} <= {sample.name for sample in named}
    assert {sample.labels["router_name"] for sample in named} == {printable(TEXT)}
