"""Scattered points and a function on them."""

import numpy as np
import pytest

sweep = pytest.mark.sweep
RANDOM = np.random.default_rng(0).random((20_001, 2))
SITES, QUERIES = RANDOM[:40], RANDOM[40:70]


def wavy(points):
    return np.sin(3 * points[:, 0]) * np.cos(2 * points[:, 1])
