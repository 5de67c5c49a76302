"""The model of a sensor that gives directions and no range, such as a camera."""

from __future__ import annotations

import math
from collections import deque
from dataclasses import dataclass, replace

import numpy as np

from plmb_tracker.arrays import (
    Array,
    Covariances,
    Floats,
    Indices,
    Mask,
    Measurements,
    PointColumns,
)
from plmb_tracker.core.association import Association
from plmb_tracker.core.labels import sensor_of
from plmb_tracker.core.lineage import is_unranged
from plmb_tracker.core.lmb import LOG_CERTAIN
from plmb_tracker.lifecycle.states import is_believed
from plmb_tracker.models.bearing import Bearing
from plmb_tracker.models.measurement import Evidence
from plmb_tracker.models.poses import wrapped
from plmb_tracker.models.scan import Rays, Scan
from plmb_tracker.models.view import Look
from plmb_tracker.sensor.appearance import LOG_NEVER
from plmb_tracker.sensor.clutter import RESOLUTION
from plmb_tracker.sensor.errors import USUAL_TURN
from plmb_tracker.sensor.estimators import (
    CORRELATED,
    MEMORY,
    OUTLYING,
    PRIOR_SAMPLES,
    WIDE_START,
    Regression,
)
from plmb_tracker.sensor.findings import SensorFindings
from plmb_tracker.sensor.model import Observation, SensorModel
from plmb_tracker.sensor.network import SensorNetwork
from plmb_tracker.sensor.noise import LearnedNoise
from plmb_tracker.sensor.statistics import Outcome, PriorTracks
from plmb_tracker.settings.tuning import COMPANY, NOISE_KEYS, rebuilt

_USUAL_ANGLE = 0.02  # rad, which a bearing_noise of 0 stands for
_RANGES = (0.5, 500.0)  # m, unless the view is given: from a robot's side to a harbour's width
_LOG_PRECEDENCE = 3.0  # of another camera's track that needs a range, in the contest for a ray
_LOG_UNWITNESSED = -1.5  # in that contest, for each of two further rays that a track lacks
_NO_ELEVATION = 0.5  # rad about the horizon, for an elevation that is not known


@dataclass
class _Errors:
    noise: LearnedNoise
    turn: Regression
    # Over a track's successive errors, the first over the second is 1 less their correlation.
    successive: Array


class BearingSensor(SensorModel):
    """A ray errs by an angle, by a length across it, and by a turn of the whole sensor.

    The length is that by which the middle of a target's image misses the target's own. Beside a
    sensor of positions, a camera is an *aid*: it helps with the tracks and does not rule them.
    """

    _has_range = False

    def __init__(self, network: SensorNetwork, name: str) -> None:
        super().__init__(network, name)
        settings, sensor = self._settings, self._sensor
        near, far = sensor.view_range if sensor.view == "sector" else (0.0, _RANGES[1])
        if sensor.view == "gaussian":
            far = OUTLYING * sensor.view_sigma
        elif sensor.view == "unlimited" and settings.area:
            far = max(far, 10 * math.dist(settings.area[::2], settings.area[1::2]))
        self._ranges = near or min(_RANGES[0], far / 20), far
        self._recent: deque[Array] = deque(maxlen=int(MEMORY))  # bearings and elevations
        self._extent, self._rays = np.zeros(2), Rays(np.empty(0))
        self._ranging: list[int] = []  # the sensors of positions, numbered as in labels
        self._recognizes = False  # whether its rays have had a class or a score
        self._usual_range, self._claims = 0.0, np.array([0.0, PRIOR_SAMPLES])  # unranged, and all

    @property
    def deviation(self) -> float:
        """The noise across a ray at the usual range, m."""
        angle, length = self._errors.noise.terms.values
        return math.sqrt(length + angle * self._usual_range**2)

    def evidence(self, observation: Observation) -> Evidence:
        """Return the terms of the update."""
        (_, look, tracks), settings = observation[:3], self._settings
        self._ranging = [other.sensor + 1 for other in self._network.ranging(look)]
        middle, measured, noise = self._angles()
        blur, count = self._errors.noise.terms.values[1], measured.shape[1]
        pose = look.position[:, None], look.yaw + middle
        model = Bearing(self._network.motion, *pose, blur, *self._ranges, settings.area)
        edges, log_volumes = model.stretches(measured), self._log_volumes(noise)
        self._births.expect_in(count)
        log_births = self._log_births(look, model.directions(measured), edges) - log_volumes
        log_clutter = math.log(self._rate.expected(count)) - log_volumes
        evidence = self._evidence(observation, (model, measured, noise), log_clutter, log_births)
        # Labels are taken back by the odds of a birth at a point, here at the ray's usual range.
        usual = np.sqrt(edges[:, 0] * edges[:, -1])
        deviations = np.sqrt(noise[0, 0] * usual**2 + blur)
        log_part = settings.dimensions * np.log(math.sqrt(math.tau) * deviations / usual)
        change, size = self._errors.successive
        return evidence._replace(
            log_birth=log_births + log_part,
            birth_deviation=deviations,
            only_steers=self._steered(look, tracks),
            log_precedence=self._log_precedence(look, tracks),
            persistence=min(max(2 * size / change - 1, 1.0), MEMORY / 3) if self._is_aid else 1.0,
        )

    def findings(self) -> SensorFindings:
        """Return what has been learned so far."""
        findings, terms = super().findings(), self._errors.noise.terms
        (angle, length), turn = np.sqrt(terms.values).tolist(), float(self._errors.turn.values[0])
        return findings._replace(
            noise=length,
            bearing_noise=angle,
            noise_samples=terms.samples,
            clock_offset=self._sensor.clock_offset,
            bias=(0.0, turn, 0.0) if turn else (),
            unranged=float(self._claims[0] / self._claims[1]),
        )

    @property
    def _is_aid(self) -> bool:
        return self._sensor.learn and bool(self._ranging)

    @rebuilt(*NOISE_KEYS, COMPANY)
    def _errors(self) -> _Errors:
        settings, sensor = self._settings, self._sensor
        angle, length, bias = (
            settings.sensor_learns(self._name, leaf)
            for leaf in ("bearing_noise", "noise", "learn_bias")
        )
        # An angle that was set is first taken to cover nearly all.
        starts = (
            (sensor.bearing_noise or _USUAL_ANGLE) * WIDE_START**angle,
            sensor.noise / (4 if length and not angle else 1),
        )
        learns_turn = sensor.learn_bias or (bias and angle and len(settings.sensor_names) > 1)
        turn = Regression([0.0], [USUAL_TURN * learns_turn])
        return _Errors(LearnedNoise(starts, (angle, length)), turn, np.array([1.0, PRIOR_SAMPLES]))

    def _prepared(self, scan: Scan, _tracks: PriorTracks, /) -> Scan:
        """The rays' scores and classes stand for the scan's."""
        rays = self._rays = scan.rays or Rays(np.empty(0))
        if not self._recognizes:
            has_score = rays.scores is not None and any(np.isfinite(rays.scores))
            self._recognizes = has_score or (rays.categories is not None and any(rays.categories))
        zeros = np.zeros((len(rays.bearings), self._settings.dimensions))
        bare = Scan(scan.sensor, scan.stamp, zeros, view_angle=scan.view_angle)
        return replace(bare, scores=rays.scores, categories=rays.categories, serials=rays.serials)

    def _located(self, observation: Observation, outcome: Outcome, /) -> PointColumns:
        tracks = observation.tracks
        return tracks.positions[:, outcome.hit & (tracks.log_odds > 0) & ~_unranged(tracks)]

    def _angles(self) -> tuple[float, Measurements, Covariances]:
        """Return a bearing amid the rays, their angles relative to that, and the covariances.

        Angles then jump by a whole turn only where there is no ray.
        """
        rays = self._rays
        bearings = rays.bearings - self._errors.turn.values[0]
        middle = _arc(bearings)[0]
        angles = np.full((self._settings.dimensions - 1, len(bearings)), np.nan)
        angles[0] = wrapped(bearings - middle)
        if rays.elevations is not None:
            angles[1:] = rays.elevations
        variances = np.full_like(angles, self._errors.noise.terms.values[0])
        if rays.deviations is not None:
            variances += rays.deviations.T[: len(angles)] ** 2
        if len(bearings):
            self._recent.append(np.array((bearings, angles[-1])))
        variances[np.isnan(angles)] = _NO_ELEVATION**2
        return middle, np.nan_to_num(angles), np.eye(len(angles))[:, :, None] * variances

    def _log_volumes(self, noise: Covariances) -> Floats:
        """Return the log of the angle that false rays fill; in space, times that in elevation."""
        if not self._extent[0]:
            self._fit_extent()
        deviations = np.sqrt(noise.diagonal().T)
        least = np.minimum(2 * RESOLUTION * deviations.min(axis=1, initial=math.pi), math.tau)
        widths = np.maximum(self._extent[: len(noise)], least)[:, None]
        # An elevation that is not known must count neither for a track nor against it.
        volumes = np.where(deviations == _NO_ELEVATION, math.sqrt(math.tau) * deviations, widths)
        return np.log(volumes).sum(axis=0)

    def _fit_extent(self) -> None:
        if self._recent:
            bearings, elevations = np.concatenate(self._recent, axis=1)
            width = self._sensor.view_angle if self._sensor.view == "sector" else _arc(bearings)[1]
            self._extent = np.nan_to_num(
                [width, np.fmax.reduce(elevations) - np.fmin.reduce(elevations)]
            )

    def _log_births(self, look: Look, directions: Array, edges: Array) -> Floats:
        """Return the log of the new targets on each stretch of a ray, were all on that ray."""
        middles = np.sqrt(edges[:, 1:] * edges[:, :-1])
        points = look.position[:, None, None] + directions[:, :, None] * middles
        points = points.reshape(len(points), -1)
        births = self._births.at(points).reshape(middles.shape).mean(axis=1) / middles.shape[1]
        if self._is_aid and self._has_one_viewpoint(look):
            # Such a track would wait for another sensor's position, which starts one by itself.
            births[self._network.covers(look, points).reshape(middles.shape).any(axis=1)] = 0.0
        return np.log(np.maximum(births, 1e-300))

    def _steered(self, look: Look, tracks: PriorTracks) -> Mask | None:
        """Mark the tracks that only the sensors of positions may keep or end.

        A ray with no class or score says just that something lies that way, as it mostly does.
        """
        if self._recognizes or not self._is_aid:
            return None
        theirs = np.isin(sensor_of(tracks.lmb.records["label"]), self._ranging)
        theirs |= self._has_one_viewpoint(look)
        return theirs & ~_unranged(tracks) & self._network.covers(look, tracks.positions)

    def _has_one_viewpoint(self, look: Look) -> bool:
        return self._network.baseline(look, cameras_only=True) < OUTLYING * self.deviation

    def _log_precedence(self, look: Look, tracks: PriorTracks) -> Floats:
        """Return the log factor that each track has in the contest for a ray."""
        records = tracks.lmb.records
        # Two cameras would each feed the track along their own ray, and neither would get a range.
        is_foreign = sensor_of(records["label"]) != self._index + 1
        log_factor: Floats = _LOG_PRECEDENCE * (is_foreign & _unranged(tracks))
        if self._sensor.learn and not self._is_aid and len(self._network.others(look)) > 1:
            # Any two rays cross, so a track with no third may be a ghost that holds a target's ray.
            lacking = np.maximum(2 - self._network.hits_by_others(look, records["label"]), 0)
            log_factor += _LOG_UNWITNESSED * lacking * records["confirmed"]
        return log_factor

    def _detection_terms(self, tracks: PriorTracks) -> tuple[Floats, Floats]:
        """A track along a ray fits that ray as well as a located one, and must not take it."""
        low, log_return = super()._detection_terms(tracks)
        log_return -= _unranged(tracks)
        if self._is_aid:
            # A camera may be blind to what another sensor sees, and any ray passes some clutter.
            records = tracks.lmb.records
            theirs = np.isin(sensor_of(records["label"]), self._ranging) & ~_unranged(tracks)
            low[theirs & ~(tracks.established & (tracks.statistics["hits"] > 0))] = 0.0
            log_return[theirs & ~records["confirmed"] & (tracks.log_odds < -2.0)] = LOG_NEVER
        return low, log_return

    def _log_real(
        self, observation: Observation, outcome: Outcome, _born: Indices, kept: Array
    ) -> Floats:
        """Four rays of an aid vouch for a track. Two stray ones often pass the same post."""
        (tracks, classes), hit = (observation.tracks, observation.classes), outcome.tracks
        log_real = np.full(len(classes), -LOG_CERTAIN if self._is_aid else LOG_CERTAIN)
        records = tracks.lmb.records
        is_vouched_for = is_believed(tracks.lmb) & (records["seen"] > tracks.last_scan)
        is_real = (kept["hits"][hit] >= 4) | (records["confirmed"] | is_vouched_for)[hit]
        log_real[outcome.detections[is_real]] = LOG_CERTAIN
        return log_real

    def _count(
        self, observation: Observation, association: Association, outcome: Outcome, certain: Outcome
    ) -> None:
        (scan, look, tracks), bearings, errors = observation[:3], self._rays.bearings, self._errors
        if not self._is_aid:
            self._births.thin(look)
        claims = outcome.among(tracks.log_odds > 0)
        taken = tracks.lmb.mixture.tag[association.pairs.component[claims.pairs]]
        self._claims += np.count_nonzero(is_unranged(taken)), len(taken)
        self._claims /= max(3 * self._claims[1] / MEMORY, 1.0)
        if not self._sensor.learn:
            return
        # A ray that recurs is not counted as clutter, or it would keep its own track down.
        recurring = outcome.among((tracks.log_odds > 0) | (tracks.statistics["hits"] > 1))
        self._rate.count(len(bearings) - len(set(recurring.detections.tolist())))
        directions = np.array((np.cos(bearings + look.yaw), np.sin(bearings + look.yaw)))
        errors.noise.raw.add(scan.stamp, directions.T)
        # A track that has no range yet shows the noise too, and may need a finer one to get it.
        if len((hits := certain if len(certain.tracks) else claims).tracks):
            innovation = association.pairs.innovation[0, hits.pairs]
            spread = association.pairs.spread[0, 0, hits.pairs]
            offsets = tracks.positions[:, hits.tracks] - look.position[:, None]
            ranges, ones = np.maximum(np.linalg.norm(offsets, axis=0), 1e-6), np.ones(len(spread))
            gain = 1.0 / min(self._scans_with_hits + 1, MEMORY)
            self._usual_range += gain * (ranges.mean() - self._usual_range)
            errors.noise.add(np.array((ones, ranges**-2.0)), innovation**2, spread)
        if not len(certain.tracks):
            self._refit_noise()
            return
        errors.turn.add(ones[None], innovation + errors.turn.values[0], CORRELATED * spread)
        last, now = tracks.statistics["innovation"][hits.tracks], innovation / np.sqrt(spread)
        tracks.statistics["innovation"][hits.tracks] = now
        sums = np.array(((now - last) ** 2, now**2 + last**2)) @ (last != 0) / 2
        errors.successive = errors.successive * math.exp(-len(now) / MEMORY) + sums + 1e-9

    def _refit(self) -> None:
        super()._refit()
        self._refit_noise()
        self._fit_extent()

    def _refit_noise(self) -> None:
        """While the first tracks form, a wide noise lets rays of three different targets meet."""
        is_starting = not self._is_aid and self._scans_with_hits < PRIOR_SAMPLES
        self._errors.noise.refit(stays_close=is_starting)


def _unranged(tracks: PriorTracks) -> Array:
    return is_unranged(tracks.lmb.mixture.tag[tracks.lmb.first])


def _arc(bearings: Floats) -> tuple[float, float]:
    """Return the middle and the width of the shortest arc that holds the bearings."""
    if not len(bearings):
        return 0.0, 0.0
    ordered = np.sort(bearings % math.tau)
    gaps = np.diff(ordered, append=ordered[0] + math.tau)
    return float(ordered[gaps.argmax()] + gaps.max() / 2 - math.pi), float(math.tau - gaps.max())
