"""Runs many seeds, several at once. scripts/agreement starts it."""

import argparse
import shutil
import sys
import traceback
from collections import Counter
from concurrent.futures import ProcessPoolExecutor, as_completed
from contextlib import ExitStack, redirect_stdout
from pathlib import Path
from textwrap import indent

import pytest

from agreement.model import Findings
from agreement.routers import ROUTERS
from agreement.trial import STEPS, run_trial
from harness.history import History, PostgresHistory
from harness.paths import ROOT
from harness.postgres import Postgres


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="scripts/agreement", description="Holds ribtide against real routers.")
    parser.add_argument("routers", nargs="*", metavar="ROUTER", help=f"of {', '.join(ROUTERS)}; all by default")
    parser.add_argument("--seeds", type=int, default=10, help="how many for each router (%(default)s)")
    parser.add_argument("--first", type=int, default=1, help="the first seed (%(default)s)")
    parser.add_argument("--steps", type=int, default=STEPS, help="in each seed (%(default)s)")
    parser.add_argument("--jobs", type=int, default=8, help="how many seeds run at once (%(default)s)")
    parser.add_argument("--keep", type=Path, default=ROOT / "build/agreement", help="the folder for failing seeds")
    arguments = parser.parse_args()
    if unknown := [name for name in arguments.routers if name not in ROUTERS]:
        parser.error(f"there is no router {unknown[0]!r}")
    if min(arguments.seeds, arguments.steps, arguments.jobs) < 1:
        parser.error("--seeds, --steps and --jobs must be at least 1")
    return arguments


def run_seed(router: str, seed: int, steps: int, folder: Path, postgres: History | None) -> Findings:
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir(parents=True)
    try:
        with redirect_stdout(None):  # The harness prints logs on a failure, and the folder has them.
            findings = run_trial(router, seed, folder, steps, postgres)
    except (Exception, pytest.skip.Exception, pytest.fail.Exception):
        findings = Findings([f"the seed did not finish: {traceback.format_exc()}"])
    if findings.faults:
        (folder / "faults.txt").write_text("\n".join(findings.faults) + "\n")
    else:
        shutil.rmtree(folder)
    return findings


def main() -> int:
    arguments = parse_arguments()
    totals = {router: Counter[str]() for router in arguments.routers or ROUTERS}
    with ExitStack() as cleanup:
        server = cleanup.enter_context(Postgres())
        pool = ProcessPoolExecutor(arguments.jobs)
        cleanup.callback(pool.shutdown, cancel_futures=True)  # Ctrl-C must not wait for every seed.
        runs = {}
        for seed in range(arguments.first, arguments.first + arguments.seeds):
            for router in totals:
                folder = arguments.keep.resolve() / f"{router}-{seed}"
                postgres = None if seed % 2 else PostgresHistory(server)
                runs[pool.submit(run_seed, router, seed, arguments.steps, folder, postgres)] = router, seed, folder
        for run in as_completed(runs):
            (router, seed, folder), findings = runs[run], run.result()
            totals[router].update(findings.counts)
            totals[router]["seeds failed" if findings.faults else "seeds passed"] += 1
            verdict = f"FAILED, see {folder}\n{indent(findings.faults[0], '  ')}" if findings.faults else "passed"
            print(f"{router} {seed}: {verdict}", flush=True)
    for router, counts in totals.items():
        print(f"\n{router}", *(f"{count:8} {what}" for what, count in sorted(counts.items()) if count), sep="\n")
    passed, failed = (sum(counts[f"seeds {word}"] for counts in totals.values()) for word in ("passed", "failed"))
    print(f"\n{passed} passed, {failed} failed")
    return bool(failed)


if __name__ == "__main__":
    sys.exit(main())
