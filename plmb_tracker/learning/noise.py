"""A sensor's noise, from how its detections differ from the tracks and from each other."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from plmb_tracker.arrays import Floats, PointColumns
from plmb_tracker.learning.recurrence import Recurrence
from plmb_tracker.learning.starts import wide_start
from plmb_tracker.models.measurement import Noise
from plmb_tracker.models.scan import Scan
from plmb_tracker.settings import Settings

# Too wide a start mends itself sooner than too narrow, and sensors disagree beyond their noise.
_WIDE_START, _WIDE_AMONG_OTHERS = 1.6, 2.5
_MEMORY = 300.0  # detections
_FIRST = 10.0  # detections that the start counts as
_HASTE = 3.0  # early on, the mean covers only the last third, so that the start is soon forgotten
_FINEST = 0.02  # of the start: exact or rounded positions must not make the filter certain
_LARGEST_ERROR = 9.0  # times the variance: one outlier must not widen it for all
# Real errors persist from scan to scan. The track follows that part, and the innovations lack it.
_PERSISTENT = 1.25
_SHAPED = 30.0  # detections, before the noise may grow with range
_ROUND_PART = 0.3  # of the variance across the ray, which stays even at the sensor
_WIDEST_BEARING = 0.1  # rad; more is fitted only to a target that stands beside the sensor
# Times the noise of the raw scans, which is rough.
_RAW_LEAST, _RAW_USUAL, _RAW_MOST = 0.8, 4.0, 100.0


class _Moments(NamedTuple):
    """Running means over the detections."""

    along: float  # the variance along the ray
    across: float
    height: float
    range_squared: float
    range_fourth: float
    across_by_range: float  # the variance across, times the squared range


class NoiseLearner:
    """Takes the part R / S of each squared innovation, whose mean is R if the filter is right."""

    def __init__(self, settings: Settings, name: str) -> None:
        sensor = settings.of_sensor(name)
        self.learns = settings.sensor_learns(name, "noise")
        self._learns_shape = all(
            settings.sensor_learns(name, leaf) for leaf in ("range_noise", "bearing_noise")
        )
        self.model = self._given = Noise.configured(sensor)
        if self.learns:
            wider = _WIDE_START if len(settings.sensor_names) == 1 else _WIDE_AMONG_OTHERS
            self.model = self.model._replace(
                round=(wider * wide_start("sensor.noise", sensor.noise)) ** 2
            )
        self._from_tracks = self.model
        self._least = (_FINEST * sensor.noise) ** 2
        self.raw = Recurrence()
        self.samples = 0
        self._moments: _Moments | None = None

    @property
    def deviation(self) -> float:
        """The noise on an axis at the usual range, m."""
        range_squared = 0.0 if self._moments is None else self._moments.range_squared
        model = self.model
        return math.sqrt(model.round + (model.range + model.bearing * range_squared) / 2)

    @property
    def is_inflated(self) -> bool:
        """Is the learned noise far wider than the raw scans bear out?"""
        return 0 < _RAW_USUAL * self.raw.noise < self.deviation

    def look_at(self, scan: Scan) -> None:
        """Take a scan before it is associated."""
        if self.learns:
            self.raw.add(scan.stamp, scan.positions[:, :2])
            self._keep_near_raw()

    def _keep_near_raw(self) -> None:
        """The way back, if the noise is too small for any track to hold or too wide to part two."""
        self.model, least = self._from_tracks, (_RAW_LEAST * self.raw.noise) ** 2
        if self.deviation**2 < least:
            self.model = self.model._replace(round=self.model.round + least - self.deviation**2)
        elif 0 < _RAW_MOST * self.raw.noise < self.deviation:
            shrinking = max((_RAW_MOST * self.raw.noise) ** 2, self._least) / self.deviation**2
            if self._learns_shape:
                self.model = Noise(*(min(shrinking, 1.0) * variance for variance in self.model))

    def count(
        self, innovation: PointColumns, spread: Floats, noise: Floats, ray: PointColumns
    ) -> None:
        """Add innovations, with the traces of their S and R.

        `ray` leads from the sensor to each, and is zero if the sensor's place is not known.
        """
        if not len(noise):
            return
        squared = np.maximum((innovation * innovation).sum(axis=0), 1e-300)
        error = innovation * np.sqrt(
            _PERSISTENT * noise * np.minimum(1.0 / spread, _LARGEST_ERROR / squared)
        )
        plane, range_squared = error[0] ** 2 + error[1] ** 2, ray[0] ** 2 + ray[1] ** 2
        along = (error[0] * ray[0] + error[1] * ray[1]) ** 2 / np.maximum(range_squared, 1e-12)
        along = np.where(range_squared > 0, along, plane / 2)
        across = plane - along
        height = error[2] ** 2 if len(error) == 3 else np.zeros(len(noise))
        columns = (along, across, height, range_squared, range_squared**2, across * range_squared)
        found = np.array(columns).mean(axis=1)
        held = np.array(self._moments or self._as_moments(_Moments(*found)))
        self.samples += len(noise)
        memory = min((self.samples + _FIRST) / _HASTE, _MEMORY)
        self._moments = _Moments(
            *(held + (found - held) * -math.expm1(-len(noise) / memory)).tolist()
        )
        self._from_tracks = self._fitted(self._moments)
        self._keep_near_raw()

    def _as_moments(self, ranges: _Moments) -> _Moments:
        """Return what the present model expects at these ranges."""
        model = self.model
        across = model.round + model.bearing * ranges.range_squared
        return ranges._replace(
            along=model.round + model.range,
            across=across,
            height=across,
            across_by_range=model.round * ranges.range_squared
            + model.bearing * ranges.range_fourth,
        )

    def _fitted(self, moments: _Moments) -> Noise:
        along, across, squared = moments.along, moments.across, moments.range_squared
        if not self._learns_shape:
            given = self._given
            base = max((along + across - given.range - given.bearing * squared) / 2, self._least)
            return given._replace(round=base, height=max(moments.height - base, 0.0))
        slope = 0.0
        if squared and self.samples > _SHAPED:
            # A line through the variance across. The ridge keeps it flat unless the range varies.
            spread = moments.range_fourth - squared**2 + 0.1 * squared**2
            slope = (moments.across_by_range - squared * across) / spread
            slope = min(max(slope, 0.0), (1.0 - _ROUND_PART) * across / squared, _WIDEST_BEARING**2)
        base = max(min(across - slope * squared, (along + across) / 2), self._least)
        return Noise(base, max(along - base, 0.0), slope, max(moments.height - base, 0.0))
