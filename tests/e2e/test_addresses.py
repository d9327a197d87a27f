"""Addresses as people type them. Each collector here has a network of its own, and no name server."""

import socket
from contextlib import ExitStack

import pytest

from feeds import wire
from harness.collector import Collector, run
from harness.lab import Namespace
from harness.process import DEADLINE, program

pytestmark = [pytest.mark.sanitize, pytest.mark.threads]


@pytest.fixture
def network(tmp_path):
    with ExitStack() as cleanup:
        yield Namespace(tmp_path / "network.log", cleanup)


def test_a_port_alone_means_every_address_and_still_needs_an_allow_list(tmp_path, network):
    assert "--allow CIDR" in run("check-config", "--listen", ":11019").stderr
    assert "--http-token" in run("check-config", "--http", ":8179").stderr
    with (
        Collector(tmp_path, "--listen", ":11019", "--allow", "127.0.0.0/8", wrapper=network.enter) as collector,
        network.socket() as router,
    ):
        router.connect(("127.0.0.9", 11019))
        router.sendall(wire.initiation("edge1"))
        collector.wait_for("router_up", router_name="edge1")


@pytest.mark.parametrize(
    "text", [":11019", "192.0.2.256:1", "edge..example:1", "edge!:1", "edge:0", "edge:x", "2001:db8::1"]
)
def test_what_is_no_router_is_refused(text):
    done = run("check-config", "--connect", text)
    assert (done.returncode, text in done.stderr) == (2, True), done.stderr


def test_a_name_is_looked_up_for_each_dial_and_each_of_its_addresses_is_tried(tmp_path, network):
    hosts, switch = tmp_path / "hosts", tmp_path / "nsswitch.conf"
    hosts.write_text("")
    switch.write_text("hosts: files\n")
    script = f'mount --bind {hosts} /etc/hosts && mount --bind {switch} /etc/nsswitch.conf && exec "$@"'
    wrapper = [*network.enter, program("unshare"), "--mount", "sh", "-c", script, "sh"]
    retries = "[bmp]\nretry_min = 20ms\nretry_max = 50ms\n"
    options = {"config": retries, "wrapper": wrapper, "env": {"RESOLV_MULTI": "on"}}
    with Collector(tmp_path, "--connect", "edge1.test:5000", **options) as collector:
        collector.process.wait_for_log("cannot connect to edge1.test: the name cannot be resolved")
        for address in ("127.0.0.8", "127.0.0.9"):
            with network.socket(socket.AF_INET) as listener:
                listener.bind((address, 5000))
                listener.listen()
                listener.settimeout(DEADLINE)
                hosts.write_text(f"127.0.0.1 edge1.test\n{address} edge1.test\n")
                with listener.accept()[0] as router:
                    router.sendall(wire.initiation("edge1"))
                    collector.wait_for("router_up", router=address)
    assert "edge1.test at 127.0.0.1:5000: Connection refused; trying its next address" in collector.log
