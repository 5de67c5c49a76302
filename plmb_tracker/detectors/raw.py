"""The built-in detector: what a laser scan or a dense cloud shows of things that move.

It gives evidence and follows nothing. `sensor/sweeps.py` lets the filter decide.
"""

from __future__ import annotations

import numpy as np

from plmb_tracker.arrays import Floats, Indices, Mask, PointRows
from plmb_tracker.core.indexing import least
from plmb_tracker.detectors.background import Background
from plmb_tracker.detectors.clusters import Clusters
from plmb_tracker.detectors.ego_motion import EgoMotion
from plmb_tracker.detectors.own_body import OwnBody
from plmb_tracker.detectors.places import Past, Places
from plmb_tracker.detectors.range_image import RangeImage, Raster
from plmb_tracker.detectors.sweep import Detected, Sweep
from plmb_tracker.detectors.sweep_errors import RARE
from plmb_tracker.models.foreground import GROWTH, HEADROOM, PROVEN, RESOLUTION, SETTLED, Foreground
from plmb_tracker.settings.groups import DetectorSettings
from plmb_tracker.times import SECOND

_SOLID = 20  # returns that have changed, whose evidence counts as 1


class RawDetector:
    """The detector of one sensor. It learns what is fixed from an unbroken run of sweeps."""

    def __init__(self, settings: DetectorSettings, first: Sweep) -> None:
        self._settings, self._raster = settings, Raster(first.beam_step)
        self.is_planar = first.beam_step is not None
        self.ego, self._body = EgoMotion(first), OwnBody(self.is_planar)
        self._background = Background(self._raster)
        self._places = Places(self._background, self.ego.view)

    def detect(self, sweep: Sweep) -> Detected:
        """Return the foreground of the next sweep."""
        ego, background, before = self.ego, self._background, self.ego.view.stamp
        image = self._registered(ego.deskewed(sweep))
        view, frame, is_own = ego.view, ego.middle_of(sweep), self._body.marks(image.offsets)
        points, seen = view.placed(image.offsets), frame.placed(image.offsets)
        is_by_target = self._places.are_by_target(points)
        is_open, is_filled = background.judge(image, view, points, is_by_target)
        self._places = self._places if background.keyframes else Places(background, view)
        is_open = (is_open | self._settings.keep_fixed) & ~is_own
        self._places.look(image, view)
        tops, of_tops, of_clusters, holds = self._clusters(image, is_open, is_filled, before)

        is_target, is_proven = holds > 0, holds > PROVEN
        self._body.learn(image.offsets, is_proven, view)
        background.add(image, view, is_target | is_by_target & is_open, ~is_open & ~is_own)
        if ego.wants_key():
            is_fixed = ~(is_proven | is_filled | is_own) & self._are_sharp(image.offsets)
            ego.remember(points.T.compress(is_fixed, axis=1).T)
        clear = self._clear(image, is_target)
        foreground = Foreground(seen[tops], image.heights[tops], of_tops, *of_clusters, clear)
        return Detected(foreground, frame, seen, is_proven, view.pose() @ frame.pose().inverse())

    def _registered(self, sweep: Sweep) -> RangeImage:
        """Find where a sweep was taken, and return its image from there."""
        offsets, raster, ego = sweep.offsets(), self._raster, self.ego
        image = None if self.is_planar else RangeImage(raster, offsets, np.empty(0))
        offsets = offsets if image is None else image.offsets
        flat = ego.follow(sweep, offsets, self._are_sharp(offsets) & ~self._body.marks(offsets))
        straight = np.array([flat.real, flat.imag, offsets[:, 2]]).T
        return image or RangeImage(raster, straight, sweep.unseen(raster.step, ego.skew))

    def _are_sharp(self, offsets: PointRows) -> Mask:
        """Mark the returns whose noise is small enough to show a surface to register against."""
        return self._background.errors.noise(np.linalg.norm(offsets.T[:2], axis=0)) < 4 * RESOLUTION

    def _clusters(
        self, image: RangeImage, is_open: Mask, is_filled: Mask, before: int
    ) -> tuple[Indices, Indices, tuple[Floats, Floats, Floats], Floats]:
        """Return the foreground's returns, their clusters, those clusters' columns, and all holds.

        A glimpse may be an error and a walk is not, so a hold grows steeply with the evidence.
        """
        if not is_open.any():
            return np.empty(0, int), np.empty(0, int), (np.empty(0),) * 3, np.zeros(len(is_open))
        view, margins = self.ego.view, self._background.errors.margins(image.distances)
        clusters, settings = Clusters(image, is_open, margins), self._settings
        tops, of_tops = clusters.tops, clusters.of_tops
        points = view.placed(image.offsets[tops])
        past = self._places.recall(points, of_tops, margins[tops])
        rates = clusters.mean(self._background.errors.false_alarms(image.distances))
        evidence = motion_evidence(clusters.mean(is_filled), past, clusters.counts, rates)
        # A body stands free. A wall that comes into view, or the floor in a tilted scan, does not.
        evidence *= np.maximum(1 - 2 * clusters.contact, 0.0)
        if self.is_planar and evidence.any():
            # A reflection slides along its pane, and so it mostly stays where it was.
            evidence[clusters.may_be_glints() & (past.stayed > 1 / 2)] = 0.0
        moves = (evidence > 0) | settings.keep_fixed
        held = np.maximum(past.held, moves * np.maximum(past.brought, SETTLED))
        held *= np.exp(GROWTH * np.minimum(evidence * (view.stamp - before) / SECOND, SETTLED))
        idle, held = np.where(moves, 0.0, past.idle), held.clip(max=max(settings.hold, SETTLED))
        self._places.add(points, idle[of_tops], held[of_tops])
        shown, kept = held > 0, held[of_tops] > 0
        columns = evidence[shown], idle[shown], held[shown]
        return tops[kept], (shown.cumsum() - 1)[of_tops[kept]], columns, clusters.spread(held)

    def _clear(self, image: RangeImage, is_target: Mask) -> Floats:
        """Return how far a target would have shown: into a fixed surface, but not into another."""
        background, columns = self._background, self._raster.columns
        is_seen = background.in_view & ((image.ranges[:columns] > 0) | (not self.is_planar))
        hides = ~(image.heights < HEADROOM / 3) | self.is_planar  # A lidar looks over what is low.
        ends = image.distances + np.where(is_target, -RESOLUTION, 2 * RESOLUTION)
        nearest = least(image.pixels[hides] % columns, ends[hides], columns)
        return np.minimum(nearest, is_seen * background.farthest).astype(np.float32)


def motion_evidence(filled: Floats, past: Past, counts: Floats, false_alarms: Floats) -> Floats:
    """Return how strongly a sweep shows each cluster to move: (f + v) √(n / 80) / (1 + α / 1 %).

    f is the share of its returns in space that was free, and v twice the share that it vacated,
    since one leg stands while the other swings. n returns have changed either way, and α is the
    rate of false alarms at its range.
    """
    share, doubt = np.maximum(filled, np.minimum(past.vacated, 1.0)), 1 + false_alarms / RARE
    # Fewer changes than these are chance, unless they go on from something that has clearly moved.
    is_clear = (share * counts > doubt**2 * 2 / 3) | (past.brought > PROVEN)
    changed = share * counts * (is_clear & (share > 2 / _SOLID))
    return (filled + np.minimum(2 * past.vacated, 4 / 3)) / 2 * np.sqrt(changed / _SOLID) / doubt
