"""Run benchmarks, and write their tables into docs/validation.md."""

import argparse
import os
import sys
import time
import warnings
from concurrent.futures import ThreadPoolExecutor
from multiprocessing import get_context

from benchmarks import tables
from benchmarks.registry import BENCHMARKS, Benchmark, named


def measure(benchmark: Benchmark, write: bool) -> None:
    """Run one here. Each table is kept as soon as it is known."""
    warnings.simplefilter("ignore")
    missing = set(benchmark.tables.split())
    for name, rows in benchmark.load().run():
        missing.remove(name)
        print(f"{name}\n\n{tables.markdown(rows)}\n", flush=True)
        if write:
            tables.write(name, rows)
    if missing:
        raise RuntimeError(f"{benchmark.name} did not give {', '.join(sorted(missing))}.")


def succeeds(benchmark: Benchmark, write: bool) -> bool:
    """Run one in a process of its own, so that not even a crash touches the others."""
    process = get_context("spawn").Process(target=measure, args=(benchmark, write))
    start = time.perf_counter()
    process.start()
    process.join()
    outcome = "FAILED after" if process.exitcode else "took"
    print(f"{benchmark.name} {outcome} {time.perf_counter() - start:.0f} s.\n", flush=True)
    return not process.exitcode


def listing() -> str:
    lines = [
        f"{x.subject:<8}{x.name:<13}{x.minutes:>4g} min{' *' if x.timed else '  '} {x.about}"
        for x in BENCHMARKS
    ]
    total = sum(x.minutes for x in BENCHMARKS)
    return "\n".join([*lines, f"\nAbout {total:.0f} min on one core. * needs a quiet machine."])


def main(arguments: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser("python -m benchmarks", description=__doc__)
    parser.add_argument("names", nargs="*", help="names, subjects or all; with none, list them")
    parser.add_argument("--print", action="store_true", help="only print the tables")
    parser.add_argument("--jobs", type=int, default=1, help="how many at once; timed ones go alone")
    options = parser.parse_args(arguments)
    try:
        chosen = named(options.names)
    except ValueError as error:
        parser.error(str(error))
    if not chosen:
        print(listing())
        return 0
    if options.jobs < 1 or not os.path.isdir(os.environ.get("PPG2ECG_DATA", "")):
        parser.error("Set PPG2ECG_DATA to the folder of the data, and --jobs to 1 or more.")
    shared = sorted((x for x in chosen if not x.timed), key=lambda x: -x.minutes)
    with ThreadPoolExecutor(options.jobs) as pool:
        outcomes = pool.map(lambda x: succeeds(x, not options.print), shared)
        done = dict(zip(shared, outcomes, strict=True))
    done |= {x: succeeds(x, not options.print) for x in chosen if x.timed}
    if failed := [x.name for x, succeeded in done.items() if not succeeded]:
        print(f"Failed, so their tables may be old: {' '.join(failed)}", file=sys.stderr)
    return int(bool(failed))
