"""The model of a laser or lidar, whose sweeps give evidence of motion and not detections."""

from __future__ import annotations

import cmath
from dataclasses import replace

import numpy as np

from plmb_tracker.arrays import Array, Floats, Indices
from plmb_tracker.core.association import Association
from plmb_tracker.core.indexing import rows_of
from plmb_tracker.core.lmb import LOG_CERTAIN, Lmb
from plmb_tracker.lifecycle.states import is_believed, is_dormant
from plmb_tracker.models.foreground import GROWTH, PROVEN, RESOLUTION, SETTLED, STRIDE
from plmb_tracker.models.gaussian import trace
from plmb_tracker.models.measurement import Evidence
from plmb_tracker.models.motion import STILL, position_cov
from plmb_tracker.models.scan import Scan
from plmb_tracker.models.view import pose_of
from plmb_tracker.sensor.appearance import LOG_NEVER
from plmb_tracker.sensor.bodies import BODY, bodies
from plmb_tracker.sensor.model import Observation
from plmb_tracker.sensor.network import SensorNetwork
from plmb_tracker.sensor.positions import PositionSensor
from plmb_tracker.sensor.statistics import Outcome, PriorTracks
from plmb_tracker.times import SECOND

_SURE = 0.6  # steps with clear evidence: more than the one that a wrong pairing can give
_FAINT = 1 / 8  # the least that a step with any evidence counts, so that five steady ones do
_FADING = 5.0  # s, over which the evidence of a track that is not yet reported fades
_STANDING = 4.0  # log odds against standing still, of clear evidence of motion
# Of each track: the last body that it took and when, and the sums of the evidence that it moves.
_sums = [("step", "c16"), ("travel", "c16"), ("arrival", "f8"), ("speed", "f8")]
_HISTORY = np.dtype([("label", "i8"), ("body", BODY), ("seen", "i8"), *_sums])


class SweepSensor(PositionSensor):
    """Makes detections of the foreground, and reports a track once it has been seen to travel."""

    resolution = RESOLUTION

    def __init__(self, network: SensorNetwork, name: str) -> None:
        super().__init__(network, name)
        # The last row is blank, and stands for every label that is new to this sensor.
        self._history, self._bodies = np.zeros(1, _HISTORY), np.zeros(0, BODY)
        self._is_lost, self._rests_from = np.zeros(0, bool), -cmath.inf
        self._pose: tuple[complex, ...] = ()

    def observe(self, scan: Scan, prior: Lmb) -> Observation:
        """Return the bodies beside the prior. A miss counts only where the sweep saw the place."""
        labels, mixture, motion = prior.records["label"], prior.mixture, self._network.motion
        self._history = self._history[np.append(rows_of(labels, self._history["label"]), -1)]
        self._history["label"][:-1] = labels
        seen = super().observe(scan, prior)
        if scan.foreground is None or not len(labels):
            return seen
        records, known = prior.records[mixture.track], self._history[mixture.track]
        deviations = np.sqrt(trace(position_cov(motion, mixture.cov)) / 2)
        offsets = seen.look.in_own_frame(motion.position(mixture.mean)[:2].T) @ (1, 1j)
        radii, is_own = records["box"][:, 0] / 2, records["seen"] <= known["seen"]
        visible = seen.visible * scan.foreground.visibility(offsets, radii + deviations)
        # Nothing ends a hidden track, so one that only this sensor has seen is excused just while
        # it is confirmed, held and located. Nor may a walker be taken to stop behind every corner.
        self._is_lost = is_own & (deviations > 2 * STRIDE) & ~seen.tracks.recent[mixture.track]
        has_stopped = (mixture.tag & STILL > 0) & (known["speed"] * SETTLED > STRIDE / 3)
        has_expired = (scan.stamp - known["seen"]) / SECOND > known["body"]["held"]
        is_due = is_own & (~records["confirmed"] | has_stopped | has_expired) | self._is_lost
        is_due |= (mixture.track[:, None] == self._bodies["host"]).any(axis=1)
        return seen._replace(visible=np.where(is_due, 1.0, visible))

    def evidence(self, observation: Observation) -> Evidence:
        """Return the terms of the update, with what the sweep says of each pairing."""
        (scan, _, tracks), found, history = observation[:3], self._bodies, self._history
        # What shows of a body changes its size too much for the usual comparison.
        usual = super().evidence(observation._replace(scan=replace(scan, sizes=None)))
        # The body that is nearest to an established track neither starts nor feeds a new one.
        is_taken = np.zeros(len(found), bool)
        is_taken[np.unique(found["host"], return_index=True)[1]] = True
        is_taken &= found["host"] >= 0

        def log_affinity(components: Indices, detections: Indices) -> Floats:
            rows, body = tracks.lmb.mixture.track[components], found[detections]
            last, since = history["body"][rows], (scan.stamp - history["seen"][rows]) / SECOND
            # What has stood elsewhere since before a target last moved is something else.
            is_other = body["idle"] > last["idle"] + since + SETTLED
            is_other &= abs(body["centre"] - last["centre"]) > STRIDE / 3
            is_other |= is_taken[detections] & ~tracks.established[rows]
            is_other |= self._is_lost[components]
            is_still = tracks.lmb.mixture.tag[components] & STILL
            against = np.where(is_still, _STANDING * body["evidence"], body["idle"] > SETTLED)
            length, known = body["size"][:, 0] + STRIDE / 2, tracks.lmb.records["box"][rows, 0]
            total = LOG_NEVER * is_other - against - 2 * abs(np.log(length / (known + STRIDE / 2)))
            return total + (usual.log_affinity(components, detections) if usual.log_affinity else 0)

        # A slow sensor predicts vaguely, so a hit says less, and its evidence has to say more.
        gains = GROWTH * np.minimum(found["evidence"], 1) * min(self._settings.period, SETTLED)
        return usual._replace(
            log_affinity=log_affinity,
            log_birth_density=usual.log_birth_density + 2 * LOG_NEVER * is_taken,
            log_signal_to_clutter=usual.log_signal_to_clutter + gains,
        )

    def learn(self, observation: Observation, association: Association) -> Floats:
        """Add up each track's evidence. What may not have moved is likely no real object."""
        super().learn(observation, association)
        (scan, look, tracks), born = observation[:3], association.newborns.detection
        pose = complex(*look.position[:2]), cmath.rect(1.0, -look.yaw)
        before, self._pose = self._pose or pose, pose
        if abs(pose[0] - before[0]) + abs(pose[1] - before[1]) > 1e-6:
            self._rests_from = scan.stamp + PROVEN * SECOND
        if not len(log_real := np.full(len(self._bodies), LOG_CERTAIN)):
            return log_real
        lmb, count, outcome = tracks.lmb, len(tracks.lmb.first), Outcome.of(tracks.lmb, association)
        self._history = history = self._history[np.r_[:count, [-1] * (len(born) + 1)]]
        history["label"][count:-1] = association.evidence.next_label + np.arange(len(born))
        # A known track's detection may start a newborn as well. The known one is last, and decides.
        rows = np.append(count + np.arange(len(born)), outcome.tracks)
        taken = np.append(born, outcome.detections)
        hit, body, is_at_rest = history[rows], self._bodies[taken], scan.stamp > self._rests_from
        # A part of the robot that is not yet known for one keeps its place beside the sensor.
        then, now = ((b["centre"] - p[0]) * p[1] for b, p in ((hit["body"], before), (body, pose)))
        has_shifted = abs(now - then) > RESOLUTION / 8 + body["deviation"]
        body["evidence"] *= is_at_rest | (abs(now) > STRIDE) | has_shifted
        hit = history[rows] = _added(hit, body, scan.stamp, tracks.last_scan, is_at_rest)
        history["speed"][outcome.tracks] = np.hypot(*tracks.velocities[:2, outcome.tracks])
        is_shown = np.append(is_believed(lmb), np.zeros(len(born), bool))[rows]
        has_moved = np.maximum(abs(hit["travel"]), hit["arrival"]) > _SURE
        is_real = is_shown | has_moved | self._settings.detector.keep_fixed
        log_real[taken] = np.where(is_real, LOG_CERTAIN, -LOG_CERTAIN)
        return log_real

    def _detection_terms(self, tracks: PriorTracks) -> tuple[Floats, Floats]:
        """The sweep shows what is hidden, so a run of misses in full view is no excuse."""
        low, log_return = super()._detection_terms(tracks)
        return np.where(self._history["seen"][:-1] > 0, self._detection.low[0], low), log_return

    def _found(self, scan: Scan, tracks: PriorTracks) -> Array:
        """Return the bodies of a length within `detector.size`."""
        if scan.foreground is None or not len(scan.foreground.evidence):
            return self._bodies[:0]
        (position, yaw), lmb = pose_of(scan, self._sensor), tracks.lmb
        spreads = np.sqrt(trace(position_cov(tracks.motion, lmb.mixture.cov))[lmb.first])
        reach = np.minimum(STRIDE / 2 + spreads, STRIDE) * ~is_dormant(lmb, self._settings)
        found = bodies(scan.foreground, complex(*position[:2]), yaw, tracks, reach)
        (shortest, longest), lengths = self._settings.detector.size, found["size"][:, 0]
        return found[((lengths >= shortest) | (found["host"] >= 0)) & (lengths <= longest)]

    def _prepared(self, scan: Scan, tracks: PriorTracks) -> Scan:
        found = self._bodies = self._found(scan, tracks)
        noise, axes = self.errors.noise.deviation, self._settings.dimensions
        variances = np.where(found["deviation"] > noise, found["deviation"] ** 2 + noise**2, 0.0)
        return replace(
            scan,
            positions=np.array([found["centre"].real, found["centre"].imag, found["z"]])[:axes].T,
            covariances=variances[:, None, None] * np.eye(axes),
            sizes=found["size"],
            yaws=found["yaw"],
        )


def _added(history: Array, bodies: Array, stamp: int, last_scan: int, is_at_rest: bool) -> Array:
    """Return the histories of tracks that have taken these bodies.

    Much that is fixed looks new now and then, but it neither keeps its shape nor travels steadily.
    So the steps add up as vectors, each by its evidence and by how like the last one it is. From a
    sensor at rest what is fixed always looks the same, so there evidence counts without a step too.
    """
    last, in_a_row = history["body"], history["seen"] == last_scan
    steps = (bodies["centre"] - last["centre"]) * in_a_row
    ways, seconds = np.maximum(abs(steps), RESOLUTION), abs(stamp - history["seen"]) / SECOND
    weights = bodies["evidence"].clip(_FAINT, 1) * (in_a_row & (bodies["evidence"] > 0))
    shorter, longer = np.sort([bodies["size"][:, 0], last["size"][:, 0]], axis=0) + 2 * RESOLUTION
    surprise = abs(steps - history["step"]) / ways + 4 * (1 - shorter / longer)
    kept = np.exp(-seconds / _FADING)
    history["travel"] = kept * history["travel"] + weights * steps / ways / (1 + surprise)
    history["arrival"] = kept * history["arrival"] + 2 * weights * seconds / SETTLED * is_at_rest
    history["body"], history["seen"], history["step"] = bodies, stamp, steps
    return history
