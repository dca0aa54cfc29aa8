"""The penalty that a smoothing fit would choose, as a number."""

import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Float

from .._arguments.advice import float64_fix
from .._arguments.checks import check_spline_degree
from .._arguments.host import fetching_flags_once, require
from .._arguments.inputs import Data
from .._arguments.observations import check_penalised_degree, check_penalty_order
from .._kernels.nans import all_finite, poison
from .._kernels.splines.roughness import length_power
from .._kernels.splines.spline_fit import Options
from .._xla.arrays import per_width
from .._xla.compiled import compiled
from .smoothing import smoothing_choice
from .spline_problem import Details, Problem, check_outcome, check_problem, solve


@fetching_flags_once
def choose_penalty(
    x: Data,
    y: Data,
    breakpoints: Data | None = None,
    degree: int = 3,
    *,
    weights: Data | None = None,
    period: Data | None = None,
    penalty_order: int = 2,
) -> Float[Array, ""]:
    """Choose the penalty of a smoothing spline by generalised cross-validation.

    This is the number that `penalty="auto"` uses. You can report it, scale it, or pass it to fits
    of similar data, which then need no search. All components of `y` share one penalty. It is in
    the units of x and of the weights, and gradients follow the choice.

    Args:
        x: The data points, of shape `(m,)`. They may be in any order, and may repeat.
        y: Real or complex values, of shape `(m, *value_shape)`.
        breakpoints: The increasing breakpoints of a `fit_spline`, or its number of equal intervals.
            By default the penalty is for `smoothing_spline`.
        degree: The degree of the spline. Without `breakpoints` it must be 3. The default is 3.
        weights: Non-negative weights w, of shape `(m,)`. A point of zero weight is ignored, even if
            it holds NaN. By default all weights are 1.
        period: The length of the period, if the fit is periodic. By default it is not.
        penalty_order: The order of the derivative that is penalised. Without `breakpoints` it must
            be 2. The default is 2.

    Returns:
        The penalty, as a non-negative scalar.

    Raises:
        ValueError: If a number is not finite, a weight is negative, or the data do not determine
            the fit. Traced values cannot raise, so under `jit` such faults in the values give NaN.

    Example:
        >>> x = jnp.linspace(0, 6, 50)
        >>> y = jnp.sin(x) + 0.1 * jax.random.normal(jax.random.key(0), x.shape)
        >>> smoother = ji.smoothing_spline(x, y, 10 * ji.choose_penalty(x, y))

    See Also:
        `smoothing_spline` and `fit_spline` take the result as `penalty`.

    References:
        P. Craven and G. Wahba, "Smoothing noisy data with spline functions", Numerische Mathematik
        31 (1978), 377–403.
    """
    degree = check_spline_degree(degree)
    check_penalised_degree(degree, "Use degree 1 or more.")
    order = check_penalty_order(penalty_order, degree)
    if breakpoints is not None:
        problem, pieces, options, _ = check_problem(
            x, y, breakpoints, degree, weights, period, penalty="auto", penalty_order=order
        )
        choice, details = _choice_of_fit(problem, pieces, options)
        check_outcome(problem.data, details, options)
    elif (degree, order) == (3, 2):
        choice = smoothing_choice(x, y, weights, period)
    else:
        raise ValueError(
            "Without breakpoints the penalty is smoothing_spline's, which has degree 3 and "
            f"penalty_order 2, not {degree} and {order}. Pass the breakpoints of your fit_spline."
        )
    penalty, in_range = _in_own_units(*choice, length_power(degree, order))
    require(
        in_range,
        lambda: (
            f"In these units of x the penalty is beyond the range of {penalty.dtype}. Rescale x "
            "towards 1, or let the fit choose its own penalty." + float64_fix(penalty.dtype)
        ),
    )
    return penalty


@compiled("pieces", "options")
def _choice_of_fit(
    problem: Problem, pieces: int, options: Options
) -> tuple[tuple[Array, Array, Array], Details]:
    """The automatic penalty, with the weight and the length that are its units."""
    fit, degree = solve(problem, pieces, options), options.degree
    assert fit.penalty is not None
    span = lax.stop_gradient(fit.knots[-degree - 1] - fit.knots[degree])
    return (poison(fit.penalty, all_finite(fit.coefficients)), fit.heaviest, span), fit.details


@compiled("power")
def _in_own_units(penalty: Array, weight: Array, length: Array, power: int) -> tuple[Array, Array]:
    """From the units in which this weight and this length are 1."""
    own = per_width(penalty * weight, 1 / length, power)
    in_range = (own >= jnp.finfo(own.dtype).tiny) & (own < jnp.inf)
    return poison(own, in_range), in_range | jnp.isnan(penalty)
