"""Exact max-marginals of an assignment problem, from one solution and shortest paths.

Each assigned pair is a node, numbered by its column, and one more node stands for everything
unassigned. An edge p → q costs what is lost when p's row leaves its column and takes q's. Forcing
a pairing displaces one row and frees one column, and the cheapest repair is the shortest path from
the one to the other. Edges can be negative, but optimality rules out negative cycles.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator

import numpy as np

from plmb_tracker.arrays import Floats, Indices
from plmb_tracker.core.assignment import best_matching, clusters_of, renumbered
from plmb_tracker.core.indexing import group_starts

_ONE_CLUSTER = 32  # nodes: up to here, finding the clusters costs more than it saves
_FEW = 300  # edges of any gain; among more, some nearly always compete
_WIDTHS = (4, 16, 64, 200)  # clusters are padded to these sizes and solved together,
_BATCH_CELLS = 2_000_000  # in tables of at most this many distances


def max_marginals(
    rows: Indices,
    columns: Indices,
    gains: Floats,
    shape: tuple[int, int],
    approximations: Counter[str],
) -> tuple[Floats, Floats]:
    """Return what the rest of the problem says about each edge and about each column.

    With M the best total log gain: for an edge, M(without its row and column) − M(without its
    row), which is at most 0; for a column, M(some row takes it) − M(no row does).
    """
    free = shape[1]
    # An edge of no gain is in no best assignment and on no shortest path.
    strong = (gains > 0).nonzero()[0]
    strong_rows, strong_columns, strong_gains = rows[strong], columns[strong], gains[strong]
    if _are_uncontested(strong_rows, strong_columns):
        return _uncontested(rows, columns, gains, strong, shape)
    chosen = best_matching(strong_rows, strong_columns, strong_gains, approximations)
    pairs = strong_columns[chosen]
    nodes = np.full(shape[0] + free, free)
    row_node, column_node = nodes[: shape[0]], nodes[shape[0] :]
    row_node[strong_rows[chosen]] = column_node[pairs] = pairs
    held = np.zeros(free + 1)
    held[pairs] = strong_gains[chosen]

    source, target = row_node[rows], column_node[columns]
    cost = held[source] - gains
    to_free, from_free = held.copy(), np.zeros(free + 1)
    np.minimum.at(to_free, source, np.where(target == free, cost, np.inf))
    np.minimum.at(from_free, target, np.where(source == free, cost, np.inf))
    to_free[free] = from_free[free] = 0.0
    direct = np.where(source == target, 0.0, np.inf)
    between = ((source != target) & (np.maximum(source, target) < free)).nonzero()[0]
    if len(between) and gains[between].max() > 0:
        direct[between] = _through_pairs(
            source[between], target[between], cost[between], to_free, from_free, approximations
        )

    entry = from_free[source]
    repair = np.minimum(direct, to_free[target] + entry)
    taken = np.full(free, -np.inf)
    np.maximum.at(taken, columns, -cost - repair)
    return np.minimum(entry - repair, 0.0), taken + to_free[column_node]


def _are_uncontested(rows: Indices, columns: Indices) -> bool:
    """Are these few edges, of which no two that differ share an end?"""
    if len(rows) >= _FEW:
        return False
    edges = set(zip(rows.tolist(), columns.tolist()))
    return len({row for row, _ in edges}) == len({column for _, column in edges}) == len(edges)


def _uncontested(
    rows: Indices, columns: Indices, gains: Floats, strong: Indices, shape: tuple[int, int]
) -> tuple[Floats, Floats]:
    """Return the same where no two pairs of any gain share an end, as in most scans."""
    of_row, of_column, owner = np.zeros(shape[0]), np.zeros(shape[1]), np.zeros(shape[1], np.intp)
    np.maximum.at(of_row, rows, gains)
    owner[columns[strong]], of_column[columns[strong]] = rows[strong], of_row[rows[strong]]
    is_own = (owner[columns] == rows) & (of_column[columns] > 0)
    taken = np.full(shape[1], -np.inf)
    np.maximum.at(taken, columns, gains - of_row[rows] * ~is_own)
    return -of_column[columns] * ~is_own, taken


def _through_pairs(
    source: Indices,
    target: Indices,
    cost: Floats,
    to_free: Floats,
    from_free: Floats,
    approximations: Counter[str],
) -> Floats:
    """Return each edge's shortest way back past pairs alone, and shorten the free node's paths."""
    nodes, ends = renumbered(np.concatenate((source, target)))
    source, target = ends[: len(source)], ends[len(source) :]
    back = np.full(len(source), np.inf)
    for members, cluster, slot, width in _batches(source, target, len(nodes), approximations):
        edges = (cluster[source] >= 0).nonzero()[0]
        start, end = source[edges], target[edges]
        distance = np.full((cluster.max() + 1, width, width), np.inf)
        distance[:, np.arange(width), np.arange(width)] = 0.0
        np.minimum.at(distance, (cluster[start], slot[start], slot[end]), cost[edges])
        for via in range(width):
            np.minimum(distance, distance[:, :, via, None] + distance[:, None, via], out=distance)
        back[edges] = distance[cluster[start], slot[end], slot[start]]
        place, padded = (cluster[members], slot[members]), np.full(distance.shape[:2], np.inf)
        for paths, steps in ((to_free, distance), (from_free, distance.swapaxes(1, 2))):
            padded[place] = paths[nodes[members]]
            paths[nodes[members]] = (steps + padded[:, None]).min(axis=2)[place]
    return back


def _batches(
    source: Indices, target: Indices, count: int, approximations: Counter[str]
) -> Iterator[tuple[Indices, Indices, Indices, int]]:
    """Yield clusters of like size: their nodes, each node's cluster (or -1) and slot, the width."""
    everything = np.arange(count)
    if count <= _ONE_CLUSTER:
        yield everything, np.zeros(count, np.intp), everything, count
        return
    label = clusters_of(source, target, count)
    order = label.argsort(kind="stable")
    slot = np.empty(count, np.intp)
    slot[order] = everything - group_starts(label[order])[label[order]]
    size = np.bincount(label)[label]
    if size.max() > _WIDTHS[-1]:
        approximations["short repairs"] += 1
    for narrower, width in zip((0, *_WIDTHS), _WIDTHS):
        members = ((size > narrower) & (size <= width)).nonzero()[0]
        if not len(members):
            continue
        batch, place = np.divmod(renumbered(label[members])[1], _BATCH_CELLS // width**2)
        for number in range(batch.max() + 1):
            own, cluster = members[batch == number], np.full(count, -1)
            cluster[own] = place[batch == number]
            yield own, cluster, slot, int(size[own].max())
