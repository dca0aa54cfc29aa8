"""Every fitting function is differentiable in its data and queries, in both modes and twice."""

import jax.numpy as jnp

from .helpers import assert_derivatives
from .methods import every_method
from .test_contract import XQ, X, Y


@every_method
def test_derivatives_match_finite_differences(method):
    assert_derivatives(lambda x, y, xq: jnp.sin(method.fit(x, y)(xq)).sum(), X, Y, XQ)
