"""Every fitting function, with its gradient, lowers to a program that suits an accelerator."""

import jax
import jax.extend
import jax.numpy as jnp
import numpy as np
import pytest
from jax.experimental import checkify

import jaxinterp as ji

from .methods import every_method
from .programs import loop_lengths

PLATFORMS = ("cuda", "rocm", "tpu")


def lowered(f, *args):
    return jax.export.export(jax.jit(f), platforms=PLATFORMS)(*args).mlir_module()


def assert_fit_for_accelerators(program):
    assert "callback" not in program
    for line in program.splitlines():
        if "stablehlo.dot_general" in line or "stablehlo.convolution" in line:
            assert line.count("HIGHEST") == 2, line


@every_method
def test_value_and_gradient_lower(method):
    def loss(x, y, xq):
        p = method.fit(x, y)
        return (p(xq) + p(xq, nu=1) + p.antiderivative()(xq)).sum() + p.integrate()

    points = jax.ShapeDtypeStruct((41,), np.float32)
    assert_fit_for_accelerators(lowered(jax.value_and_grad(loss, (0, 1, 2)), *[points] * 3))


KEY = jax.random.key(0)
OTHERS = {
    "where": lambda x: ji.cubic_spline(x, x, where=x > 0)(x),
    "inverse": lambda x: ji.pchip(x, x).inverse(x),
    "solve_tridiagonal": lambda x: ji.solve_tridiagonal(x, 4 * x, x, x, cyclic=True),
    "qr": lambda x: ji.lstsq(x.reshape(8, 2), x[:8], weights=x[8:]).standard_errors(),
    "normal": lambda x: ji.lstsq(x.reshape(8, 2), x[:8], method="normal").fitted,
    "svd": lambda x: ji.lstsq(x.reshape(8, 2), x[:8], method="svd").condition_number(),
    "fit_basis": lambda x: ji.fit_basis(x, x, [jnp.sin, jnp.cos])(x),
    "penalty": lambda x: ji.fit_spline(x, x, 2, 1, penalty=x[0]).coefficients,
    "product": lambda x: (ji.chebyshev(x) * ji.ChebyshevSeries(x)).monomial_coefficients(),
    "taylor": lambda x: ji.taylor(jnp.exp, x[0], 9).add_point(x[1], x[2]).derivative()(x),
    "bases": lambda x: ji.lagrange_basis(x, x) + ji.hat_basis(x, x) + ji.chebyshev_basis(x, 15),
    "operators": lambda x: ji.differentiation_matrix(x)[0] + ji.quadrature_weights(x, (0, 1)),
    "differences": lambda x: ji.divided_differences(x, x) + ji.nodal_polynomial(x, x),
    "bounds": lambda x: (
        ji.polynomial_error_bound(jnp.exp, x[:2], x)
        + ji.spline_error_bound(jnp.exp, x, kind="linear")
        + ji.lebesgue_constant(x)
    ),
    "measures": lambda x: (
        ji.max_error(jnp.exp, ji.chebyshev(x)) + ji.bending_energy(ji.akima(x, x))
    ),
    "layers": lambda x: ji.nn.MonotoneSpline(key=KEY).inverse(
        ji.nn.SplineLayer(16, 2, key=KEY)(x) + ji.nn.ChebyshevLayer(16, 2, key=KEY)(x)
    ),
}


@pytest.mark.parametrize("name", OTHERS)
def test_other_functions_lower(name):
    with jax.enable_x64(False):
        f = jax.value_and_grad(lambda x: OTHERS[name](x).sum())
        assert_fit_for_accelerators(lowered(f, np.ones(16, np.float32)))


@pytest.mark.sweep
@pytest.mark.parametrize("name", OTHERS)
def test_other_functions_under_strict_promotion_and_checkify(name):
    f, x = jax.value_and_grad(lambda x: OTHERS[name](x).sum()), np.linspace(1, 2, 16) ** 2
    with jax.numpy_dtype_promotion("strict"):
        value, gradient = jax.jit(f).lower(x).out_info
    assert value.dtype == gradient.dtype == x.dtype
    checks = checkify.float_checks | checkify.index_checks
    error, value = jax.jit(checkify.checkify(jax.vmap(OTHERS[name]), checks))(x[None])
    assert error.get() is None and np.isfinite(value).all()


@pytest.mark.parametrize("bc_type", ["not-a-knot", "periodic"])
def test_cubic_spline_has_no_long_loop_on_an_accelerator(bc_type):
    def loss(x, y, xq):
        s = ji.cubic_spline(x, y, bc_type=bc_type, where=y > 0)
        return s(xq).sum() + s.integrate()

    def lengths(platform):
        f, args = jax.jit(jax.grad(loss, (0, 1, 2))), [np.ones(5000, np.float32)] * 3
        return set(loop_lengths(jax.export.export(f, platforms=[platform])(*args).mlir_module()))

    assert max(lengths("cuda")) == 13  # log2(5000), rounded up
    assert 5000 in lengths("cpu")
