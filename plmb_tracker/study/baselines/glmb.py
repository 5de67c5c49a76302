"""The possibility δ-GLMB filter, iterated over the sensors, with Murty's ranked assignment.

A hypothesis is a set of tracks, each one Gaussian with its own history of detections. The filter
holds the hypotheses as a product of independent groups, which loses nothing and lets a short list
in each group stand for a vast one overall. Groups join when they compete for a detection.
"""

from __future__ import annotations

import itertools
import math
from collections import defaultdict
from collections.abc import Container, Iterable, Iterator
from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist

from plmb_tracker.arrays import Array
from plmb_tracker.models.scan import Scan
from plmb_tracker.models.truth import Truth
from plmb_tracker.sim.scenes import Scene, Step
from plmb_tracker.study.baselines.kalman import (
    NO_STATES,
    Gaussians,
    at_birth_places,
    in_area,
    in_view,
    peak_clutter,
)
from plmb_tracker.study.baselines.murty import ranked_assignments

Hypothesis = tuple[int, ...]  # rows of the table of tracks, in rising order
Group = dict[Hypothesis, float]  # log possibilities
Offers = dict[int, tuple[float, int]]  # by detection: the log gain, and the row that it gives
_LEAST_MISS = 0.01  # d_f would be 0 at the sensor, where one miss would end any track
_MAX_SPREAD = 20.0  # times the noise; a track that nobody sees has no other end


@dataclass(frozen=True)
class GlmbTuning:
    """The possibility model, and the truncation."""

    death: float  # λ_d
    birth: float  # γ_b at a detection; 0: none
    confirm: float  # report a track of the best hypothesis once its absence τ is below this
    extended: bool  # d_s follows the view, and κ takes the innovation's volume for the noise's
    place_presence: float = 1.0  # γ_b at each of the scene's places
    place_spread: float = 0.0  # m
    prune: float = 1e-3
    hypotheses: int = 30  # in a group


class Filter:
    """A table of tracks, and groups of hypotheses on which of them exist."""

    def __init__(self, scene: Scene, tuning: GlmbTuning) -> None:
        self._scene, self._tuning = scene, tuning
        self._floor = math.log(tuning.prune)
        self._new_labels = itertools.count()
        self._reported: set[int] = set()
        self.states = NO_STATES
        self.labels: list[int] = []
        self.groups: list[Group] = []

    def add_track(self, states: Gaussians, presence: float, absence: float = 1.0) -> None:
        """Add an independent Bernoulli track for each row."""
        for row in self._append(states, None):
            self.groups.append({(): math.log(absence), (row,): math.log(presence)})

    def predict(self) -> None:
        """Move the tracks, let each end with possibility λ_d, and drop those no longer used."""
        states = self.states.predicted(self._scene)
        lasts = in_area(states.position, self._scene)
        lasts &= states.cov[0, 0] < (_MAX_SPREAD * self._scene.noise) ** 2
        used = {row for group in self.groups for hypothesis in group for row in hypothesis}
        rows = np.array([row for row in sorted(used) if lasts[row]], np.intp)
        renumbered = dict(zip(rows.tolist(), itertools.count()))
        self.states, self.labels = states.take(rows), [self.labels[row] for row in renumbered]
        death, groups = math.log(self._tuning.death), []
        for group in self.groups:
            after: Group = {}
            for hypothesis, weight in group.items():
                alive = tuple([renumbered[row] for row in hypothesis if row in renumbered])
                for deaths in range(len(alive) + 1):
                    if deaths and weight + deaths * death < self._floor + death:
                        break
                    for survivors in itertools.combinations(alive, len(alive) - deaths):
                        _keep_best(after, survivors, weight + deaths * death)
            groups.append(after)
        self.groups = groups

    def update(self, scan: Scan) -> None:
        """Apply one scan."""
        scene, points = self._scene, scan.positions
        miss, gains, birth_gains = self._log_gains(scan)
        # Below this, the same hypothesis without the pair is better by more than the truncation.
        rows, columns = np.nonzero(gains > self._floor + np.maximum(birth_gains, 0))
        corrected = self.states.take(rows).corrected(points[columns], scene)
        children = self._append(corrected, [self.labels[row] for row in rows])
        offers: dict[int, Offers] = defaultdict(dict)
        for row, column, child in zip(rows.tolist(), columns.tolist(), children):
            offers[row][column] = gains[row, column], child
        born = np.flatnonzero(birth_gains > self._floor)
        newborn = self._append(
            Gaussians.at_rest(points[born], scene.noise, scene.birth_speed), None
        )
        births = dict(zip(born.tolist(), zip(birth_gains[born].tolist(), newborn)))

        groups: list[Group] = []
        contests: list[tuple[set[int], Group]] = []
        for group in self.groups:
            wanted: set[int] = set()
            for hypothesis in group:
                for row in hypothesis:
                    group[hypothesis] += miss[row]
                    if row in offers:
                        wanted.update(offers[row])
            if not wanted:
                groups.append(group)
                continue
            for rival in [contest for contest in contests if contest[0] & wanted]:
                contests.remove(rival)
                wanted, group = wanted | rival[0], self._joined(group, rival[1])
            contests.append((wanted, group))
        for wanted, group in contests:
            own_births = {column: births.pop(column) for column in wanted & births.keys()}
            groups.append(self._associated(group, sorted(wanted), offers, own_births))
        self.groups = groups + [{(): 0.0, (row,): gain} for gain, row in births.values()]

    def truncate(self) -> None:
        """Drop the unlikely hypotheses, and split off the labels that have become independent."""
        self.groups = [f for group in self.groups for f in self._factors(self._truncated(group))]

    def report(self, stamp: int) -> Truth:
        """Return the confirmed tracks of the best hypothesis."""
        rows, confirm = [], math.log(self._tuning.confirm)
        for group in self.groups:
            for row in max(group, key=group.__getitem__):
                label = self.labels[row]
                if label in self._reported or self.log_absence(group, label) < confirm:
                    rows.append(row)
        ids = [self.labels[row] for row in rows]
        self._reported = set(ids)
        return Truth(stamp, np.array(ids, np.int64), self.states.position[rows])

    def log_absence(self, group: Group, label: int) -> float:
        """Return log τ of a label in its group."""
        without = (w for h, w in group.items() if all(self.labels[row] != label for row in h))
        return max(without, default=-math.inf) - max(group.values())

    def _append(self, states: Gaussians, labels: list[int] | None) -> range:
        first = len(self.labels)
        self.labels += labels or itertools.islice(self._new_labels, len(states.position))
        self.states = self.states.joined(states)
        return range(first, len(self.labels))

    def _log_gains(self, scan: Scan) -> tuple[list[float], Array, Array]:
        """Return log d_f, and the gain of each hit over a miss and of each birth over clutter."""
        scene, states = self._scene, self.states
        points, sensor = scan.positions, np.asarray(scan.sensor_position)
        chance = scene.detection * in_view(states.position, sensor, scene)
        miss = np.log(np.maximum(1 - chance, _LEAST_MISS))
        spread = states.innovation_variance(scene)[:, None]
        gains = -cdist(states.position, points, "sqeuclidean") / (2 * spread) - miss[:, None]
        clutter = math.log(2 * math.pi * scene.noise**2 * peak_clutter(scene))
        if self._tuning.extended:
            # d_s fades as the clutter does, so the view cancels from their ratio.
            detected = np.full(len(points), math.log(scene.detection) - clutter)
            gains -= np.log(spread / scene.noise**2)
        else:
            detected = -clutter - np.log(in_view(points, sensor, scene))
        birth = math.log(self._tuning.birth) if self._tuning.birth else -math.inf
        births = np.where(in_area(points, scene), birth + detected, -np.inf)
        return miss.tolist(), gains + detected, births

    def _joined(self, first: Group, second: Group) -> Group:
        product = {tuple(sorted(a + b)): v + w for a, v in first.items() for b, w in second.items()}
        # The update may yet favour a hypothesis that is unlikely now, so this cut is mild.
        return _best(product, 4 * self._tuning.hypotheses)

    def _associated(
        self, group: Group, detections: list[int], offers: dict[int, Offers], births: Offers
    ) -> Group:
        """Return the best children of a group's hypotheses, whose weights assume all missed."""
        by_contenders: dict[Hypothesis, list[tuple[Hypothesis, float]]] = defaultdict(list)
        for hypothesis, weight in group.items():
            contenders, rest = _split(hypothesis, offers)
            by_contenders[contenders].append((rest, weight))
        children: Group = {}
        best = -math.inf
        for contenders, parents in by_contenders.items():
            top = max(weight for _, weight in parents)
            outcomes = _ranked_outcomes(contenders, detections, offers, births)
            for gain, tracks in itertools.islice(outcomes, self._tuning.hypotheses):
                best = max(best, top + gain)
                if top + gain < best + self._floor:
                    break
                for rest, weight in parents:
                    _keep_best(children, tuple(sorted(rest + tracks)), weight + gain)
        return self._truncated(children)

    def _truncated(self, group: Group) -> Group:
        top = max(group.values())
        kept = {h: weight - top for h, weight in group.items() if weight - top >= self._floor}
        return _best(kept, self._tuning.hypotheses)

    def _factors(self, group: Group) -> list[Group]:
        """Split a group wherever it is the product of its marginals, as far as it was kept."""
        rows = {row for hypothesis in group for row in hypothesis}
        factors: list[Group] = []
        for label in sorted({self.labels[row] for row in rows}):
            own_rows = {row for row in rows if self.labels[row] == label}
            own: Group = {}
            rest: Group = {}
            for hypothesis, weight in group.items():
                for marginal, part in zip((own, rest), _split(hypothesis, own_rows)):
                    _keep_best(marginal, part, weight)
            least = min(group.values()) if len(group) >= self._tuning.hypotheses else self._floor
            if all(
                v + w <= group.get(tuple(sorted(a + b)), least) + 1e-9
                for a, v in own.items()
                for b, w in rest.items()
            ):
                factors.append(own)
                group = rest
        return [factor for factor in (*factors, group) if any(factor)]


def track(steps: Iterable[Step], scene: Scene, tuning: GlmbTuning) -> Iterator[Truth]:
    """Track with one filter that takes every scan."""
    glmb, places = Filter(scene, tuning), at_birth_places(scene, tuning.place_spread)
    for step in steps:
        glmb.predict()
        glmb.add_track(places, tuning.place_presence)
        for scan in step.scans:
            glmb.update(scan)
        glmb.truncate()
        yield glmb.report(step.truth.stamp)


def _ranked_outcomes(
    contenders: Hypothesis, detections: list[int], offers: dict[int, Offers], births: Offers
) -> Iterator[tuple[float, Hypothesis]]:
    """Yield the gain and the tracks of each way to explain the detections, best first."""
    tracks, count = len(contenders), len(detections)
    # A detection takes a track's column, or its own column for clutter or for a birth.
    costs = np.full((count, tracks + 2 * count), math.inf)
    for index, detection in enumerate(detections):
        costs[index, tracks + index] = 0.0
        if detection in births:
            costs[index, tracks + count + index] = -births[detection][0]
        for column, row in enumerate(contenders):
            if detection in offers[row]:
                costs[index, column] = -offers[row][detection][0]
    for cost, columns in ranked_assignments(costs):
        rows = list(contenders)
        for detection, column in zip(detections, columns):
            if column < tracks:
                rows[column] = offers[contenders[column]][detection][1]
            elif column >= tracks + count:
                rows.append(births[detection][1])
        yield -cost, tuple(rows)


def _split(hypothesis: Hypothesis, rows: Container[int]) -> tuple[Hypothesis, Hypothesis]:
    """Return the tracks that are among the rows, and the others."""
    return tuple(r for r in hypothesis if r in rows), tuple(r for r in hypothesis if r not in rows)


def _keep_best(group: Group, hypothesis: Hypothesis, weight: float) -> None:
    if weight > group.get(hypothesis, -math.inf):
        group[hypothesis] = weight


def _best(group: Group, count: int) -> Group:
    if len(group) <= count:
        return group
    return {h: group[h] for h in sorted(group, key=group.__getitem__, reverse=True)[:count]}
