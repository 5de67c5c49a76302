"""Stone Soup for peers.py: its Gaussian-mixture PHD filter, given the true model."""

import itertools
from collections.abc import Iterable
from datetime import datetime
from types import SimpleNamespace

import numpy as np
from peers_stonesoup_gnn import SEARCH_RADIUS, kalman_parts, moment, point_of
from peers_worker import Report, Scans
from stonesoup.hypothesiser import distance, gaussianmixture
from stonesoup.measures import Mahalanobis
from stonesoup.mixturereducer.gaussianmixture import GaussianMixtureReducer
from stonesoup.types.detection import Detection
from stonesoup.types.state import TaggedWeightedGaussianState
from stonesoup.updater.pointprocess import PHDUpdater

# Mahalanobis gate, births a round, and the weights from which a component is reported and kept.
TUNED = {
    "case_a": (4.0, 0.003, 0.02, 1e-5),
    "case_b": (4.0, 0.01, 0.03, 1e-4),
    "crowd_100": (5.0, 0.01, 0.03, 1e-4),
    "crowd_1000": (5.0, 0.01, 0.03, 1e-4),
}
SURVIVAL, PLACE_SPREAD = 0.99, 10.0
NOMINAL_DETECTION = 0.5


class Tracker:
    """Takes the sensors in turn."""

    def __init__(self, scene: SimpleNamespace) -> None:
        gate, self._birth_rate, self._reported, self._kept = TUNED[scene.family]
        self._scene, self._components, self._tags = scene, [], map(str, itertools.count())
        self._births = scene.targets or self._birth_rate
        self._sensor, predictor, updater = kalman_parts(scene)
        self._hypothesiser = gaussianmixture.GaussianMixtureKDTreeHypothesiser(
            hypothesiser=distance.DistanceHypothesiser(predictor, updater, Mahalanobis(), gate),
            predictor=predictor,
            updater=updater,
            max_distance=SEARCH_RADIUS,
            order_by_detection=True,
        )
        self._phd = PHDUpdater(
            updater, clutter_spatial_density=1, prob_detection=NOMINAL_DETECTION, prob_survival=1
        )
        self._reducer = GaussianMixtureReducer(
            pruning=False, merge_threshold=16, kdtree_max_distance=50
        )

    def step(self, time: float, scans: Scans) -> Report:
        """Run one round."""
        now, places = moment(time), self._scene.places
        for component in self._components:
            component.weight = SURVIVAL * float(component.weight)
        for place in places:
            self._start(place, PLACE_SPREAD, self._births / len(places), now)
        for at, points in scans:
            detections = {
                Detection(p, timestamp=now, measurement_model=self._sensor) for p in points
            }
            unexplained = detections - self._update(detections, at, now)
            if not places:
                self._start_from(map(point_of, unexplained), at, now)
        self._births = self._birth_rate
        tracks = [component for component in self._components if component.weight > self._reported]
        return [track.tag for track in tracks], list(map(point_of, tracks))

    def _update(self, detections: set, at: np.ndarray, now: datetime) -> set:
        """Apply a scan, and return the detections that some component gates."""
        if not self._components:
            return set()
        groups = self._hypothesiser.hypothesise(self._components, detections, now)
        hypotheses = list(itertools.chain.from_iterable(groups))
        # The updater's detection and clutter are constants, so the true ones go into the weights.
        for hypothesis in hypotheses:
            prior = hypothesis.prediction
            chance = self._view(point_of(prior), at)
            if hypothesis:
                clutter = self._clutter(point_of(hypothesis.measurement), at)
                prior.weight = float(prior.weight) * chance / (NOMINAL_DETECTION * clutter)
            else:
                prior.weight = float(prior.weight) * (1 - chance) / (1 - NOMINAL_DETECTION)
        posterior = self._phd.update(groups).components
        self._components = self._reducer.reduce([c for c in posterior if c.weight > self._kept])
        return {hypothesis.measurement for hypothesis in hypotheses}

    def _start_from(self, points: Iterable[np.ndarray], at: np.ndarray, now: datetime) -> None:
        half = self._scene.half_width
        for point in points:
            if np.abs(point).max() <= half:
                new = self._births / (4 * half**2) * self._view(point, at)
                self._start(point, self._scene.noise, new / (new + self._clutter(point, at)), now)

    def _start(self, point: np.ndarray, spread: float, weight: float, now: datetime) -> None:
        covariance = np.diag(np.repeat([spread, self._scene.birth_speed], 2) ** 2)
        self._components.append(
            TaggedWeightedGaussianState(
                [*point, 0.0, 0.0], covariance, timestamp=now, weight=weight, tag=next(self._tags)
            )
        )

    def _view(self, point: np.ndarray, at: np.ndarray) -> float:
        return np.exp(-0.5 * np.sum(np.square((point - at) / self._scene.view_sigma)))

    def _clutter(self, point: np.ndarray, at: np.ndarray) -> float:
        return self._view(point, at) * self._scene.clutter / (2 * np.pi * self._scene.view_sigma**2)
