"""Count and list the kernels of a compiled program, each with the source that it came from.

XLA takes 20 to 40 ms to compile a kernel however little it does, so their number decides a first
call. Unlike a time, it does not vary from run to run.

    python -m benchmarks.kernels "lambda x: ji.cubic_spline(x, x)(x)" --size 100
"""

import argparse
import re
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

import jaxinterp as ji


class Kernel(NamedTuple):
    name: str
    shape: str
    source: str


def count(program):
    """Of a compiled program, as `jax.jit(f).lower(*args).compile()` gives it."""
    return program.as_text().count(" fusion(")


def _table(text, title):
    """The numbered rows under one of the titles that precede a program's computations."""
    section = re.search(rf"^{title}\n((?:\d+ .*\n)*)", text, re.MULTILINE)
    return dict(row.split(" ", 1) for row in section[1].splitlines()) if section else {}


def _sources(text):
    """From each stack frame to its innermost line of mathematics, or else its innermost line."""
    files, places, frames = (_table(text, t) for t in ("FileNames", "FileLocations", "StackFrames"))

    def stack(frame):
        while frame in frames:
            place, parent = re.findall(r"=(\d+)", frames[frame])
            file, line = re.search(r"file_name_id=(\d+).* line=(\d+)", places[place]).groups()
            yield files[file].strip('"').rpartition("jaxinterp/")[2] + f":{line}"
            frame = str(int(parent) - 1)

    def source(frame):
        lines = list(stack(frame))
        return next((line for line in lines if not line.startswith("_xla/")), lines[0])

    return {frame: source(frame) for frame in frames}


def listing(program):
    """Each kernel, with the source of the last operation in it that has any."""
    text = program.as_text()
    sources = _sources(text)
    bodies = dict(re.findall(r"^%(\S+) \(.*?\{\n(.*?)^\}", text, re.MULTILINE | re.DOTALL))
    calls = re.findall(r"%(\S+) = (.*?) fusion\((.*calls=%([^\s,]+).*)", text)
    for name, shape, rest, body in calls:
        frames = re.findall(r"stack_frame_id=(\d+)", bodies[body] + rest)
        yield Kernel(name, re.sub(r"\{.*?\}", "", shape), sources[frames[-1]] if frames else "")


def main():
    parser = argparse.ArgumentParser(prog="python -m benchmarks.kernels", description=__doc__)
    parser.add_argument("function", help="a lambda of arrays, which may use ji, jax, jnp and np")
    parser.add_argument("--size", type=int, nargs="+", default=[100], help="each argument's length")
    parser.add_argument("--dtype", choices=["float64", "float32"], default="float64")
    options = parser.parse_args()
    jax.config.update("jax_enable_x64", options.dtype == "float64")
    f = eval(options.function, {"ji": ji, "jax": jax, "jnp": jnp, "np": np})
    arguments = [jax.ShapeDtypeStruct((size,), options.dtype) for size in options.size]
    kernels = list(listing(jax.jit(f).lower(*arguments).compile()))
    for kernel in kernels:
        print(f"{kernel.name:44} {kernel.shape:22} {kernel.source}")
    print(len(kernels), "kernels")


if __name__ == "__main__":
    main()
