"""Every fitting function is differentiable in its data and queries, in both modes and twice."""

import jax

from .helpers import assert_derivatives
from .methods import every_method
from .test_contract import XQ, X, Y


@every_method
def test_derivatives_match_finite_differences(method):
    """Through `vmap`, as in a model, since mapping a derivative rule can break it."""
    fit = method.cheaper or method.fit

    def loss(y, x=X, xq=XQ):
        return (jax.vmap(fit(x, y))(xq) ** 2).sum()

    assert_derivatives(loss, *((Y, X, XQ) if method.smooth else (Y,)))
