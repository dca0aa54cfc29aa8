"""A linear map of tables, and its transpose."""

from collections.abc import Sequence
from typing import Any, ClassVar, NoReturn, final

import equinox as eqx
import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, Inexact

from .._arguments.checks import check_single
from .._arguments.host import Numbers
from .._arguments.inputs import Data, as_values, precision
from .._arguments.labels import checked_labels
from .._forms.abstract.form import AbstractForm, assemble
from .._xla.compiled import compiled
from .._xla.materialise import materialise
from .._xla.varying import varying_alike
from .steps import Accumulate, Fill, Gather, Repeat, Step

Shape = tuple[int, ...]


@final
class Resampler(AbstractForm):
    """A linear map from tables to values at fixed points, on another grid, or in other bins.

    `resampler`, `regridder` and `rebinner` make one. It is a pytree that holds the weights.

    Attributes:
        in_shape: What the shape of a table starts with. The shape of one value may follow.
        out_shape: Likewise, of a result.

    Example:
        >>> R = ji.resampler([range(4)], [3.75], period=4)
        >>> print(R([0, 1, 2, 4])[0], R.transpose([8]))
        1.0 [6. 0. 0. 2.]
    """

    _steps: tuple[Step, ...]
    # One, or NaN if traced axes were bad. It multiplies every result.
    _unit: Float[Array, ""]
    in_shape: Shape = eqx.field(static=True)
    out_shape: Shape = eqx.field(static=True)

    _FIXED_FIELDS: ClassVar = "_steps", "_unit"

    def __init__(self, *_: Any, **__: Any) -> None:
        raise TypeError("A Resampler is made by the function resampler, regridder or rebinner.")

    def __call__(self, table: Data) -> Inexact[Array, "..."]:
        """The result for this table, which may hold NaN."""
        given, table = table, self._checked("table", table, "in_shape")
        if self._only_copies():
            table = checked_labels("table", given, table, None)
        at_points = [s.first for s in self._steps if isinstance(s, Gather)]
        if len(at_points) == 1:
            return _apply_at_points(self, table, at_points[0])
        return _apply(self, table)

    def transpose(self, values: Data) -> Inexact[Array, "..."]:
        """The adjoint, which deposits the values on the table with the same weights.

        Nothing is conjugated. A value whose result would be NaN or a fill is left out.
        """
        return _transpose(self, self._checked("values", values, "out_shape"))

    def __matmul__(self, _: object) -> NoReturn:
        raise TypeError(
            "A Resampler is called, as in R(table) and R.transpose(values). For a matrix, use "
            "to_scipy(R)."
        )

    def _only_copies(self) -> bool:
        """Whether each result is one entry of the table, as with `"nearest"` on every axis."""
        return all(
            step.terms == 1 if isinstance(step, Gather) else isinstance(step, Repeat | Fill)
            for step in self._steps
        )

    def _checked(self, name: str, given: Data, which: str) -> Numbers:
        check_single(self._unit.shape, "resamplers", "p(table)")
        array, shape = as_values(name, given, precision(given, self._unit)), getattr(self, which)
        if (found := array.shape[: len(shape)]) == shape:
            return array
        fix = "The axes of one value go last; for a batch in front, use jax.vmap."
        has_bins = any(isinstance(step, Accumulate) for step in self._steps)
        if found == shape[::-1]:
            fix = 'It looks transposed: swap its axes, or make it with meshgrid(indexing="ij").'
        elif found == tuple(n + 1 for n in shape) and has_bins:
            fix = "Bins have one entry fewer than edges along each axis."
        raise ValueError(
            f"The shape of {name} must start with this resampler's {which}, {shape}, but it is "
            f"{array.shape}. {fix}"
        )


def from_steps(
    steps: Sequence[Step], valid: Bool[Array, ""], dtype: Any, in_shape: Shape, out_shape: Shape
) -> Resampler:
    """The fills go last, and NaN wins among them."""
    fills = [step for step in steps if isinstance(step, Fill)]
    ordered = [step for step in steps if not isinstance(step, Fill)]
    ordered += sorted(fills, key=lambda step: step.fill == "nan")
    shapes = {"in_shape": in_shape, "out_shape": out_shape}
    return assemble(Resampler, _steps=tuple(ordered), _unit=_one_or_nan(valid, dtype), **shapes)


@compiled("dtype")
def _one_or_nan(valid: Array, dtype: Any) -> Array:
    return jnp.where(valid, 1, jnp.nan).astype(dtype)


def _take_steps(R: Resampler, c: Array) -> Array:
    for k, step in enumerate(R._steps):
        c = jnp.moveaxis(c, step.axis, 0) if step.axis else c
        if (k or step.axis) and isinstance(step, Gather | Accumulate):
            c = materialise(c)
        c = step.apply(c)
        c = jnp.moveaxis(c, 0, step.axis) if step.axis else c
    return c


def _run(R: Resampler, table: Array) -> Array:
    c = _take_steps(R, table.astype(jnp.result_type(table, R._unit))) * R._unit
    # XLA would repeat a long sum in each of its uses, and store its terms.
    return materialise(c) if any(isinstance(s, Gather) and s.terms > 4 for s in R._steps) else c


_apply = compiled()(_run)


@compiled(pointwise="like")
def _apply_at_points(R: Resampler, table: Array, like: Array) -> Array:
    """The result is sharded `like` the points."""
    return _run(R, table)


@compiled()
def _transpose(R: Resampler, values: Array) -> Array:
    """Under `shard_map`, each device deposits its own values alone."""
    values = values.astype(jnp.result_type(values, R._unit))
    zeros = jnp.zeros(R.in_shape + values.shape[len(R.out_shape) :], values.dtype)
    R, values, zeros = varying_alike((R, values, zeros))
    (table,) = jax.linear_transpose(lambda table: _take_steps(R, table), zeros)(values)
    # Bad axes must also spoil the nodes that got no deposit, which may be all of them.
    return table * R._unit
