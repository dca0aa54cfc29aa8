"""Choose the degree of a series along each axis. As for one variable, the search runs in NumPy."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from .._curves.polynomials.host_bases import Basis
from .._curves.polynomials.series_degree import (
    allowed_tail,
    onto_domain,
    rounding_noise,
    significant_terms,
    tail_size,
)
from .._kernels.scattered.low_discrepancy import scattered_points

MOST_SAMPLES = 1 << 24

# From points, a row each, to the values there.
Sampler = Callable[[np.ndarray], np.ndarray]

_FIRST_SIZE, _LAST_SIZE, _PROBES, _ROWS = 8, 1 << 16, 1 << 13, 1 << 16


def partly_converged_table(
    f: Sampler, box: np.ndarray, bases: Sequence[Basis], degrees: Sequence[int | None], tol: float
) -> np.ndarray:
    """The coefficients, with the `degrees` that are given.

    The values at all the nodes of those axes are the components of one function of the others.
    """
    fixed = [a for a, degree in enumerate(degrees) if degree is not None]
    free = [a for a, degree in enumerate(degrees) if degree is None]
    nodes = [onto_domain(bases[a].nodes(k), box[a]) for a, k in enumerate(degrees) if k is not None]
    shape, in_order = tuple(map(len, nodes)), np.argsort(free + fixed)
    if not fixed:
        return _converged_table(f, box, bases, tol)

    def at_the_nodes(points: np.ndarray) -> np.ndarray:
        def joined(rows: np.ndarray) -> np.ndarray:
            return f(np.c_[points[rows[:, 0].astype(int)], rows[:, 1:]][:, in_order])

        return _table(joined, [np.arange(len(points)), *nodes])

    c = _converged_table(at_the_nodes, box[free], [bases[a] for a in free], tol, free, shape)
    for place, axis in enumerate(fixed, len(free)):
        terms = bases[axis].flat(bases[axis].transform(np.moveaxis(c, place, 0)))
        c = np.moveaxis(terms, 0, place)
    return np.moveaxis(c, range(len(degrees)), free + fixed)


def _converged_table(
    f: Sampler,
    box: np.ndarray,
    bases: Sequence[Basis],
    tol: float,
    numbers: Sequence[int] | None = None,
    fixed_shape: tuple[int, ...] = (),
) -> np.ndarray:
    """The coefficients. An axis grows by half until the last quarter of its terms is noise.

    If the values start with fixed axes, `numbers` are those that the user gives the other axes.
    """
    d, eps = len(bases), float(np.finfo(box.dtype).eps)
    probes = 2 * scattered_points(_PROBES, d) - 1
    probed = f(np.stack(list(map(onto_domain, probes.T, box)), axis=1))
    sizes, previous, growing = [_FIRST_SIZE] * d, [np.array(np.inf)] * d, list(range(d))
    while True:
        axes = [onto_domain(b.points(size), ends) for b, size, ends in zip(bases, sizes, box)]
        blamed = [numbers[axis] for axis in growing] if numbers else growing
        _check_budget((*map(len, axes), *fixed_shape), sizes, blamed)
        values = _table(f, axes)
        scale = np.maximum(np.abs(values).max(axis=tuple(range(d))), np.abs(probed).max(axis=0))
        largest = scale.max(axis=tuple(range(len(fixed_shape))), keepdims=True)
        scale = np.broadcast_to(largest, scale.shape)
        counts, slack, growing = [], 16 * eps * scale, []
        for axis, basis in enumerate(bases):
            lines = np.moveaxis(values, axis, 0).reshape(len(axes[axis]), -1, *scale.shape)
            # The largest that each term is on any line of the table along this axis.
            terms = np.abs(basis.transform(lines)).max(axis=2)
            limit = sizes[axis] * 3 // 4
            floor = rounding_noise(axes[axis], lines, scale[None], eps).max(axis=0)
            rest = tail_size(terms, limit)
            allowed = allowed_tail(d**0.5 * floor, rest, previous[axis], scale, eps, tol / d)
            if (rest <= allowed).all():
                counts.append(significant_terms(terms, limit, eps, allowed, tol / d * scale / 4))
            else:
                growing.append(axis)
                previous[axis] = rest
            slack = slack + 4 * allowed
        if not growing:
            c = _transformed(values, bases, counts)
            excess = np.abs(_at(c, bases, counts, probes) - probed) - slack[None]
            if (excess <= 0).all():
                return c
            worst = probes[np.unravel_index(excess.argmax(), excess.shape)[0]]
            growing = _aliased(f, axes, box, bases, worst, slack / (2 * d)) or list(range(d))
        for axis in growing:
            sizes[axis] += 1 << (sizes[axis].bit_length() - 2)  # 8, 12, 16, 24, 32, …


def _check_budget(shape: tuple[int, ...], sizes: list[int], growing: list[int]) -> None:
    if math.prod(shape) > MOST_SAMPLES or max(sizes) > _LAST_SIZE:
        raise ValueError(
            f"grid_series did not converge along axes {growing}. It would next take {shape} "
            f"samples, beyond the limit of {MOST_SAMPLES:,}, or of {_LAST_SIZE:,} terms on an "
            "axis. f may have a kink, a jump, a narrow feature or noise, or not be periodic along "
            "a Fourier axis. Pass a larger tol= or a degree=, split the domain, or use grid_spline."
        )


def _table(f: Sampler, axes: list[np.ndarray]) -> np.ndarray:
    shape = tuple(map(len, axes))
    count, blocks = math.prod(shape), []
    for start in range(0, count, _ROWS):
        nodes = np.unravel_index(np.arange(start, min(start + _ROWS, count)), shape)
        blocks.append(f(np.stack([x[i] for x, i in zip(axes, nodes)], axis=1)))
    return np.concatenate(blocks).reshape(*shape, *blocks[0].shape[1:])


def _transformed(values: np.ndarray, bases: Sequence[Basis], counts: list[int]) -> np.ndarray:
    for basis, count in zip(bases, counts):
        values = np.moveaxis(basis.flat(basis.transform(values)[:count]), 0, len(bases) - 1)
    return values


def _at(c: np.ndarray, bases: Sequence[Basis], counts: list[int], points: np.ndarray) -> np.ndarray:
    results, width = [], c.size // len(c) + sum(c.shape)
    for block in np.array_split(points, min(1 + len(points) * width // 2**22, len(points))):
        first, *rest = (
            basis.flat(np.moveaxis(basis.matrix(u, count), 0, -1))
            for basis, count, u in zip(bases, counts, block.T)
        )
        total = np.tensordot(first, c, (0, 0))
        for terms in rest:
            total = np.einsum("kq,qk...->q...", terms, total)
        results.append(total)
    return np.concatenate(results)


def _aliased(
    f: Sampler,
    axes: list[np.ndarray],
    box: np.ndarray,
    bases: Sequence[Basis],
    probe: np.ndarray,
    slack: np.ndarray,
) -> list[int]:
    """The axes whose points are too few for the line along them through this probe."""
    point, found = np.array(list(map(onto_domain, probe, box))), []
    for axis, basis in enumerate(bases):
        line = np.tile(point, (len(axes[axis]) + 1, 1))
        line[1:, axis] = axes[axis]
        values = f(line)
        c = basis.transform(values[1:])
        miss = np.tensordot(basis.matrix(probe[axis, None], len(c)), c)[0] - values[0]
        if (np.abs(miss) > slack).any():
            found.append(axis)
    return found
