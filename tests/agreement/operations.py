"""What a seed can do to the router, its neighbours and its BMP connection. None waits for its effects.

An operation draws from `rng` in the same way whatever the timing, so that a seed repeats its operations.
"""

import random
import time
from collections.abc import Callable

from agreement.model import ORIGINS, PATH_IDS, POLICIES, PREFIXES, TAGS, Attributes, Peering
from agreement.neighbour import Neighbour, Routes
from agreement.scene import STALL_AFTER, Scene
from feeds import wire
from feeds.feed import Route

# It returns what it did, in words.
Operation = Callable[[Scene, Neighbour, wire.Family, random.Random], str]


def random_attributes(peering: Peering, family: wire.Family, rng: random.Random) -> Attributes:
    transit = rng.sample([64496, 64497, 64510, 65550, 4200000001], rng.randint(1, 3))
    return Attributes(
        next_hop=peering.address_in(family),
        origin=rng.choice(ORIGINS),
        as_path=tuple(transit if peering.internal else [peering.asn, *transit]),
        med=rng.choice([None, rng.randrange(1, 1000), rng.randrange(1, 1000)]),
        local_pref=rng.choice([50, 100, 150]) if peering.internal else None,
        communities=frozenset([rng.choice(TAGS), *rng.sample(["64497:1", "64497:2", "64511:65535"], rng.randrange(3))]),
        large_communities=frozenset(rng.sample(["65550:1:2", "4200000001:0:7"], rng.randrange(3))),
    )


def random_routes(peering: Peering, family: wire.Family, rng: random.Random, count: int) -> Routes:
    choices = [random_attributes(peering, family, rng) for _ in range(1 + count // 4)]
    path_ids = PATH_IDS if family in peering.add_path else (None,)
    return {Route(rng.choice(PREFIXES[family]), rng.choice(path_ids)): rng.choice(choices) for _ in range(count)}


def some_offered(neighbour: Neighbour, family: wire.Family, rng: random.Random, share: float) -> list[Route]:
    return [route for route in neighbour.offered if route.prefix in PREFIXES[family] and rng.random() < share]


def announce(_: Scene, neighbour: Neighbour, family: wire.Family, rng: random.Random) -> str:
    routes = random_routes(neighbour.peering, family, rng, rng.choice([1, 5, 20, 60]))
    neighbour.announce(routes)
    return f"announces {len(routes)} routes"


def withdraw(_: Scene, neighbour: Neighbour, family: wire.Family, rng: random.Random) -> str:
    routes = some_offered(neighbour, family, rng, rng.choice([0.05, 0.2, 0.6]))
    neighbour.withdraw([*routes, *random_routes(neighbour.peering, family, rng, 1)])
    return f"withdraws {len(routes)} routes, and one that it may never have announced"


def refresh(_: Scene, neighbour: Neighbour, family: wire.Family, rng: random.Random) -> str:
    left_out = some_offered(neighbour, family, rng, rng.choice([0, 0, 0.1, 0.5]))
    neighbour.refresh(family, left_out)
    share = rng.choice([0, 0.5, 1, 1])
    for transfer in neighbour.open_transfers(family):
        neighbour.advance(transfer, share)
    if share == 1:
        neighbour.finish_transfers(family)
    return f"refreshes without {len(left_out)} routes, and sends {share:.0%} of the rest for now"


def stall(scene: Scene, neighbour: Neighbour, family: wire.Family, rng: random.Random) -> str:
    if rng.random() < 0.5:
        neighbour.refresh(family)
    scene.pause(STALL_AFTER * 1.5)
    return "waits, with any transfer unfinished"


def ask_router(_: Scene, neighbour: Neighbour, family: wire.Family, __: random.Random) -> str:
    neighbour.request_refresh(family)
    return "asks the router for a refresh"


def reload(scene: Scene, neighbour: Neighbour, family: wire.Family, _: random.Random) -> str:
    if neighbour.up:
        scene.reimports.append(time.time())
        scene.router.reload(neighbour.peering, family)
    return "has its routes imported again"


def change_policy(scene: Scene, _: Neighbour, __: wire.Family, rng: random.Random) -> str:
    scene.reimports.append(time.time())
    policy = rng.choice([policy for policy in POLICIES if policy != scene.router.policy])
    scene.policies.append((time.time(), policy))
    scene.router.set_policy(policy)
    return f"the router's policy becomes {policy.name}"


def _come_back(scene: Scene, neighbour: Neighbour, family: wire.Family, rng: random.Random) -> str:
    neighbour.withdraw(some_offered(neighbour, family, rng, rng.choice([0, 0.3])))
    neighbour.announce(random_routes(neighbour.peering, family, rng, rng.choice([0, 8])))
    share = rng.choice([None, 0.5, 1, 1])
    if share is None:
        neighbour.wanted_up = False
        return "stays away"
    scene.connect(neighbour)
    for transfer in neighbour.open_transfers():
        neighbour.advance(transfer, share)
    if share == 1:
        neighbour.finish_transfers()
    return f"comes back with {share:.0%} of its routes for now"


def flap(scene: Scene, neighbour: Neighbour, family: wire.Family, rng: random.Random) -> str:
    neighbour.disconnect(notify=True)
    return f"sends a NOTIFICATION and {_come_back(scene, neighbour, family, rng)}"


def restart_gracefully(scene: Scene, neighbour: Neighbour, family: wire.Family, rng: random.Random) -> str:
    neighbour.disconnect()
    return f"closes its connection and {_come_back(scene, neighbour, family, rng)}"


def reset(scene: Scene, neighbour: Neighbour, family: wire.Family, rng: random.Random) -> str:
    if neighbour.up:
        scene.router.reset(neighbour.peering)
        scene.wait_until(lambda: not neighbour.up, "the session to end")
    return f"is reset by the router and {_come_back(scene, neighbour, family, rng)}"


def reconnect_bmp(scene: Scene, _: Neighbour, __: wire.Family, rng: random.Random) -> str:
    how = rng.choice(["is closed", "is closed", "is refused for now", "dies unnoticed"])
    scene.relay.cut(linger=how == "dies unnoticed", refuse=how == "is refused for now")
    return f"the BMP connection {how}"


def change_unseen(scene: Scene, neighbour: Neighbour, family: wire.Family, rng: random.Random) -> str:
    scene.relay.cut(refuse=True)
    done = [operation(scene, neighbour, family, rng) for operation in (withdraw, announce)]
    return f"while BMP is refused, {' and '.join(done)}"


def restart_collector(scene: Scene, *_: object) -> str:
    scene.relay.cut(refuse=True)
    scene.collector.restart()
    return "ribtide restarts"


def restart_router(scene: Scene, _: Neighbour, __: wire.Family, rng: random.Random) -> str:
    crash = rng.random() < 0.5
    if not crash:
        scene.shutdowns.append(time.time())
    scene.router.stop(crash)
    for neighbour in scene.neighbours:
        neighbour.disconnect(notify=True)
    scene.router.start()
    return "the router crashes" if crash else "the router restarts"


def read_slowly(scene: Scene, neighbour: Neighbour, family: wire.Family, rng: random.Random) -> str:
    scene.relay.hold()
    for _ in range(6):
        neighbour.announce(random_routes(neighbour.peering, family, rng, 40))
    return "announces many routes, and the BMP connection is not read for now"


WEIGHTS: dict[Operation, int] = {
    announce: 6,
    withdraw: 5,
    refresh: 8,
    stall: 1,
    ask_router: 1,
    reload: 2,
    change_policy: 3,
    flap: 2,
    restart_gracefully: 3,
    reset: 1,
    reconnect_bmp: 3,
    restart_collector: 1,
    restart_router: 1,
    read_slowly: 3,
}

# These may stand alone. After an outage, ribtide has a dump to wait for before it knows the effect.
WITH_EFFECTS: list[Operation] = [
    refresh,
    refresh,
    refresh,
    change_policy,
    change_policy,
    change_policy,
    reload,
    withdraw,
]
OUTAGES: list[Operation] = [flap, restart_gracefully, change_unseen, change_unseen, restart_collector, restart_router]
