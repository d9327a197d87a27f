"""A real Apache Kafka broker on loopback: one KRaft node, fetched with Maven and read with kcat.

`python3 -m harness.kafka` fetches the broker ahead of the tests.
"""

import base64
import contextlib
import fcntl
import hashlib
import io
import itertools
import json
import shutil
import socket
import struct
import subprocess
import tempfile
import time
import uuid
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, NamedTuple, Self

import pytest

from harness.delivery import ids_in, numbers_by_connection
from harness.paths import CACHE
from harness.process import Process, free_port, program, wait_until

POM = Path(__file__).with_name("pom.xml")
PARTITIONS = 3
USER, PASSWORD = "ribtide", "correct-horse-battery"
JVM_OPTIONS = ["-Xmx384m", "-XX:+UseSerialGC", "-Dorg.slf4j.simpleLogger.defaultLogLevel=warn"]


class Message(NamedTuple):
    topic: str
    partition: int
    timestamp_ms: int
    key: str
    value: str

    @property
    def id(self) -> str:
        return ids_in(self.value)[0]

    @property
    def event(self) -> dict[str, Any]:
        event: dict[str, Any] = json.loads(self.value)
        return event


def fetch_jars() -> Path:
    """The folder of the broker's jars, which is cached for each version of pom.xml."""
    jars = CACHE / f"kafka-{hashlib.sha256(POM.read_bytes()).hexdigest()[:12]}"
    CACHE.mkdir(parents=True, exist_ok=True)
    with (CACHE / "kafka.lock").open("w") as lock, tempfile.TemporaryDirectory(dir=CACHE) as scratch:
        fcntl.flock(lock, fcntl.LOCK_EX)  # tests run side by side
        if not jars.exists():
            command = [program("mvn"), "-q", "-B", "-f", shutil.copy(POM, scratch), "dependency:copy-dependencies"]
            subprocess.run([*command, f"-DoutputDirectory={scratch}/jars"], check=True)
            Path(scratch, "jars").rename(jars)
    return jars


class BinaryMessage(NamedTuple):
    partition: int
    key: str
    value: bytes


class Cluster:
    """What the brokers of one cluster share."""

    def __init__(self) -> None:
        self.id = base64.urlsafe_b64encode(uuid.uuid4().bytes).decode().rstrip("=")
        self.controller = f"127.0.0.1:{free_port()}"
        self.nodes = itertools.count(1)


class Kafka:
    """`with Kafka() as broker` starts it and removes it afterwards.

    `address` is its plain listener, and `sasl_address` wants USER and PASSWORD. With `joining`, it is a further
    broker in the cluster of that one, which is the controller.
    """

    def __init__(self, joining: "Kafka | None" = None, settings: dict[str, object] | None = None) -> None:
        self.cluster: Cluster = joining.cluster if joining else Cluster()
        self.node = next(self.cluster.nodes)
        self.java = [program("java"), *JVM_OPTIONS, "-cp", f"{fetch_jars()}/*"]
        self.folder = Path(tempfile.mkdtemp(prefix="ribtide-kafka-"))
        self.port = free_port()
        self.address, self.sasl_address = f"127.0.0.1:{self.port}", f"127.0.0.1:{free_port()}"
        self.process: Process | None = None
        self._poller: socket.socket | None = None
        self.numbers = itertools.count(1)
        self.properties = self.folder / "server.properties"
        self.properties.write_text("".join(f"{k}={v}\n" for k, v in (self._settings() | (settings or {})).items()))
        storage = ["kafka.tools.StorageTool", "format", f"--cluster-id={self.cluster.id}", "-c", str(self.properties)]
        subprocess.run([*self.java, *storage], check=True, stdout=subprocess.DEVNULL)

    def _settings(self) -> dict[str, object]:
        controller, controls = self.cluster.controller, self.node == 1
        listeners = f"PLAINTEXT://{self.address},SASL_PLAINTEXT://{self.sasl_address}"
        login = "org.apache.kafka.common.security.plain.PlainLoginModule"
        return {
            "process.roles": "broker,controller" if controls else "broker",
            "node.id": self.node,
            "controller.quorum.voters": f"1@{controller}",
            "controller.listener.names": "CONTROLLER",
            "listeners": f"{listeners},CONTROLLER://{controller}" if controls else listeners,
            "advertised.listeners": listeners,
            "listener.security.protocol.map": "PLAINTEXT:PLAINTEXT,SASL_PLAINTEXT:SASL_PLAINTEXT,CONTROLLER:PLAINTEXT",
            "sasl.enabled.mechanisms": "PLAIN",
            "listener.name.sasl_plaintext.plain.sasl.jaas.config": f'{login} required user_{USER}="{PASSWORD}";',
            "log.dirs": self.folder / "data",
            "num.partitions": PARTITIONS,
            "offsets.topic.replication.factor": 1,
            "log.cleaner.dedupe.buffer.size": 2 << 20,
            "broker.heartbeat.interval.ms": 300,
        }

    def __enter__(self) -> Self:
        try:
            self.start()
        except BaseException:
            self.close()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def start(self) -> None:
        if self.process and self.process.running:
            return
        self.process = Process([*self.java, "kafka.Kafka", self.properties], self.folder / "log")
        self.process.wait_for_port(self.port, timeout=180)
        self.process.wait_until(lambda: self.metadata().get("brokers"), "the broker's metadata", 120)

    def stop(self) -> None:
        if self.process:
            self.process.stop(timeout=90)

    def close(self) -> None:
        if self.process:
            self.process.kill()
        if self._poller:
            self._poller.close()
        shutil.rmtree(self.folder)

    def _kcat(self, *arguments: str) -> subprocess.CompletedProcess[str]:
        command = [program("kcat"), "-b", self.address, *arguments]
        return subprocess.run(command, capture_output=True, text=True, timeout=180, check=False)

    def metadata(self) -> dict[str, Any]:
        listing = self._kcat("-LJ")
        metadata: dict[str, Any] = json.loads(listing.stdout) if listing.returncode == 0 else {}
        return metadata

    def new_prefix(self) -> str:
        """A topic prefix that nothing has used."""
        return f"test{next(self.numbers)}"

    def create_topic(self, name: str, settings: dict[str, object] | None = None) -> None:
        """Topics also appear when first used."""
        self._kcat("-L", "-t", name)
        wait_until(lambda: name in self.topics(name.partition(".")[0]), f"topic {name}")
        if not settings:
            return
        changes = ",".join(f"{key}={value}" for key, value in settings.items())
        command = ["kafka.admin.ConfigCommand", "--bootstrap-server", self.address, "--alter", "--topic", name]
        subprocess.run([*self.java, *command, "--add-config", changes], check=True, stdout=subprocess.DEVNULL)

    def topics(self, prefix: str) -> list[str]:
        return sorted(t["topic"] for t in self.metadata()["topics"] if t["topic"].startswith(prefix + "."))

    def count(self, topic: str) -> int:
        """The messages in a topic, by a ListOffsets request of version 1: kcat is too slow to poll with."""
        name = struct.pack(">H", len(topic)) + topic.encode()
        latest = b"".join(struct.pack(">iq", partition, -1) for partition in range(PARTITIONS))
        request = struct.pack(">hhihii", 2, 1, 1, -1, -1, 1) + name + struct.pack(">i", PARTITIONS) + latest
        if not self._poller:
            self._poller = socket.create_connection(("127.0.0.1", self.port))
        self._poller.sendall(struct.pack(">i", len(request)) + request)
        answer = self._poller.recv(int.from_bytes(self._poller.recv(4, socket.MSG_WAITALL)), socket.MSG_WAITALL)
        time.sleep(0.01)
        return sum(max(0, offset) for (offset,) in struct.iter_unpack(">14xq", answer[-22 * PARTITIONS :]))

    def read(self, topic: str) -> list[Message]:
        """All of a topic. Each partition is in its own order."""
        done = self._kcat("-Ceq", "-t", topic, "-Xfetch.wait.max.ms=10", "-f", r"%p %T %k %s\n")
        assert done.returncode == 0, done.stderr
        fields = (line.split(" ", 3) for line in done.stdout.split("\n")[:-1])
        return [Message(topic, int(partition), int(sent), key, value) for partition, sent, key, value in fields]

    def read_bytes(self, topic: str) -> list[BinaryMessage]:
        """As read(), for values that are not text."""
        command = [program("kcat"), "-b", self.address, "-Ceq", "-t", topic, "-Xfetch.wait.max.ms=10"]
        done = subprocess.run([*command, "-f", r"%p %k %S\n%s"], capture_output=True, timeout=180, check=True)
        stream = io.BytesIO(done.stdout)
        headings = (line.decode().split() for line in stream)
        return [BinaryMessage(int(partition), key, stream.read(int(size))) for partition, key, size in headings]

    def read_all(self, prefix: str) -> list[Message]:
        return [message for topic in self.topics(prefix) for message in self.read(topic)]


@contextlib.contextmanager
def cluster_of(count: int, settings: dict[str, object]) -> Iterator[list[Kafka]]:
    """So many running brokers in one cluster. The first is also its controller."""
    with contextlib.ExitStack() as stack:
        brokers: list[Kafka] = []
        for _ in range(count):
            brokers.append(Kafka(brokers[0] if brokers else None, settings))
            stack.callback(brokers[-1].close)
        with ThreadPoolExecutor(count) as pool:
            list(pool.map(Kafka.start, brokers))
        wait_until(lambda: len(brokers[0].metadata()["brokers"]) == count, f"{count} brokers")
        yield brokers


def assert_each_key_in_order(messages: list[Message]) -> None:
    """Each key stays on one partition of a topic, where its events first appear in the feed's order."""
    partitions: dict[tuple[str, str], int] = {}
    ids: dict[tuple[str, str], list[str]] = {}
    for message in messages:
        assert partitions.setdefault((message.topic, message.key), message.partition) == message.partition
        ids.setdefault((message.topic, message.key), []).append(message.id)
    for key, listed in ids.items():
        for numbers in numbers_by_connection(listed).values():
            in_order = numbers == sorted(numbers)
            assert in_order, f"{key} is out of order"


_shared = pytest.StashKey[Kafka]()


@pytest.fixture(name="kafka")
def kafka_fixture(pytestconfig: pytest.Config) -> Iterator[Kafka]:
    """The fixture `kafka`: one running broker for all tests."""
    if _shared not in pytestconfig.stash:
        pytestconfig.stash[_shared] = Kafka()
        pytestconfig.add_cleanup(pytestconfig.stash[_shared].close)
    pytestconfig.stash[_shared].start()
    yield pytestconfig.stash[_shared]


if __name__ == "__main__":
    print(fetch_jars())
