"""What the test needs of a router. Each file beside this one provides it for one make."""

import random
import shutil
import signal
from abc import ABC, abstractmethod
from collections.abc import Sequence
from pathlib import Path

from agreement.habits.habit import Habit
from agreement.model import POLICIES, Attributes, Peering, Policy, Tables
from feeds import wire
from harness.lab import Namespace
from harness.paths import CACHE
from harness.process import Argument, Process, program, require

NAME = "edge1"


def installed(name: str) -> Path:
    """A folder that scripts/install-routers has made."""
    folder = CACHE / name
    require(folder.exists(), f"{folder} is missing: run scripts/install-routers")
    return folder


def in_debian_13(folder: Path) -> list[Argument]:
    """Runs a program of Debian 13, for which `folder` has the path that it has for us. Nobody else sees the mounts."""
    script = """
        set -e; root=$1 folder=$2; shift 2
        mount --rbind /dev "$root/dev"; mount --rbind /proc "$root/proc"
        for private in tmp run var/tmp var/lib; do mount -t tmpfs none "$root/$private"; done
        mkdir -p "$root$folder" "$root/var/lib/frr"; mount --bind "$folder" "$root$folder"
        exec "$0" "$root" "$@"
    """
    return [program("unshare"), "--mount", "sh", "-c", script, program("chroot"), installed("debian-13"), folder]


class Router(ABC):
    views: Sequence[str]
    """The views that its BMP feed is set up to carry."""

    habits: Sequence[Habit] = ()
    """The known ways in which its feed differs from its tables."""

    reports_older_sessions = True
    """Whether a new BMP connection hears of the sessions that are already up."""

    def __init__(self, namespace: Namespace, folder: Path, peerings: Sequence[Peering], rng: random.Random) -> None:
        """It sends BMP to the relay. `rng` may choose among its settings."""
        self.namespace, self.folder, self.peerings = namespace, folder, peerings
        self.policy = POLICIES[0]
        self.choose_settings(rng)

    def spawn(self, *command: Argument) -> None:
        log = self.folder / f"daemon-{len(list(self.folder.glob('*.log'))) + 1}.log"
        self.process = Process([*self.namespace.enter, *command], log)

    def stop(self, crash: bool = True) -> None:
        if hasattr(self, "process"):
            self.process.stop(signal.SIGKILL if crash else signal.SIGTERM)

    def save(self, folder: Path) -> None:
        """Keeps its configuration and log."""
        for path in self.folder.iterdir():
            if path.is_file():
                shutil.copy(path, folder)

    @abstractmethod
    def choose_settings(self, rng: random.Random) -> None:
        """Sets `views`, and whatever else differs from seed to seed."""

    @abstractmethod
    def start(self) -> None:
        """Returns once it takes commands."""

    @abstractmethod
    def tables(self) -> Tables:
        """What its own command line shows: the monitored views, and always the post-policy one."""

    def comparable(self, view: str, route: Attributes) -> Attributes:
        """A route without whatever the router's command line or its BMP does not give faithfully."""
        return route

    @abstractmethod
    def set_policy(self, policy: Policy) -> None:
        """Applies it to the routes that it already has, too."""

    @abstractmethod
    def reload(self, peering: Peering, family: wire.Family) -> None:
        """Imports a neighbour's routes again, from its own copy or by asking for a refresh."""

    @abstractmethod
    def reset(self, peering: Peering) -> None:
        """Ends the session."""

    def hasten_bmp(self) -> None:  # noqa: B027
        """Has it connect now, if it would wait long after losing its collector."""
