"""`ribtide replay` on gzip, bzip2, xz and zstd."""

import bz2
import gzip
import lzma
import random
import struct
import subprocess
import zlib

import pytest

from feeds import mrt, wire
from harness import packets
from harness.collector import parse_events, replay, run, select
from harness.process import program

pytestmark = pytest.mark.sanitize


def zstd(data: bytes, *options: str) -> bytes:
    return subprocess.run([program("zstd"), "-c", *options], input=data, capture_output=True, check=True).stdout


PACKERS = {"gzip": gzip.compress, "bzip2": lambda data: bz2.compress(data, 1), "xz": lzma.compress, "zstd": zstd}
# The communities are random, so that even the packed bytes take several reads.
DICE, PEER, COUNT = random.Random(1), wire.Peer(), 600
UPDATES = [
    wire.announce(
        wire.IPV4,
        b"\x18\x0a" + number.to_bytes(2),
        wire.path_attributes([64501], communities=[DICE.getrandbits(32) for _ in range(60)]),
    )
    for number in range(COUNT)
]
FEED = PEER.up([wire.IPV4]) + b"".join(map(PEER.monitor, UPDATES))
SESSION = packets.bgp_session(packets.Connection(), 0)
SESSION.send(SESSION.server, b"".join(UPDATES))
INPUTS = {"BMP": FEED, "pcapng": packets.pcapng(SESSION.packets), "MRT": mrt.Session().hear(*UPDATES).data}


def routes(events):
    return [(event["prefix"], event["communities"]) for event in select(events, "route")]


@pytest.fixture(scope="module")
def expected():
    found = routes(replay(FEED))
    assert len(found) == COUNT
    return found


@pytest.mark.parametrize("kind", INPUTS)
@pytest.mark.parametrize("name", PACKERS)
def test_every_input_in_every_format(tmp_path, expected, name, kind):
    pack, data = PACKERS[name], INPUTS[kind]
    (tmp_path / "input").write_bytes(pack(data))
    assert routes(replay(tmp_path / "input")) == expected
    streams = pack(data[:3]) + pack(b"") + bytes(4) + pack(data[3:70_000]) + pack(data[70_000:]) + bytes(512)
    assert routes(replay(streams)) == expected


def test_streams_of_different_formats_and_a_skippable_frame(expected):
    pieces = [pack(FEED[number * 60_000 :][:60_000]) for number, pack in enumerate(PACKERS.values())]
    assert routes(replay(b"\x50\x2a\x4d\x18\4\0\0\0size" + b"".join(pieces))) == expected


@pytest.mark.parametrize("name", PACKERS)
def test_a_cut_off_stream_gives_what_it_holds(expected, name):
    packed = PACKERS[name](FEED)[:-2000]
    done = run("replay", "-", "--jsonl", "-", stdin=packed)
    found = routes(parse_events(done.stdout))
    assert done.returncode == 0
    assert f"the {name} data is cut off at offset {len(packed)}" in done.stderr
    assert COUNT // 3 < len(found) < COUNT
    assert found == expected[: len(found)]


@pytest.mark.parametrize("name", PACKERS)
def test_damage_is_named(name):
    packed = bytearray(PACKERS[name](FEED))
    trailing = run("replay", "-", stdin=bytes(packed) + b"text")
    assert trailing.returncode == 1
    assert f"the {name} data is damaged: what follows a stream is not compressed" in trailing.stderr
    assert f" {COUNT} route updates" in trailing.stdout

    packed[-3] ^= 0x55
    done = run("replay", "-", stdin=bytes(packed))
    assert done.returncode == 1
    assert f"standard input: the {name} data is damaged" in done.stderr


def xz_with_a_dictionary_of_a_gibibyte() -> bytes:
    packed = lzma.compress(FEED)
    header = packed[12:16] + bytes([36]) + packed[17:20]
    return packed[:12] + header + struct.pack("<I", zlib.crc32(header)) + packed[24:]


def test_a_stream_that_asks_for_too_much_memory_is_refused():
    zstd_with_a_window_of_a_gibibyte = b"\x28\xb5\x2f\xfd\0\xa0\1\0\0"
    for name, packed in (("xz", xz_with_a_dictionary_of_a_gibibyte()), ("zstd", zstd_with_a_window_of_a_gibibyte)):
        done = run("replay", "-", stdin=packed)
        assert done.returncode == 1
        assert f"the {name} data needs over 256 MiB to unpack; try: {name}cat" in done.stderr
