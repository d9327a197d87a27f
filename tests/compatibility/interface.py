"""The public interface of the program under test, as lines of text.

usage: PYTHONPATH=tests python3 -m compatibility.interface    # adds what is new to interface.txt
"""

import configparser
import json
import re
import sqlite3
import tempfile
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path
from typing import Any

from feeds.stall import stalled
from harness.collector import Collector, run
from harness.paths import ROOT
from harness.postgres import Postgres

PINNED = Path(__file__).with_name("interface.txt")


def flags() -> Iterator[str]:
    for command in re.findall(r"^  ([a-z-]+)  ", run("--help").stdout, re.MULTILINE):
        for flag in re.findall(r"^  (--[\w-]+)", run(command, "--help").stdout, re.MULTILINE):
            yield f"flag {command} {flag}"


def keys() -> Iterator[str]:
    printed = configparser.ConfigParser(interpolation=None)
    printed.read_string(run("check-config", "--print").stdout)
    yield from (f"key {section}.{key}" for section in printed.sections() for key in printed[section])


def described(kind: str, where: str, schema: Any) -> Iterator[str]:
    """Each field of a JSON Schema, with its type and each of its values. Other tests hold the output to it."""
    if not isinstance(schema, dict):
        return
    yield from (f"{kind} {where} = {value}" for value in schema.get("enum", []))
    for name, member in schema.get("properties", {}).items():
        form = member.get("type", member.get("$ref", "").rpartition("/")[2]) if isinstance(member, dict) else ""
        yield f"{kind} {where}.{name} {form}".rstrip()
        yield from described(kind, f"{where}.{name}", member)
    for part in [schema.get("items"), *schema.get("allOf", []), *schema.get("anyOf", [])]:
        yield from described(kind, where, part)


def event_fields() -> Iterator[str]:
    for name, schema in json.loads((ROOT / "schema/events.schema.json").read_text())["$defs"].items():
        yield from described("event", name, schema)


def routes(collector: Collector) -> Iterator[str]:
    api = collector.get("/api/v1/openapi.json")
    for path, methods in api["paths"].items():
        yield f"route {path}"
        yield from (f"route {path} {method.upper()}" for method in methods if method != "get")
        for listed in methods.get("get", {}).get("parameters", []):
            shared = api["components"]["parameters"].get(listed.get("$ref", "").rpartition("/")[2])
            yield f"route {path} {(shared or listed)['name']}"
    for name, schema in api["components"]["schemas"].items():
        yield from described("answer", name, schema)


def metrics(collector: Collector) -> Iterator[str]:
    page = collector.get("/metrics")
    yield from (f"metric {line}" for line in re.findall(r"^# TYPE (.*)", page, re.MULTILINE))
    for name, labels in re.findall(r"^(\w+)\{(.*)\}", page, re.MULTILINE):
        yield from (f"metric {name} label {label}" for label in re.findall(r'(\w+)="', labels))


def sqlite_columns(path: Path) -> Iterator[str]:
    query = """SELECT t.name, c.name FROM sqlite_schema t, pragma_table_info(t.name) c
               WHERE t.type IN ('table', 'view') AND t.name NOT GLOB 'stored_*' AND t.name NOT GLOB 'sqlite_*'"""
    with closing(sqlite3.connect(path)) as database:
        yield from (f"sqlite {table}.{column}" for table, column in database.execute(query))


def postgres_columns(server: Postgres) -> Iterator[str]:
    uri = server.new_database()
    run("replay", "-", "--postgres", uri, stdin=stalled("edge1")).check_returncode()
    yield from server.execute(
        """SELECT format('postgres %s.%s %s', relname, attname, atttypid::regtype)
           FROM pg_class JOIN pg_attribute ON attrelid = pg_class.oid
           WHERE relnamespace = 'public'::regnamespace AND relkind IN ('r', 'p', 'v')
                 AND relname NOT LIKE 'stored\\_%' AND NOT relispartition AND attnum > 0 AND NOT attisdropped""",
        uri,
    ).splitlines()


def present(server: Postgres, folder: Path) -> set[str]:
    with Collector(folder, "--stall-after", 0.1) as collector:
        collector.send(stalled("edge1"))
        collector.wait_for("alert")
        served = {*routes(collector), *metrics(collector)}
    stored = {*sqlite_columns(collector.data_dir / "history.db"), *postgres_columns(server)}
    return {*flags(), *keys(), *event_fields(), *served, *stored}


def pinned() -> set[str]:
    return set(PINNED.read_text().splitlines())


if __name__ == "__main__":
    with Postgres() as postgres, tempfile.TemporaryDirectory() as scratch:
        PINNED.write_text("".join(f"{line}\n" for line in sorted(pinned() | present(postgres, Path(scratch)))))
