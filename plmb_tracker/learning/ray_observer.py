"""A sensor that gives directions, as the filter knows it."""

from __future__ import annotations

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from plmb_tracker.arrays import Array, Floats, Indices, Mask, PointColumns
from plmb_tracker.core.association import Association, Evidence
from plmb_tracker.core.labels import Labeller, sensor_of
from plmb_tracker.core.lineage import is_unranged
from plmb_tracker.core.lmb import Lmb
from plmb_tracker.core.upkeep import is_dormant
from plmb_tracker.learning.appearance import Appearance, Traits
from plmb_tracker.learning.clutter import ClutterRate
from plmb_tracker.learning.company import Company
from plmb_tracker.learning.findings import SensorFindings
from plmb_tracker.learning.misses import Misses
from plmb_tracker.learning.notes import Known, Notebook, outcome_of
from plmb_tracker.learning.ray_errors import RayErrors
from plmb_tracker.learning.ray_view import RayView
from plmb_tracker.learning.scores import Scores
from plmb_tracker.learning.strays import Strays
from plmb_tracker.learning.vetting import Vouchers
from plmb_tracker.models.bearing import Bearing, Sight
from plmb_tracker.models.classes import families
from plmb_tracker.models.motion import MotionModel
from plmb_tracker.models.scan import Rays, Scan
from plmb_tracker.models.view import Look, miss, pose_of
from plmb_tracker.settings import Settings
from plmb_tracker.settings.tuning import NOISE_KEYS, sensor_differs

# A track along a ray fits that ray as well as a located one does, and must not take it from that.
_LOG_UNRANGED = -1.0
# Two cameras would each feed the track along their own ray, and neither would get its range.
_LOG_PRECEDENCE = 3.0
_LOG_ONCE = 3.0  # the most that a ray which may be a lasting false one is worth to a track
_LOG_FAINT = -2.0  # odds below which a position is likely clutter, and any ray passes through some
_LEAST_BASELINE = 3.0  # deviations across a ray, for two cameras to find a range
_VOUCHED_STREAK = 1.5  # scans
_LOG_OTHER_FAMILY = 3.0  # against a person's ray on a vehicle's track
_LOG_NEVER = -50.0
_MEMORY, _FIRST = 100.0, 10.0  # rays that a track took


class RayObservation(NamedTuple):
    """A scan's rays as read against one prior."""

    scan: Scan  # with a point on each ray for its position
    look: Look
    evidence: Evidence
    known: Known
    visible: Floats  # of each component
    traits: Traits
    own_look: Look  # with the rate of detection, which `look` keeps from other nodes


class RayObserver:
    """Turns a sensor's rays into evidence, and learns from how they were explained."""

    def __init__(
        self, settings: Settings, name: str, motion: MotionModel, company: Company, labels: Labeller
    ) -> None:
        self._settings, self._company, self._motion = settings, company, motion
        self._labels = labels
        self._sensor, self._index = settings.of_sensor(name), settings.sensor_names.index(name)
        self.errors, self._view = RayErrors(settings, name), RayView(settings, name)
        self._misses, self._clutter = Misses(settings, name), ClutterRate(settings, name)
        self._scores, self._appearance, self._notebook = Scores(), Appearance(), Notebook(motion)
        self._last_scan: int | None = None
        self._strays = Strays()
        self._unranged, self._claims = 0.0, _FIRST  # the part of those that have no range

    def retune(self, settings: Settings) -> None:
        """Take new settings, and begin anew what is learned under the keys that changed."""
        old, self._settings, name = self._settings, settings, settings.sensor_names[self._index]
        self._sensor = settings.of_sensor(name)
        if sensor_differs(old, settings, name, *NOISE_KEYS):
            self.errors = RayErrors(settings, name)
        if sensor_differs(old, settings, name, "detection"):
            self._misses = Misses(settings, name)
        if sensor_differs(old, settings, name, "clutter"):
            self._clutter = ClutterRate(settings, name)

    def read(
        self, scan: Scan, prior: Lmb, round_end: int, witnesses: Floats | None
    ) -> RayObservation:
        """Return the terms of the update for a scan's rays, given the prior at its stamp."""
        settings, view, bounds = self._settings, self._view, self._misses.bounds
        rays = scan.rays or Rays(np.empty(0))
        own_look = Look(self._index, scan.stamp, *pose_of(scan, self._sensor), bounds.of_strangers)
        known, count = self._notebook.known(prior), len(rays.bearings)
        view.count(rays)
        middle, measured, noise = self.errors.measured(rays, settings.dimensions)
        sight = Sight(
            own_look.position, own_look.yaw + middle, self.errors.blur, *view.ranges, settings.area
        )
        model = Bearing(self._motion, sight)
        directions = model.directions(measured)
        far_points = own_look.position + view.ranges[1] * directions.T
        as_points = Scan(
            scan.sensor,
            scan.stamp,
            far_points,
            scan.sensor_position,
            scores=rays.scores,
            categories=rays.categories,
        )
        traits = self._appearance.traits_of(as_points)

        log_volumes = view.log_volumes(rays, noise)
        clutter = self._clutter.expected(count, int(np.count_nonzero(known.present)))
        log_signal_to_clutter = math.log(bounds.high[0] / clutter) + log_volumes
        self._company.births.expect_in(count)
        edges = model.stretches(measured)
        log_births = self._log_births(own_look, directions, edges)
        # Labels are taken back by the odds of a birth at a point, here at the ray's usual range.
        usual = np.sqrt(edges[:, 0] * edges[:, -1])
        deviations = np.sqrt(noise[0, 0] * usual**2 + sight.blur)
        log_part = settings.dimensions * np.log(math.sqrt(math.tau) * deviations / usual)

        visible = self._misses.visibility(
            as_points, own_look, self._motion.position(prior.mixture.mean)
        )
        unranged = is_unranged(prior.mixture.tag[prior.first])
        detection, log_return = self._terms(known, unranged, scan)
        if self._sensor.learn and rays.scores is not None:
            log_signal_to_clutter += self._scores.log_factors(rays.scores, traits.classes)
        if settings.mode != "sequential":
            # All who cross a ray find the same range, and should pay for finding it only once.
            others = max(len(settings.sensor_names) - 1, 1)
            witnesses = np.where(unranged, others, 1.0 if witnesses is None else witnesses)
        is_foreign = sensor_of(prior.records["label"]) != self._index + 1
        evidence = Evidence(
            model,
            measured,
            noise,
            log_signal_to_clutter,
            log_births - log_volumes,
            np.log(miss(detection[prior.mixture.track] * visible)),
            self._labels.next_in(round_end // settings.period_ns),
            self._index,
            partial(self._log_affinity, known, log_return, traits, rays.categories),
            witnesses,
            log_birth=log_births - log_volumes + log_part,
            birth_deviation=deviations,
            tempered=partial(self._tempered, known) if self._sensor.learn else None,
            log_precedence=_LOG_PRECEDENCE * (unranged & is_foreign),
            persistence=self.errors.persistence if self._is_aid else 1.0,
        )
        # Another node's newborn is not matched with a ray, so this scan says nothing against it.
        look = own_look._replace(detection=0.0)
        return RayObservation(as_points, look, evidence, known, visible, traits, own_look)

    def learn(self, observation: RayObservation, association: Association) -> Vouchers | None:
        """Take note of how a scan was associated. Return the tracks that the sensor vouches for."""
        scan, known, born = observation.scan, observation.known, association.newborns.detection
        new_labels, count = self._labels.take(len(born)), len(scan.positions)
        if not self._company.has_positions:
            self._company.births.thin(observation.own_look)
        outcome, last_stamp = outcome_of(known.prior, association), self._last_stamp(scan)
        self._last_scan = scan.stamp
        claims = outcome.hit & known.present
        unranged = is_unranged(known.prior.mixture.tag[outcome.component[claims]])
        self._claims = min(self._claims, _MEMORY) + len(unranged)
        self._unranged += float((unranged - self._unranged).sum()) / self._claims
        if self._sensor.learn:
            self.errors.learn(observation.evidence, observation.look, known, outcome)
            self._misses.learn(known, outcome, observation.visible[outcome.component], last_stamp)
            claimed = np.unique(outcome.detection[claims])
            self._clutter.count(count - len(claimed))
            stray = np.ones(count, bool)
            stray[outcome.detection[outcome.hit & known.established]] = False
            x, y = (scan.positions[stray, :2] - observation.look.position[:2]).T
            self._strays.count(np.arctan2(y, x), math.sqrt(self.errors.angle))
            notes, hit = self._notebook.keep(known.notes, new_labels), outcome.hit.nonzero()[0]
            rows = np.concatenate((hit, len(known.notes) + np.arange(len(born))))
            taken = np.concatenate((outcome.detection[hit], born))
            notes["hits"][rows] += 1
            self._appearance.count(notes, rows, observation.traits.taken(taken))
            if scan.scores is not None:
                classes = observation.traits.classes
                self._scores.count_recurring(scan.scores[claimed], classes[claimed])
        if not self._is_aid:
            return None
        return Vouchers((known.notes["credited"] > 0.0) & (known.notes["streak"] < _VOUCHED_STREAK))

    def findings(self) -> SensorFindings:
        """Return what has been learned so far."""
        bounds, errors = self._misses.bounds, self.errors
        return SensorFindings(
            noise=math.sqrt(errors.blur),
            range_noise=0.0,
            bearing_noise=math.sqrt(errors.angle),
            noise_samples=errors.samples,
            clock_offset=self._sensor.clock_offset,
            clutter=self._clutter.value,
            detection=(bounds.low[0], bounds.high[0]),
            detection_after_miss=(bounds.low[1], bounds.high[1]),
            bias=(0.0, errors.turn, 0.0) if errors.turn else (),
            score_scale=self._scores.scale,
            withheld=0,
            unranged=self._unranged,
        )

    @property
    def _is_aid(self) -> bool:
        """Beside a sensor of positions, a camera helps with the tracks and does not rule them."""
        return self._sensor.learn and self._company.has_positions

    def _log_births(self, look: Look, directions: PointColumns, edges: Array) -> Floats:
        """Return the log of the new targets on each stretch of a ray, were all on that ray."""
        middles, company = np.sqrt(edges[:, 1:] * edges[:, :-1]), self._company
        points = look.position[:, None, None] + directions[:, :, None] * middles
        points = points.reshape(len(points), -1)
        births = company.births.at(points).reshape(middles.shape)
        log_births: Floats = np.log(np.maximum(births.mean(axis=1) / middles.shape[1], 1e-300))
        if self._is_aid and company.baseline(look) < _LEAST_BASELINE * self.errors.deviation:
            # Such a track would wait for another sensor's position, which starts one by itself.
            covered = company.covers(points, self._index).reshape(middles.shape)
            log_births[covered.any(axis=1)] = _LOG_NEVER
        return log_births

    def _terms(self, known: Known, unranged: Mask, scan: Scan) -> tuple[Floats, Floats]:
        """Return each track's lower bound on detection, and a log factor on its d_s."""
        records = known.prior.records
        detection, log_return = self._misses.terms(known, records["seen"] >= self._last_stamp(scan))
        log_return += _LOG_UNRANGED * (~known.established if self._is_aid else unranged)
        if self._is_aid:
            # A camera may be blind to a kind of target, or to one so far off, that another sees.
            theirs = self._company.began_at_positions(records["label"]) & ~unranged
            detection[theirs & ~(known.established & (known.notes["hits"] > 0))] = 0.0
            log_return[theirs & ~records["confirmed"] & (known.log_odds < _LOG_FAINT)] = _LOG_NEVER
        if self._sensor.learn:
            log_return[is_dormant(known.prior, self._settings)] = _LOG_NEVER
        return detection, log_return

    def _last_stamp(self, scan: Scan) -> int:
        return scan.stamp if self._last_scan is None else self._last_scan

    def _tempered(self, known: Known, log_gain: Floats) -> Floats:
        """A track gains what a ray in its direction is worth once, and then only what is new.

        What a miss has taken, a hit gives back.
        """
        credited = known.notes["credited"]
        once = np.clip(log_gain, -_LOG_ONCE - credited, _LOG_ONCE - credited)
        credited += once
        kept = once + self._strays.novelty * (log_gain - once)
        # What lasts may be a target, so its track rises to even odds, and claims the ray.
        to_even = np.minimum(log_gain, -known.log_odds / len(self._settings.sensor_names))
        unranged = is_unranged(known.prior.mixture.tag[known.prior.first])
        return np.where(unranged & (to_even > 0), np.maximum(kept, to_even), kept)

    def _log_affinity(
        self,
        known: Known,
        log_return: Floats,
        traits: Traits,
        categories: Array | None,
        tracks: Indices,
        rays: Indices,
    ) -> Floats:
        log_factors = log_return[tracks] + self._appearance.log_affinity(
            known.notes, tracks, traits, rays
        )
        if categories is not None:
            # Another sensor may have named the track, so only names that are known can differ.
            held = families(np.char.decode(known.prior.records["category"], errors="ignore"))[
                tracks
            ]
            given = families(categories)[rays]
            log_factors -= _LOG_OTHER_FAMILY * ((held != given) & (held > 0) & (given > 0))
        return log_factors
