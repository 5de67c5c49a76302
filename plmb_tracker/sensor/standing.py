"""A laser or lidar beside other sensors, which may know of someone who has never moved.

A point is a complex number x + iy from the sensor.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from plmb_tracker.arrays import Array, Floats, Indices
from plmb_tracker.core.labels import sensor_of
from plmb_tracker.core.lineage import is_unranged
from plmb_tracker.core.lmb import Lmb
from plmb_tracker.lifecycle.states import is_believed
from plmb_tracker.models.foreground import RESOLUTION, SETTLED, STRIDE, Foreground
from plmb_tracker.models.gaussian import log_peak
from plmb_tracker.models.measurement import Evidence
from plmb_tracker.models.motion import position_cov
from plmb_tracker.models.scan import Scan
from plmb_tracker.models.view import pose_of
from plmb_tracker.sensor.appearance import LOG_NEVER
from plmb_tracker.sensor.bodies import BODY
from plmb_tracker.sensor.estimators import OUTLYING
from plmb_tracker.sensor.model import Observation
from plmb_tracker.sensor.statistics import PriorTracks
from plmb_tracker.sensor.sweeps import SweepSensor
from plmb_tracker.times import SECOND

# A track is held this many times longer for each vote on its class: seconds for a glimpse, which
# may have been a coat stand, and all of the default `detector.hold` for the full count.
_PER_VOTE = 1.8
_PART = STRIDE / 8  # the deviation of a leg from the middle of one who stands


class RangingSensor(SweepSensor):
    """Denies nobody where it has returns, and gives a camera's track the range of those returns."""

    _surfaces: Array = np.empty(0, complex)  # of the last sweep: the nearest in each direction

    def observe(self, scan: Scan, prior: Lmb) -> Observation:
        """Return the bodies beside the prior. Fixed returns speak against no other's track."""
        seen = super().observe(scan, prior)
        if not self._network.others(look := seen.look):
            return seen
        # Other nodes cannot know what is hidden or stands, so they may not count a miss for it.
        self._births.thin(look)
        is_others = prior.records["seen"] > self._history["seen"][:-1]
        rows = np.flatnonzero(is_others[prior.mixture.track])
        places = seen.tracks.motion.position(prior.mixture.mean)[:2, rows].T - look.position[:2]
        gaps = abs((places @ (1, 1j))[:, None] - self._surfaces)
        seen.visible[rows[(gaps < STRIDE / 2).any(axis=1)]] = 0.0
        return seen._replace(look=look._replace(detection=0.0))

    def evidence(self, observation: Observation) -> Evidence:
        """Return the terms of the update. What is fixed serves only the track that asked for it.

        One ray may be a false box, so what is found along it starts a new track, which is doubted.
        """
        usual, hosts = super().evidence(observation), self._bodies["host"]
        if not (is_fixed := np.isnan(self._bodies["off"])).any():
            return usual

        def log_affinity(components: Indices, detections: Indices) -> Floats:
            assert usual.log_affinity is not None
            is_other = hosts[detections] != observation.tracks.lmb.mixture.track[components]
            own = usual.log_affinity(components, detections)
            return np.where(is_fixed[detections], 2 * LOG_NEVER * is_other, own)

        log_births = usual.log_birth_density + 2 * LOG_NEVER * (is_fixed & (hosts >= 0))
        return usual._replace(log_affinity=log_affinity, log_birth_density=log_births)

    def _prepared(self, scan: Scan, tracks: PriorTracks) -> Scan:
        """A laser's slice does not replace the whole size that another sensor gave."""
        scan, found = super()._prepared(scan, tracks), self._bodies
        is_whole = np.append(tracks.lmb.records["box"][:, 2] > 0, False)[found["host"]]
        if not (is_slice := is_whole & (found["size"][:, 2] == 0)).any():
            return scan
        return replace(scan, sizes=found["size"] * ~is_slice[:, None])

    def _found(self, scan: Scan, tracks: PriorTracks) -> Array:
        """Add a fixed body for each track that has a class, stands, and has no other body.

        One that lies along a ray cannot take it. That body starts a track, which takes the rays.
        """
        found, lmb, last = super()._found(scan, tracks), tracks.lmb, self._history["body"][:-1]
        records, self._surfaces = lmb.records, self._surfaces[:0]
        is_others = records["seen"] > self._history["seen"][:-1]
        is_kept = np.isnan(last["off"]) | (records["votes"] > 0) & tracks.established
        if scan.foreground is None or not (is_others | is_kept).any():
            return found
        position, yaw = pose_of(scan, self._sensor)
        self._surfaces, centres, widths = _outline(scan.foreground, complex(*position[:2]), yaw)
        centres, angles = centres + complex(*position[:2]), widths / abs(centres)
        votes = np.where(is_believed(lmb), records["votes"], 1)
        holds = np.minimum(SETTLED * _PER_VOTE**votes, self._settings.detector.hold)
        holds -= (scan.stamp - records["born"]) / SECOND
        is_named = is_others & (records["votes"] > 0)
        is_named &= records["seen"] > scan.stamp - SETTLED * SECOND
        is_sure = is_believed(lmb) & (tracks.log_odds > -math.log(self._settings.filter.confirm))
        on_ray = is_unranged(lmb.mixture.tag[lmb.first])
        # One who walks is in the foreground, or else behind what is fixed.
        stands = (np.hypot(*tracks.velocities[:2]) * SETTLED < STRIDE / 2) & (holds > 0) & ~on_ray
        located = np.flatnonzero(stands & (is_kept | is_named & is_sure))
        located = located[np.argsort(-tracks.log_odds[located], kind="stable")]
        for track in (*located.tolist(), *np.flatnonzero(on_ray & is_named).tolist()):
            places = np.append(centres, found["centre"])
            fits = (
                self._on_ray(tracks, track, places) if on_ray[track] else _at(tracks, track, places)
            )
            weights = fits[: len(centres)] * angles
            if not is_named[track]:
                weights *= abs(centres - last["centre"][track]) < STRIDE / 3
            if weights.any() and not fits[len(centres) :].any() and track not in found["host"]:
                # The likeliest is what fills most of the view there, with its other leg.
                is_near = abs(centres[:, None] - centres) < STRIDE / 2
                parts = is_near[(is_near @ weights).argmax()] & (weights > 0)
                body = _body(centres[parts], widths[parts])
                body["held"], body["host"] = max(holds[track], 0.0), -1 if on_ray[track] else track
                found = np.append(found, body)
        return found

    def _on_ray(self, tracks: PriorTracks, track: int, places: Array) -> Floats:
        """Return how well each place fits the ray on which a camera has a track, or 0."""
        lmb = tracks.lmb
        camera = self._network.looks.get(int(sensor_of(lmb.records["label"])[track]) - 1)
        if camera is None:
            return np.zeros(len(places))
        origin, means = (
            complex(*camera.position[:2]),
            lmb.mixture.mean[:, lmb.mixture.track == track],
        )
        # The farthest guess shows the direction best, since the camera has moved meanwhile.
        guesses = (1, 1j) @ tracks.motion.position(means)[:2] - origin
        along = (places - origin) * np.exp(-1j * np.angle(guesses[abs(guesses).argmax()]))
        return _within_gate(-((along.imag / _PART) ** 2) / 2) * (along.real > 0)


def _outline(found: Foreground, origin: complex, yaw: float) -> tuple[Array, Array, Floats]:
    """Return the nearest surfaces, and the middle and width of each fixed one that stands free."""
    count, clear = len(found.clear), found.clear.astype(float)
    # One beam that is lost does not break a surface.
    clear = np.minimum(clear, np.maximum(np.roll(clear, 1), np.roll(clear, -1)))
    ranges = np.where((clear > 0) & (clear < clear.max()), clear - 2 * RESOLUTION, np.inf)
    points = np.minimum(ranges, clear) * np.exp(1j * (yaw + np.arange(count) * math.tau / count))
    with np.errstate(invalid="ignore"):
        steps = ranges - np.roll(ranges, 1)
    starts = np.flatnonzero(abs(steps) > 3 * RESOLUTION)
    ends = np.append(starts[1:], starts[:1] + count)
    first, final = points[starts], points[(ends - 1) % count]
    widths = abs(final - first) + abs(first) * math.tau / count
    is_free = (steps[starts] < 0) & (steps[ends % count] > 0) & (widths < STRIDE)
    moving = np.angle(found.centres()[:, :2] @ (1, 1j) - origin)
    columns = np.rint((moving - yaw) / math.tau * count)[:, None]
    is_free &= ((columns - starts) % count >= ends - starts).all(axis=0)
    return points[ranges < np.inf], ((first + final) / 2)[is_free], widths[is_free]


def _at(tracks: PriorTracks, track: int, places: Array) -> Floats:
    """Return how well each place fits a part of a track's target, or 0."""
    cov = tracks.lmb.mixture.cov[:, :, tracks.lmb.first[[track] * len(places)]]
    spread = position_cov(tracks.motion, cov)[:2, :2] + np.eye(2)[:, :, None] * _PART**2
    offsets = places - complex(*tracks.positions[:2, track])
    return _within_gate(log_peak(np.array([offsets.real, offsets.imag]), spread)[0])


def _within_gate(log_fits: Floats) -> Floats:
    return np.exp(log_fits) * (log_fits > -(OUTLYING**2) / 2)


def _body(centres: Array, widths: Floats) -> Array:
    """Return the body that these parts make. That it is fixed shows by its lack of an `off`."""
    body, middle = np.zeros(1, BODY), complex(np.average(centres, weights=widths))
    length = float((2 * abs(centres - middle) + widths).max())
    body["centre"], body["size"] = middle, (length, widths.max(), 0.0)
    body["yaw"], body["off"], body["idle"] = np.nan, np.nan, 2 * SETTLED
    return body
