"""What a detector's scores say, on whatever scale it gives them."""

from __future__ import annotations

from collections import deque
from typing import NamedTuple

import numpy as np
from scipy.special import expit, logit

from plmb_tracker.arrays import Array, Floats, Indices, Integers, Mask
from plmb_tracker.core.indexing import rows_of
from plmb_tracker.core.lmb import LOG_CERTAIN, LOG_SURE
from plmb_tracker.models.gaussian import trace
from plmb_tracker.models.motion import velocity_cov
from plmb_tracker.sensor.estimators import MEMORY, OUTLYING, PRIOR_SAMPLES
from plmb_tracker.sensor.statistics import Outcome, PriorTracks

# A scan and unit of log odds. A detector that gives fewer has a threshold of its own.
_MANY_LONE = 0.2
# False detections that recur reach this many times as high as the usual lone one, and some more.
_REACH, _LEAST_REACH = 3.7, 0.3
_CEILING = 0.65  # of the lone ones' top decile, times its ratio to their median: 2 if they thin out
_HIGHEST = 1.75  # log odds of 85 %; a track that its detector finds this likely is real
_RECURRING = 4.5  # false ones for each lone one, if those are 1 in log odds above the floor
_LOWEST = 1 / 8  # of the false ones that recur, which score no higher than the usual lone one
_BELL = 0.7  # the lone ones' quartile over their median; it is 0.4 if they thin out from the floor
_ALIKE = 0.45  # of those that recur, below the lone ones' median; it is half if scores say nothing
_BURDEN = 1.5 * LOG_SURE  # A new track's scores must add up to more than any one can give.
_SURE = float(expit(LOG_SURE))
_LASTING = 10  # detections, over which a track's scores are averaged
_WEAR = 1.0  # log odds, by which one scan can lower what another sensor believes
_PROOF = 20  # detections of a moving track, after which its scores no longer matter
_TRAVEL = 7.0  # noise deviations, which prove a track whose scores do not speak against it
_MOVER = LOG_SURE / 2  # Its log odds are then enough to show it through a missed scan.


class Scored(NamedTuple):
    """What the score of each detection says. One that is NaN says nothing."""

    log_ratio: Floats  # how far its log odds fall short of what is usual
    log_real: Floats  # the log odds of a real object, for a track that always had this score


class Scores:
    """Compares a score with those of detections that recur and of lone ones, class by class.

    A detection recurs whether or not its track is reported, so nothing here feeds on its verdict.
    """

    def __init__(self) -> None:
        self.scale = ""  # what the scores so far look like, or nothing if there were none
        self._lowest, self._highest = np.inf, -np.inf
        self._last: tuple[Array, Integers] | None = None  # a scan, and the labels that it began
        self._samples: deque[Array] = deque(maxlen=int(MEMORY))  # score, class, recurs, is lone
        # For each class and a last unknown one: the usual log odds, and the threshold.
        self._table = np.full((2, 1), -np.inf)

    def read(self, scores: Floats, classes: Integers) -> Scored:
        """Return what a scan's scores say. The odds of a real object are even at the threshold."""
        short, margins = self._log_odds(scores) - self._table.take(classes, 1, mode="clip")
        margins = np.fmin(2 * margins, LOG_CERTAIN)
        return Scored(
            np.maximum(np.fmin(short, 0.0), -LOG_SURE),
            # Beyond what is sure they rise slowly, to keep the order.
            np.minimum(np.maximum(margins, -LOG_SURE), LOG_SURE + (margins - LOG_SURE) / 10),
        )

    def count(
        self,
        scores: Floats,
        classes: Integers,
        tracks: PriorTracks,
        outcome: Outcome,
        born: Indices,
        labels: Integers,
    ) -> None:
        """Collect a scan's detections. It also shows which of the last scan's were lone."""
        records = tracks.lmb.records
        if self._last is not None:
            # A newborn that is gone already was matched with another node's.
            missed = ~outcome.hit & (records["seen"] <= tracks.last_scan)
            self._last[0][3] = np.concatenate((missed, [False]))[
                rows_of(self._last[1], records["label"])
            ]
        samples, begun = np.zeros((4, len(scores))), np.full(len(scores), -1)
        samples[0], samples[1], begun[born], begun[outcome.detections] = scores, classes, labels, -1
        samples[2, outcome.detections] = tracks.log_odds[outcome.tracks] > 0
        self._samples.append(samples)
        self._last = samples, begun

    def refit(self) -> None:
        """Find the scale, and each class's usual score and threshold."""
        if not self._samples:
            return
        samples = np.concatenate(self._samples, axis=1)
        known = np.isfinite(samples[0]).nonzero()[0][-int(10 * MEMORY) :]
        scores, classes, recurs, lone = samples.take(known, 1)
        if not len(scores):
            return
        self._lowest = min(self._lowest, scores.min())
        self._highest = max(self._highest, scores.max())
        # Logits that were cut off at 0 stay far below the percentages of any detector.
        self.scale = "logits"
        if self._lowest >= 0 and (self._highest <= 1 or 25 < self._highest <= 100):
            self.scale = "probabilities" if self._highest <= 1 else "percentages"
        codes, recurs, lone = classes.astype(np.intp), recurs > 0, lone > 0
        log_odds = self._log_odds(scores)
        floor = log_odds.min()
        self._table = np.array([[-np.inf], [floor - LOG_SURE / 2]]).repeat(codes.max() + 2, 1)
        floor, usual = _crowd_of_lone(log_odds, recurs, lone)
        lone &= log_odds >= floor
        separates = 0 < _MANY_LONE * usual <= samples[3].sum() / len(self._samples)
        for code in np.bincount(codes).nonzero()[0].tolist():
            own = codes == code
            if (own & recurs).any():
                self._table[0, code] = log_odds[own & recurs].mean()
            if separates and (own & lone).any():
                reach = _reach_of_false(log_odds[own] - floor, lone[own], usual)
                self._table[1, code] = min(floor + reach, _HIGHEST)

    def _log_odds(self, scores: Floats) -> Floats:
        if self.scale == "logits":
            return np.minimum(np.maximum(scores, -LOG_SURE), LOG_SURE)
        chances = scores / 100 if self.scale == "percentages" else scores
        return logit(np.minimum(np.maximum(chances, 1 - _SURE), _SURE))


def _crowd_of_lone(log_odds: Floats, recurs: Mask, lone: Mask) -> tuple[float, float]:
    """Return the floor from which lone detections thin out, and their median's height above it.

    The height is 0 if scores do not tell them apart. The floor is the detector's own cut-off, or
    else the middle of a bell. A bell's scale is less plain, so there many must score far higher.
    """
    floor, ranked, others = log_odds.min(), np.sort(log_odds[lone]), log_odds[recurs]
    if len(ranked) < 2:
        return floor, 0.0
    low, median, high = (ranked[len(ranked) * quarter // 4] for quarter in (1, 2, 3))
    if np.count_nonzero(others <= median) > _ALIKE * len(others):
        return floor, 0.0
    if len(ranked) < 3 * PRIOR_SAMPLES or low - floor <= _BELL * (median - floor):
        return floor, median - floor
    clearly_higher = np.count_nonzero(others > median + _REACH * (high - median) + _LEAST_REACH)
    return median, (high - median) * (4 * clearly_higher > len(others))


def _reach_of_false(heights: Floats, lone: Mask, usual: float) -> float:
    """Return how far above the floor one class's false detections reach.

    No more detections lie below it than can be false, by the number of lone ones and by the number
    of the others that score as low. `usual` is the lone ones' height over all classes.
    """
    count = np.count_nonzero(lone)
    ranked = np.sort(heights[lone])
    median = (ranked[count // 2] + ranked[(count - 1) // 2]) / 2
    height = usual + (median - usual) * count / (count + PRIOR_SAMPLES / 2)
    most = min(_RECURRING * count / height, np.count_nonzero(heights[~lone] <= height) / _LOWEST)
    most = max(most, count)
    highest = np.sort(heights)[int(most)] if most < len(heights) else np.inf
    # Some end at a ceiling, and do not thin out. Their top decile is then close to their median.
    ceiling = _CEILING * ranked[9 * count // 10] ** 2 / height * (1 + OUTLYING / count)
    return float(min(_REACH * height + _LEAST_REACH, max(ceiling, height), highest))


def tracks_log_real(
    statistics: Array, evidence: Floats, tracks: PriorTracks, outcome: Outcome, born: Indices
) -> Floats:
    """Return, for each detection, the log odds that the track which took it is a real object.

    A false detection can recur, and then only its scores tell it from a target. Their errors
    persist, so the `evidence` of a track's detections is averaged and not summed. `statistics`
    has the prior's tracks and then the newborns, and keeps that mean.
    """
    lmb, hit, motion = tracks.lmb, outcome.tracks, tracks.motion
    means = statistics["log_real"]
    means[len(outcome.hit) : len(outcome.hit) + len(born)] = evidence[born]
    hits, held, mean = statistics["hits"][hit], lmb.records["log_real"][hit], means[hit]
    # What another sensor believes, this one wears down only in some scans.
    others = np.where(held > mean + 0.01, np.minimum(held, LOG_SURE) - _WEAR, -LOG_SURE)
    means[hit] = mean = mean + (evidence[outcome.detections] - mean) / np.minimum(hits, _LASTING)
    own = mean - _BURDEN / hits * ~lmb.records["confirmed"][hit]
    # False detections that recur stand still. So what moves, and has often been seen, is real.
    if np.count_nonzero(is_low := (own < 0) & (hits >= _PROOF)):
        spread = trace(velocity_cov(motion, lmb.mixture.cov))[lmb.first[hit]]
        moves = np.add.reduce(tracks.velocities[:, hit] ** 2) > OUTLYING**2 * spread
        own[is_low & moves] = 0.0
    if np.count_nonzero(is_weak := (own < _MOVER) & (mean > 0)):
        origins, places = statistics["origin"], (1, 1j) @ tracks.positions[:2, hit]
        origins[hit] = first = np.where(origins[hit] == 0, places, origins[hit])
        own[is_weak & (abs(places - first) > _TRAVEL * lmb.records["noise"][hit])] = _MOVER
    # A known track's detection may start a newborn as well, and the known one decides.
    log_real = evidence.copy()
    log_real[outcome.detections] = np.maximum(own, others)
    return log_real
