"""The directions and ranges that a sensor's rays may come from."""

from __future__ import annotations

import math

import numpy as np

from plmb_tracker.arrays import Covariances, Floats
from plmb_tracker.models.scan import Rays
from plmb_tracker.settings import Settings

_SECTORS = 360
_LEAST_EXTENT = 20.0  # noise deviations
_NEAREST, _FARTHEST = 0.5, 500.0  # m, unless the view is given: from a robot's side to a harbour's


class RayView:
    """Unless the view is given, it is the angle over which rays have come."""

    def __init__(self, settings: Settings, name: str) -> None:
        sensor = settings.of_sensor(name)
        self._angle = sensor.view_angle if sensor.view == "sector" else None
        near, far = sensor.view_range if sensor.view == "sector" else (0.0, _FARTHEST)
        if sensor.view == "gaussian":
            far = 3 * sensor.view_sigma
        elif sensor.view == "unlimited" and settings.area:
            far = max(far, 10 * math.dist(settings.area[::2], settings.area[1::2]))
        self.ranges = (near or min(_NEAREST, far / 20), far)
        self._seen = np.zeros(_SECTORS, bool)
        self._lowest, self._highest = math.inf, -math.inf

    def count(self, rays: Rays) -> None:
        """Add a scan's rays."""
        self._seen[np.floor(rays.bearings * (_SECTORS / math.tau)).astype(np.intp) % _SECTORS] = (
            True
        )
        if rays.elevations is not None:
            self._lowest = np.fmin.reduce(rays.elevations, initial=self._lowest)
            self._highest = np.fmax.reduce(rays.elevations, initial=self._highest)

    def log_volumes(self, rays: Rays, noise: Covariances) -> Floats:
        """Return the log of the angle that false rays fill; in space, times that in elevation."""
        if not len(rays.bearings):
            return np.empty(0)
        seen = self._seen.nonzero()[0]
        widest_gap = np.diff(seen, append=seen[0] + _SECTORS).max() - 1
        angle = self._angle or math.tau * (1.0 - widest_gap / _SECTORS)
        deviations = np.sqrt(noise.diagonal().T)
        volumes = np.maximum(angle, min(_LEAST_EXTENT * deviations[0].min(), math.tau))
        volumes = np.full(len(rays.bearings), volumes)
        if len(noise) == 2:
            height = max(self._highest - self._lowest, _LEAST_EXTENT * deviations[1].min())
            # An elevation that is unknown must count neither for a track nor against it.
            unknown = True if rays.elevations is None else np.isnan(rays.elevations)
            volumes *= np.where(unknown, math.sqrt(math.tau) * deviations[1], min(height, math.pi))
        logs: Floats = np.log(volumes)
        return logs
