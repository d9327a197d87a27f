"""Real PostgreSQL servers, standbys and PgBouncer on loopback, in temporary folders."""

import contextlib
import itertools
import json
import os
import shutil
import signal
import subprocess
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pytest

from harness.process import Process, free_port, program, wait_until

SETTINGS = {
    "listen_addresses": "127.0.0.1",
    "unix_socket_directories": "",
    "fsync": "off",
    "timezone": "UTC",
}
USER = "nobody" if os.geteuid() == 0 else None  # the servers refuse to run as root


def make_folder() -> Path:
    folder = Path(tempfile.mkdtemp(prefix="ribtide-postgres-"))
    if USER:
        shutil.chown(folder, USER)
    return folder


def database_of(uri: str) -> str:
    return uri.rpartition("/")[2]


def uri_of_hosts(uri: str, *ports: int) -> str:
    """The same role and database, at each of these loopback ports in turn."""
    hosts = ",".join(f"127.0.0.1:{port}" for port in ports)
    return f"{uri.partition('@')[0]}@{hosts}/{database_of(uri)}"


def find_programs() -> Path:
    """The folder of initdb: Debian keeps it off the PATH."""
    newest_first = sorted(Path("/usr/lib/postgresql").glob("*/bin"), reverse=True)
    return Path(program("initdb", *newest_first)).resolve().parent


class Postgres:
    """`with Postgres() as server` starts it and removes it afterwards.

    Methods that take a `uri` use the database `postgres` without one. With `standby_of` it is a
    streaming, asynchronous standby of that running server.
    """

    def __init__(self, standby_of: "Postgres | None" = None, **settings: str) -> None:
        self.programs = find_programs()
        self.folder = make_folder()
        self.numbers: Iterator[int] = standby_of.numbers if standby_of else itertools.count(1)
        self.port = free_port()
        self.uri = self.uri_of("postgres")
        if standby_of:
            self._run("pg_basebackup", "--no-sync", "--checkpoint=fast", "--write-recovery-conf", "-d", standby_of.uri)
        else:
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
        done = subprocess.run(command, cwd=self.folder, user=USER, capture_output=True, text=True, check=False)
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

    def wait_for_replay(self, primary: "Postgres") -> None:
        """Waits until this standby has all that the primary has committed so far."""
        position = primary.execute("SELECT pg_current_wal_lsn()").strip()
        caught_up = f"SELECT pg_last_wal_replay_lsn() >= '{position}'"
        wait_until(lambda: self.execute(caught_up) == "t\n", "the standby to catch up")

    def stop_following(self) -> None:
        """Cuts this standby off, so that a promotion loses whatever the primary commits from now on."""
        self.execute("ALTER SYSTEM SET primary_conninfo = ''; SELECT pg_reload_conf()")
        wait_until(lambda: not self.query("SELECT pid FROM pg_stat_wal_receiver"), "replication to stop")

    def promote(self) -> None:
        self._run("pg_ctl", "promote", "--wait", "--timeout=120")

    @contextlib.contextmanager
    def frozen(self) -> Iterator[None]:
        """Suspends the server and its clients' backends. The kernel still accepts connections."""
        clients = self.execute("SELECT pid FROM pg_stat_activity WHERE backend_type = 'client backend'")
        processes = [self.pid, *map(int, clients.split())]

        def send(number: int) -> None:
            for pid in processes:
                with contextlib.suppress(ProcessLookupError):
                    os.kill(pid, number)

        try:
            send(signal.SIGSTOP)
            yield
        finally:
            send(signal.SIGCONT)

    def close(self) -> None:
        self.stop("immediate")
        shutil.rmtree(self.folder)

    def client(self, program: str, *arguments: str | Path) -> None:
        """Runs a program such as pg_dump, which must succeed."""
        done = subprocess.run([self.programs / program, *arguments], capture_output=True, text=True, check=False)
        assert done.returncode == 0, done.stderr

    @contextlib.contextmanager
    def transaction(self, sql: str, uri: str) -> Iterator[None]:
        """Another client, which runs `sql` and keeps its transaction open. It must be able to commit."""
        command = [str(self.programs / "psql"), "-XqAt", "-vON_ERROR_STOP=1", uri]
        pipe = subprocess.PIPE
        with subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=pipe, text=True) as psql:
            assert psql.stdin and psql.stdout
            print(f"BEGIN; {sql};\n\\echo begun", file=psql.stdin, flush=True)
            assert "begun\n" in iter(psql.stdout.readline, ""), psql.communicate()[1]
            yield
            _, errors = psql.communicate("COMMIT;")
            assert psql.returncode == 0, errors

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


class PgBouncer:
    """`with PgBouncer(server) as pooler` pools every database of the server, in transaction mode."""

    def __init__(self, server: Postgres, **settings: object) -> None:
        self.folder, self.port = make_folder(), free_port()
        self.settings = {
            "listen_addr": "127.0.0.1",
            "listen_port": self.port,
            "unix_socket_dir": "",
            "auth_type": "trust",
            "auth_file": "users",
            "pool_mode": "transaction",
            "server_login_retry": 1,
            **settings,
        }
        (self.folder / "users").write_text('"ribtide" ""\n')
        self._configure(server)
        command = [program("pgbouncer"), "pgbouncer.ini"]
        self.process = Process(command, self.folder / "log", cwd=self.folder, user=USER)

    def __enter__(self) -> "PgBouncer":
        self.process.wait_for_port(self.port)
        return self

    def __exit__(self, *_: object) -> None:
        self.process.kill()
        shutil.rmtree(self.folder)

    def _configure(self, server: Postgres) -> None:
        lines = ["[databases]", f"* = host=127.0.0.1 port={server.port}", "[pgbouncer]"]
        lines += [f"{key} = {value}" for key, value in self.settings.items()]
        (self.folder / "pgbouncer.ini").write_text("\n".join(lines) + "\n")

    def point_at(self, server: Postgres) -> None:
        """Sends later transactions to another server, as after a failover. Clients stay connected."""
        self._configure(server)
        self.process.send_signal(signal.SIGHUP)

    def pooled(self, uri: str) -> str:
        return uri_of_hosts(uri, self.port)


@pytest.fixture(scope="module", name="postgres")
def postgres_fixture() -> Iterator[Postgres]:
    """The fixture `postgres`: one server for each test module."""
    with Postgres() as server:
        yield server
