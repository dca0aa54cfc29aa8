"""The fix that an error message offers is cut out of the message, and run."""

import re

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest

import jaxinterp as ji

from ..helpers import assert_close

X = np.arange(6.0)
GAP = np.where(X == 2, np.nan, X)
BOTH = np.stack([X, GAP], axis=1)
GAPPY = {
    "x": {"x": GAP, "y": X},
    "y": {"x": X, "y": GAP},
    "list": {"x": X, "y": [0, 1, None, 3, 4, 5]},
    "columns": {"x": X, "y": BOTH},
    "masked": {"x": X, "y": np.ma.masked_equal(X, 2)},
    "masked columns": {"x": X, "y": np.ma.masked_invalid(BOTH)},
    "nullable series": {"x": X, "y": pd.Series(GAP).astype("Int64")},
    "nullable frame": {"x": X, "y": pd.DataFrame(BOTH).convert_dtypes()},
}


def offered(pattern, f, *args, **kwargs):
    with pytest.raises(ValueError, match=pattern) as error:
        f(*args, **kwargs)
    return re.search(pattern, str(error.value))[1]


def with_mask(f, **given):
    fix = offered(r"out with (.*)\.$", f, **given)
    return f(**given | eval(f"dict({fix})", {"np": np, "jax": jax, **given}))


@pytest.mark.parametrize("given", GAPPY.values(), ids=GAPPY)
def test_leaving_out_missing_points(given):
    for fit in (ji.linear_spline, lambda **given: ji.fit_polynomial(degree=1, **given)):
        assert_close(np.max(with_mask(fit, **given)(2.0)), 2.0)


def test_the_right_array_is_named():
    assert with_mask(ji.hermite_spline, x=X, y=X, dydx=1 + 0 * GAP)(2.0) == 2
    assert with_mask(ji.linear_spline, x=X, y=lambda x: jnp.where(x == 2, jnp.nan, x))(2.0) == 2
    assert with_mask(ji.linear_spline, x=X, y=np.r_[GAP[:5], np.nan], where=X < 5)(2.0) == 2
    assert_close(with_mask(ji.lstsq, A=BOTH ** [1, 2], b=X).coefficients, [1, 0])


def test_sorting():
    names = {"np": np, "x": [0, 2, 1, 3, 5, 4], "y": [0, 4, 2, 6, 10, 8]}
    exec(offered(r"Sort the data: (.*)\.$", ji.linear_spline, names["x"], names["y"]), names)
    assert ji.linear_spline(names["x"], names["y"])(1.5) == 3


def test_shapes():
    y = np.stack([X, X])
    moved = eval(offered(r"first axis: (.*)\.$", ji.linear_spline, X, y), {"np": np, "y": y})
    x = eval(
        offered(r"Pass (\S+) for a column", ji.linear_spline, X[:, None], X), {"x": X[:, None]}
    )
    assert ji.linear_spline(x, moved)(2.0).tolist() == [2, 2]


def test_dates():
    days = np.datetime64("2020-01-01") + np.arange(6)
    x = eval(
        offered(r"for example (.*) for days", ji.linear_spline, days, X), {"np": np, "x": days}
    )
    assert ji.linear_spline(x, X)(2.0) == 2


def test_stacks_and_traced_roots():
    stack = jax.vmap(ji.linear_spline, (None, 0))(X, np.stack([X, -X]))
    fix = offered(r"as in (.*\(stack\)), or", stack, 2.0)
    assert eval(fix, {"jax": jax, "stack": stack, "xq": 2.0}).tolist() == [2, -2]
    p = ji.linear_spline(X, X - 2)
    fix = offered(r"as in (\S+);", jax.jit(lambda p: p.roots()), p)
    assert jax.jit(lambda p: eval(fix))(p)[0] == 2


def test_a_mode_that_scipy_lacks():
    p = ji.linear_spline(X, X, extrapolate=1.5)
    assert ji.to_scipy(eval(offered(r"Pass (.*)\.$", ji.to_scipy, p)))(9.0) == 9
