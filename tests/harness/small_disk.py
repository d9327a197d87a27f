"""A small file system that outlasts the programs which use it."""

import os
import shutil
import subprocess
from pathlib import Path
from typing import Self

from harness.process import Process, program, require, unshare_command


class SmallDisk:
    """A tmpfs at `folder`, for commands that run under `wrapper`. Others find its files at `outside`."""

    def __init__(self, folder: Path, megabytes: int) -> None:
        unshare = unshare_command("--mount")
        folder.mkdir(parents=True)
        mount = [*unshare, "sh", "-c", f'mount -t tmpfs -o size={megabytes}m tmpfs "$0" && exec "$@"', str(folder)]
        require(subprocess.run([*mount, "true"], check=False).returncode == 0, "cannot mount a private tmpfs")
        self._holder = Process([*mount, "sh", "-c", "echo mounted && exec sleep 600"], folder.with_suffix(".log"))
        self._holder.wait_for_log("mounted")
        as_user = ["--user", "--preserve-credentials"] if os.geteuid() else []
        self.wrapper = [program("nsenter"), f"--target={self._holder.pid}", "--mount", *as_user]
        self.outside = Path(f"/proc/{self._holder.pid}/root{folder}")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._holder.kill()

    @property
    def free(self) -> int:
        return shutil.disk_usage(self.outside).free

    def fill(self, leaving: int = 0) -> None:
        """As another program would."""
        with (self.outside / "ballast").open("ab", buffering=0) as file:
            file.write(bytes(self.free - leaving))
