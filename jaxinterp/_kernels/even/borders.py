"""How an array of pixels goes on beyond its ends, and where a coordinate falls in it.

Pixel i lies at the coordinate i, and cell i runs from there to the next pixel. A coordinate that is
outside is moved into an equivalent cell, by arithmetic on whole numbers, so nothing is rounded. The
array then needs only a few more pixels at each end, and every query reads neighbouring ones.
"""

from typing import Any, Literal, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Bool, Float, Int, Shaped

from ..._xla.arrays import by_parts, nearest_integer, zero_padded
from ..._xla.materialise import materialise
from ..._xla.operation import Operation, Primals, Tangents, zeros_if_none
from ..._xla.targets import Target
from .coordinates import Coordinate

# SciPy's names. Each "grid-" border treats the pixels as squares, and the others as points.
Border = Literal["constant", "grid-constant", "nearest", "mirror", "reflect", "wrap", "grid-wrap"]

_LONGEST_AXIS_IN_FLOATS = 1 << 21


class Located(NamedTuple):
    # The first entry that each query reads, in the array with its `margins`.
    start: Int[Array, "*query"]
    # The position between two knots of the B-splines, from 0 to 1.
    t: Float[Array, "*query"]
    # Whether the result is the fill value itself.
    outside: Bool[Array, "*query"]
    # Whether there is no result: the coordinate is NaN, or too large to place in a period.
    undefined: Bool[Array, "*query"]


def has_fill(border: Border) -> bool:
    return border in ("constant", "grid-constant")


def _period(n: int, border: Border) -> int | None:
    periods = {"mirror": 2 * n - 2, "reflect": 2 * n, "wrap": n - 1, "grid-wrap": n}
    return max(periods[border], 1) if border in periods else None


def _cells(n: int, degree: int, border: Border) -> tuple[int, int]:
    """The lowest and the highest cell that is read. Further out, nothing new happens."""
    beyond = {"nearest": degree // 2, "grid-constant": degree // 2 + 1, "reflect": int(degree > 1)}
    lowest = -beyond.get(border, 0)
    return lowest, max(n - 1 if border == "grid-wrap" else n - 2 - lowest, lowest)


def margins(n: int, degree: int, border: Border) -> tuple[int, int]:
    """How many more coefficients B-splines of this degree need, before and after the n pixels."""
    lowest, highest = _cells(n, degree, border)
    return degree // 2 - lowest, highest + degree // 2 + 2 - n


def extended(
    array: Shaped[Array, "..."], axis: int, widths: tuple[int, int], border: Border, fill: Array
) -> Shaped[Array, "..."]:
    """With so many more pixels at the two ends of the axis.

    For "constant" and "wrap" these are mirror images, since they only shape the spline inside.
    """
    if not any(widths):
        return array
    return _extended([array, fill], axis=axis, widths=widths, border=border)


def _extend(arrays: list[Array], *, axis: int, widths: tuple[int, int], border: Border) -> Array:
    (array, fill), (before, after) = arrays, widths
    n = array.shape[axis]
    if border == "grid-constant":
        # With the fill in `lax.pad`, its gradient would be a difference of two long sums.
        padded = zero_padded(array, *[(0, 0)] * axis, widths)
        index = lax.broadcasted_iota(jnp.int32, padded.shape, axis)
        return materialise(jnp.where((index >= before) & (index < before + n), padded, fill))

    def pixels(indices: Int[np.ndarray, " width"]) -> Array:
        sources = _sources(indices, n, border).astype(np.int32)
        index = (slice(None),) * axis + (sources,)
        # The gradient is a scatter, and a GPU has no atomic addition of complex numbers.
        return by_parts(lambda part: part.at[index].get(mode="promise_in_bounds"), array)

    parts = [pixels(np.arange(-before, 0))] if before else []
    parts += [array, pixels(np.arange(n, n + after))] if after else [array]
    return materialise(lax.concatenate(parts, axis))


def _extend_on_accelerator(
    _: Target, arrays: list[Array], *, axis: int, widths: tuple[int, int], border: Border
) -> Array:
    """A plain padding fuses into the kernel that reads it."""
    if border != "grid-constant":
        return _extend(arrays, axis=axis, widths=widths, border=border)
    array, fill = arrays
    return lax.pad(
        array, fill, [(*widths, 0) if a == axis else (0, 0, 0) for a in range(array.ndim)]
    )


def _extend_jvp(_: Array, primals: Primals, tangents: Tangents, **options: Any) -> Array:
    return _extended(list(map(zeros_if_none, tangents[0], primals[0])), **options)


# As an operation, it is also transposed under the x64 setting of its call.
_extended: Operation = Operation(
    _extend,
    variants={"accelerator": _extend_on_accelerator},
    jvp=_extend_jvp,
    for_taylor_mode=_extend,
)


def _sources(
    indices: Int[np.ndarray, " width"], n: int, border: Border
) -> Int[np.ndarray, " width"]:
    """The pixel that stands at each index."""
    if border == "nearest" or n == 1:
        return np.clip(indices, 0, n - 1)
    if border == "grid-wrap":
        return indices % n
    if border == "reflect":
        return np.minimum(indices % (2 * n), (-1 - indices) % (2 * n))
    return np.minimum(indices % (2 * n - 2), -indices % (2 * n - 2))


def locate(
    coordinate: Coordinate, n: int, degree: int, border: Border, padding: int = 0
) -> Located:
    """On an axis of n pixels, of which so many lie before the coordinate 0.

    At a kink, the derivative is the right-hand one.
    """
    period = _period(n, border)
    if period or coordinate.whole is not None or n > _LONGEST_AXIS_IN_FLOATS:
        cell, fraction, near = _in_integers(coordinate, wide=bool(period))
    else:  # A conversion is slow, and the fraction is computed again for each channel.
        cell = jnp.floor(lax.stop_gradient(coordinate.rest))
        fraction = coordinate.rest - cell
    cell = cell + padding if padding else cell
    undefined = ~near if period else jnp.isnan(coordinate.rest)

    outside = jnp.zeros_like(undefined)
    if border == "constant":
        outside = (cell < 0) | (cell >= n) | ((cell == n - 1) & (fraction > 0))
    if period:
        cell, fraction = _folded(cell, fraction, n, period, degree, border)
    cell, fraction = _clamped(cell, fraction, n, degree, border)
    start = nearest_integer(cell) if cell.dtype.kind == "f" else cell.astype(jnp.int32)
    if degree % 2 == 0:  # The knots lie halfway between the pixels.
        upper_half = fraction >= 0.5
        start += upper_half.astype(jnp.int32)
        fraction = jnp.where(upper_half, fraction - 0.5, fraction + 0.5)
    return Located(start - _cells(n, degree, border)[0], fraction, outside, undefined)


def _in_integers(coordinate: Coordinate, *, wide: bool) -> tuple[Array, Array, Array]:
    """The cell, the position in it, and whether the coordinate is near enough for those."""
    x, whole = coordinate
    integer = np.dtype(f"int{8 * x.dtype.itemsize}" if wide else "int32")
    limit = 2.0 ** (8 * integer.itemsize - 2)
    near = jnp.abs(x) < limit
    finite = jnp.where(near, x, jnp.where(x > 0, limit, -limit).astype(x.dtype))
    floor = jnp.floor(lax.stop_gradient(finite))
    cell = floor.astype(integer)
    return cell if whole is None else cell + whole, finite - floor, near


def _folded(
    cell: Array, fraction: Array, n: int, period: int, degree: int, border: Border
) -> tuple[Array, Array]:
    """The equivalent place in the first period, or in its first half if that is reflected."""
    place = cell % period
    if border == "grid-wrap":
        return place, fraction
    if border == "wrap":
        # The first and the last pixel overlap. SciPy takes the last there, and at negative turns.
        last = (place == 0) & (fraction == 0) & ((cell < 0) | (cell == n - 1))
        return jnp.where(last, n - 2, place), jnp.where(last, fraction + 1, fraction)
    reflected = place >= period // 2
    backwards = 1 - fraction
    if border == "mirror" and degree == 0:
        # SciPy rounds a tie up after it reflects, but in this one cell it rounds first.
        backwards = jnp.where((place == n - 1) & (cell > 0) & (fraction == 0.5), 0, backwards)
    image = (period - 1 if border == "mirror" else period - 2) - place
    return jnp.where(reflected, image, place), jnp.where(reflected, backwards, fraction)


def _clamped(
    cell: Array, fraction: Array, n: int, degree: int, border: Border
) -> tuple[Array, Array]:
    """Beyond the cells that are read, a query stays at their end."""
    lowest, highest = _cells(n, degree, border)
    if n == 1 and border != "grid-constant":
        return jnp.full_like(cell, lowest), jnp.zeros_like(fraction)
    if border in ("mirror", "wrap", "grid-wrap"):
        return cell, fraction
    # With "constant", the last pixel has no right-hand derivative, so it keeps the left-hand one.
    at_end = jnp.where(cell == n - 1, fraction + 1, 1) if border == "constant" else 1
    past_start, past_end = cell >= lowest, cell > highest
    return (
        jnp.where(past_start, jnp.where(past_end, highest, cell), lowest),
        jnp.where(past_start, jnp.where(past_end, at_end, fraction), 0),
    )
