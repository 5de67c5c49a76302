"""A sensor's systematic error in the plane, learned from how it disagrees with the tracks."""

from __future__ import annotations

import math

import numpy as np

from plmb_tracker.arrays import Array, Covariances, PointColumns
from plmb_tracker.models.view import Look
from plmb_tracker.settings import SensorSettings

_YAW = 0.03  # rad, prior deviation
_DEPTH = 0.5  # prior deviation of the depth term
_MEMORY = 500.0  # detections
_CORRELATED = 30.0  # errors persist from scan to scan, so this many count as one


class Bias:
    """Three terms by recursive ridge regression: a range offset, a turn, and a depth term.

    The depth term is 1 for a camera that reports depth as range, which falls short towards the
    edges of its view. Only a second sensor, or a moving one, can tell any of them from the truth.
    """

    def __init__(self, sensor: SensorSettings, offset: float) -> None:
        """`offset` is the prior deviation of the range offset, m."""
        narrow = sensor.view == "sector" and sensor.view_angle < math.pi
        self._scales = np.array([offset, _YAW, _DEPTH if narrow else 0.0])
        self._information = np.zeros((3, 3))
        self._evidence = np.zeros(3)
        self.terms = np.zeros(3)
        self._unknown = np.eye(3)  # the terms' covariance, in units of their prior deviations

    def allow_depth(self, narrow: bool) -> None:
        """Say whether the sensor has turned out to have a narrow view, as such a camera has."""
        self._scales[2] = _DEPTH * narrow

    def at(self, look: Look, detections: PointColumns) -> PointColumns:
        """Return the detections' errors in the plane."""
        errors: PointColumns = np.einsum("a,ain->in", self.terms, _effects(look, detections))
        return errors

    def covariances(self, look: Look, detections: PointColumns) -> Covariances:
        """Return the covariances of what is still unknown of those errors."""
        effects = _effects(look, detections) * self._scales[:, None, None]
        unknown: Covariances = np.einsum("ain,ab,bjn->ijn", effects, self._unknown, effects)
        return unknown

    def count(
        self, look: Look, detections: PointColumns, tracks: PointColumns, cov: Covariances
    ) -> None:
        """Add uncorrected detections in the plane, their tracks, and the gaps' covariances."""
        effects = _effects(look, detections) * self._scales[:, None, None]
        weighted = np.einsum("ain,nij->ajn", effects, np.linalg.inv(cov.transpose(2, 0, 1)))
        kept = math.exp(-detections.shape[1] / _MEMORY)
        self._information = kept * self._information + np.einsum("ajn,bjn->ab", weighted, effects)
        self._evidence = kept * self._evidence + np.einsum(
            "ajn,jn->a", weighted, detections - tracks
        )
        self._unknown = np.linalg.inv(self._information / _CORRELATED + np.eye(3))
        self.terms = self._scales * (self._unknown @ self._evidence) / _CORRELATED


def _effects(look: Look, points: PointColumns) -> Array:
    """Return each term's displacement of the points, as (3, 2, n)."""
    ray = points[:2] - look.position[:2, None]
    distance = np.maximum(np.hypot(*ray), 1e-9)
    depth = math.cos(look.yaw) * ray[0] + math.sin(look.yaw) * ray[1]
    return np.array([ray / distance, [-ray[1], ray[0]], ray * (depth / distance - 1.0)])
