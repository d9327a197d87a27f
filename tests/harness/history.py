"""Stored history in either database, with values as events have them."""

import json
import re
import sqlite3
from abc import ABC, abstractmethod
from contextlib import closing
from datetime import datetime
from pathlib import Path
from typing import Any

import pytest

from harness.paths import ROOT
from harness.postgres import Postgres
from harness.process import wait_until

Row = dict[str, Any]
POSTGRES_TIME = re.compile(r"\d{4}-\d\d-\d\dT[\d:.]+\+00:00")


def example_query(name: str) -> str:
    return (ROOT / "schema/queries" / f"{name}.sql").read_text()


def released_schema(version: int = 3) -> str:
    scripts = sorted(ROOT.glob("schema/migrations/sqlite/*.sql"))[:version]
    return f"PRAGMA journal_mode = WAL;\n{''.join(map(Path.read_text, scripts))}\nPRAGMA user_version = {version};\n"


class History(ABC):
    """`flags` make ribtide write to it. Queries name their parameters as `:peer`, and leave NULLs out."""

    kind: str
    flags: list[str]

    @abstractmethod
    def query(self, sql: str, **parameters: str) -> list[Row]: ...

    @abstractmethod
    def execute(self, script: str) -> None: ...

    @abstractmethod
    def plan(self, sql: str, **parameters: str) -> str: ...

    def column(self, sql: str, **parameters: str) -> list[Any]:
        return [next(iter(row.values()), None) for row in self.query(sql, **parameters)]

    def count(self, rows: str) -> int:
        """`rows` is what follows FROM."""
        return int(self.column(f"SELECT count(*) FROM {rows}")[0])

    def wait_for(self, rows: str, count: int = 1) -> None:
        """Waits for exactly `count` rows. The table need not exist yet."""

        def there() -> bool:
            try:
                return self.count(rows) == count
            except (RuntimeError, sqlite3.OperationalError):
                return False

        wait_until(there, f"{count} of {rows}", timeout=90, interval=0.1)


class PostgresHistory(History):
    kind = "postgres"

    def __init__(self, server: Postgres, uri: str | None = None) -> None:
        self.server, self.uri = server, uri or server.new_database()
        self.flags = ["--postgres", self.uri]

    @staticmethod
    def _quoted(parameters: dict[str, str]) -> dict[str, str]:
        return {name: f"'{value}'" for name, value in parameters.items()}

    @staticmethod
    def _value(value: Any) -> Any:
        if isinstance(value, str) and POSTGRES_TIME.fullmatch(value):
            return datetime.fromisoformat(value).strftime("%Y-%m-%dT%H:%M:%S.%fZ")
        return value

    def query(self, sql: str, **parameters: str) -> list[Row]:
        rows = self.server.query(sql, self.uri, **self._quoted(parameters))
        return [{name: self._value(value) for name, value in row.items() if value is not None} for row in rows]

    def execute(self, script: str) -> None:
        self.server.execute(script, self.uri)

    def plan(self, sql: str, **parameters: str) -> str:
        return self.server.execute(f"EXPLAIN {sql}", self.uri, **self._quoted(parameters))


class SqliteHistory(History):
    kind = "sqlite"

    def __init__(self, data_dir: Path) -> None:
        self.path = data_dir / "history.db"
        self.flags = ["--data-dir", str(data_dir)]
        sqlite3.register_converter("json_text", json.loads)
        sqlite3.register_converter("boolean", lambda value: value != b"0")

    def create_as_released(self, version: int = 3) -> None:
        """An empty file, as a release with that schema version made it."""
        self.path.parent.mkdir(parents=True, exist_ok=True)
        self.path.touch()
        self.execute(released_schema(version))

    def _connect(self) -> closing[sqlite3.Connection]:
        return closing(sqlite3.connect(f"file:{self.path}?mode=rw", 30, sqlite3.PARSE_DECLTYPES, uri=True))

    def query(self, sql: str, **parameters: str) -> list[Row]:
        with self._connect() as database:
            database.row_factory = sqlite3.Row
            rows = map(dict, database.execute(sql, parameters))
            return [{name: value for name, value in row.items() if value is not None} for row in rows]

    def execute(self, script: str) -> None:
        with self._connect() as database:
            database.executescript(script)

    def plan(self, sql: str, **parameters: str) -> str:
        return "\n".join(row["detail"] for row in self.query(f"EXPLAIN QUERY PLAN {sql}", **parameters))


def new_history(kind: str, server: Postgres, folder: Path) -> History:
    return PostgresHistory(server) if kind == "postgres" else SqliteHistory(folder / "data")


@pytest.fixture(name="history", params=["postgres", "sqlite"])
def history_fixture(request: pytest.FixtureRequest, postgres: Postgres, tmp_path: Path) -> History:
    """The fixture `history`: an empty one of each kind in turn."""
    return new_history(request.param, postgres, tmp_path)
