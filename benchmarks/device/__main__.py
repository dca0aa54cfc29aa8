"""Check the results of whichever device JAX has, and then time it beside the installed peers.

The exit status is 1 if any row failed.
"""

import argparse
import json
import os
import sys
from pathlib import Path

# The processes share the device, so none may claim most of its memory. This comes first because
# importing orthax or diffrax starts the backend.
os.environ.setdefault("XLA_PYTHON_CLIENT_PREALLOCATE", "false")
# On jax 0.10, batched LAPACK calls that run side by side can deadlock a pool of two threads.
os.environ.setdefault("PJRT_NPROC", str(max(os.cpu_count(), 4)))

import jax

from .. import manual, peers, records
from ..formats import markdown
from . import checks, report, timings
from .workers import results_of


def parse_options():
    parser = argparse.ArgumentParser(prog="python -m benchmarks.device", description=__doc__)
    add = parser.add_argument
    add("--part", choices=["checks", "timings"], help="run only this part")
    add("--only", nargs="+", default=[""], help="run the rows whose name contains any of these")
    add("--scale", type=float, default=1.0, help="multiplies the large sizes")
    add("--dtype", choices=["float32", "float64"], default="float32", help="of the timings")
    add("--rounds", type=int, default=5, help="timings behind each median")
    add("--workers", type=int, default=min(os.cpu_count(), 8), help="processes for the checks")
    add("--patience", type=float, default=240, help="seconds after which a row has failed")
    add("--output", type=Path, help="a file that gets each result as a line of JSON")
    add("--record", action="store_true", help="keep the figures, and rewrite the manual's table")
    options = parser.parse_args()
    if options.record:
        if options.part or options.only != [""] or options.scale != 1 or options.output:
            parser.error("--record takes a whole run: leave out --part, --only, --scale, --output")
        options.output = report.RECORD
    return options


def parts(options):
    """For each table: its columns, its cells, and its results as they come."""

    def results(function, names, *args, workers):
        chosen = [name for name in names if any(part in name for part in options.only)]
        return results_of(function, chosen, *args, workers=workers, seconds=options.patience)

    if options.part != "timings":
        found = results(checks.check, checks.names(), options.scale, workers=options.workers)
        yield report.CHECK_COLUMNS, report.check_cells, found
    if options.part != "checks":
        how = options.scale, options.dtype, options.rounds
        found = results(timings.time_row, timings.ROWS, *how, workers=1)
        yield report.TIMING_COLUMNS, report.timing_cells, found


def main():
    options = parse_options()
    heading = {"machine": records.machine(), "packages": records.packages()}
    print(f"Device: {heading['machine']} ({jax.default_backend()}). {heading['packages']}.")
    print(f"Timings are in {options.dtype}, at {options.scale:g} times the sizes that they name.")
    if absent := peers.absent():
        print(f"Not installed, and so skipped: {', '.join(absent)}.")

    count, failures = 0, []
    with open(options.output or os.devnull, "w", encoding="utf-8", buffering=1) as output:
        print(json.dumps(heading | {"dtype": options.dtype, "scale": options.scale}), file=output)
        for columns, cells, results in parts(options):
            print("\n" + markdown(columns, []), flush=True)
            for name, result in results:
                print("| " + " | ".join(cells(name, result)) + " |", flush=True)
                print(json.dumps({"name": name, **result}, ensure_ascii=False), file=output)
                count += 1
                if report.failed(result):
                    failures.append(name)
    if not count:
        sys.exit(f"No row's name contains {' or '.join(options.only)}.")
    print(f"\n{count - len(failures)} rows passed, and {len(failures)} failed.")
    if options.record:
        manual.rewrite_tables()
    if failures:
        sys.exit("Failed: " + "; ".join(failures))


if __name__ == "__main__":
    main()
