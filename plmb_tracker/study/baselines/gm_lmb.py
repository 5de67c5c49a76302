"""The probabilistic Gaussian-mixture LMB density: prediction, update, reduction and GCI fusion.

One value holds the densities of several nodes over the same labels, so that a whole network takes
one pass. Track t of node n is row t × nodes + n.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

from plmb_tracker.arrays import Array, Indices
from plmb_tracker.core.indexing import ranges
from plmb_tracker.evaluation.pairing import distinct_pairs
from plmb_tracker.models.gaussian import log_root
from plmb_tracker.models.scan import Scan
from plmb_tracker.sim.scenes import Scene
from plmb_tracker.study.baselines.kalman import (
    NO_STATES,
    Gaussians,
    in_area,
    in_view,
    peak_clutter,
)

PRUNE = 1e-4  # of a track's existence, and of a component's weight in its track
MERGE = 4.0  # squared Mahalanobis distance
MAX_COMPONENTS = 4
_GATE = 30.0  # squared Mahalanobis distance
_TINY = 1e-300


class GmLmb(NamedTuple):
    """Components with their row and mass. A row's masses sum to its probability of existence.

    They are in order of row, except between an update and its reduction.
    """

    nodes: int
    labels: Array
    row: Array
    mass: Array
    states: Gaussians

    @classmethod
    def empty(cls, nodes: int) -> GmLmb:
        """Return the density with no track."""
        return cls(nodes, np.empty(0, np.int64), np.empty(0, np.int64), np.empty(0), NO_STATES)

    def by_row(self, values: Array) -> Array:
        """Return the sum in each row of a value for each component."""
        return np.bincount(self.row, values, len(self.labels) * self.nodes)

    def existence(self) -> Array:
        """Return each row's probability of existence."""
        return self.by_row(self.mass)

    def take(self, components: Array) -> GmLmb:
        """Return the same tracks with only these components."""
        states = self.states.take(components)
        return self._replace(row=self.row[components], mass=self.mass[components], states=states)

    def components_of(self, rows: Indices) -> tuple[Indices, Indices]:
        """Return the place among `rows` of each of their components, and those components."""
        starts, ends = self.row.searchsorted([rows, rows + 1])
        return ranges(starts, ends - starts)

    def of_nodes(self, nodes: Indices) -> GmLmb:
        """Return the densities of these nodes, in this order. A node may be named many times."""
        rows = np.add.outer(np.arange(len(self.labels)) * self.nodes, nodes).ravel()
        row, components = self.components_of(rows)
        return self.take(components)._replace(nodes=len(nodes), row=row)


class Births(NamedTuple):
    """Detections that may be new targets."""

    node: Array
    points: Array
    existence: Array


def with_tracks(lmb: GmLmb, labels: Array, existence: Array, states: Gaussians) -> GmLmb:
    """Return the density with new tracks, the same at every node."""
    rows = np.arange(len(labels) * lmb.nodes)
    tracks = rows // lmb.nodes
    return GmLmb(
        lmb.nodes,
        np.append(lmb.labels, labels),
        np.append(lmb.row, len(lmb.labels) * lmb.nodes + rows),
        np.append(lmb.mass, existence[tracks]),
        lmb.states.joined(states.take(tracks)),
    )


def predicted(lmb: GmLmb, scene: Scene, survival: float) -> GmLmb:
    """Return the prediction over one period. What leaves the area ends."""
    states = lmb.states.predicted(scene)
    return lmb._replace(mass=lmb.mass * survival * in_area(states.position, scene), states=states)


def updated(
    lmb: GmLmb, scans: Sequence[Scan], scene: Scene, birth_density: float
) -> tuple[GmLmb, Births]:
    """Update each node with its own scan. `birth_density` is new targets a square metre."""
    points = np.vstack([scan.positions for scan in scans])
    seen_by = np.arange(lmb.nodes).repeat([len(scan.positions) for scan in scans])
    sensors = np.array([scan.sensor_position for scan in scans])
    # Clutter and the detection of new targets fade alike with range, so their ratio is constant.
    newborn = birth_density * scene.detection * in_area(points, scene)
    unexplained = peak_clutter(scene) + newborn
    intensity = unexplained * in_view(points, sensors[seen_by], scene) + _TINY

    states, node = lmb.states, lmb.row % lmb.nodes
    seen = lmb.mass * scene.detection * in_view(states.position, sensors[node], scene)
    spread = states.innovation_variance(scene)
    squared = cdist(states.position, points, "sqeuclidean")
    hit, detection = np.nonzero((squared < _GATE * spread[:, None]) & (node[:, None] == seen_by))
    likelihood = np.exp(-squared[hit, detection] / (2 * spread[hit])) / (2 * np.pi * spread[hit])
    silent = np.maximum(1 - lmb.by_row(seen), 1e-15)
    odds = seen[hit] * likelihood / (intensity[detection] * silent[lmb.row[hit]])

    rows, detections, pair = distinct_pairs(lmb.row[hit], detection)
    pair_odds = np.bincount(pair, odds, len(rows))
    available = _availability(rows, detections, pair_odds)
    unpaired = 1 / (1 + np.bincount(rows, pair_odds * available, len(silent)))
    hit_mass = odds * available[pair] * unpaired[lmb.row[hit]]
    posterior = lmb._replace(
        row=np.append(lmb.row, lmb.row[hit]),
        mass=np.append((lmb.mass - seen) * (unpaired / silent)[lmb.row], hit_mass),
        states=states.joined(states.take(hit).corrected(points[detection], scene)),
    )
    free = 1 - np.bincount(detection, hit_mass, len(points))
    existence = free * newborn / unexplained
    likely = existence >= PRUNE
    return posterior, Births(seen_by[likely], points[likely], existence[likely])


def _availability(rows: Array, columns: Array, odds: Array) -> Array:
    """Return how far each pair's detection is left to its track by the other tracks.

    This is loopy belief propagation, which is exact unless tracks and detections form a cycle.
    """
    available = np.ones(len(odds))
    for _ in range(100):
        offers = odds * available
        claims = odds / (1 + np.maximum(np.bincount(rows, offers)[rows] - offers, 0))
        before = available
        available = 1 / (1 + np.maximum(np.bincount(columns, claims)[columns] - claims, 0))
        if (np.abs(available - before) <= 1e-3 * available).all():
            break
    return available


def reduced(lmb: GmLmb) -> GmLmb:
    """Prune, merge and cap each row's components, keeping its existence. Rows come in order."""
    existence = lmb.existence()
    kept = np.flatnonzero(lmb.mass > PRUNE * existence[lmb.row] + _TINY)
    lmb = lmb.take(kept[np.argsort(lmb.row[kept] - lmb.mass[kept] / 2, kind="stable")])
    leader = np.full(len(lmb.row), -1)
    waiting = np.arange(len(lmb.row))
    for _ in range(MAX_COMPONENTS):
        if not len(waiting):
            break
        first = np.diff(lmb.row[waiting], prepend=-1) > 0
        heads = waiting[first]
        leader[heads] = heads
        heads, waiting = heads[first.cumsum()[~first] - 1], waiting[~first]
        near = lmb.states.take(heads).mahalanobis(lmb.states.mean.take(waiting, 2)) <= MERGE
        leader[waiting[near]] = heads[near]
        waiting = waiting[~near]
    lmb = _merged(lmb, leader)
    return lmb._replace(mass=lmb.mass * existence[lmb.row] / lmb.existence()[lmb.row])


def _merged(lmb: GmLmb, leader: Array) -> GmLmb:
    """Match the moments of each leader's group, averaging the spread of its means over x and y."""
    members = np.flatnonzero(leader >= 0)
    leaders, group = np.unique(leader[members], return_inverse=True)
    states, mass = lmb.states.take(members), np.bincount(group, lmb.mass[members])
    share = lmb.mass[members] / mass[group]

    def averaged(values: Array) -> Array:
        return np.array([[np.bincount(group, entry) for entry in row] for row in share * values])

    mean = averaged(states.mean)
    offset = states.mean - mean.take(group, 2)
    cov = averaged(states.cov + np.einsum("ain,ajn->ijn", offset, offset) / 2)
    return lmb._replace(row=lmb.row[leaders], mass=mass, states=Gaussians(mean, cov))


def pruned(lmb: GmLmb) -> GmLmb:
    """Drop the tracks that are unlikely at every node."""
    kept = lmb.existence().reshape(-1, lmb.nodes).max(axis=1) >= PRUNE
    lmb = lmb.take(np.flatnonzero(kept[lmb.row // lmb.nodes]))
    track, node = np.divmod(lmb.row, lmb.nodes)
    return lmb._replace(labels=lmb.labels[kept], row=(kept.cumsum() - 1)[track] * lmb.nodes + node)


def intersected(first: GmLmb, second: GmLmb, weight: float) -> GmLmb:
    """Return first^weight × second^(1 − weight), normalized, row by row (GCI).

    Both must be reduced. As is usual, the power of a mixture is taken component by component. That
    overstates the overlap of near components, so it is held to its true bound of 1.
    """
    i, j = second.components_of(first.row)
    (a, log_a), (b, log_b) = _power(first, weight), _power(second, 1 - weight)
    states, log_fit = a.take(i).times(b.take(j))
    row, mass = first.row[i], np.exp(log_a[i] + log_b[j] + log_fit + 2 * log_root(states.cov))

    exists_a, exists_b = first.existence(), second.existence()
    overlap = np.bincount(row, mass, len(exists_a)) + _TINY
    present = np.minimum(overlap, exists_a**weight * exists_b ** (1 - weight))
    absent = np.maximum(1 - exists_a, 1e-15) ** weight
    absent *= np.maximum(1 - exists_b, 1e-15) ** (1 - weight)
    mass = mass / overlap[row] * (present / (present + absent))[row]
    return first._replace(row=row, mass=mass, states=states)


def _power(lmb: GmLmb, exponent: float) -> tuple[Gaussians, Array]:
    """Return the shape of each component's power, and its log peak but for a power of 2π."""
    mean, cov = lmb.states
    return Gaussians(mean, cov / exponent), exponent * (np.log(lmb.mass) - 2 * log_root(cov))
