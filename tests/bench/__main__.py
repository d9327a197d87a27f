"""Measures ribtide beside other collectors and psql's \\copy, and prints medians and ratios."""

import argparse
import os
from pathlib import Path

from bench import operations, past, real, refresh, scale, shapes, sinks, tables
from bench.measure import Bench

BENCHMARKS = {
    "real": real.beside_others,
    "jsonl": sinks.jsonl,
    "kafka": sinks.kafka,
    "postgres": sinks.postgres,
    "outbox": sinks.outbox,
    "memory": scale.memory,
    "refresh": refresh.full_table,
    "delay": refresh.delay_of_others,
    "windows": refresh.many_windows,
    "peers": scale.ten_peers,
    "cores": scale.two_routers,
    "churn": scale.churn,
    "again": tables.sent_again,
    "flaps": tables.flaps,
    "saved": tables.saved,
    "restart": operations.restart,
    "policy": operations.policy,
    "changes": past.changes,
    "rpki": past.rpki,
    "glass": shapes.looking_glass,
    "route-server": shapes.route_server,
    "add-path": shapes.add_path,
    "shuffled": shapes.shuffled,
    "growing": shapes.growing_sets,
    "neighbours": shapes.many_peers,
    "routers": scale.thousand_routers,
    "hundred": scale.hundred_peers,
}


def main() -> None:
    parser = argparse.ArgumentParser(prog="scripts/bench", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="BENCHMARK", help=f"all by default: {', '.join(BENCHMARKS)}")
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument("--routes", type=int, default=1_200_000, help="of one full table")
    parser.add_argument("--alone", action="store_true", help="leave out the other products, as when profiling")
    parser.add_argument("--against", type=Path, metavar="PROGRAM", help="another build of ribtide, for `real`")
    args = parser.parse_args()
    if unknown := set(args.names) - set(BENCHMARKS):
        parser.error(f"no such benchmark: {', '.join(unknown)}")
    if args.against and not (args.against.is_file() and os.access(args.against, os.X_OK)):
        parser.error(f"--against: {args.against} is not a program")
    for name in args.names or BENCHMARKS:
        print(f"== {name}", flush=True)
        BENCHMARKS[name](Bench(args.rounds, args.routes, args.alone, args.against and args.against.resolve()))


main()
