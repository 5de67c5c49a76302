"""The built-in detector: from a laser scan or a dense cloud to the things in it that move."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from plmb_tracker.arrays import Array, Floats, Indices, Mask, PointRows
from plmb_tracker.detectors.background import Background, Votes
from plmb_tracker.detectors.cells import greatest, least, means
from plmb_tracker.detectors.cloud_groups import cloud_groups
from plmb_tracker.detectors.depth import CLOUD_RASTER, Pose
from plmb_tracker.detectors.movers import Movers
from plmb_tracker.detectors.own_body import OwnBody
from plmb_tracker.detectors.returns import (
    Returns,
    Sweep,
    cloud_returns,
    planar_raster,
    planar_returns,
)
from plmb_tracker.detectors.scan_groups import scan_groups, surfaces
from plmb_tracker.detectors.shapes import PERSON, fitted_boxes
from plmb_tracker.settings.detector import DetectorSettings
from plmb_tracker.times import JUMP

__all__ = ["Clusters", "RawDetector", "Sweep"]


@dataclass(frozen=True)
class Clusters:
    """The targets in one sweep, in the world frame."""

    positions: PointRows  # (k, 3): centres
    sizes: Array  # (k, 3), m: length, width and height; a planar scan gives a height of 0
    yaws: Floats | None = None  # rad, of the length; NaN for what is no longer than a person


def _nothing() -> Clusters:
    return Clusters(np.zeros((0, 3)), np.zeros((0, 3)), np.zeros(0))


class RawDetector:
    """The detector of one sensor. It learns what is fixed from the sweeps that it is given."""

    def __init__(self, settings: DetectorSettings) -> None:
        self._settings = settings
        self._scene: _Scene | None = None

    def detect(self, sweep: Sweep) -> Clusters:
        """Return the targets in the next sweep."""
        if not np.isfinite([*sweep.origin, sweep.yaw]).all():
            return _nothing()
        if self._scene is None or not self._scene.goes_on_with(sweep):
            raster = planar_raster(sweep) if sweep.is_planar else CLOUD_RASTER
            if raster is None:
                return _nothing()
            background = Background(raster, 24 if sweep.is_planar else 8)
            self._scene = _Scene(self._settings, background, sweep)
        return self._scene.detect(sweep)


class _Scene:
    """What has been learned from an unbroken run of sweeps."""

    def __init__(self, settings: DetectorSettings, background: Background, first: Sweep) -> None:
        self._settings = settings
        self._background = background
        self._is_planar = first.is_planar
        self._step = 2 * np.pi / background.raster.columns
        self._pose = Pose(first.stamp, np.array(first.origin, float), float(first.yaw))
        self._body = OwnBody(1.0 if first.is_planar else 3.0)
        self._movers = Movers(settings.hold)

    def goes_on_with(self, sweep: Sweep) -> bool:
        return sweep.is_planar == self._is_planar and sweep.stamp > self._pose.stamp - JUMP

    def detect(self, sweep: Sweep) -> Clusters:
        stamp = max(sweep.stamp, self._pose.stamp)
        pose = self._pose.followed_by(stamp, np.array(sweep.origin, float), float(sweep.yaw))
        self._pose = pose
        if self._is_planar:
            returns = planar_returns(sweep, pose, self._background.raster)
        else:
            returns = cloud_returns(sweep, pose)
        self._background.note_view(returns.columns)
        points = returns.offsets + pose.origin
        votes = self._background.votes(points, pose)
        chosen = np.flatnonzero(self._is_open(points, votes) & ~self._body.update(points, pose))
        clusters = _nothing()
        if len(chosen):
            clusters = self._clusters(returns, votes, chosen)
        self._background.add(returns.depth)
        return clusters

    def _is_open(self, points: PointRows, votes: Votes) -> Mask:
        if self._settings.keep_fixed:
            return np.ones(len(points), bool)
        is_open = (votes.fixed == 0) | votes.is_new
        doubtful = np.flatnonzero(~is_open & (votes.free >= 2))
        is_open[doubtful] = self._movers.near(points[doubtful])
        return is_open

    def _clusters(self, returns: Returns, votes: Votes, chosen: Indices) -> Clusters:
        pose, offsets = self._pose, returns.offsets[chosen]
        if self._is_planar:
            parts = surfaces(returns.offsets, self._step)
            expected = self._movers.centres() - pose.origin[:2]
            groups = scan_groups(offsets, parts[chosen], expected)
        else:
            groups = cloud_groups(offsets)
        boxes = fitted_boxes(offsets, groups)
        counts = np.bincount(groups)
        centres, sizes = boxes.centres + pose.origin, boxes.sizes.copy()
        spacing = self._step * np.hypot(*boxes.centres[:, :2].T)
        sizes[:, :2] += spacing[:, None]
        if returns.heights is None:
            sizes[:, 2] = 0.0
            extent = np.minimum(sizes[:, 0], counts * spacing)
        else:
            tops = greatest(groups, returns.heights[chosen], len(counts))
            top_z = centres[:, 2] + sizes[:, 2] / 2
            sizes[:, 2] = np.fmax(sizes[:, 2], tops)
            centres[:, 2] = top_z - sizes[:, 2] / 2
            extent = sizes[:, 0]
        is_new = np.bincount(groups, votes.is_new[chosen]) >= counts / 3
        apart = np.linalg.norm(offsets - means(groups, offsets)[groups], axis=1)
        middle = np.flatnonzero(apart == least(groups, apart, len(counts))[groups])
        anchors = np.empty_like(centres)
        anchors[groups[middle]] = offsets[middle] + pose.origin
        smallest, largest = self._settings.size
        fits = np.flatnonzero((extent >= smallest) & (sizes[:, 0] <= largest) & (counts > 1))
        held = np.zeros(len(counts), bool)
        held[fits] = self._movers.update(
            centres[fits, :2],
            sizes[fits, 0],
            anchors[fits],
            is_new[fits],
            returns.depth,
            self._background,
        )
        on_target = np.zeros(len(returns.offsets), bool)
        on_target[chosen] = held[groups]
        returns.depth.fixed.ravel()[returns.cells[on_target[returns.owners]]] = np.inf
        shown = fits[(held | is_new | self._settings.keep_fixed)[fits]]
        yaws = np.where(boxes.lengths > PERSON, boxes.yaws, np.nan)
        return Clusters(centres[shown], sizes[shown], yaws[shown])
