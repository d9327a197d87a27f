"""Measures ribtide beside pmacct's pmbmpd and psql's \\copy, and prints medians and ratios."""

import argparse

from bench import past, refresh, scale, sinks, tables
from bench.measure import Bench

BENCHMARKS = {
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
    "changes": past.changes,
    "rpki": past.rpki,
    "routers": scale.thousand_routers,
    "hundred": scale.hundred_peers,
}


def main() -> None:
    parser = argparse.ArgumentParser(prog="scripts/bench", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="BENCHMARK", help=f"all by default: {', '.join(BENCHMARKS)}")
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument("--routes", type=int, default=1_200_000, help="of one full table")
    parser.add_argument("--alone", action="store_true", help="leave out pmbmpd, as when profiling")
    args = parser.parse_args()
    if unknown := set(args.names) - set(BENCHMARKS):
        parser.error(f"no such benchmark: {', '.join(unknown)}")
    for name in args.names or BENCHMARKS:
        print(f"== {name}", flush=True)
        BENCHMARKS[name](Bench(args.rounds, args.routes, args.alone))


main()
