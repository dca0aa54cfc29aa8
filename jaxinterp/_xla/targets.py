"""The target of a compilation: where a program is about to run, and on how many problems."""

import os
from typing import Any, NamedTuple

import jax

# For each platform, the kinds of variant that suit it, best first. Without any, the plain one runs.
PREFERENCES: dict[str | None, tuple[str, ...]] = {
    "cpu": ("cpu",),
    "cuda": ("cuda", "accelerator"),
    None: ("accelerator",),
}
_PRETENCES = {"plain": (), "accelerator": PREFERENCES[None], "cuda": PREFERENCES["cuda"]}

# Within `with pretending(name)`, any platform runs those variants. That is how tests execute an
# accelerator's code on a CPU. JAX keeps the programs that it compiles for each name apart.
pretending = jax.make_user_context(os.environ.get("JAXINTERP_VARIANTS") or None)

_FEW_ENTRIES = 1 << 14


class Target(NamedTuple):
    """What a variant may know besides its arguments."""

    # How many problems `jax.vmap` runs side by side. More queries of one curve are one problem.
    batch: int
    # Whether arrays may be spread over devices, so that slicing or joining them would gather them.
    sharded: bool
    # For each array among the arguments, whether any of those maps runs over it.
    mapped: tuple[bool, ...]


def variant_kinds(platform: str | None, pretence: str | None) -> tuple[str, ...]:
    return PREFERENCES[platform] if pretence is None else _PRETENCES[pretence]


def is_static(*sizes: Any) -> bool:
    """Whether these are numbers, and not the symbols that `jax.export` allows."""
    return not any(map(jax.export.is_symbolic_dim, sizes))


def is_small(entries: Any) -> bool:
    """Whether a pass over so many numbers takes microseconds, so that compiling is all the cost."""
    return is_static(entries) and entries < _FEW_ENTRIES


def on_accelerator(array: Any) -> bool:
    """Whether this concrete array would have to be copied for the host to read it."""
    if not isinstance(array, jax.Array):
        return False
    pretended = pretending.value in ("accelerator", "cuda")
    return pretended or next(iter(array.devices())).platform != "cpu"
