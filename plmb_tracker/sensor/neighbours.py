"""The nearest points, by whichever way is quicker for their number."""

from __future__ import annotations

import numpy as np
from scipy.spatial import cKDTree
from scipy.spatial.distance import cdist

from plmb_tracker.arrays import Array, PointRows

_ALL_PAIRS = 40_000  # up to here, measuring every pair beats a tree


def nearest(points: PointRows, among: PointRows, count: int = 1) -> tuple[Array, Array]:
    """Return the distances and the rows of each point's nearest, as (n, count), nearest first."""
    if len(points) * len(among) > _ALL_PAIRS:
        return cKDTree(among, balanced_tree=False).query(points, list(range(1, count + 1)))
    squared, each = cdist(points, among, "sqeuclidean"), np.arange(len(points))
    least, rows = np.empty((count, len(points))), np.empty((count, len(points)), np.intp)
    for rank in range(count):  # For one or two, this is quicker than sorting.
        rows[rank] = squared.argmin(axis=1)
        least[rank], squared[each, rows[rank]] = squared[each, rows[rank]], np.inf
    return np.sqrt(least.T), rows.T
