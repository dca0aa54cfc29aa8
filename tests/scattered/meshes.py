"""Meshes that are easy, and meshes that are not."""

import itertools

import numpy as np
from scipy.spatial import Delaunay


def random_points(n, d, seed=0):
    return np.random.default_rng(seed).random((n, d))


def smooth(points):
    return np.sin(3 * points[:, 0]) * np.cos(2 * points[:, 1]) + points[:, -1] ** 2


def lattice(n, d):
    return np.array(list(itertools.product(range(n), repeat=d)), float)


def rotation(d, seed):
    return np.linalg.qr(np.random.default_rng(seed).normal(size=(d, d)))[0]


def clusters(n, d, width, seed=0):
    rng = np.random.default_rng(seed)
    return rng.random((10, d))[np.arange(n) % 10] + width * rng.normal(size=(n, d))


def with_hole_and_notch(points):
    """Delaunay's simplices without some, shuffled, and with their corners in any order."""
    simplices, rng = Delaunay(points).simplices, np.random.default_rng(0)
    centres = points[simplices].mean(axis=1)
    hole = np.linalg.norm(centres - 0.4, axis=1) < 0.22
    notch = (centres[:, 0] > 0.7) & (abs(centres[:, 1] - 0.5) < 0.1)
    return rng.permuted(rng.permutation(simplices[~hole & ~notch]), axis=1)


def on_faces(points, faces, count, seed=0):
    """Random points of these faces, or of edges if the rows are pairs."""
    rng = np.random.default_rng(seed)
    weights = rng.dirichlet(np.ones(faces.shape[1]), count)
    return np.einsum("nk,nkd->nd", weights, points[faces[rng.integers(len(faces), size=count)]])


def by_trying_each(points, simplices, values, queries):
    """The linear interpolant, from the barycentric coordinates in every simplex."""
    matrices = np.concatenate([points[simplices], np.ones((*simplices.shape, 1))], axis=2)
    weights = np.c_[queries, np.ones(len(queries))] @ np.linalg.inv(matrices)
    best, rows = weights.min(axis=2).argmax(axis=0), np.arange(len(queries))
    found = (weights[best, rows] * values[simplices[best]]).sum(axis=1)
    return np.where(weights[best, rows].min(axis=1) >= 0, found, np.nan)
