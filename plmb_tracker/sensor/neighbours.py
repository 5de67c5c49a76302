"""The nearest points, by whichever way is quicker for their number."""

from __future__ import annotations

import numpy as np
from scipy.spatial import cKDTree
from scipy.spatial.distance import cdist

from plmb_tracker.arrays import Array, PointRows

_ALL_PAIRS = 5_000  # up to here, measuring every pair beats a tree


def nearest(points: PointRows, among: PointRows, count: int = 1) -> tuple[Array, Array]:
    """Return the distances and the rows of each point's nearest, as (n, count), nearest first."""
    if len(points) * len(among) > _ALL_PAIRS:
        return cKDTree(among, balanced_tree=False).query(points, list(range(1, count + 1)))
    distances, each = cdist(points, among), np.arange(len(points))[:, None]
    rows = distances.argmin(axis=1)[:, None] if count == 1 else distances.argsort()[:, :count]
    return distances[each, rows], rows
