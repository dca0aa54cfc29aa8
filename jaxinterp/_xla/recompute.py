"""Let a gradient recompute the steps of a loop, where it would otherwise store them."""

from collections.abc import Callable
from contextlib import nullcontext
from typing import Any

import jax


def recomputed(f: Callable[..., Any], *, prevent_cse: bool = True) -> Callable[..., Any]:
    """`jax.checkpoint(f)`, in the implementation that JAX can transpose.

    The one that `jax_remat3` selects has no transposition rule, and our derivative rules run loops
    that are linear in their tangents. JAX exports no context manager for that setting.
    """

    def run(*args: Any) -> Any:
        remat3 = getattr(jax.config, "_value_holders", {}).get("jax_remat3")
        with remat3(False) if remat3 is not None and remat3.value else nullcontext():
            return jax.checkpoint(f, prevent_cse=prevent_cse)(*args)

    return run
