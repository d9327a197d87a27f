"""What the tests of alerts, silences and notifications share."""

import http.client
import json
import socket
import time
from collections.abc import Mapping
from typing import Any

from feeds.check import Event
from feeds.router import Peer, Router
from harness.api import items
from harness.collector import Collector, Response
from harness.process import DEADLINE, wait_until
from harness.receiver import Receiver

WRITE_TOKEN = "only-for-tests"
WRITABLE = ("--http-write-token", WRITE_TOKEN)
WRITE_HEADERS = {"Authorization": f"Bearer {WRITE_TOKEN}", "Content-Type": "application/json"}


def write(
    collector: Collector,
    method: str,
    path: str,
    body: Any = None,
    headers: Mapping[str, str] = WRITE_HEADERS,
    through: socket.socket | None = None,
) -> Response:
    """A dict is sent as JSON. `through` is a new socket in the collector's network namespace."""
    client = http.client.HTTPConnection("127.0.0.1", collector.http_port, timeout=DEADLINE)
    if through:
        through.connect(("127.0.0.1", collector.http_port))
        client.sock = through
    try:
        client.request(method, f"/api/v1/{path}", json.dumps(body) if isinstance(body, dict) else body, dict(headers))
        answer = client.getresponse()
        return Response(answer.status, answer.headers, answer.read().decode())
    finally:
        client.close()


def silence(collector: Collector, through: socket.socket | None = None, **fields: Any) -> str:
    """Sets one, for an hour unless told otherwise, and returns its identifier."""
    body = {"author": "noc", "reason": "maintenance", "duration": "1h", **fields}
    answer = write(collector, "POST", "silences", body, through=through)
    assert answer.status == 201, answer.text
    return str(answer.json()["silence_id"])


def firing(collector: Collector) -> list[Event]:
    return items(collector, "alerts", state="firing")


def story(collector: Collector, **fields: Any) -> list[tuple[str, str]]:
    """Each alert event so far: its name, and "firing" or its resolution."""
    return [(event["name"], event.get("resolution", "firing")) for event in collector.events("alert", **fields)]


def lose_router(collector: Collector, name: str, source: str = "127.0.0.1") -> Event:
    """Has a router come and go, and returns its router_lost. Alerts that were due earlier have fired by then."""
    collector.send(Router(name).data, source).close()
    return collector.wait_for("alert", name="router_lost", router_name=name, router=source)


def flap(peer: Peer, times: int) -> Peer:
    for _ in range(times):
        peer.down().up()
    return peer


def send_statistics(connection: socket.socket, peer: Peer, every: float = 0.3, rounds: int = 5) -> None:
    """Enough rounds for a habit, even if a busy machine delays one."""
    for _ in range(rounds):
        time.sleep(every)
        connection.sendall(peer.statistics({7: 0}).router.take())


def headlines(slack: Receiver, count: int = 0) -> list[str]:
    """The first line of each message, once there are `count`."""
    wait_until(lambda: len(slack.accepted()) >= count, f"{count} messages")
    return [message["text"].partition("\n")[0] for message in slack.accepted()]


def pages(pager: Receiver, count: int = 0) -> list[tuple[str, str]]:
    """The name and status of each notification of Alertmanager's, once there are `count`."""
    wait_until(lambda: len(pager.accepted()) >= count, f"{count} notifications")
    return [(body["groupLabels"]["alertname"], body["status"]) for body in pager.accepted()]
