"""A process in which float32 division is off by a rounding, as a GPU's may be.

It runs the device checks that are named as its arguments, and prints the verdict of each.
"""

import sys

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jax.interpreters import mlir

from benchmarks.device import hazards
from jaxinterp._xla.targets import pretending


def by_a_rounded_reciprocal(numerator, denominator):
    """The reciprocal is a power here, since a division would come back to this rule."""
    numerator, denominator = jnp.broadcast_arrays(numerator, denominator)
    assert numerator.dtype == np.float32
    return numerator * lax.optimization_barrier(lax.pow(denominator, np.float32(-1)))


def main(names):
    rule = mlir.lower_fun(by_a_rounded_reciprocal, multiple_results=False)
    mlir.register_lowering(lax.div_p, rule, platform="cpu")
    numbers = np.arange(1, 100, dtype=np.float32)
    assert (jax.jit(lax.div)(numbers, numbers) != 1).any()
    with pretending("cuda"):
        for name in names:
            print(hazards.check(name, scale=1)["passed"])


if __name__ == "__main__":
    main(sys.argv[1:])
