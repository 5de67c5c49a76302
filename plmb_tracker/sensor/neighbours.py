"""The nearest points, by whichever way is quicker for their number."""

from __future__ import annotations

import numpy as np
from scipy.spatial import cKDTree
from scipy.spatial.distance import cdist

from plmb_tracker.arrays import Array, Floats, PointRows

_ALL_PAIRS = 5_000  # up to here, measuring every pair beats a tree


def nearest(points: PointRows, among: PointRows, count: int = 1) -> tuple[Array, Array]:
    """Return the distances and the rows of each point's nearest, as (n, count), nearest first."""
    if len(points) * len(among) > _ALL_PAIRS:
        return cKDTree(among, balanced_tree=False).query(points, list(range(1, count + 1)))
    distances = cdist(points, among)
    if count == 1:
        return np.minimum.reduce(distances, 1, keepdims=True), distances.argmin(1, keepdims=True)
    rows = distances.argsort()[:, :count]
    return distances[np.arange(len(rows))[:, None], rows], rows


def kth_distance(points: PointRows, tree: cKDTree, k: int) -> Floats:
    """Return the distance from each point to its k-th nearest in a tree."""
    if len(points) * tree.n * k > _ALL_PAIRS:
        return tree.query(points, k)[0][:, -1]
    return np.partition(cdist(points, tree.data), k - 1)[:, k - 1]
