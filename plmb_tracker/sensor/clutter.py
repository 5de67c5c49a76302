"""A sensor's false detections: how many there are, and where they lie."""

from __future__ import annotations

import math
from collections import deque

import numpy as np
from scipy.spatial import cKDTree

from plmb_tracker.arrays import Covariances, Floats, Indices, PointColumns, PointRows
from plmb_tracker.models.area import area_volume
from plmb_tracker.models.view import Look, view_volume
from plmb_tracker.sensor.estimators import CORRELATED, MEMORY, PRIOR_SAMPLES
from plmb_tracker.sensor.neighbours import kth_distance, nearest
from plmb_tracker.sensor.statistics import Outcome, PriorTracks
from plmb_tracker.settings import Settings

# No place is resolved more finely than this many noise deviations. A target is far sharper, so its
# own first detections cannot hide it.
RESOLUTION = 10.0
_NEIGHBOURS = 5  # that give a density to within a half
_MAP_SCANS = 200  # that a map remembers
_MAP_POINTS = 2000  # likewise, which bounds its cost
_RINGS = 2.0 ** np.arange(1, 8)  # the outer radii round a target, in noise deviations
_RING_AREAS = np.diff(math.pi * _RINGS**2, prepend=0.0)
_FIRST_SECOND_RETURNS = 0.02  # a scan, in each ring out to twice the resolution


class ClutterRate:
    """The mean number of false detections a scan. If it is not learned, the bounds' middle."""

    def __init__(self, settings: Settings, name: str) -> None:
        sensor, self._scans = settings.of_sensor(name), 0
        self._is_open, self._learns = settings.sensor_learns(name, "clutter"), sensor.learn
        self._low, self._high = (1.0 / MEMORY, math.inf) if self._is_open else sensor.clutter
        self._mean = self.value = math.sqrt(math.prod(sensor.clutter))

    def expected(self, detections: int) -> float:
        """Return the rate for a scan. The very first has only its own size to go by."""
        is_first = self._learns and not self._scans
        return min(max(detections, self._low), self._high) if is_first else self.value

    def count(self, false_detections: float) -> None:
        """Add a scan's number of detections that no track explains."""
        self._scans += 1
        # Rare clutter needs a longer count. Having seen none in n scans, expect one in the next n.
        memory = min(max(PRIOR_SAMPLES / self.value, MEMORY / 10), MEMORY, self._scans)
        self._mean += (false_detections - self._mean) / memory
        self.value = min(max(self._mean, self._is_open / self._scans, self._low), self._high)


class ClutterMap:
    """The density of recent false detections in the plane, (k − 1) / (π r_k² scans).

    r_k is the distance to the k-th nearest: Loftsgaarden and Quesenberry's estimate, unbiased.
    """

    def __init__(self) -> None:
        self.scans: deque[PointRows] = deque(maxlen=_MAP_SCANS)
        self._tree: cKDTree | None = None
        self._scans_in_tree = 0

    def refit(self) -> None:
        """Bring the scans that were added into the map."""
        excess = sum(map(len, self.scans)) - _MAP_POINTS
        while excess > 0 and len(self.scans) > 1:
            excess -= len(self.scans.popleft())
        is_enough = excess + _MAP_POINTS > 2 * _NEIGHBOURS and len(self.scans) >= PRIOR_SAMPLES
        self._tree = cKDTree(np.concatenate(self.scans), balanced_tree=False) if is_enough else None
        self._scans_in_tree = len(self.scans)

    def density(self, points: PointRows, noise: Floats) -> Floats | float:
        """Return the false detections a scan and square metre, or 0 if too few are known."""
        if self._tree is None:
            return 0.0
        radius = kth_distance(points, self._tree, _NEIGHBOURS)
        counts = np.full(len(points), _NEIGHBOURS)
        if len(close := (radius < RESOLUTION * noise).nonzero()[0]):
            radius[close] = RESOLUTION * noise[close]
        # Only a patch gives this many, since a target's own stop once it has a track.
        if len(close) and self._tree.n > (patch := self._scans_in_tree / 2):
            within = self._tree.query_ball_point(points[close], radius[close], return_length=True)
            counts[close] = np.where(within > patch, within, _NEIGHBOURS)
        return (counts - 1) / (math.pi * self._scans_in_tree) / radius**2


class ClutterIntensity:
    """κ(z), the greatest of three: spread evenly, gathered at a place, and near a target.

    A place is one in the world, or one beside a sensor that moves.
    """

    def __init__(self, settings: Settings, name: str, has_maps: bool = True) -> None:
        sensor, self._axes = settings.of_sensor(name), settings.dimensions
        self._stated = view_volume(sensor, self._axes) or area_volume(settings.area) or math.inf
        # A sector may reach far beyond where anything is detected. But births are spread over an
        # area, and would stand no chance against clutter that is gathered round one target.
        is_loose = sensor.view == "sector" and settings.sensor_learns(name, "clutter")
        self._learns_extent = self._stated == math.inf or (is_loose and not settings.area)
        # A Gaussian view already says where the false detections lie.
        self._learns_places = sensor.learn and sensor.view != "gaussian"
        self._has_maps = has_maps
        self._recent: deque[PointRows] = deque(maxlen=_MAP_SCANS)
        self._half_axes, self._height = [0.0, 0.0], 0.0
        self._in_world, self._round_sensor = ClutterMap(), ClutterMap()
        self._ring: Indices | None = None  # of each detection of the last scan
        self._new_hosts = 0
        self._second_returns, self._hosts = np.zeros(len(_RINGS) + 1), 0.0
        self._rings: list[Indices] = []
        self.refit()

    def volume(self, positions: PointRows, noise: float) -> float:
        """Return the volume that clutter fills: the view or area, or the detections' ellipse."""
        if not self._learns_extent:
            return self._stated
        if len(positions):
            self._recent.append(positions[:_MAP_POINTS])
        if not self._half_axes[1]:
            self._fit_extent()
        ellipse = math.pi * math.prod(max(axis, RESOLUTION * noise) for axis in self._half_axes)
        height = max(self._height, 2 * RESOLUTION * noise) if self._axes == 3 else 1.0
        return min(ellipse * height, self._stated)

    def log_excess(
        self,
        look: Look,
        measured: PointColumns,
        noise: Covariances,
        even: float,
        tracks: PriorTracks,
    ) -> tuple[Floats, Floats]:
        """Return log(κ / `even`) by place, and by how much second returns raise it further."""
        points, none = measured[:2].T, np.zeros(measured.shape[1])
        self._ring = None
        if not (self._learns_places and len(points)):
            return none, none
        deviations = np.sqrt((noise[0, 0] + noise[1, 1]) / 2)
        density = np.maximum(self._in_world.density(points, deviations), none + even)
        if self._round_sensor.scans:
            local = look.in_own_frame(points)
            density = np.maximum(density, self._round_sensor.density(local, deviations))
        is_seen = tracks.recent | (tracks.statistics["misses"] < 2.5)
        if not len(hosts := (tracks.established & is_seen).nonzero()[0]):
            return np.log(density / even), none
        distances = nearest(points, tracks.positions[:2].take(hosts, 1).T)[0][:, 0]
        self._ring, self._new_hosts = _RINGS.searchsorted(distances / deviations), len(hosts)
        near = self._in_rings[self._ring] / deviations**2
        return np.log(density / even), np.log(np.maximum(near / density, 1.0))

    def count(
        self,
        look: Look,
        measured: PointColumns,
        falseness: Floats,
        tracks: PriorTracks,
        outcome: Outcome,
        moves: bool,
    ) -> None:
        """Collect the detections that are likely false, and those beside established tracks."""
        if not self._learns_places:
            return
        if self._has_maps:
            # A false track lives on chance hits, so a hit that ends a gap may be clutter as well.
            suspect = falseness > 0.5
            suspect[outcome.detections[tracks.statistics["misses"][outcome.tracks] > 0.5]] = True
            points = measured[:2].T[suspect]
            self._in_world.scans.append(points)
            if moves:
                self._round_sensor.scans.append(look.in_own_frame(points))
        if self._ring is not None:
            self._ring[outcome.detections[tracks.established[outcome.tracks]]] = len(_RINGS)
            self._rings.append(self._ring)
            self._hosts += self._new_hosts

    def refit(self) -> None:
        """Bring the extent, the maps and the rings up to date."""
        self._fit_extent()
        self._in_world.refit()
        self._round_sensor.refit()
        if self._rings:
            rings = np.concatenate(self._rings)
            self._second_returns += np.bincount(rings, minlength=len(_RINGS) + 1)
            self._rings.clear()
        kept = 1.0 / max(self._hosts / (3 * MEMORY), 1.0)
        self._second_returns, self._hosts = kept * self._second_returns, kept * self._hosts
        first = _FIRST_SECOND_RETURNS * CORRELATED * (_RINGS < 2 * RESOLUTION)
        rates = (self._second_returns[:-1] + first) / (self._hosts + CORRELATED)
        self._in_rings = np.append(rates / _RING_AREAS, 0.0)

    def _fit_extent(self) -> None:
        """Find the least ellipse with the detections' own shape that holds them all."""
        if self._recent:
            points = np.ascontiguousarray(np.concatenate(self._recent).T)
            offsets = points[:2] - points[:2].mean(axis=1, keepdims=True)
            squares, axes = np.linalg.eigh(offsets @ offsets.T)
            lengths = np.sqrt(np.maximum(squares, 1e-6 * squares[1] + 1e-300))
            farthest = math.sqrt(np.add.reduce(((axes / lengths).T @ offsets) ** 2).max())
            self._half_axes, self._height = (farthest * lengths).tolist(), float(np.ptp(points[-1]))
