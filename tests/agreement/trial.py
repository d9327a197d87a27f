"""One seed on one router: its steps, the quiet point after each, and the checks."""

import random
import time
from contextlib import ExitStack
from datetime import UTC, datetime
from pathlib import Path

from agreement.check_alerts import check_alerts
from agreement.check_dumps import check_dumps
from agreement.check_effects import check_effects
from agreement.check_losses import check_bulk_changes, check_missing
from agreement.check_past import check_past
from agreement.check_tables import check_tables, looking_glass
from agreement.check_windows import check_windows
from agreement.model import FAMILY_NAMES, Findings, Place, Tables
from agreement.operations import OUTAGES, WEIGHTS, WITH_EFFECTS, Operation, random_routes
from agreement.scene import OVERDUE_AFTER, SETTLE_AFTER, STALL_AFTER, Scene, Step
from harness.history import History
from harness.past import now

STEPS = 12
# Every so many steps, one operation stands alone, so that its effects can be told from all others.
ALONE_EVERY = 3
# A disagreement is final once it has stayed the same for this many seconds.
PATIENCE = 15


class Trial:
    def __init__(self, scene: Scene, rng: random.Random, journal: Path) -> None:
        self.scene, self.rng, self.journal = scene, rng, journal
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
        while len(scene.steps) <= steps and not self.findings.faults:
            if len(scene.steps) % ALONE_EVERY:
                self.step(self.rng.choices(list(WEIGHTS), list(WEIGHTS.values()), k=self.rng.randint(1, 5)))
            else:
                self.step_alone(self.rng.choice([*WITH_EFFECTS, *OUTAGES]))
        scene.pause(OVERDUE_AFTER + 0.5)  # Any timer that is wrongly running gets its chance to fire.
        if not self.findings.faults:
            self.findings.add(check_past(scene))
        scene.collector.stop()
        events = scene.collector.events()
        for check in (check_windows, check_dumps, check_effects, check_missing, check_bulk_changes, check_alerts):
            self.findings.add(check(scene, events))

    def step_alone(self, operation: Operation) -> None:
        calm = SETTLE_AFTER + 2  # ribtide judges calm in whole seconds.
        self.rest(calm)
        if not self.findings.faults:
            self.step([operation], alone=True)
            self.rest(calm + (2 * STALL_AFTER if operation in OUTAGES else 0))

    def rest(self, seconds: float) -> None:
        """The last step gets the tables as they are afterwards, since FRR imports again a second after a change."""
        self.scene.pause(seconds)
        step = self.scene.steps[-1]
        step.after, step.looked_at, excused = self.compare_tables()
        step.excused |= excused

    def step(self, operations: list[Operation], alone: bool = False) -> None:
        scene = self.scene
        began, neighbour = time.time(), self.rng.choice(scene.neighbours)
        for operation in operations:
            # Operations that meet on one neighbour make the races.
            neighbour = self.rng.choice([neighbour, neighbour, *scene.neighbours])
            family = self.rng.choice(neighbour.peering.families)
            done = operation(scene, neighbour, family, random.Random(self.rng.random()))
            self.note(f"{neighbour.peering.address} {FAMILY_NAMES[family]}: {done}")
        scene.quieten()
        after, looked_at, excused = self.compare_tables()
        scene.relay.close_lingering()
        scene.steps.append(
            Step(began, time.time(), scene.steps[-1].after if scene.steps else {}, after, looked_at, excused, alone)
        )
        self.note(f"quiet point {len(scene.steps)}")

    def look(self) -> tuple[Tables, str]:
        """The looking glass, and a moment between two looks that were the same."""
        glass = looking_glass(self.scene.collector)
        while True:
            moment, earlier, glass = now(), glass, looking_glass(self.scene.collector)
            if glass == earlier:
                return glass, moment

    def compare_tables(self) -> tuple[Tables, str, set[Place]]:
        """Tries until all agree, since ribtide may still be reading. Returns what a Step keeps."""
        faults: list[str] = []
        while True:
            in_router, (glass, looked_at) = self.scene.settled_tables(), self.look()
            findings = check_tables(self.scene, in_router, glass)
            if findings.faults != faults:
                faults, since = findings.faults, time.monotonic()
            if not faults or time.monotonic() > since + PATIENCE:
                self.findings.add(findings)
                return glass, looked_at, findings.excused
            self.scene.pause(0.1 + (time.monotonic() - since) / 2)


def run_trial(router: str, seed: int, folder: Path, steps: int = STEPS, postgres: History | None = None) -> Findings:
    """`folder` gets a journal of the operations, the logs, ribtide's events and each connection's BMP bytes."""
    rng = random.Random(f"{router} {seed}")
    with ExitStack() as cleanup:
        trial = Trial(Scene(router, rng, folder, cleanup, postgres), rng, folder / "journal.txt")
        trial.run(steps)
    return trial.findings
