"""What earlier sweeps say of a place: seen through, or taken by something fixed.

Keyframes are kept in place of a map. Their number is fixed, so memory does not grow with the
distance driven, and each is trusted only as far as the drift of the poses since then allows.
"""

from __future__ import annotations

import numpy as np

from plmb_tracker.arrays import Array, Mask, PointRows
from plmb_tracker.detectors.icp import POINTS, few
from plmb_tracker.detectors.range_image import LEVELS, RangeImage, Raster
from plmb_tracker.detectors.sweep_errors import SweepErrors
from plmb_tracker.detectors.viewpoint import Viewpoint, errors
from plmb_tracker.models.foreground import RESOLUTION, SETTLED
from plmb_tracker.times import SECOND

_INTERVAL, _OLDEST = SECOND // 7, 60 * SECOND  # of keyframes
_SCANS_KEPT, _CLOUDS_KEPT = 20, 8  # each costs time in every later sweep
_OUTVOTED = 4  # free sweeps for each that had a return: a thin or dark thing is often missed


class Background:
    """A few sweeps of the last minute, the more the newer."""

    def __init__(self, raster: Raster) -> None:
        self.raster, self.errors = raster, SweepErrors()
        self.in_view, self.farthest = np.zeros(raster.columns, bool), 0.0
        self.keyframes: list[Viewpoint] = []  # oldest first
        self._slots, self._open = list[int](), np.inf  # the last sweep's returns that were open
        self._poses, self._last = np.empty(0), (np.empty((0, 3)), np.empty(0, bool))
        count, size = _SCANS_KEPT if raster.rows == 1 else _CLOUDS_KEPT, raster.size
        self._ranges, self._fixed = np.zeros((2, count, size), np.float32)
        self._nearest = np.zeros((count, LEVELS, size), np.float32)

    def judge(
        self, image: RangeImage, view: Viewpoint, points: PointRows, is_by_target: Mask
    ) -> tuple[Mask, Mask]:
        """Mark the returns that are not known to be fixed, and those that fill free space."""
        # The field of view is wherever a sweep has had a return.
        self.in_view |= image.has_return
        self.farthest = float(image.distances.max(initial=self.farthest))
        is_open, is_filled = np.ones(len(points), bool), np.zeros(len(points), bool)
        settled = np.array([view.stamp - kept.stamp >= SETTLED * SECOND for kept in self.keyframes])
        if last := np.count_nonzero(settled):  # One keyframe settles most of the sweep.
            sight = Sight(self, points, view.column, self.keyframes[last - 1].column)
            is_open = (
                is_by_target | ~(sight.gaps(self._fixed, self._slots[last - 1]) < sight.near)[0]
            )
        if self.keyframes and len(rest := is_open.nonzero()[0]):
            sight = Sight(self, points.T.take(rest, axis=1).T, view.column, self._poses)
            free = sight.passes(self._nearest, slots := np.array(self._slots)[:, None])
            # A recent return may be the target itself, unless the place was free after it.
            counts = settled[:, None] | np.logical_or.accumulate(free[::-1])[::-1]
            hits = (counts & (sight.gaps(self._ranges, slots) < sight.near)).sum(axis=0)
            fixed = (counts & (sight.gaps(self._fixed, slots) < sight.near)).sum(axis=0)
            frees = free.sum(axis=0)
            is_filled[rest] = frees > np.maximum(_OUTVOTED * hits, 1)
            # A target may come back to where it stood when the first sweeps were taken.
            is_open[rest] = (fixed == 0) | (frees > _OUTVOTED * fixed * ~is_by_target[rest])
        # If much comes nearer and much recedes at once, the sensor was knocked, and begins anew.
        before, (self._open, filled) = self._open, np.count_nonzero([is_open, is_filled], axis=1)
        if min(filled, self._open - filled - before) > len(points) / 4:
            self.keyframes, self._slots, is_filled[:] = [], [], False
        return is_open, is_filled

    def add(self, image: RangeImage, view: Viewpoint, is_target: Mask, is_fixed: Mask) -> None:
        """Keep a sweep if one is due, in place of the keyframe that is missed least."""
        slot, now = len(self.keyframes), view.stamp
        if slot >= _OUTVOTED and now - self.keyframes[-1].stamp < _INTERVAL:
            return
        # A sweep in which nothing has changed teaches little, so one such a second will do.
        is_dull = slot == len(self._fixed) and is_fixed.all()
        if slot and not (is_dull and now // SECOND == self.keyframes[-1].stamp // SECOND):
            self._learn_errors(image, view)
        if slot == len(self._fixed):
            stamps = np.array([kept.stamp for kept in self.keyframes])
            gaps = (stamps[2:] - stamps[:-2]) / (now - stamps[1:-1] + _INTERVAL)
            spare = 0 if now - stamps[0] > _OLDEST else 1 + int(gaps.argmin())
            slot, _ = self._slots.pop(spare), self.keyframes.pop(spare)
        self.keyframes, self._slots = [*self.keyframes, view], [*self._slots, slot]
        self._poses = np.concatenate([kept.column for kept in self.keyframes], axis=1)
        self._last = view.placed(few(image.offsets, 10 * POINTS)), few(is_fixed, 10 * POINTS)
        self._ranges[slot], self._nearest[slot] = image.ranges, image.nearest
        is_taken = np.append(is_target, False).take(image.owners)
        self._fixed[slot] = np.where(is_taken, np.inf, image.ranges)

    def _learn_errors(self, image: RangeImage, view: Viewpoint) -> None:
        """Look for the last keyframe's returns in a sweep."""
        sight = Sight(self, self._last[0], self.keyframes[-1].column, view.column)
        is_gone, gaps = sight.passes(image.nearest, 0)[0], sight.gaps(image.ranges, 0)[0]
        self.errors.learn_noise(sight.distances[0], gaps)
        told = self._last[1] & (is_gone | (gaps < sight.near[0]))
        # A beam that is merely lost seldom makes a whole cluster look new, so it counts little.
        gone = is_gone / np.where(gaps < np.inf, 1, _OUTVOTED)
        self.errors.learn_false_alarms(sight.distances[0, told], gone[told])


class Sight:
    """Points that were measured from one view, as other poses see them: (viewers, points)."""

    def __init__(self, scene: Background, points: PointRows, source: Array, viewers: Array) -> None:
        x, y, z = (points.T[:, None] - viewers[:3]).astype(np.float32)
        self._scene, (self._shift, self._angle) = scene, errors(source, viewers)
        self.distances = np.maximum(np.sqrt(x * x + y * y), RESOLUTION / 4)
        bearings = np.arctan2(y, x) - viewers[3].astype(np.float32)
        self._pixels = scene.raster.pixels(bearings, z / self.distances)
        squares = np.square(points.T[:2, None] - source[:2], dtype=np.float32)
        self._measured = np.sqrt(squares[0] + squares[1])
        self._margin = scene.errors.margins(np.maximum(self.distances, self._measured))
        # This near to a point, a return is taken to be on the same thing.
        self.near = self._margin + np.minimum(self._shift, RESOLUTION)

    def passes(self, nearest: Array, slots: Array | int) -> Mask:
        """Mark where every beam near a point went well beyond it."""
        scene, raster, shift, sway = self._scene, self._scene.raster, self._shift, RESOLUTION / 5
        width = (self._angle + (sway + shift) / self.distances) / raster.step
        levels = np.ceil(np.log2(np.maximum(width, 1.0)) - 1 / 4).astype(np.intp)
        starts = (slots * LEVELS + np.minimum(levels, LEVELS - 1)) * raster.size
        reach = nearest.take(starts + self._pixels)
        # From another place, a beam in the same row may just clear a roof.
        for side in (-1, 1) if raster.rows > 1 and shift.any() else ():
            beside = self._pixels + side * raster.columns * (shift > 0)
            reach = np.minimum(reach, nearest.take(starts + beside % raster.size))
        # No return says nothing from much further off than the point is known to be visible.
        further = np.minimum(1.1 * self._measured, 0.95 * scene.farthest)
        visible = np.maximum(self._measured + sway, further)
        tells = ((reach < np.inf) | (self.distances < visible)) & (levels < LEVELS)
        tells &= scene.in_view[self._pixels % raster.columns]
        return tells & (reach > self.distances + self._margin + shift)

    def gaps(self, images: Array, slots: Array | int) -> Array:
        """Return how near to each point a beam next to it ended."""
        at = slots * self._scene.raster.size + np.arange(-1, 2)[:, None, None] + self._pixels
        return abs(images.take(at, mode="clip") - self.distances).min(axis=0)
