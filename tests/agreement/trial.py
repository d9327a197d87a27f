"""One seed on one router: its steps, the quiet point after each, and the checks."""

import random
import time
from contextlib import ExitStack
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

from agreement.check_alerts import check_alerts
from agreement.check_dumps import check_dumps
from agreement.check_tables import check_tables
from agreement.check_windows import check_windows
from agreement.model import FAMILY_NAMES, Findings, Tables
from agreement.operations import WEIGHTS, Operation, random_routes
from agreement.scene import OVERDUE_AFTER, Scene

STEPS = 10
# A disagreement is final once it has stayed the same for this many seconds.
PATIENCE = 15


@dataclass
class Step:
    """The router's own tables at the quiet points around some operations, for checks of what those changed."""

    operations: list[Operation]
    began: float
    ended: float
    before: Tables
    after: Tables


class Trial:
    def __init__(self, scene: Scene, rng: random.Random, journal: Path) -> None:
        self.scene, self.rng, self.journal = scene, rng, journal
        self.steps: list[Step] = []
        self.findings = Findings()

    def note(self, text: str) -> None:
        with self.journal.open("a") as journal:
            print(f"{datetime.now(UTC):%T.%f}", text, file=journal)

    def run(self, steps: int) -> None:
        scene = self.scene
        self.note(f"{scene.router.views} from {', '.join(map(str, scene.router.peerings))}")
        for neighbour in scene.neighbours:
            for family in neighbour.peering.families:
                neighbour.announce(random_routes(neighbour.peering, family, self.rng, 40))
        self.step([])
        while len(self.steps) <= steps and not self.findings.faults:
            self.step(self.rng.choices(list(WEIGHTS), list(WEIGHTS.values()), k=self.rng.randint(1, 5)))
        scene.pause(OVERDUE_AFTER + 0.5)  # Any timer that is wrongly running gets its chance to fire.
        scene.collector.stop()
        events = scene.collector.events()
        for check in (check_windows, check_dumps, check_alerts):
            self.findings.add(check(scene, events))

    def step(self, operations: list[Operation]) -> None:
        began, neighbour = time.time(), self.rng.choice(self.scene.neighbours)
        for operation in operations:
            # Operations that meet on one neighbour make the races.
            neighbour = self.rng.choice([neighbour, neighbour, *self.scene.neighbours])
            family = self.rng.choice(neighbour.peering.families)
            done = operation(self.scene, neighbour, family, random.Random(self.rng.random()))
            self.note(f"{neighbour.peering.address} {FAMILY_NAMES[family]}: {done}")
        self.scene.quieten()
        after = self.compare_tables()
        self.steps.append(Step(operations, began, time.time(), self.steps[-1].after if self.steps else {}, after))
        self.scene.relay.close_lingering()
        self.scene.quiet_points.append(time.time())
        self.note(f"quiet point {len(self.steps)}")

    def compare_tables(self) -> Tables:
        """Tries until all agree, since ribtide may still be reading."""
        faults: list[str] = []
        while True:
            in_router = self.scene.settled_tables()
            findings = check_tables(self.scene, in_router)
            if findings.faults != faults:
                faults, since = findings.faults, time.monotonic()
            if not faults or time.monotonic() > since + PATIENCE:
                self.findings.add(findings)
                return in_router
            self.scene.pause(0.1 + (time.monotonic() - since) / 2)


def run_trial(router: str, seed: int, folder: Path, steps: int = STEPS) -> Findings:
    """`folder` gets a journal of the operations, the logs, ribtide's events and each connection's BMP bytes."""
    rng = random.Random(f"{router} {seed}")
    with ExitStack() as cleanup:
        trial = Trial(Scene(router, rng, folder, cleanup), rng, folder / "journal.txt")
        trial.run(steps)
    return trial.findings
