"""Class and size as evidence of which target a detection belongs to."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from plmb_tracker.arrays import Array, Floats, Indices, Integers
from plmb_tracker.learning.neighbours import nearest
from plmb_tracker.learning.notes import Known, Outcome
from plmb_tracker.models.classes import are_akin
from plmb_tracker.models.scan import Scan

_MAX_CLASSES = 128  # any further names count as unknown
_SETTLED, _MAX_VOTES = 3.0, 10.0
_LOG_FLICKER, _LOG_OTHER_KIND = -1.0, -30.0
_FLICKERS = 2  # times that a track's class must go and come back, for two classes to be akin
_RIVAL_STREAK, _RIVAL_GATE = 2.5, 4.0  # scans and deviations
_SIZE_GAIN, _SPREAD_GAIN = 0.2, 0.05
_LEAST_SPREAD, _FIRST_SPREAD = 0.15, 0.4  # of the log of a length
_TAILS = 15.0  # degrees of freedom
_LOG_FRAGMENT = -2.0  # any target may show only a part of itself


class Traits(NamedTuple):
    """Of each detection."""

    classes: Integers  # 0 where unknown
    log_lengths: Floats | None  # of the longer side in the plane; NaN where unknown

    def taken(self, rows: Indices) -> Traits:
        """Return those of some detections."""
        return Traits(
            self.classes[rows], None if self.log_lengths is None else self.log_lengths[rows]
        )


class Appearance:
    """One detector's classes and sizes. Another detector may use other names for the same things.

    A track whose class has settled takes no detection of another kind. Two classes are of one kind
    by their names, or once tracks have been seen to flicker between them.
    """

    def __init__(self) -> None:
        self._codes = {"": 0}
        self._flickers = np.zeros((_MAX_CLASSES, _MAX_CLASSES))
        self._flickers[0] = self._flickers[:, 0] = _FLICKERS
        self._size_variance = _FIRST_SPREAD**2

    def traits_of(self, scan: Scan) -> Traits:
        """Return the classes as numbers, and the sizes as log lengths."""
        classes, log_lengths = np.zeros(len(scan.positions), np.int64), None
        if scan.categories is not None:
            names = [str(name) for name in scan.categories]
            for name in sorted(set(names).difference(self._codes))[
                : _MAX_CLASSES - len(self._codes)
            ]:
                code = self._codes[name] = len(self._codes)
                akin = [other for known, other in self._codes.items() if are_akin(name, known)]
                self._flickers[code, akin] = self._flickers[akin, code] = _FLICKERS
            classes[:] = [self._codes.get(name, 0) for name in names]
        if scan.sizes is not None and scan.sizes.any():
            lengths = scan.sizes[:, :2].max(axis=1)
            log_lengths = np.log(np.where(lengths > 0, lengths, np.nan))
        return Traits(classes, log_lengths)

    def log_affinity(
        self, notes: Array, tracks: Indices, traits: Traits, detections: Indices
    ) -> Floats | float:
        """Return the log factor on pairs of a track and a detection."""
        if len(self._codes) == 1 and traits.log_lengths is None:
            return 0.0
        notes, traits = notes.take(tracks), traits.taken(detections)
        held, classes = notes["class"], traits.classes
        other_kind = (self._flickers[held, classes] < _FLICKERS) & (notes["votes"] >= _SETTLED)
        log_factors = _LOG_FLICKER * ((held != classes) & (held > 0) & (classes > 0))
        if traits.log_lengths is not None:
            growth = traits.log_lengths - notes["log_length"]  # NaN where either is unknown
            surprise = np.fmax(growth**2 / max(self._size_variance, _LEAST_SPREAD**2) - 1.0, 0.0)
            log_size = -(_TAILS + 1) / 2 * np.log1p(surprise / _TAILS)
            excused = (growth < 0) | (notes["hits"] < _SETTLED)
            log_factors += np.where(excused, np.maximum(log_size, _LOG_FRAGMENT), log_size)
            other_kind &= ~(np.abs(growth) < _FIRST_SPREAD)  # the same size outweighs another name
        return log_factors + _LOG_OTHER_KIND * other_kind

    def note_rivals(
        self, known: Known, outcome: Outcome, scan: Scan, traits: Traits, deviations: Floats
    ) -> None:
        """Note the class of a free detection that lies just where a track was missed."""
        if len(self._codes) <= 2:
            return
        notes = known.notes
        missed = (known.established & ~outcome.hit & (notes["streak"] < _RIVAL_STREAK)).nonzero()[0]
        free = np.ones(len(deviations), bool)
        free[outcome.detection[outcome.hit & known.established]] = False
        if len(missed) and free.any():
            distance, index = nearest(known.positions[missed], scan.positions[free])
            detection = free.nonzero()[0][index[:, 0]]
            close = distance[:, 0] ** 2 < _RIVAL_GATE**2 * (
                known.variances[missed] + deviations[detection] ** 2
            )
            notes["rival"][missed[close]] = traits.classes[detection[close]]

    def count(self, notes: Array, rows: Indices, traits: Traits) -> None:
        """Update the notes of these tracks from the detections that they took."""
        if len(self._codes) > 1:
            self._count_classes(notes, rows, traits.classes)
        if traits.log_lengths is not None:
            before = notes["log_length"][rows]
            growth = traits.log_lengths - before
            both = ~np.isnan(growth)
            notes["log_length"][rows] = np.where(
                both, before + _SIZE_GAIN * growth, np.fmax(before, traits.log_lengths)
            )
            if both.any():
                self._size_variance += _SPREAD_GAIN * (
                    (growth[both] ** 2).mean() - self._size_variance
                )

    def _count_classes(self, notes: Array, rows: Indices, classes: Integers) -> None:
        held, rival = notes["class"][rows], notes["rival"][rows]
        back = (held == classes) & (rival > 0)
        if back.any():
            np.add.at(self._flickers, (held[back], rival[back]), 1)
            np.add.at(self._flickers, (rival[back], held[back]), 1)
        notes["rival"][rows] = 0
        votes = notes["votes"][rows] + np.where(held == classes, 1.0, -1.0) * (classes > 0)
        notes["class"][rows] = np.where(votes < 0, classes, held)
        notes["votes"][rows] = np.minimum(np.abs(votes), _MAX_VOTES)
