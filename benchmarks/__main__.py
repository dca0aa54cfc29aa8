"""Print a Markdown table of speed-ups over the peers, on whichever device JAX has."""

import argparse
import importlib
import os
from importlib.metadata import version

import jax
import numpy as np

from .harness import Setting, measure

SUITES = [
    "first_calls",
    "piecewise",
    "loops",
    "polynomials",
    "periodic",
    "fitting",
    "applications",
    "grids",
    "scattered",
]
COLUMNS = ["Work", "ms", "Speed-up", "Over floor", "First call, s", "Kernels", "Temp, MB"]


def main():
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("suites", nargs="*", help=f"any of {', '.join(SUITES)} (default: all)")
    parser.add_argument("--dtype", choices=["float64", "float32"], default="float64")
    parser.add_argument("--scale", type=float, default=1.0, help="multiplies the large sizes")
    parser.add_argument("--only", default="", help="run the rows whose name contains this")
    parser.add_argument("--rounds", type=int, default=7, help="timings behind each median")
    options = parser.parse_args()
    if unknown := set(options.suites) - set(SUITES):
        parser.error(f"no suite named {', '.join(unknown)}")

    jax.config.update("jax_enable_x64", options.dtype == "float64")
    packages = ", ".join(f"{p} {version(p)}" for p in ("jax", "scipy", "numpy", "interpax"))
    print(
        f"{options.dtype} on {jax.devices()[0].device_kind}, {os.cpu_count()} cores; {packages}\n"
    )
    print("| " + " | ".join(COLUMNS) + " |\n" + "|---" * len(COLUMNS) + "|")
    for suite in options.suites or SUITES:
        setting = Setting(np.dtype(options.dtype), options.scale)
        for case in importlib.import_module(f"benchmarks.{suite}").cases(setting):
            if options.only in case.name:
                cells = measure(case, setting.dtype, options.rounds)
                print("| " + " | ".join(cells) + " |", flush=True)


if __name__ == "__main__":
    main()
