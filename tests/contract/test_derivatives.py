"""Every fitting function is differentiable in its data and queries, in both modes and twice."""

import jax
import jax.numpy as jnp
import numpy as np

from ..helpers import assert_close, assert_derivatives
from .methods import every_method, methods
from .test_calls import XQ, X, Y


@every_method
def test_derivatives_match_finite_differences(method):
    """Through `vmap`, as in a model, since mapping a derivative rule can break it."""
    fit = method.cheaper or method.fit

    def loss(y, x=X, xq=XQ):
        return (jax.vmap(fit(x, y))(xq) ** 2).sum()

    assert_derivatives(loss, *((Y, X, XQ) if method.smooth else (Y,)))


@methods("cubic_spline")
def test_a_masked_infinite_query_leaves_gradients_alone(method):
    def loss(x, y, xq):
        p = (method.cheaper or method.fit)(x, y)
        return jnp.where(jnp.isfinite(xq), p(xq) + p.integrate(1.5, xq), 0).sum()

    gradient = jax.jit(jax.grad(loss, (0, 1)))
    with_infinite, alone = (gradient(X, Y, np.array([2.0, a, -a])) for a in (np.inf, np.nan))
    assert np.isfinite(alone).all()
    assert_close(with_infinite, alone)
