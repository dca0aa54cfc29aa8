"""The kernels for large batches give what the definition does, and keep to their budgets."""

import re
from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxinterp as ji

from ..helpers import assert_close, assert_variants_agree, noise, one_by_one
from ..programs import optimised_text
from .series import awkward, batch, by_scipy


def with_gradient(options, xq, x, y):
    result, pull_back = jax.vjp(partial(ji.interp, xq, x, **options), y)
    return result, *pull_back(jnp.where(jnp.isfinite(result), jnp.cos(xq).clip(-1, 1), 0))


WHERE = noise(2310, 11) > -0.8
# For each: series, knots and queries; the shape to give the series; the axis; and other options.
KERNELS = {
    "selects": ((2310, 11, 8), (2310,), 1, {}),
    "tiles": ((2310, 30, 8), (2310,), 0, {"extrapolate": ("nan", 3.0)}),
    "tiles on a middle axis": ((4620, 15, 4), (2, 3, 770), 1, {"method": "nearest"}),
    "one query": ((16500, 2, 1), (16500,), 1, {"method": "next"}),
    "masks": ((2310, 11, 8), (2310,), 1, {"method": "pchip", "where": WHERE}),
    "masked spline": ((2310, 11, 8), (2310,), 1, {"method": "cubic", "where": WHERE}),
    "local slopes": ((2310, 11, 8), (2310,), 0, {"method": "akima", "extrapolate": "extend"}),
    "catmull-rom": ((2310, 30, 8), (2310,), 1, {"method": "catmull-rom"}),
    "masked catmull-rom": ((2310, 11, 8), (2310,), 1, {"method": "catmull-rom", "where": WHERE}),
    "periodic catmull-rom": ((2310, 30, 8), (2310,), 0, {"method": "catmull-rom", "period": 1.3}),
    "stored slopes": ((900, 6, 20), (900,), 1, {"method": "makima", "nu": 1}),
    "unrolled": ((16500, 9, 1), (16500,), 1, {"method": "cubic", "extrapolate": "extend"}),
    "unrolled ends": ((16500, 5, 1), (16500,), 0, {"method": "cubic", "bc_type": ((2, 1), (2, 3))}),
    "blocks": ((2310, 30, 8), (2310,), 1, {"method": "cubic"}),
    "blocks with a fill": ((2310, 30, 8), (2310,), 0, {"method": "cubic", "extrapolate": 2.0}),
    "blocks on a middle axis": (
        (2310, 30, 8),
        (77, 30),
        1,
        {"method": "cubic", "bc_type": ((1, 2.0), (1, -1.0)), "extrapolate": "periodic"},
    ),
    "mixed ends": ((2310, 30, 8), (2310,), 1, {"method": "cubic", "bc_type": ("natural", None)}),
    "periodic blocks": ((2310, 30, 8), (2310,), 1, {"method": "cubic", "period": 1.3}),
    "long series": ((700, 100, 3), (700,), 0, {"method": "cubic"}),
    "long lines": ((700, 100, 30), (700,), 1, {}),
}


@one_by_one("kernel", KERNELS, ["selects"])
def test_each_kernel_gives_what_the_definition_does(kernel):
    sizes, shape, axis, options = kernel
    args = [np.moveaxis(array.reshape(*shape, -1), -1, axis) for array in awkward(*sizes)]
    assert_variants_agree(partial(with_gradient, options | {"axis": axis}), *args)


@pytest.mark.sweep
@pytest.mark.parametrize("method", ["linear", "cubic"])
@pytest.mark.parametrize("shared", ["x", "xq", "both for the channels"])
def test_kernels_with_shared_arguments(method, shared):
    xq, x, y = (array.reshape(770, 3, -1) for array in batch(2310, 30, 24))
    x = {"x": x[:1, :1], "xq": x}.get(shared, x[:, :1])
    xq = {"x": xq, "xq": xq[:1, :1]}.get(shared, xq[:, :1])
    assert_variants_agree(partial(with_gradient, {"method": method}), xq, x, y)


@pytest.mark.sweep
@pytest.mark.parametrize("sizes", [(16500, 9, 1), (2310, 30, 8)], ids=str)
def test_clustered_knots_keep_their_digits_in_float32(sizes):
    """A not-a-knot end beside a very short piece is where a sweep loses them."""
    xq, x, _ = batch(*sizes, np.float32)
    x[:, 2] = x[:, 1] + (x[:, 2] - x[:, 1]) / 1000
    y = np.sin(3 * x)
    result = ji.interp(xq, x, y, method="cubic")
    assert_close(result[:200], by_scipy(xq[:200], x[:200], y[:200], "cubic"), 2e-6)


ONE_GRID = {
    "held": {},
    "fills": {"extrapolate": ("nan", 2.0), "bc_type": "natural"},
    "limits": {"extrapolate": "extend"},
    "end slopes": {"bc_type": ((1, 1.0), (1, 2.0))},
    "periodic": {"period": 1.3},
}


@pytest.mark.on_cpu
@one_by_one("options", ONE_GRID, [])
@pytest.mark.parametrize("axis", [0, 1])
def test_one_grid_and_one_set_of_queries(options, axis):
    xq, x, y = awkward(1100, 12, 7)
    xq = np.moveaxis(np.r_[xq[0], np.nan, np.inf][None], 1, axis)
    options = options | {"method": "cubic", "axis": axis}
    f, args = partial(with_gradient, options), (xq, x[1], np.moveaxis(y, 1, axis))
    assert "dot_general" in jax.jit(f).lower(*args).as_text()
    assert_variants_agree(f, *args)


@pytest.mark.sweep
def test_one_clustered_grid_keeps_a_constant():
    x, y = np.float32([0, 1e-6, 2e-6, 0.5, 0.7, 1]), np.full((1100, 6), 300.1, np.float32)
    assert (ji.interp(np.float32([0.2, 0.6]), x, y, method="cubic") == y[0, 0]).all()


@pytest.mark.sweep
@pytest.mark.parametrize(("method", "shared"), [("linear", 0), ("cubic", 0), ("cubic", 1)])
def test_complex_values(method, shared):
    xq, x, y = batch(2310, 30, 8)
    xq, x = (array[:1] if shared else array for array in (xq, x))

    def f(y):
        result, pull_back = jax.vjp(partial(ji.interp, xq, x, method=method), y)
        return result, *pull_back(result)

    assert_variants_agree(f, y + 1j * y[::-1])


def shapes(series, knots, queries, axis):
    sizes = [(series, n) if axis else (n, series) for n in (queries, knots, knots)]
    return [jax.ShapeDtypeStruct(size, np.float32) for size in sizes]


@pytest.mark.sweep
@pytest.mark.parametrize("method", ["linear", "cubic"])
@pytest.mark.parametrize("axis", [0, 1])
def test_vmap_compiles_to_the_same_kernels(method, axis):
    def operations(f):
        text = jax.jit(f).lower(*shapes(4096, 20, 13, axis)).compile().as_text()
        return [text.count(f" {name}(") for name in ("fusion", "while", "select", "transpose")]

    f = partial(ji.interp, method=method)
    assert operations(jax.vmap(f, 1 - axis, 1 - axis)) == operations(partial(f, axis=axis))


@pytest.mark.sweep
@pytest.mark.on_cpu
@pytest.mark.parametrize("method", ["linear", "nearest", "catmull-rom", "pchip", "akima"])
@pytest.mark.parametrize(
    ("mode", "nu"), [("extend", 0), ("linear", 0), ("periodic", 1), (("nan", 2.0), 2)], ids=str
)
def test_one_kernel_chooses_each_piece_and_uses_it(method, mode, nu):
    """Two kernels might round a computed query differently, and disagree about its piece."""
    f = partial(ji.interp, method=method, extrapolate=mode, nu=nu)
    text = optimised_text(f, *shapes(4096, 20, 13, 1))
    kernels = re.findall(r"^%\S+ .*?^\}", text, re.MULTILINE | re.DOTALL)
    searching = [k for k in kernels if len(re.findall(r"\[4096,13\]\S* select\(", k)) > 15]
    assert len(searching) == 1


@pytest.mark.sweep
@pytest.mark.on_cpu
@pytest.mark.parametrize("method", ["linear", "cubic", "pchip"])
def test_memory_grows_no_faster_than_the_data(method):
    """At ten times the knots and the queries, an array of both would be a hundredfold."""

    def temporary_bytes(series, length):
        def loss(xq, x, y):
            return (ji.interp(xq, x, y, method=method) ** 2).sum()

        program = jax.jit(jax.grad(loss, 2)).lower(*shapes(series, length, length, 1)).compile()
        return program.memory_analysis().temp_size_in_bytes

    usual = temporary_bytes(2000, 100)
    assert temporary_bytes(20000, 100) < 12 * usual
    assert temporary_bytes(2000, 1000) < 12 * usual
    assert temporary_bytes(2000, 60) < 4 * 2000 * 60 * 60
