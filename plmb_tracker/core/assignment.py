"""The optimal assignment of a sparse set of gains, cluster by cluster."""

from __future__ import annotations

from collections import Counter

import numpy as np

from plmb_tracker.arrays import Floats, Indices, Integers
from plmb_tracker.core.indexing import group_starts

try:
    import lap
except ImportError:  # rosdep has no key for it
    lap = None

_BLOCK = 96  # edges: small clusters are solved together, about this many at a time
_MAX_CELLS = 500**2
_GREEDY_PASSES = 16


def best_matching(
    rows: Indices, columns: Indices, gains: Floats, approximations: Counter[str]
) -> Indices:
    """Return the edges, no two in one row or column, of greatest total gain.

    Gains are positive, and a pair may have several edges.
    """
    if len(rows) < 2:
        return np.arange(len(rows))
    edges = (-gains).argsort(kind="stable")
    rows, columns = rows[edges], columns[edges]
    row_best, column_best = _first_of(rows), _first_of(columns)
    is_best = row_best == np.arange(len(rows))
    # A row is settled if no other row has an edge in any of its columns.
    shared = (rows[column_best] != rows).nonzero()[0]
    if not len(shared):
        return edges[is_best]
    contested = np.zeros(rows.max() + 1, bool)
    contested[rows[shared]] = contested[rows[column_best[shared]]] = True
    is_open = contested[rows]
    chosen = [(is_best & ~is_open).nonzero()[0]]
    open_edges = is_open.nonzero()[0]
    for block in _blocks(open_edges, rows, columns):
        chosen.append(
            block[_solve(rows[block], columns[block], gains[edges[block]], approximations)]
        )
    return edges[np.concatenate(chosen)]


def clusters_of(sources: Indices, targets: Indices, count: int) -> Indices:
    """Return the connected component of each of `count` nodes, numbered by their first nodes.

    Each pass hooks roots to lower ones along the edges. SciPy takes longer to set up its graph.
    """
    roots = nodes = np.arange(count)
    while len(apart := (sources != targets).nonzero()[0]):
        sources, targets, roots = sources[apart], targets[apart], roots.copy()
        np.minimum.at(roots, np.maximum(sources, targets), np.minimum(sources, targets))
        while (roots != (lower := roots[roots])).any():
            roots = lower
        sources, targets = roots[sources], roots[targets]
    return ((roots == nodes).cumsum() - 1)[roots]


def renumbered(values: Integers) -> tuple[Indices, Indices]:
    """Return the distinct non-negative values, and each value's rank among them."""
    used = np.zeros(values.max() + 1, bool)
    used[values] = True
    return used.nonzero()[0], (used.cumsum() - 1)[values]


def _first_of(values: Integers) -> Indices:
    """Return, for each item, the index of the first item with the same value."""
    first = np.empty(np.maximum.reduce(values) + 1, np.intp)
    first[values] = len(values)
    np.minimum.at(first, values, np.arange(len(values)))
    return first[values]


def _blocks(edges: Indices, rows: Indices, columns: Indices) -> list[Indices]:
    """Split the edges into independent blocks, keeping their order within each cluster."""
    if len(edges) <= 2 * _BLOCK:
        return [edges]
    row, offset = rows[edges], rows.max() + 1
    cluster = clusters_of(row, columns[edges] + offset, offset + columns.max() + 1)[row]
    order = cluster.argsort(kind="stable")
    starts = group_starts(cluster[order])
    return np.split(edges[order], starts[group_starts(starts // _BLOCK)][1:])


def _solve(rows: Indices, columns: Indices, gains: Floats, approximations: Counter[str]) -> Indices:
    """Solve one block, whose edges come by falling gain within each cluster."""
    (row_ids, rows), (column_ids, columns) = renumbered(rows), renumbered(columns)
    if len(row_ids) * len(column_ids) > _MAX_CELLS:
        approximations["greedy assignments"] += 1
        return _greedy(rows, columns)
    cost = np.zeros((len(row_ids), len(column_ids)))
    np.minimum.at(cost, (rows, columns), -gains)
    if lap is not None and max(cost.shape) ** 2 <= _MAX_CELLS:  # lap pads to a square
        column_of = lap.lapjv(cost, extend_cost=True, return_cost=False)[0]
    else:
        from scipy.optimize import linear_sum_assignment  # It is slow to import.

        column_of = np.full(len(row_ids), -1)
        assigned, column_of[assigned] = linear_sum_assignment(cost)
    matched = (column_of[rows] == columns).nonzero()[0]
    return matched[_first_of(rows[matched]) == np.arange(len(matched))]


def _greedy(rows: Indices, columns: Indices) -> Indices:
    """Take the edges that are best for both their ends, and repeat on what is left."""
    left, chosen = np.arange(len(rows)), []
    for _ in range(_GREEDY_PASSES):
        row, column, own = rows[left], columns[left], np.arange(len(left))
        mutual = (_first_of(row) == own) & (_first_of(column) == own)
        chosen.append(left[mutual])
        left = left[~np.isin(row, row[mutual]) & ~np.isin(column, column[mutual])]
        if not len(left):
            break
    return np.concatenate(chosen)
