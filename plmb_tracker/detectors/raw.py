"""The built-in detector: from a laser scan or a dense cloud to the things in it that move."""

from __future__ import annotations

import numpy as np

from plmb_tracker.arrays import Mask
from plmb_tracker.detectors.background import Background, Votes
from plmb_tracker.detectors.cells import renumbered
from plmb_tracker.detectors.cloud_groups import cloud_groups
from plmb_tracker.detectors.depth import CLOUD_RASTER, Depth, planar_raster
from plmb_tracker.detectors.ego_motion import EgoMotion
from plmb_tracker.detectors.movers import Movers
from plmb_tracker.detectors.outlines import free_ends, have_neighbours
from plmb_tracker.detectors.own_body import OwnBody
from plmb_tracker.detectors.returns import Returns, cloud_returns, planar_returns, straightened
from plmb_tracker.detectors.scan_groups import scan_groups, surfaces
from plmb_tracker.detectors.shapes import PERSON, Boxes, boxes_of
from plmb_tracker.detectors.sightings import Grouping, boxes_around, may_be_glints, sightings
from plmb_tracker.detectors.sweep import Clusters, Sweep
from plmb_tracker.settings.groups import DetectorSettings

_SCANS_KEPT, _CLOUDS_KEPT = 24, 8  # each costs time in every later sweep
# How far the robot's own body may reach, and how exactly it keeps its place, m.
_AROUND_A_LASER, _AROUND_A_LIDAR = (1.0, 0.02), (3.0, 0.12)
_BLURRED = 0.4  # m: returns whose noise reaches this far show no surface to register against


class RawDetector:
    """The detector of one sensor. It learns what is fixed from the sweeps that it is given."""

    def __init__(self, settings: DetectorSettings) -> None:
        self._settings = settings
        self._scene: _Scene | None = None

    def detect(self, sweep: Sweep) -> Clusters:
        """Return the targets in the next sweep."""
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
        self._ego = EgoMotion(first)
        self._body = OwnBody(*(_AROUND_A_LASER if self._is_planar else _AROUND_A_LIDAR))
        self._movers = Movers(settings.hold)

    def goes_on_with(self, sweep: Sweep) -> bool:
        # An empty cloud does not show whether it is flat.
        return (sweep.beam_step is not None) == self._is_planar or len(sweep.points) < 2

    def detect(self, sweep: Sweep) -> Clusters:
        background, movers, ego = self._background, self._movers, self._ego
        # Where was the sweep taken?
        raster, sweep = background.raster, ego.deskewed(sweep)
        taken = planar_returns(sweep, raster) if self._is_planar else cloud_returns(sweep)
        is_own = self._body.marks(taken.offsets)
        is_landmark = ~is_own & self._are_distinct(taken)
        returns, flat = taken, ego.follow(sweep, taken.offsets, is_landmark)
        if self._is_planar and sweep.fan is not None:
            returns = straightened(taken, flat, sweep.fan, ego.skew)
        depth, points = Depth(ego.view, returns.image), ego.view.placed(returns.offsets)

        # What in it is not known to be fixed, and does that move?
        background.look(depth)
        votes, near_mover = background.votes(points, ego.view), movers.near(points)
        grouping = self._grouped(returns, votes, near_mover, is_own)
        boxes = boxes_around(returns, grouping, self._step)
        shapes = self._shapes(returns, grouping, boxes)
        seen = sightings(ego.view, points, votes, grouping, boxes, *shapes)
        trails = movers.update(seen, depth, background)
        is_held = np.array([movers.is_held(trail) for trail in trails], bool)

        # All else is remembered as fixed.
        is_target = _spread(is_held, grouping, len(points))
        self._body.learn(taken.offsets, is_target, ego.view)
        # Or one sweep in which a standing target is not recognised would make it fixed.
        may_be_target = is_target | (near_mover & (votes.fixed == 0))
        depth.fixed.ravel()[returns.cells[may_be_target[returns.owners]]] = np.inf
        background.add(depth)
        # While the sensor's motion is unknown, walls look new. Only they can show it again.
        is_wall = _spread(ego.is_lost & (boxes.lengths > PERSON), grouping, len(points))
        ego.remember(points[(~votes.is_new | is_wall) & ~may_be_target & is_landmark])

        shortest, longest = self._settings.size
        shown = movers.are_believed(trails) & (is_held | self._settings.keep_fixed)
        shown &= (np.array([t.length for t in trails]) >= shortest) & (boxes.lengths <= longest)
        frame = ego.middle_of(sweep)
        return Clusters(
            frame.placed(boxes.centres[shown]),
            boxes.sizes[shown],
            np.where(boxes.lengths > PERSON, boxes.yaws + frame.yaw, np.nan)[shown],
            np.array([trail.hidden_length for trail in trails])[shown],
            frame.placed(returns.offsets),
            _spread(shown, grouping, len(points)),
            ego.view.pose() @ frame.pose().inverse(),
            ego.is_lost,
            ego.disagrees,
        )

    def _are_distinct(self, returns: Returns) -> Mask:
        """Mark the returns that show a surface clearly enough to register against."""
        distances = np.hypot(*returns.offsets[:, :2].T)
        is_sharp = self._background.noise.margins(distances) < _BLURRED
        # Lone returns on a wall seen at a slant would pass for posts that drive along.
        return is_sharp & (not self._is_planar or have_neighbours(returns.offsets, self._step))

    def _grouped(self, returns: Returns, votes: Votes, near_mover: Mask, is_own: Mask) -> Grouping:
        """Return the points that are not known to be fixed, in clusters."""
        offsets, is_new = returns.offsets, votes.is_new
        # A target may come back to where it stood when the first sweeps were taken.
        is_open = (votes.fixed == 0) | is_new | (near_mover & (votes.free >= 2))
        is_open = (is_open | self._settings.keep_fixed) & ~is_own
        if self._is_planar and is_new.any():
            # Something small that sets off is still partly where it stood, and moves as a whole.
            parts = surfaces(offsets, self._step)
            is_leaving = np.bincount(parts, is_new & ~is_own) > np.bincount(parts) / 5
            is_open |= (is_leaving & (boxes_of(offsets, parts).lengths < PERSON / 2))[parts]
        chosen = np.flatnonzero(is_open)
        if not len(chosen):
            return Grouping(chosen, chosen, chosen)
        if self._is_planar:
            expected = self._ego.view.offsets_of(self._movers.centres())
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
        return Grouping(chosen[solid], renumbered(groups[solid]), pieces[solid])

    def _shapes(self, returns: Returns, grouping: Grouping, boxes: Boxes) -> tuple[Mask, Mask]:
        """Mark the clusters that stand out from their surroundings, and the possible glints."""
        chosen, groups, _ = grouping
        if not self._is_planar or not len(chosen):
            return np.ones(len(boxes.lengths), bool), np.zeros(len(boxes.lengths), bool)
        at_edge = self._background.at_edge(returns.cells, np.hypot(*returns.offsets[:, :2].T))
        ends = free_ends(returns.offsets, chosen, groups, self._step, at_edge)
        # While walls may seem to move, something long is a vehicle only if it is seen whole.
        needed = np.where(self._ego.is_lost & (boxes.lengths > PERSON), 2, 1)
        return ends >= needed, may_be_glints(boxes, grouping, self._step)


def _spread(of_groups: Mask, grouping: Grouping, count: int) -> Mask:
    """Mark, among all of a sweep's points, those of the marked clusters."""
    marks = np.zeros(count, bool)
    marks[grouping.chosen] = of_groups[grouping.groups]
    return marks
