"""Sites as surveys give them: dense along some curves or in some patches, and absent between."""

import numpy as np


def _turned(rng, points):
    angle = rng.uniform(0, np.pi)
    cos, sin = np.cos(angle), np.sin(angle)
    return (points - 0.5) @ np.array([[cos, sin], [-sin, cos]]) + 0.5


def _jittered(rng, points):
    return points + rng.choice([0, 1e-7, 1e-5, 1e-3]) * rng.normal(size=points.shape)


def _polar(radii, angles):
    return 0.5 + np.c_[radii * np.cos(angles), radii * np.sin(angles)]


def lines(rng):
    along, across = np.linspace(0, 1, rng.integers(30, 150)), np.linspace(0, 1, rng.integers(2, 9))
    points = _jittered(rng, np.stack(np.meshgrid(along, across), axis=-1).reshape(-1, 2))
    return _turned(rng, points) if rng.random() < 0.5 else points


def tracks(rng):
    """Straight, and crossing one another."""
    along = np.linspace(0, 1, rng.integers(30, 100))[:, None]
    ends = rng.random((rng.integers(3, 8), 2, 2))
    return _jittered(rng, np.concatenate([a + along * (b - a) for a, b in ends]))


def rings(rng):
    count, each = rng.integers(1, 7), rng.integers(20, 120)
    radii = np.repeat(np.arange(1, count + 1) / (2 * count), each)
    turns = np.arange(each) / each + rng.integers(2) * rng.random((count, 1))
    return _jittered(rng, _polar(radii, 2 * np.pi * turns.ravel()))


def spirals(rng):
    along = np.linspace(0.05, 1, rng.integers(100, 600))
    return _jittered(rng, _polar(along / 2, 2 * np.pi * rng.uniform(1.5, 6) * along))


def clusters(rng):
    count, width = rng.integers(1, 9), 10 ** rng.uniform(-3, -1.3)
    centres = np.repeat(rng.uniform(0.15, 0.85, (count, 2)), rng.integers(10, 60), axis=0)
    points = centres + width * rng.normal(size=centres.shape)
    return points if count > 4 else np.r_[points, [[0, 0], [0, 1], [1, 0], [1, 1]]]


def borders(rng):
    axis = np.linspace(0, 1, rng.integers(5, 40))
    points = np.stack(np.meshgrid(axis, axis), axis=-1).reshape(-1, 2)
    return _jittered(rng, points[((points == 0) | (points == 1)).any(axis=1)])


def rounded_curves(rng):
    return np.round(rng.choice([lines, rings, spirals])(rng), rng.integers(2, 5))


def rounded_scatter(rng):
    return np.round(rng.random((rng.integers(50, 600), 2)), rng.integers(1, 3))


KINDS = (lines, tracks, rings, spirals, clusters, borders, rounded_curves, rounded_scatter)


def layout(seed):
    """Distinct sites in about the unit square. The kinds take turns."""
    return np.unique(KINDS[seed % len(KINDS)](np.random.default_rng(seed)), axis=0)
