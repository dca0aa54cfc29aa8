"""Time one piece of work beside its peers: checked equal, warmed up and interleaved."""

import gc
import math
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

import jax
import numpy as np

from . import kernels
from .peers import MissingLibrary


class Disagreement(Exception):
    """A peer's result differs from ours, so their times cannot be compared."""


@dataclass
class Setting:
    dtype: np.dtype
    scale: float

    def __post_init__(self):
        self.rng = np.random.default_rng(0)

    def size(self, n):
        return max(int(n * self.scale), 16)

    def device(self, *arrays):
        return [jax.numpy.asarray(np.asarray(array, self.dtype)) for array in arrays]

    def uneven(self, *shape):
        """Ascending grids on [0, 1]. The gaps are random and differ by up to twenty times."""
        x = np.cumsum(self.rng.uniform(0.1, 2, shape), axis=-1)
        x = (x - x[..., :1]) / (x[..., -1:] - x[..., :1])
        return x.astype(self.dtype)

    def random(self, *shape):
        return self.rng.random(shape).astype(self.dtype)


@dataclass
class Case:
    """`ours(*args)` is compiled unless `eager`. Peers and the floor take no arguments.

    `targets` are the wanted speed-ups over peers. `view` maps any result, outside the timing, to
    what is compared, and `slack` widens the comparison where the work is ill-conditioned. A peer
    that is only `approximate` is compared instead with the truth, to a tolerance of its own.
    A `cold` case times first calls, with JAX's caches cleared before each. A case that must
    `settle` runs untimed before each turn, while XLA is still freeing the last entrant's memory.
    A call of over a second is timed only once, unless the case is to `repeat`.
    """

    name: str
    ours: Callable
    args: list
    peers: dict[str, Callable]
    targets: dict[str, float] = field(default_factory=dict)
    floor: Callable | None = None
    view: Callable = lambda result: result
    slack: float = 1.0
    eager: bool = False
    cold: bool = False
    settle: bool = False
    repeat: bool = False
    approximate: dict[str, tuple] = field(default_factory=dict)


def of_peers(by_entrant):
    return {name: figure for name, figure in by_entrant.items() if name not in ("ours", "floor")}


@dataclass
class Figures:
    """What one case measured. Each dictionary is by entrant: "ours", a peer's name or "floor"."""

    name: str
    seconds: dict[str, float]
    first_call_seconds: dict[str, float]
    kernels: dict[str, int]
    temporary_bytes: int | None
    targets: dict[str, float]

    @property
    def speedups(self):
        return {name: took / self.seconds["ours"] for name, took in of_peers(self.seconds).items()}


def call(form, xq):
    return form(xq)


class Jitted(partial):
    """A call whose first time includes tracing and compiling."""

    def program(self):
        return self.func.lower(*self.args).compile()


def jitted(f, *args):
    """A peer at its best: compiled, with its arguments already on the device."""
    return Jitted(jax.jit(f), *args)


def seconds(f, calls=1):
    """An accelerator's calls are queued, since waiting for each takes longer than many do."""
    queued = jax.default_backend() != "cpu"
    start = time.perf_counter()
    for _ in range(calls):
        result = f()
        if not queued:
            jax.block_until_ready(result)
            result = None
    jax.block_until_ready(result)
    return (time.perf_counter() - start) / calls


def check_equal(case, name, ours, theirs, dtype):
    tolerance = case.slack * (1e-9 if dtype == np.float64 else 1e-3)
    ours, tolerance = case.approximate.get(name, (ours, tolerance))
    for a, b in zip(*(jax.tree.leaves(case.view(r)) for r in (ours, theirs)), strict=True):
        a, b = np.asarray(a), np.asarray(b)
        error = np.abs(a - b).max() / np.abs(b).max()
        if not error <= tolerance:
            raise Disagreement(f"{case.name}: {name} differs by {error:.1e}")


def measure(case, dtype, rounds):
    jax.clear_caches()
    ours = partial(case.ours, *case.args) if case.eager else jitted(case.ours, *case.args)
    entrants = {"ours": ours, **case.peers, **({"floor": case.floor} if case.floor else {})}
    first, results = {}, {}
    for name, f in list(entrants.items()):
        start = time.perf_counter()
        try:
            results[name] = jax.block_until_ready(f())
        except MissingLibrary:
            if name == "ours":
                raise
            del entrants[name]
            continue
        first[name] = time.perf_counter() - start
        if name in case.peers:
            check_equal(case, name, results["ours"], results.pop(name), dtype)
    compiles = [name for name, f in entrants.items() if name == "ours" or isinstance(f, Jitted)]
    rivals = [name for name in compiles if name != "floor"]
    programs = {
        name: f.program()
        for name, f in entrants.items()
        if name in rivals and isinstance(f, Jitted) and hasattr(f.func, "lower")
    }
    memory = None if case.eager else programs["ours"].memory_analysis()

    # Short calls are timed in runs of 20 ms.
    rough = {
        name: seconds(f) if name in compiles or first[name] <= 1 else first[name]
        for name, f in entrants.items()
    }
    times = {name: [took] if took > 1 else [] for name, took in rough.items()}
    for _ in range(rounds):
        for name, f in entrants.items():
            if case.settle and rough[name] <= 1:
                seconds(f, math.ceil(0.1 / rough[name]))
            if case.cold:
                jax.clear_caches()
                gc.collect()
                times[name].append(seconds(f))
            elif rough[name] <= 1 or case.repeat:
                times[name].append(seconds(f, max(1, int(0.02 / rough[name]))))
    median = {name: np.median(samples) for name, samples in times.items()}
    first = median if case.cold else first

    return Figures(
        case.name,
        {name: float(f"{took:.4g}") for name, took in median.items()},
        {name: float(f"{first[name]:.4g}") for name in rivals},
        {name: kernels.count(program) for name, program in programs.items()},
        memory.temp_size_in_bytes if memory else None,
        case.targets,
    )
