"""Class and size as evidence of which target a detection belongs to."""

from __future__ import annotations

from collections import Counter

import numpy as np

from plmb_tracker.arrays import Floats, Indices, Integers, Records
from plmb_tracker.core.attributes import category_bytes
from plmb_tracker.models.classes import are_akin, families
from plmb_tracker.models.scan import Scan
from plmb_tracker.sensor.estimators import OUTLYING
from plmb_tracker.sensor.neighbours import nearest
from plmb_tracker.sensor.statistics import Outcome, PriorTracks

LOG_NEVER = -30.0  # a factor that no position outweighs
_MAX_CLASSES = 128  # Any further names count as unknown.
_SETTLED_VOTES = 3.0  # the lead from which a track's class is trusted
_LOG_CONFUSED = -1.0  # a detector giving a target another name of its family
_SIZE_SPREAD = 0.3  # in the log of a length, within which sizes are alike for any detector


class Appearance:
    """One detector's classes and sizes, against those that the tracks hold.

    A track whose class has settled takes no detection of another kind, unless it is of its size.
    Two classes are of one kind by their names, or once tracks have flickered between them.
    """

    def __init__(self) -> None:
        self._codes, self._names = {b"": 0}, [""]
        self._is_own = np.zeros(_MAX_CLASSES, bool)  # whether this detector uses the name
        self._flickers: Counter[frozenset[int]] = Counter()
        self._log_factors = np.zeros((_MAX_CLASSES, _MAX_CLASSES))

    def classes_of(self, scan: Scan) -> Integers:
        """Return each detection's class as a number, 0 if it is unknown."""
        if scan.categories is None:
            return np.zeros(len(scan.positions), np.int64)
        classes = self._coded(category_bytes(scan.categories).tolist())
        if not self._is_own[classes].all():
            self._is_own[classes] = True
            self._refit()
        return classes

    def log_ratios(
        self, records: Records, tracks: Indices, scan: Scan, classes: Integers, detections: Indices
    ) -> Floats | float:
        """Return the log likelihood ratio for pairs of a track and a detection."""
        by_class: Floats | float = 0.0
        if scan.categories is not None:
            held = self._coded(records["category"].tolist())
            least = np.where(records["votes"] < _SETTLED_VOTES, _LOG_CONFUSED, LOG_NEVER)
            by_class = np.maximum(
                self._log_factors[held[tracks], classes[detections]], least[tracks]
            )
        if scan.sizes is None:
            return by_class
        held, given = records["box"].T.take(tracks, 1), scan.sizes.T.take(detections, 1)
        # A size with no height is that of a laser's slice, and so no whole.
        is_slice = (held[2] == 0) & (given[2] > 0)
        held, given = np.maximum(held[0], held[1]), np.maximum(given[0], given[1])
        is_known = held * given > 0
        growth = np.log(np.divide(given, held, np.ones(len(held)), where=is_known)) / _SIZE_SPREAD
        # A target often shows only a part of itself, and seldom more than the whole.
        most = np.where(growth < 0, -2 * _LOG_CONFUSED, -LOG_NEVER * ~is_slice)
        by_size = -np.minimum(growth**2, most)
        is_alike = is_known & (np.abs(growth) < 1.0)
        return by_size + np.where(is_alike, np.maximum(by_class, _LOG_CONFUSED), by_class)

    def count(
        self, tracks: PriorTracks, outcome: Outcome, scan: Scan, classes: Integers, noise: float
    ) -> None:
        """Count a flicker: another class was detected in a track's place, and its own came back."""
        if scan.categories is None or not (self._log_factors[classes] == LOG_NEVER).any():
            return
        rivals = tracks.statistics["rival"]
        for rival, own in zip(
            rivals[outcome.tracks].tolist(), classes[outcome.detections].tolist()
        ):
            if rival and self._log_factors[rival, own] == LOG_NEVER:
                self._flickers[frozenset((rival, own))] += 1
                self._refit()
        rivals[outcome.tracks] = 0
        missed = (tracks.established & tracks.recent & ~outcome.hit).nonzero()[0]
        if len(missed):
            distance, index = nearest(tracks.positions.T[missed], scan.positions)
            is_close = distance[:, 0] < OUTLYING * noise
            rivals[missed] = classes[index[:, 0]] * is_close

    def _coded(self, names: list[bytes]) -> Integers:
        for name in sorted(set(names).difference(self._codes))[: _MAX_CLASSES - len(self._codes)]:
            self._codes[name] = len(self._codes)
            self._names.append(name.decode(errors="ignore"))
            self._refit()
        return np.array([self._codes.get(name, 0) for name in names], np.int64)

    def _refit(self) -> None:
        """Another detector may have other names for the same things, so only families compare."""
        family = families(self._names)
        for i, held in enumerate(self._names[1:], 1):
            for j, given in enumerate(self._names[1:], 1):
                if not self._is_own[i]:
                    factor = _LOG_CONFUSED * OUTLYING * (0 < family[i] != family[j] > 0)
                elif are_akin(held, given) or self._flickers[frozenset((i, j))] > 1:
                    factor = _LOG_CONFUSED * (i != j)
                else:
                    factor = LOG_NEVER
                self._log_factors[i, j] = factor
