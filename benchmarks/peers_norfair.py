"""Norfair for peers.py, updated once a scan, on its own Kalman filter or on filterpy's.

Its own, the default, is the faster. It advances the covariance by one step at each detection,
however long ago the last one was, so its noises are tuned. filterpy's takes the true model.
"""

from __future__ import annotations

from types import SimpleNamespace
from typing import Any, NamedTuple

import filterpy.kalman
import norfair
import numpy as np
from peers_worker import Report, Scans, motion


class Tuning(NamedTuple):
    """A track gains twice `credit` with a detection, and loses 1 with each scan."""

    gate: float  # m
    credit: int
    needed: int  # to be reported
    most: int
    process_noise: float = 0.0  # of Norfair's own filter
    speed: float = 3.0  # m/s, the deviation of a new track's in that filter


# From a search of one value at a time, on seeds 100 to 107 of case_b and 100 and 101 of crowd_100.
# crowd_1000 has the same density. Those of case_a were not searched in this way.
TUNED = {
    "norfair": {
        "case_a": Tuning(35, 4, 12, 20, 0.01),
        "case_b": Tuning(24, 8, 42, 67, 0.04, 5.4),
        "crowd_100": Tuning(25, 2, 3, 8, 0.01, 4.5),
        "crowd_1000": Tuning(25, 2, 3, 8, 0.01, 4.5),
    },
    "norfair_filterpy": {
        "case_a": Tuning(35, 4, 12, 20),
        "case_b": Tuning(29, 8, 42, 67),
        "crowd_100": Tuning(25, 2, 3, 7),
        "crowd_1000": Tuning(25, 2, 3, 7),
    },
}


class OwnFilters(norfair.filter.OptimizedKalmanFilterFactory):
    """Norfair's own filters, which stand still between the scans of one round."""

    def __init__(self, scene: SimpleNamespace, tuning: Tuning) -> None:
        variance = scene.noise**2
        super().__init__(variance, tuning.process_noise, variance, 0, tuning.speed**2)
        self._moves = True

    def let_move(self, moves: bool) -> None:
        """Say whether time passes before the next scan."""
        self._moves = moves

    def create_filter(self, initial_detection: np.ndarray) -> Any:
        """Return the Kalman filter of a new track."""
        kalman = super().create_filter(initial_detection)
        state = kalman.x  # not the filter itself, which would make a cycle for the collector

        def predict() -> None:
            if self._moves:
                state[:2] += state[2:]

        kalman.predict = predict
        return kalman


class FilterpyFilters(norfair.filter.FilterFactory):
    """filterpy's filters, which share a motion that can be switched off."""

    def __init__(self, scene: SimpleNamespace) -> None:
        self._measured, self._noise = np.eye(2, 4), scene.noise**2 * np.eye(2)
        self._prior = np.diag(np.repeat([scene.noise, scene.birth_speed], 2) ** 2)
        self._still = np.array([np.eye(4), np.zeros((4, 4))])
        self._moving = np.array(motion(scene))
        self._motion = self._still.copy()

    def let_move(self, moves: bool) -> None:
        """Say whether time passes before the next scan."""
        self._motion[:] = self._moving if moves else self._still

    def create_filter(self, initial_detection: np.ndarray) -> Any:
        """Return the Kalman filter of a new track."""
        kalman = filterpy.kalman.KalmanFilter(dim_x=4, dim_z=2)
        kalman.x[:2] = initial_detection.T
        kalman.F, kalman.Q = self._motion[0], self._motion[1]
        kalman.H, kalman.R, kalman.P = self._measured, self._noise, self._prior
        return kalman


class Tracker:
    """Norfair predicts at every update, so the motion is switched off after a round's first."""

    def __init__(self, scene: SimpleNamespace) -> None:
        tuning = TUNED[scene.mode][scene.family]
        self._credit, self._edge = tuning.credit, scene.half_width + 3 * scene.noise
        own = scene.mode == "norfair"
        self._filters = OwnFilters(scene, tuning) if own else FilterpyFilters(scene)
        self._tracker = norfair.Tracker(
            distance_function="euclidean",
            distance_threshold=tuning.gate,
            initialization_delay=tuning.needed,
            hit_counter_max=tuning.most,
            past_detections_length=0,
            filter_factory=self._filters,
        )

    def step(self, _time: float, scans: Scans) -> Report:
        """Run one round."""
        for number, (_, points) in enumerate(scans):
            self._filters.let_move(number == 0)
            # Our tracker is told the area too. Clutter beyond it would only cost time.
            inside = points[np.abs(points).max(axis=1) <= self._edge]
            detections = list(map(norfair.Detection, inside[:, None]))
            reported = self._tracker.update(detections, self._credit)
        return [track.id for track in reported], [track.estimate[0] for track in reported]
