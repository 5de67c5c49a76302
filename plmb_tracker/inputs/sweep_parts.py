"""Whole sweeps from a turning lidar that sends each in parts, as simulators and packets do."""

from __future__ import annotations

import cmath
import contextlib
import dataclasses
import math
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from plmb_tracker.arrays import Floats, Mask, PointRows
from plmb_tracker.errors import InputError
from plmb_tracker.inputs.decoding.cloud_geometry import FEWEST, beam_step
from plmb_tracker.inputs.decoding.decode import decode
from plmb_tracker.inputs.decoding.reading import LONGEST_SWEEP, RawPoints, Reading
from plmb_tracker.inputs.frames.optical import is_optical
from plmb_tracker.times import SECOND

# The places of the points that stand for a cloud. Even steps could keep to one of its columns.
_SAMPLE = np.random.default_rng(0).random(256)
_STAGGER = 0.2  # rad by which one ring of a lidar may look behind another


class _Part(NamedTuple):
    stamp: int
    raw: RawPoints
    bearing: float  # the mean of its points'
    width: float  # their deviation from that; infinite for well over half a turn


class SweepParts:
    """Joins one sensor's clouds, from when their bearing turns faster than any target's could."""

    def __init__(self) -> None:
        self.held: list[tuple[int, PointRows, Floats]] = []  # stamps, points and their times
        self._last: _Part | None = None
        self._frame = ""
        self._way = self._turned = 0.0  # the sign of its turn, and the angle since the sweep began

    def whole(self, reading: Reading, stamp: int) -> Reading | None:
        """Return the reading, or the sweep that it completes, or None if it is held for one."""
        raw, last = reading.raw, self._last
        if raw is None or raw.fan is not None or is_optical(reading.frame):
            return reading
        pause = abs(stamp - last.stamp) / SECOND if last else 0.0
        if reading.frame != self._frame or pause > LONGEST_SWEEP:
            self._frame, self.held, last = reading.frame, [], None
        if len(raw.points) < (1 if self.held else FEWEST):
            return None if self.held else reading
        part = self._last = _part(stamp, raw)
        if last is None or math.isinf(part.width + last.width):
            self.held = []
            return reading
        step = math.remainder(part.bearing - last.bearing, math.tau)
        if not self.held:
            if abs(step) <= math.tau * pause / LONGEST_SWEEP:
                return reading
            if abs(step) < last.width + part.width:
                self._last = last  # Staggered rings make packets overlap, so a later one must tell.
                return reading
            self._way, self._turned = math.copysign(1, step), 0.0
            self._hold(last, self._angles(last) >= 0)
        self._turned += (self._way * step + _STAGGER) % math.tau - _STAGGER
        is_next = self._angles(part) >= math.tau
        self._hold(part, ~is_next)
        if not is_next.any() and stamp - self.held[0][0] < LONGEST_SWEEP * SECOND:
            return None
        points = np.concatenate([points.T for _, points, _ in self.held], axis=1).T
        times = np.concatenate([times + (own - stamp) / SECOND for own, _, times in self.held])
        self.held, self._turned = [], self._turned - math.tau
        if is_next.any():
            self._hold(part, is_next)
        raw = RawPoints(points, beam_step(points), times=times)
        note = "its clouds are partial sweeps, so they are joined into one scan for each turn"
        return dataclasses.replace(reading, raw=raw, warning=note)

    def _angles(self, part: _Part) -> Floats:
        """Return how far the sweep had turned at each point of its latest part."""
        x, y, _ = part.raw.points.T
        ahead = np.angle((x + 1j * y) * cmath.exp(-1j * part.bearing))
        return np.asarray(self._turned + self._way * ahead)

    def _hold(self, part: _Part, which: Mask) -> None:
        times = np.zeros(len(which)) if part.raw.times is None else part.raw.times
        self.held.append((part.stamp, part.raw.points.T.compress(which, 1).T, times[which]))


def stamps_of_turns(clouds: Iterable[Any], otherwise: set[int]) -> set[int]:
    """Return the stamps of the sweeps that these clouds complete, if they are parts."""
    parts, stamps = SweepParts(), set()
    for cloud in clouds:
        with contextlib.suppress(InputError):  # The tracker will name it.
            reading = decode("raw_cloud", cloud)
            if reading.stamp and parts.whole(reading, reading.stamp) and parts.held:
                stamps.add(reading.stamp)
    return stamps if parts.held else otherwise


def _part(stamp: int, raw: RawPoints) -> _Part:
    x, y, _ = raw.points[(_SAMPLE * len(raw.points)).astype(int)].T
    length, bearing = cmath.polar(np.exp(1j * np.arctan2(y, x)).mean())
    width = math.sqrt(abs(2 * math.log(length))) if length > 0.5 else math.inf
    return _Part(stamp, raw, bearing, width)
