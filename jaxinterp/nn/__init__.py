"""Layers for equinox models. Each takes one example a call; batch them with `jax.vmap`.

Their grids are static, so every array in a layer is a parameter and no optimiser can move a grid.
"""

from ._chebyshev import ChebyshevLayer
from ._monotone import MonotoneSpline
from ._spline import SplineLayer

__all__ = ["ChebyshevLayer", "MonotoneSpline", "SplineLayer"]
