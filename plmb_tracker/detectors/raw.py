"""The built-in detector: from a laser scan or a dense cloud to the things in it that move."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from plmb_tracker.arrays import Array, Floats, Indices, Mask, PointRows
from plmb_tracker.detectors.background import Background, Votes
from plmb_tracker.detectors.cells import greatest, least, means, renumbered
from plmb_tracker.detectors.cloud_groups import cloud_groups
from plmb_tracker.detectors.depth import CLOUD_RASTER
from plmb_tracker.detectors.movers import Movers, Sightings
from plmb_tracker.detectors.odometry import Pose
from plmb_tracker.detectors.own_body import OwnBody
from plmb_tracker.detectors.returns import (
    Returns,
    Sweep,
    cloud_returns,
    planar_raster,
    planar_returns,
)
from plmb_tracker.detectors.scan_groups import scan_groups, surfaces
from plmb_tracker.detectors.shapes import PERSON, Boxes, fitted_boxes
from plmb_tracker.detectors.walls import Walls
from plmb_tracker.settings.detector import DetectorSettings
from plmb_tracker.times import JUMP

__all__ = ["Clusters", "RawDetector", "Sweep"]

_SCANS_KEPT, _CLOUDS_KEPT = 24, 8  # each costs time in every later sweep
_ROBOT, _CAR = 1.0, 3.0  # m that the own body may reach, around a laser and around a lidar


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
            self._scene = _Scene(self._settings, sweep)
        return self._scene.detect(sweep)


class _Scene:
    """What has been learned from an unbroken run of sweeps."""

    def __init__(self, settings: DetectorSettings, first: Sweep) -> None:
        self._settings = settings
        self._is_planar = first.beam_step is not None
        raster = CLOUD_RASTER if first.beam_step is None else planar_raster(first.beam_step)
        self._background = Background(raster, _SCANS_KEPT if self._is_planar else _CLOUDS_KEPT)
        self._step = 2 * np.pi / raster.columns
        self._pose = Pose(first.stamp, np.array(first.origin, float), float(first.yaw))
        self._body = OwnBody(_ROBOT if self._is_planar else _CAR)
        self._movers = Movers(settings.hold)
        self._walls = Walls()

    def goes_on_with(self, sweep: Sweep) -> bool:
        # An empty cloud does not show whether it is flat.
        is_alike = (sweep.beam_step is not None) == self._is_planar or len(sweep.points) < 2
        return is_alike and sweep.stamp > self._pose.stamp - JUMP

    def detect(self, sweep: Sweep) -> Clusters:
        stamp = max(sweep.stamp, self._pose.stamp)
        pose = self._pose.followed_by(stamp, np.array(sweep.origin, float), float(sweep.yaw))
        self._pose = pose
        if self._is_planar:
            returns = planar_returns(sweep, pose, self._background.raster)
        else:
            returns = cloud_returns(sweep, pose)
        self._background.look(returns.depth)
        points = returns.offsets + pose.origin
        votes = self._background.votes(points, pose)
        near_mover = self._movers.near(points)
        chosen, groups, pieces = self._grouped(returns, votes, near_mover)
        clusters, sightings = self._measured(returns, chosen, groups, pieces, votes.is_new)
        believed, held = self._movers.update(sightings, returns.depth, self._background)
        # Or one sweep in which a standing target is not recognised would make it fixed.
        on_target = near_mover & (votes.fixed == 0)
        on_target[chosen] |= held[groups]
        returns.depth.fixed.ravel()[returns.cells[on_target[returns.owners]]] = np.inf
        self._background.add(returns.depth)
        shown = believed & (held | sightings.is_new | self._settings.keep_fixed)
        shown &= clusters.sizes[:, 0] <= self._settings.size[1]
        shown &= clusters.sizes[:, 0] >= self._settings.size[0]
        return Clusters(clusters.centres[shown], clusters.sizes[shown], clusters.yaws[shown])

    def _grouped(
        self, returns: Returns, votes: Votes, near_mover: Mask
    ) -> tuple[Indices, Indices, Indices]:
        """Return the points that are not known to be fixed, and the group of each."""
        offsets, is_new = returns.offsets, votes.is_new
        # A target may come back to where it stood when the first sweeps were taken.
        is_open = (votes.fixed == 0) | is_new | (near_mover & (votes.free >= 2))
        is_open = (is_open | self._settings.keep_fixed) & ~self._body.update(offsets, self._pose)
        if self._is_planar and len(offsets):
            parts = surfaces(offsets, self._step)
            at_edge = self._background.at_edge(returns.cells, np.hypot(*offsets[:, :2].T))
            is_open &= ~self._walls.adrift(offsets, parts, is_new, at_edge)
        chosen = np.flatnonzero(is_open)
        if not len(chosen):
            return chosen, chosen, chosen
        if self._is_planar:
            expected = self._movers.centres() - self._pose.origin[:2]
            pieces = surfaces(offsets[chosen], self._step)  # anew: a wall may have joined two
            groups = scan_groups(offsets[chosen], pieces, self._step, expected)
        else:
            is_moving = is_new | near_mover | self._settings.keep_fixed
            pieces = groups = cloud_groups(offsets[chosen], is_moving[chosen])
        counts = np.bincount(groups)
        is_solid = counts > 1
        if returns.is_thin is not None:
            is_solid &= np.bincount(groups, returns.is_thin[chosen]) < 0.75 * counts
        solid = is_solid[groups]
        return chosen[solid], renumbered(groups[solid]), pieces[solid]

    def _measured(
        self, returns: Returns, chosen: Indices, groups: Indices, pieces: Indices, is_new: Mask
    ) -> tuple[Boxes, Sightings]:
        """Return the box of each group in the world frame, and what tells whether it moves."""
        offsets, origin = returns.offsets[chosen], self._pose.origin
        boxes, counts = fitted_boxes(offsets, groups), np.bincount(groups)
        centres, sizes = boxes.centres.copy(), boxes.sizes.copy()
        distances = np.maximum(np.hypot(*centres[:, :2].T), 1e-3)
        if returns.heights is None:
            # Each beam stands for its share of the circle, and the middle is behind the surface.
            spacing = self._step * distances
            sizes[:, :2] += spacing[:, None]
            sizes[:, 2] = 0.0
            centres[:, :2] *= 1 + (np.minimum(counts * spacing, 0.5) / 6 / distances)[:, None]
        else:
            # What is under the clearance, or under the lowest ring, is part of it too.
            sizes[:, 2] = np.fmax(
                sizes[:, 2], greatest(groups, returns.heights[chosen], len(counts))
            )
            centres[:, 2] -= (sizes[:, 2] - boxes.sizes[:, 2]) / 2
            sizes[:, :2] = np.maximum(sizes[:, :2], 0.1)
        apart = np.linalg.norm(offsets - means(groups, offsets)[groups], axis=1)
        middle = np.flatnonzero(apart == least(groups, apart, len(counts))[groups])
        anchors = np.empty_like(centres)
        anchors[groups[middle]] = offsets[middle]
        centres += origin
        has_come = np.bincount(groups, is_new[chosen]) >= counts / 3
        yaws = np.where(boxes.lengths > PERSON, boxes.yaws, np.nan)
        largest = greatest(groups, np.bincount(pieces)[pieces].astype(float), len(counts))
        sightings = Sightings(
            centres[:, :2], sizes[:, 0], anchors + origin, largest.astype(int), has_come
        )
        return Boxes(centres, sizes, yaws), sightings
