"""Kalman filters under a scene's true model: batches of Gaussians over position and velocity."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from plmb_tracker.arrays import Array, Covariances, Floats, Mask, PointRows
from plmb_tracker.models.gaussian import log_peak, product, transformed
from plmb_tracker.models.truth import Truth
from plmb_tracker.sim.scenes import Scene, Step


class Gaussians(NamedTuple):
    """The scenes treat x and y alike, so both axes share one covariance, which saves much time."""

    mean: Array  # (2, 2, n): x and y; position and velocity
    cov: Covariances  # (2, 2, n): of position and velocity along either axis

    @classmethod
    def at_rest(cls, points: PointRows, spread: float, speed: float) -> Gaussians:
        """Return new targets with these deviations of position and velocity."""
        mean, cov = np.zeros((2, 2, 2, len(points)))
        mean[:, 0], cov[0, 0], cov[1, 1] = points.T, spread**2, speed**2
        return cls(mean, cov)

    @property
    def position(self) -> PointRows:
        """The means' x and y."""
        return self.mean[:, 0].T

    def take(self, rows: Array) -> Gaussians:
        """Return some rows."""
        return Gaussians(self.mean.take(rows, 2), self.cov.take(rows, 2))

    def joined(self, other: Gaussians) -> Gaussians:
        """Return these rows followed by the other's."""
        return Gaussians(np.dstack([self.mean, other.mean]), np.dstack([self.cov, other.cov]))

    def predicted(self, scene: Scene) -> Gaussians:
        """Return the Kalman prediction over one period."""
        move, kick = np.array([[1, scene.period], [0, 1]]), [scene.period / 2, 1]
        noise = scene.acceleration**2 * scene.period * np.outer(kick, kick)
        return Gaussians(move @ self.mean, transformed(move, self.cov)[1] + noise[:, :, None])

    def innovation_variance(self, scene: Scene) -> Floats:
        """Return the variance of each row's detection along either axis."""
        return np.asarray(self.cov[0, 0] + scene.noise**2)

    def corrected(self, detections: PointRows, scene: Scene) -> Gaussians:
        """Return the Kalman update of each row with its own detection."""
        gain = self.cov[0] / self.innovation_variance(scene)
        innovation = (detections - self.position).T[:, None]
        return Gaussians(self.mean + gain * innovation, self.cov - gain[:, None] * self.cov[0])

    def mahalanobis(self, states: Array) -> Floats:
        """Return the squared Mahalanobis distance of each row to its own state."""
        x, y = (log_peak(offset, self.cov)[0] for offset in states - self.mean)
        return -2 * (x + y)

    def times(self, other: Gaussians) -> tuple[Gaussians, Floats]:
        """Return the product with the other's rows, all with peaks of 1, and its log peak."""
        (x, cov, log_x), (y, _, log_y) = (
            product(own, self.cov, mean, other.cov) for own, mean in zip(self.mean, other.mean)
        )
        # Each power that GCI takes would enlarge what rounding has left unsymmetric.
        return Gaussians(np.array([x, y]), (cov + cov.swapaxes(0, 1)) / 2), log_x + log_y


NO_STATES = Gaussians(np.empty((2, 2, 0)), np.empty((2, 2, 0)))


def in_view(points: PointRows, sensors: Array, scene: Scene) -> Floats:
    """Return the Gaussian shape, 1 at the sensor, with which detection and clutter fade."""
    return np.asarray(np.exp(-((points - sensors) ** 2).sum(axis=1) / (2 * scene.view_sigma**2)))


def in_area(points: PointRows, scene: Scene) -> Mask:
    """Return which points are where a target can be."""
    return np.asarray(np.abs(points).max(axis=1) <= scene.half_width)


def peak_clutter(scene: Scene) -> float:
    """Return the false detections a scan and square metre at a sensor."""
    return scene.clutter / (2 * np.pi * scene.view_sigma**2)


def at_birth_places(scene: Scene, spread: float) -> Gaussians:
    """Return a new target at each place where the scene starts one."""
    places = np.reshape([target.position for target in scene.scripted], (-1, 2))
    return Gaussians.at_rest(places, spread, scene.birth_speed)


def track(steps: Iterable[Step], scene: Scene) -> Iterator[Truth]:
    """The limit: a filter that is told the origin of every detection and the end of every target.

    It reports each target from its first detection, which no tracker could tell from clutter.
    """
    ids, states = np.empty(0, np.int64), NO_STATES
    for step in steps:
        alive = np.flatnonzero(np.isin(ids, step.truth.ids))
        ids, states = ids[alive], states.take(alive).predicted(scene)
        for scan, origins in zip(step.scans, step.origins):
            pairs = ids[:, None] == origins
            rows, columns = np.nonzero(pairs)
            corrected = states.take(rows).corrected(scan.positions[columns], scene)
            states.mean[..., rows], states.cov[..., rows] = corrected
            new = (origins >= 0) & ~pairs.any(axis=0)
            newborn = Gaussians.at_rest(scan.positions[new], scene.noise, scene.birth_speed)
            ids, states = np.append(ids, origins[new]), states.joined(newborn)
        yield Truth(step.truth.stamp, ids, states.position)
