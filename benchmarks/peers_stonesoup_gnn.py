"""Stone Soup for peers.py: global nearest neighbour with a k-d tree, given the true model."""

import datetime
from types import SimpleNamespace
from typing import Any

import numpy as np
from peers_worker import Report, Scans, motion
from stonesoup.dataassociator.tree import DetectionKDTreeGNN2D
from stonesoup.deleter.time import UpdateTimeDeleter
from stonesoup.hypothesiser.distance import DistanceHypothesiser
from stonesoup.initiator import simple
from stonesoup.measures import Mahalanobis
from stonesoup.models.measurement.linear import LinearGaussian
from stonesoup.models.transition import linear
from stonesoup.predictor.kalman import KalmanPredictor
from stonesoup.types.detection import Detection
from stonesoup.types.state import GaussianState
from stonesoup.updater.kalman import KalmanUpdater

# Mahalanobis gate, detections that confirm, and the rounds unseen that end a tentative track and a
# confirmed one.
TUNED = {
    "case_a": (4.0, 3, 2, 4),
    "case_b": (4.0, 5, 3, 15),
    "crowd_100": (5.0, 3, 2, 2),
    "crowd_1000": (5.0, 3, 2, 2),
}
SEARCH_RADIUS, BIRTH_RADIUS = 100.0, 60.0  # m


class OncePerRound(linear.LinearGaussianTimeInvariantTransitionModel):
    """A fixed step, except between two scans of one time."""

    def matrix(self, time_interval: datetime.timedelta | None = None, **_: Any) -> np.ndarray:
        """Return F."""
        return np.linalg.matrix_power(self.transition_matrix, int(bool(time_interval)))

    def covar(self, time_interval: datetime.timedelta | None = None, **_: Any) -> np.ndarray:
        """Return Q."""
        return self.covariance_matrix * bool(time_interval)


def kalman_parts(scene: SimpleNamespace) -> tuple[LinearGaussian, KalmanPredictor, KalmanUpdater]:
    """Return the measurement model, the predictor and the updater."""
    sensor = LinearGaussian(4, (0, 1), scene.noise**2 * np.eye(2))
    transition, noise = motion(scene)
    model = OncePerRound(transition_matrix=transition, covariance_matrix=noise)
    return sensor, KalmanPredictor(model), KalmanUpdater(sensor)


def moment(time: float) -> datetime.datetime:
    """Return seconds as the date that Stone Soup wants."""
    return datetime.datetime(2000, 1, 1) + datetime.timedelta(seconds=time)


def point_of(state: Any) -> np.ndarray:
    """Return the x and y of a state or a detection."""
    return np.asarray(state.state_vector, float)[:2].ravel()


class WhereTargetsBegin(simple.SimpleMeasurementInitiator):
    """Starts tracks only from the detections that `allows` accepts."""

    allows = None

    def initiate(self, detections: set, timestamp: datetime.datetime, **options: Any) -> set:
        """Return the new tentative tracks."""
        return super().initiate(set(filter(self.allows, detections)), timestamp, **options)


class Tracker:
    """Takes the sensors in turn."""

    def __init__(self, scene: SimpleNamespace) -> None:
        gate, confirming, tentative_life, confirmed_life = TUNED[scene.family]
        self._scene, self._tracks = scene, set()
        self._sensor, predictor, self._updater = kalman_parts(scene)
        self._associator = DetectionKDTreeGNN2D(
            hypothesiser=DistanceHypothesiser(predictor, self._updater, Mahalanobis(), gate),
            predictor=predictor,
            updater=self._updater,
            max_distance=SEARCH_RADIUS,
        )
        prior = GaussianState(np.zeros(4), np.diag(np.repeat([0.0, scene.birth_speed**2], 2)))
        starter = WhereTargetsBegin(prior, self._sensor)
        starter.allows = self._may_be_new
        self._initiator = simple.MultiMeasurementInitiator(
            prior_state=prior,
            deleter=self._deleter_after(tentative_life),
            data_associator=self._associator,
            updater=self._updater,
            measurement_model=self._sensor,
            min_points=confirming,
            initiator=starter,
        )
        self._deleter = self._deleter_after(confirmed_life)

    def step(self, time: float, scans: Scans) -> Report:
        """Run one round."""
        now = moment(time)
        for _, points in scans:
            left = {Detection(p, timestamp=now, measurement_model=self._sensor) for p in points}
            for track, choice in self._associator.associate(self._tracks, left, now).items():
                if choice:
                    track.append(self._updater.update(choice))
                    left.discard(choice.measurement)
                else:
                    track.append(choice.prediction)
            self._tracks.update(self._initiator.initiate(left, now))
        self._tracks.difference_update(self._deleter.delete_tracks(self._tracks))
        return [t.id for t in self._tracks], list(map(point_of, self._tracks))

    def _deleter_after(self, rounds: int) -> UpdateTimeDeleter:
        return UpdateTimeDeleter(datetime.timedelta(seconds=(rounds - 0.5) * self._scene.period))

    def _may_be_new(self, detection: Detection) -> bool:
        point = point_of(detection)
        if self._scene.places:
            return np.linalg.norm(self._scene.places - point, axis=1).min() < BIRTH_RADIUS
        return np.abs(point).max() <= self._scene.half_width
