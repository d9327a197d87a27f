"""`ribtide demo` in real time. tests/unit/collector/test_demo_script.c covers the whole script."""

import pytest

from harness.collector import RIBTIDE, parse_events, select
from harness.process import Process, free_port


@pytest.mark.sanitize
@pytest.mark.threads
def test_simulated_routers_raise_an_alert(tmp_path):
    jsonl = tmp_path / "events.jsonl"
    addresses = ["--listen", f"127.0.0.1:{free_port()}", "--http", f"127.0.0.1:{free_port()}"]
    sink = ["--jsonl", jsonl, "--set", "jsonl.types=router_up,refresh_begin,anomaly,alert"]
    with Process([RIBTIDE, "demo", *addresses, *sink], tmp_path / "log", cwd=tmp_path) as demo:
        demo.wait_until(lambda: jsonl.exists() and '"stalled_eorr"' in jsonl.read_text(), "an alert", timeout=90)
        assert demo.stop() == 0
    events = parse_events(jsonl.read_text())

    routers = select(events, "router_up")
    assert {router["router"] for router in routers} == {f"127.0.1.{number}" for number in range(1, 6)}
    assert all("simulated" in router["router_name"] and "Simulated" in router["description"] for router in routers)
    assert {event["kind"] for event in select(events, "refresh_begin")} >= {"initial", "enhanced", "options"}
    assert not select(events, "anomaly")
