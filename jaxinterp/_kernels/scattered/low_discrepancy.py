"""Points that fill a cube evenly, and lie on no grid."""

import numpy as np


def scattered_points(count: int, d: int) -> np.ndarray:
    """Of shape `(count, d)`, in the unit cube: the multiples of an irrational step.

    The step's coordinates are powers of the root of xᵈ⁺¹ = x + 1, which for d = 1 is the golden
    ratio.
    """
    root = 2.0
    for _ in range(60):
        root = (1 + root) ** (1 / (d + 1))
    return np.outer(np.arange(1, count + 1), root ** -np.arange(1.0, d + 1)) % 1
