"""Times a full table into PostgreSQL beside psql's \\copy of the same rows, and a full-table purge.

usage: PYTHONPATH=tests python3 -m bench.postgres [--routes N] [--unpacked] [--rounds N]
"""

import argparse
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

from feeds.feed import Feed, Route
from harness.collector import run
from harness.postgres import Postgres


def seconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def load(feed: Path, *flags: str) -> None:
    done = run("replay", feed, *flags, timeout=3600)
    if done.returncode:
        sys.exit(done.stderr)


def beside_copy(server: Postgres, feed: Path, tables: list[str]) -> tuple[float, float]:
    """The seconds that ribtide takes, start to exit, and those of \\copy into the same emptied tables."""
    uri = server.new_database()
    server.execute("CHECKPOINT")
    ours = seconds(lambda: load(feed, "--postgres", uri))
    for table in tables:
        server.execute(f"\\copy (SELECT * FROM {table}) TO '{feed.parent / table}'\nTRUNCATE {table}", uri)
    server.execute("CHECKPOINT")
    script = "".join(f"\\copy {table} FROM '{feed.parent / table}'\n" for table in tables)
    theirs = seconds(lambda: server.execute(script, uri))
    for table in tables:
        size = "SELECT sum(pg_total_relation_size(oid))::bigint FROM pg_class WHERE relkind = 'r' AND relname ~"
        each = server.execute(f"SELECT ({size} '^{table}') / count(*) FROM {table}", uri)
        print(f"  {table}: {each.strip()} bytes a row")
    server.execute(f"DROP DATABASE {uri.rpartition('/')[2]}")
    return ours, theirs


def report(name: str, rounds: list[tuple[float, float]]) -> None:
    ours, theirs = (statistics.median(times) for times in zip(*rounds, strict=True))
    print(f"{name}: ribtide {ours:.2f} s, \\copy {theirs:.2f} s, {theirs / ours:.0%} of its rate")


def purging_feed(count: int) -> bytes:
    routes = [Route(f"{11 + (n >> 16)}.{n >> 8 & 255}.{n & 255}.0/24") for n in range(count)]
    feed = Feed(routes[:500])
    for first in range(500, count, 500):
        feed.announce(routes[first : first + 500], med=first)
    return feed.borr().eorr().data


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--routes", type=int, default=1_200_000)
    parser.add_argument("--unpacked", action="store_true")
    parser.add_argument("--rounds", type=int, default=3)
    args = parser.parse_args()

    with tempfile.TemporaryDirectory() as folder, Postgres(fsync="on", max_wal_size="4GB") as server:
        feed = Path(folder, "feed.bmp")
        make = [sys.executable, "-m", "feeds.make_table", f"--routes={args.routes}", *["--unpacked"] * args.unpacked]
        feed.write_bytes(subprocess.run(make, check=True, stdout=subprocess.PIPE).stdout)
        report("full table", [beside_copy(server, feed, ["route_events"]) for _ in range(args.rounds)])

        feed.write_bytes(purging_feed(args.routes))
        both = ["route_events", "purged_routes"]
        report("table and its purge", [beside_copy(server, feed, both) for _ in range(args.rounds)])
        print(f"the same into SQLite: {seconds(lambda: load(feed, '--data-dir', f'{folder}/data')):.2f} s")


if __name__ == "__main__":
    main()
