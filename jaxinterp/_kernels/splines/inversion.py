"""Solve p(x) = y on a monotone piecewise polynomial. Nothing here is differentiable."""

import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Bool, Float

from ..._xla.arrays import epsilon, select, take
from ..._xla.lookup import locate
from ..._xla.loops import in_blocks, written_out
from ..._xla.operation import Operation
from ..._xla.sites import Site
from ..._xla.tables import columns_at
from ..polynomials.bracketing import bracketed_root, quadratic_root
from ..polynomials.horner import horner, magnitude
from ..polynomials.real_roots import from_local, monotone_cuts, rounding
from .pieces import Mesh

_QUICK_STEPS, _LEVELS_AT_ONCE = 4, 1 << 11


def invert(
    mesh: Mesh,
    local: Float[Array, "pieces terms"],
    end: Float[Array, ""],
    y: Float[Array, "*query"],
) -> tuple[Float[Array, "*query"], Bool[Array, " pieces"]]:
    """The x in the mesh where the curve is `y`, or NaN; and whether each piece is monotone.

    Whether a level is reached depends on the pieces' ranges alone, not on the search's residual.
    """
    sign = jnp.sign(end - local[0, 0])
    local, end, y = (sign * local).astype(y.dtype), sign * end, sign * y
    empty, terms = mesh[:-1] == mesh[1:], jnp.unstack(local, axis=1)
    levels = jnp.append(select(~empty, terms[0], end), end)

    own = 4 * (rounding(terms) + rounding([levels[1:]]))
    slack = own + rounding([jnp.abs(levels).max()])
    inner = horner([term[:, None] for term in terms], monotone_cuts(local))
    path = jnp.concatenate([inner, levels[1:, None]], axis=1)
    monotone = empty | ((jnp.diff(path) >= -slack[:, None]).all(axis=1) & (sign != 0))

    # The highest level that each piece answers for: its own end, unless the next piece joins it.
    top, rise = inner[:, -1], jnp.abs(inner[:, -1] - terms[0])
    joined = levels[1:] - top <= slack + epsilon(mesh) ** 0.5 * rise
    ceiling = jnp.where(joined, jnp.inf, top + slack)
    levels, ceiling, local = written_out((lax.cummax(levels), ceiling, local))
    index = locate(levels, y)
    t = _position(local, index, y)
    x = from_local(take(mesh, index), take(mesh[1:], index), jnp.where(y >= end, 1, t))
    beyond = jnp.where(empty | (levels[1:] < end), 0, own).max()
    inside = (y >= levels[0] - own[0]) & (y <= take(ceiling, index))
    return jnp.where(jnp.where(y < end, inside, y <= end + beyond), x, jnp.nan), monotone


def _bracketed(local: Array, index: Array, y: Array, site: Site | None = None) -> Array:
    """The t at which the rising piece `index` is nearest to y."""
    start, *rest = columns_at(local, index, site)
    return bracketed_root([start - y, *rest], jnp.zeros_like(y), jnp.ones_like(y))


def _quick_first(site: Site, local: Array, index: Array, y: Array) -> Array:
    """A cubic nearly always settles in one pass, by steps to the root of its osculating parabola.

    Unlike Newton's steps, those are as fast beside a plateau. Only a block of levels that holds an
    unsettled one gets the search.
    """
    if local.shape[1] != 4 or site.spread or site.batch > 1 or y.size < 4 * _LEVELS_AT_ONCE:
        return _bracketed(local, index, y, site)
    start, *rest = columns_at(local, index, site)
    scale = 1 / magnitude(rest)
    d, c, b, a = (term * scale for term in (start - y, *rest))
    t = jnp.clip(-d / (a + b + c), 0, 1)
    for _ in range(_QUICK_STEPS):
        bend = 3 * a * t + b
        t += quadratic_root(horner([d, c, b, a], t), (bend + b) * t + c, bend)
        t = jnp.clip(t, 0, 1)
    settled = jnp.abs(horner([d, c, b, a], t)) <= rounding([d, c, b, a], t)
    t = jnp.where(d >= 0, 0, jnp.where(d + c + b + a <= 0, 1, jnp.where(settled, t, -1)))

    def mend(t: Array, index: Array, y: Array) -> Array:
        return lax.cond((t < 0).any(), lambda: _bracketed(local, index, y, site), lambda: t)

    return in_blocks(mend, _LEVELS_AT_ONCE, t.ravel(), index.ravel(), y.ravel()).reshape(y.shape)


_position = Operation(_bracketed, variants={"cpu": _quick_first}, queries=2)
