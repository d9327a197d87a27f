"""Debian's stayrtr on loopback, serving a local file of ROA payloads."""

import json
from collections.abc import Iterable
from datetime import UTC, datetime
from pathlib import Path
from typing import Self

from harness.process import Process, free_port, program

Roa = tuple[str, int, int]  # prefix, longest length, AS


class Validator:
    """It reads its file again each second. With `cache`, it serves that file whatever its age, and reads it rarely."""

    def __init__(self, folder: Path, roas: Iterable[Roa] = (), cache: Path | None = None, built: str = "") -> None:
        folder.mkdir(parents=True, exist_ok=True)
        self.folder, self.port = folder, free_port()
        self.address = f"127.0.0.1:{self.port}"
        self.cache, self.checks_time = cache or folder / "roas.json", not cache
        if not cache:
            self.publish(roas, built)
        self.start()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.process.kill()

    def start(self) -> None:
        flags = [f"-bind={self.address}", f"-cache={self.cache}", "-metrics.addr="]
        flags += ["-refresh=1"] if self.checks_time else ["-refresh=10", "-checktime=false"]
        self.process = Process([program("stayrtr"), *flags], self.folder / "stayrtr.log")
        self.process.wait_for_port(self.port, 60)

    def publish(self, roas: Iterable[Roa], built: str = "") -> None:
        listed = [{"prefix": prefix, "maxLength": longest, "asn": asn} for prefix, longest, asn in roas]
        metadata = {"buildtime": built or f"{datetime.now(UTC):%Y-%m-%dT%H:%M:%SZ}"}
        draft = self.folder / "draft.json"
        draft.write_text(json.dumps({"metadata": metadata, "roas": listed}))
        draft.replace(self.cache)
