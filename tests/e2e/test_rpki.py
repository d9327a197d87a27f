"""Route origin validation, against Debian's stayrtr."""

import ipaddress
import random
import signal
import socket
import struct
import time

import pytest

from feeds import wire
from feeds.build import nlri, slash24s
from feeds.router import MIRRORED, POST
from harness.api import items, parse_csv, path, wait_for_items
from harness.collector import Collector, run
from harness.past import QUICK, LiveRouter, answer, codes, serve
from harness.process import free_port
from harness.rpki import Validator

pytestmark = [pytest.mark.sanitize]

TABLE = slash24s(40)
ROAS = [("10.0.0.0/20", 24, 64501), ("10.0.16.0/20", 24, 64999)]


def verdicts(collector, **parameters):
    return {route["prefix"]: route.get("rpki") for route in items(collector, "routes", limit=1000, **parameters)}


def wait_for_states(collector, *states):
    def reached():
        return tuple(each["state"] for each in collector.get("/api/v1/rpki")["validators"]) == states

    collector.process.wait_until(reached, f"validators that are {states}")


def announcement(prefix, *segments):
    value = b"".join(struct.pack(f">BB{len(path)}I", kind, len(path), *path) for kind, path in segments)
    attributes = wire.attribute(0x40, 1, b"\0") + wire.attribute(0x40, 2, value)
    return wire.announce(wire.IPV6 if ":" in prefix else wire.IPV4, nlri(prefix), attributes)


def verdict_of(roas, prefix, origin):
    """RFC 6811, 2, the slow way."""
    route = ipaddress.ip_network(prefix)
    networks = [(ipaddress.ip_network(covering), longest, asn) for covering, longest, asn in roas]
    covers = [(longest, asn) for net, longest, asn in networks if net.version == route.version and route.subnet_of(net)]
    if any(asn == origin != 0 and route.prefixlen <= longest for longest, asn in covers):
        return "valid"
    return "invalid" if covers else "not_found"


def test_verdicts_follow_rfc_6811(tmp_path):
    dice = random.Random(1)

    def prefix():
        version, base = dice.choice([(32, 10 << 24), (128, 0x20010DB8 << 96)])
        fixed = 8 if version == 32 else 32
        address = ipaddress.ip_address(base | dice.getrandbits(10) << (version - fixed - 10))
        return ipaddress.ip_network((address, fixed + dice.randint(3, 10)), strict=False)

    roas = {
        (str(net), net.prefixlen + dice.randrange(4), dice.choice([0, 1, 2])) for net in (prefix() for _ in range(40))
    }
    routes = {str(prefix()): dice.choice([1, 2]) for _ in range(600)}
    with (
        Validator(tmp_path / "v", roas) as validator,
        Collector(tmp_path / "c", "--rpki", validator.address) as collector,
    ):
        router = LiveRouter(collector)
        peer = router.peer().up()
        for text, origin in routes.items():
            peer.update(announcement(text, (2, [64501, origin])))
        router.sync()
        wait_for_states(collector, "in_use")
        expected = {text: verdict_of(roas, text, origin) for text, origin in routes.items()}
        assert verdicts(collector) == expected
        for state in ("valid", "invalid", "not_found"):
            wanted = {text for text, verdict in expected.items() if verdict == state}
            assert set(verdicts(collector, rpki=state)) == wanted != set()
            assert answer(collector, "routes/count", rpki=state) == {"count": len(wanted), "complete": True}
        assert {
            row["prefix"]: row["rpki"] for row in parse_csv(collector.get(path("routes", format="csv")))
        } == expected
        assert f"ribtide_rpki_roas {len(roas)}\n" in collector.get("/metrics")
    assert "RTR" not in collector.log


def test_a_path_with_no_origin_of_its_own(tmp_path):
    with (
        Validator(tmp_path / "v", ROAS) as validator,
        Collector(tmp_path / "c", "--rpki", validator.address) as collector,
    ):
        router = LiveRouter(collector)
        peer = router.peer().up()
        peer.update(announcement(TABLE[0], (2, [64502]), (1, [64501]))).update(announcement(TABLE[1]))
        peer.update(announcement(TABLE[2], (3, [64501]))).update(announcement(TABLE[39]))
        router.sync()
        wait_for_states(collector, "in_use")
        assert list(verdicts(collector).values()) == ["invalid", "unknown", "unknown", "not_found"]


@pytest.mark.threads
def test_a_validator_that_is_down_or_silent_gives_no_verdict(tmp_path):
    with Validator(tmp_path / "1", ROAS) as first, Validator(tmp_path / "2", ROAS[:1]) as second:
        flags = ("--rpki", first.address, "--rpki", f"localhost:{second.port}")
        with Collector(tmp_path / "c", *flags, config="[rpki]\nstale_after = 3\n") as collector:
            router = LiveRouter(collector)
            peer = router.peer().up().dump(TABLE[16:17])
            router.sync()
            wait_for_states(collector, "in_use", "standby")
            assert verdicts(collector) == {TABLE[16]: "invalid"}
            first.process.kill()
            wait_for_states(collector, "down", "in_use")
            assert verdicts(collector) == {TABLE[16]: "not_found"}

            second.process.send_signal(signal.SIGSTOP)
            wait_for_states(collector, "down", "stale")
            peer.announce(TABLE[:1])
            router.sync()
            assert set(verdicts(collector).values()) == {"unknown"}
            assert verdicts(collector, rpki="invalid") == {}
            assert codes(collector, "routes", rpki="invalid") == {"rpki_unknown"}
            assert answer(collector, "routes/count", rpki="invalid") == {"count": 0, "complete": False}

            first.start()
            wait_for_states(collector, "in_use", "stale")
            assert verdicts(collector) == {TABLE[0]: "valid", TABLE[16]: "invalid"}


def test_a_validator_with_old_data_or_with_no_rtr_gives_no_verdict(tmp_path):
    with (
        Validator(tmp_path / "v", ROAS, built="2020-01-01T00:00:00Z") as old,
        socket.create_server(("127.0.0.1", 0)) as other,
    ):
        addresses = (old.address, f"127.0.0.1:{other.getsockname()[1]}", f"127.0.0.1:{free_port()}")
        with Collector(tmp_path / "c", "--rpki", ",".join(addresses)) as collector, other.accept()[0] as talker:
            talker.sendall(b"HTTP/1.1 400 Bad Request\r\n\r\n")

            def all_failed():
                found = collector.get("/api/v1/rpki")
                return found if all(each.get("last_error") for each in found["validators"]) else None

            state = collector.process.wait_until(all_failed, "an error of each")
            assert (state["known"], {each["state"] for each in state["validators"]}) == (False, {"down"})
            assert "refused" in state["validators"][2]["last_error"]


def test_a_window_tells_of_the_roas_that_changed_and_of_the_invalid_routes_that_it_removed(tmp_path, history):
    with (
        Validator(tmp_path / "v", ROAS[:1]) as validator,
        serve(tmp_path, history, f"[rpki]\nvalidators = {validator.address}\n") as collector,
    ):
        router = LiveRouter(collector)
        peer = router.peer().up().dump(TABLE, POST, MIRRORED)
        wait_for_states(collector, "in_use")
        peer.borr().announce(TABLE, MIRRORED).eorr()
        router.sync()
        collector.wait_for("window_effect", kind="enhanced")
        time.sleep(2.1)  # A window allows for a router that hears of a change a little sooner.
        validator.publish(ROAS)
        collector.process.wait_until(lambda: collector.get("/api/v1/rpki").get("roas") == 2, "the new ROA")
        peer.borr().announce(TABLE, MIRRORED).eorr().withdraw(TABLE[14:35])
        router.sync()

        effect = collector.wait_for("window_effect", nth=2, kind="enhanced")
        assert (effect["removed"], effect["removed_invalid"]) == (21, 16)
        history.wait_for("window_effects WHERE removed_invalid = 16")
        later, earlier = wait_for_items(collector, "windows", 2, kind="enhanced", outcome="completed")
        assert (later["roas_added"], later["roas_removed"], later["effect_removed_invalid"]) == (1, 0, 16)
        assert earlier["started_at"] < later["roas_changed_at"] < later["started_at"]
        assert "roas_changed_at" not in earlier
        removed = items(collector, f"windows/{later['window_id']}/routes", set="removed")
        assert sorted(route["prefix"] for route in removed if route["rpki"] == "invalid") == sorted(TABLE[16:32])


def test_without_a_validator_routes_have_no_validity(tmp_path):
    with Collector(tmp_path, config=QUICK) as collector:
        router = LiveRouter(collector)
        router.peer().up().dump(TABLE).down().up().dump(TABLE[1:])
        router.sync()
        assert "removed_invalid" not in collector.wait_for("window_effect")
        assert set(verdicts(collector).values()) == {None}
        assert "--rpki" in collector.request(path("routes", rpki="valid")).json()["error"]
        assert collector.get("/api/v1/rpki") == {"enabled": False, "known": False, "validators": []}


@pytest.mark.parametrize("address", ["localhost", ":3323", "2001:db8::1", "[::1]", "a:0", "a:65536", "a:1x"])
def test_a_validators_address_needs_a_host_and_a_port(address):
    done = run("serve", "--rpki", address)
    assert (done.returncode, "is not a host and a port" in done.stderr) == (2, True)
