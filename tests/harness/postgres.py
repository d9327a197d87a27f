"""A real PostgreSQL server on loopback, in a temporary folder."""

import itertools
import json
import os
import shutil
import subprocess
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pytest

from harness.process import free_port, program

SETTINGS = {
    "listen_addresses": "127.0.0.1",
    "unix_socket_directories": "",
    "fsync": "off",
    "timezone": "UTC",
}


def find_programs() -> Path:
    """The folder of initdb: Debian keeps it off the PATH."""
    newest_first = sorted(Path("/usr/lib/postgresql").glob("*/bin"), reverse=True)
    return Path(program("initdb", *newest_first)).resolve().parent


class Postgres:
    """`with Postgres() as server` starts it and removes it afterwards.

    Methods that take a `uri` use the database `postgres` without one.
    """

    def __init__(self, **settings: str) -> None:
        self.programs = find_programs()
        self.folder = Path(tempfile.mkdtemp(prefix="ribtide-postgres-"))
        self.user = "nobody" if os.geteuid() == 0 else None  # the server refuses to run as root
        self.numbers = itertools.count(1)
        if self.user:
            shutil.chown(self.folder, self.user)
        self.port = free_port()
        self.uri = self.uri_of("postgres")
        self._run("initdb", "--no-sync", "-Uribtide", "-Atrust", "-EUTF8", "--locale=C")
        with (self.folder / "data/postgresql.conf").open("a") as file:
            for key, value in {**SETTINGS, "port": self.port, **settings}.items():
                file.write(f"{key} = '{value}'\n")

    def __enter__(self) -> "Postgres":
        self.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _run(self, program: str, *arguments: str) -> None:
        command = [str(self.programs / program), "-D", "data", *arguments]
        done = subprocess.run(command, cwd=self.folder, user=self.user, capture_output=True, text=True, check=False)
        if done.returncode:
            raise RuntimeError(f"{program} failed: {done.stderr}{self.log()}")

    def log(self) -> str:
        path = self.folder / "log"
        return path.read_text(errors="replace") if path.exists() else ""

    @property
    def running(self) -> bool:
        return (self.folder / "data/postmaster.pid").exists()

    @property
    def pid(self) -> int:
        return int((self.folder / "data/postmaster.pid").read_text().split()[0])

    def start(self) -> None:
        if not self.running:
            self._run("pg_ctl", "start", "--wait", "--timeout=120", "--log=log")

    def stop(self, mode: str = "fast") -> None:
        """The mode `immediate` is a crash."""
        if self.running:
            self._run("pg_ctl", "stop", "--wait", "--timeout=120", f"--mode={mode}")

    def close(self) -> None:
        self.stop("immediate")
        shutil.rmtree(self.folder)

    def uri_of(self, database: str) -> str:
        return f"postgresql://ribtide@127.0.0.1:{self.port}/{database}"

    def new_database(self) -> str:
        """Returns the URI of an empty database."""
        name = f"test{next(self.numbers)}"
        self.execute(f"CREATE DATABASE {name}")
        return self.uri_of(name)

    def execute(self, sql: str, uri: str | None = None, **variables: object) -> str:
        """Runs a psql script and returns its bare output. Raises RuntimeError if it fails."""
        command = [str(self.programs / "psql"), "-XqAt", "-vON_ERROR_STOP=1", uri or self.uri]
        command += [f"-v{name}={value}" for name, value in variables.items()]
        done = subprocess.run(command, input=sql, capture_output=True, text=True, check=False)
        if done.returncode:
            raise RuntimeError(done.stderr)
        return done.stdout

    def query(self, sql: str, uri: str | None = None, **variables: object) -> list[dict[str, Any]]:
        """The rows of one SELECT."""
        wrapped = f"SELECT row_to_json(q) FROM ({sql.strip().rstrip(';')}\n) q"
        lines = self.execute(wrapped, uri, **variables).split("\n")
        return [json.loads(line) for line in lines if line]


@pytest.fixture(scope="module", name="postgres")
def postgres_fixture() -> Iterator[Postgres]:
    """The fixture `postgres`: one server for each test module."""
    with Postgres() as server:
        yield server
