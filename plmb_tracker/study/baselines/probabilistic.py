"""Trackers on the probabilistic LMB: sequential updates, and GCI at a centre or by consensus."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist

from plmb_tracker.arrays import Array
from plmb_tracker.evaluation.pairing import best_pairs
from plmb_tracker.models.scan import Scan
from plmb_tracker.models.truth import Truth
from plmb_tracker.sim.scenes import Scene, Step
from plmb_tracker.study.baselines import gm_lmb
from plmb_tracker.study.baselines.gm_lmb import Births, GmLmb
from plmb_tracker.study.baselines.kalman import Gaussians, at_birth_places

ITERATIONS = 3  # of consensus, a round
_SAME_BIRTH = 13.8  # χ² with two degrees of freedom at 99.9 %


@dataclass(frozen=True)
class LmbTuning:
    """What a scene's true model leaves open."""

    survival: float  # probability, a round
    birth_rate: float  # new targets a round, anywhere in the area
    confirm: float  # report a track once its existence exceeds this,
    keep: float  # and for as long as it then exceeds this
    place_existence: float = 0.0  # r_b of a birth at each of the scene's places, a round
    place_spread: float = 0.0  # m


class LmbTracker:
    """The steps that the trackers share, and the update at a centre and on a ring."""

    def __init__(self, scene: Scene, tuning: LmbTuning, nodes: int = 1) -> None:
        self._scene, self._tuning = scene, tuning
        self._birth_density = tuning.birth_rate / (2 * scene.half_width) ** 2
        self._labels_used = 0
        self._reported = np.empty(0, np.int64)
        self.lmb = GmLmb.empty(nodes)

    def predict(self) -> None:
        """Move the tracks on by a round, and add a birth at each of the scene's places."""
        places = at_birth_places(self._scene, self._tuning.place_spread)
        self.lmb = gm_lmb.predicted(self.lmb, self._scene, self._tuning.survival)
        self._add(np.full(len(places.position), self._tuning.place_existence), places)

    def update_at_centre(self, scans: list[Scan]) -> None:
        """Update a copy of the prior with each scan, and fuse the copies with equal weights."""
        self.lmb = self.lmb.of_nodes(np.zeros(len(scans), np.intp))
        self._update(scans, np.arange(len(scans))[:, None], 1)

    def update_on_ring(self, scans: list[Scan]) -> None:
        """Update each node, and fuse it with its two neighbours: Metropolis weights are thirds."""
        neighbours = (np.arange(len(scans)) + np.array([[-1], [1], [0]])) % len(scans)
        self._update(scans, neighbours, ITERATIONS)

    def _update(self, scans: list[Scan], sources: Array, iterations: int) -> None:
        scene = self._scene
        posterior, births = gm_lmb.updated(self.lmb, scans, scene, self._birth_density)
        self.lmb = gm_lmb.reduced(posterior)
        for _ in range(iterations):
            self.lmb = _averaged(self.lmb, sources)
        # Births are passed on unchanged, so they reach every node of a small ring within the round.
        points, existence = matched_births(births, scene.noise)
        self._add(existence, Gaussians.at_rest(points, scene.noise, scene.birth_speed))

    def _add(self, existence: Array, states: Gaussians) -> None:
        labels = self._labels_used + np.arange(len(existence))
        self._labels_used += len(labels)
        self.lmb = gm_lmb.with_tracks(self.lmb, labels, existence, states)

    def report(self, stamp: int) -> Truth:
        """Prune, and return the first node's tracks."""
        lmb = self.lmb = gm_lmb.pruned(self.lmb)
        existence = lmb.existence()[:: lmb.nodes]
        known = np.isin(lmb.labels, self._reported)
        shown = np.flatnonzero(existence > np.where(known, self._tuning.keep, self._tuning.confirm))
        self._reported = lmb.labels[shown]
        own = lmb.row == shown[:, None] * lmb.nodes
        heaviest = (own * lmb.mass).argmax(axis=1) if len(shown) else shown
        return Truth(stamp, self._reported, lmb.states.position[heaviest])


def track(steps: Iterable[Step], scene: Scene, tuning: LmbTuning, mode: str) -> Iterator[Truth]:
    """Track with one filter, with a centre, or by consensus on a ring of three to seven."""
    tracker = LmbTracker(scene, tuning, scene.sensors if mode == "consensus" else 1)
    update = tracker.update_on_ring if mode == "consensus" else tracker.update_at_centre
    for step in steps:
        tracker.predict()
        # The sequential filter is a centre that is given one scan at a time.
        for scans in [[scan] for scan in step.scans] if mode == "sequential" else [step.scans]:
            update(scans)
        yield tracker.report(step.truth.stamp)


def matched_births(births: Births, noise: float) -> tuple[Array, Array]:
    """Return the points and existence of all nodes' births, those of one target made one.

    Strict GCI would veto a birth that any node lacks, and so every target outside some sensor's
    view. Here it is kept whole.
    """
    points, existence = np.empty((0, 2)), np.empty(0)
    for node in np.unique(births.node):
        own = births.node == node
        new, chance = births.points[own], births.existence[own]
        margin = _SAME_BIRTH - cdist(points, new, "sqeuclidean") / (2 * noise**2)
        rows, columns = np.nonzero(margin > 0)
        if len(rows):
            chosen = best_pairs(rows, columns, margin[rows, columns])
            rows, columns = rows[chosen], columns[chosen]
            points[rows] = (points[rows] + new[columns]) / 2
            existence[rows] = np.maximum(existence[rows], chance[columns])
            new, chance = np.delete(new, columns, axis=0), np.delete(chance, columns)
        points, existence = np.vstack([points, new]), np.append(existence, chance)
    return points, existence


def _averaged(lmb: GmLmb, sources: Array) -> GmLmb:
    """Return, for each column of node numbers, the GCI of those nodes with equal weights."""
    fused = lmb.of_nodes(sources[0])
    for count, others in enumerate(sources[1:], start=2):
        fused = gm_lmb.reduced(gm_lmb.intersected(fused, lmb.of_nodes(others), 1 - 1 / count))
    return fused
