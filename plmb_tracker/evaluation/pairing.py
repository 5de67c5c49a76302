"""Pairing true targets with tracks, at a cost that grows with the near pairs alone."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import TypeAlias, TypeVar

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import min_weight_full_bipartite_matching
from scipy.spatial import cKDTree
from scipy.spatial.distance import cdist

from plmb_tracker.arrays import Array
from plmb_tracker.core.assignment import clusters_of
from plmb_tracker.core.tracks import Tracks
from plmb_tracker.models.truth import Truth

_SMALL_CELLS = 40_000  # up to here a full matrix is quicker than a tree or a search for clusters
_MOST_CELLS = 25_000_000  # in a full matrix
_PARTS = 8
_Stamps = TypeVar("_Stamps", int, Array)
Frame: TypeAlias = Truth | Tracks  # who is where at one time


@dataclass(frozen=True)
class Moment:
    """The targets and the tracks of one time, each numbered from 0 over the whole run."""

    targets: Array
    tracks: Array
    near_targets: Array  # these three list the pairs within the cut-off
    near_tracks: Array
    squared_distances: Array


def millisecond(stamp: _Stamps) -> _Stamps:
    """Return the key under which two files' times count as the same."""
    return (stamp + 500_000) // 1_000_000


def side_by_side(truth: Iterable[Frame], tracks: Iterable[Frame]) -> Iterator[tuple[Array, ...]]:
    """Yield the targets, their positions, the tracks and theirs, for each time in either input."""
    sides = _numbered(truth), _numbered(tracks)
    nothing = np.empty(0, np.int64), np.empty((0, 2))
    for time in sorted({*sides[0], *sides[1]}):
        yield *sides[0].get(time, nothing), *sides[1].get(time, nothing)


def moments(truth: Iterable[Frame], tracks: Iterable[Frame], cutoff: float) -> Iterator[Moment]:
    """Yield a moment for each time in either input."""
    for targets, actual, labels, estimated in side_by_side(truth, tracks):
        rows, columns, squared = near(actual, estimated, cutoff)
        yield Moment(targets, labels, targets[rows], labels[columns], squared)


def paths_of(frames: Iterable[Frame]) -> dict[object, tuple[Array, ...]]:
    """Return for each identity the numbers of its frames, their stamps and its positions."""
    sightings = defaultdict(list)
    for number, frame in enumerate(frames):
        for name, position in zip(frame.ids.tolist(), frame.positions):
            sightings[name].append((number, frame.stamp, position))
    return {name: tuple(map(np.array, zip(*rows))) for name, rows in sightings.items()}


def best_pairs(rows: Array, columns: Array, gains: Array) -> Array:
    """Return the indices of the pairs in the one-to-one choice with the largest total gain."""
    row_ids, rows = np.unique(rows, return_inverse=True)
    column_ids, columns = np.unique(columns, return_inverse=True)
    height, width = len(row_ids), len(column_ids)
    if height == width == len(gains):
        return np.arange(height)
    if height * width > _SMALL_CELLS:
        cluster = clusters_of(rows, height + columns, height + width)
        if cluster.any():  # clusters are independent, and the solvers are worse than linear
            parts = (np.flatnonzero(cluster[rows] % _PARTS == part) for part in range(_PARTS))
            return np.concatenate([p[best_pairs(rows[p], columns[p], gains[p])] for p in parts])
    if height * width <= _MOST_CELLS:
        table = np.zeros((height, width))
        table[rows, columns] = gains
        row, column = linear_sum_assignment(table, maximize=True)
    else:
        # Each row has a column of its own for staying single. A cost of zero would mean no edge.
        spare, top = np.arange(height), gains.max() + 1.0
        costs = np.append(top - gains, np.full(height, top))
        ends = np.append(rows, spare), np.append(columns, width + spare)
        row, column = min_weight_full_bipartite_matching(csr_matrix((costs, ends)))
    partner = np.full(height, -1)
    partner[row] = column
    return np.flatnonzero(partner[rows] == columns)


def distinct_pairs(rows: Array, columns: Array) -> tuple[Array, Array, Array]:
    """Return the distinct (row, column) pairs, and which of them each given pair is."""
    keys, which = np.unique(rows << 32 | columns, return_inverse=True)
    return keys >> 32, keys & 0xFFFFFFFF, which


def _numbered(frames: Iterable[Frame]) -> dict[int, tuple[Array, Array]]:
    numbers: dict[object, int] = {}
    by_time: dict[int, tuple[Array, Array]] = {}
    for frame in frames:
        time, positions = millisecond(frame.stamp), frame.positions
        ids = np.array([numbers.setdefault(i, len(numbers)) for i in frame.ids.tolist()], np.int64)
        if time in by_time:  # of two positions within a millisecond, the later stands
            ids, first = np.unique(np.append(ids, by_time[time][0]), return_index=True)
            positions = np.vstack([positions, by_time[time][1]])[first]
        by_time[time] = ids, positions
    return by_time


def near(first: Array, second: Array, cutoff: float) -> tuple[Array, Array, Array]:
    """Return the pairs within the cut-off, and their squared distances, in the axes both have."""
    first, second = first[:, : second.shape[1]], second[:, : first.shape[1]]
    if len(first) * len(second) <= _SMALL_CELLS:
        squared = cdist(first, second, "sqeuclidean")
        rows, columns = np.nonzero(squared <= cutoff**2)
        return rows, columns, squared[rows, columns]
    pairs = cKDTree(first).sparse_distance_matrix(cKDTree(second), cutoff, output_type="ndarray")
    return pairs["i"], pairs["j"], pairs["v"] ** 2
