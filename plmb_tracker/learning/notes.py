"""What one sensor knows of each track, and what it made of the tracks in one scan."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from plmb_tracker.arrays import Array, Floats, Indices, Integers, Mask, PointRows
from plmb_tracker.core.association import Association
from plmb_tracker.core.indexing import group_starts, rows_of
from plmb_tracker.core.lmb import Lmb
from plmb_tracker.models.gaussian import trace
from plmb_tracker.models.motion import MotionModel, position_cov

NOTE = np.dtype(
    [
        ("label", "i8"),
        ("hits", "i8"),  # detections by this sensor
        ("streak", "f8"),  # scans in full view that have missed it in a row
        ("counted", "f8"),  # how many of those the detection rate has been told of
        ("split", "f8"),  # the part of the recent scans that showed it in two halves
        ("belief", "f8"),  # the sum of its scores' margins
        ("credited", "f8"),  # log odds that it owes to rays which may be one lasting false ray
        ("innovation", "f8"),  # of its last ray, in deviations; 0 if there was none
        ("class", "i8"),
        ("votes", "f8"),  # that class's lead over all others
        ("rival", "i8"),  # another class that was detected in its place, or 0
        ("log_length", "f8"),  # NaN if unknown
    ]
)
_BLANK = np.zeros(1, NOTE)
_BLANK["label"], _BLANK["log_length"] = -1, np.nan


class Known(NamedTuple):
    """The prior's tracks, each by its leading component."""

    prior: Lmb
    notes: Array  # of NOTE; the learners change it in place
    positions: PointRows
    velocities: PointRows
    variances: Floats  # of the position, on an axis
    log_odds: Floats
    present: Mask  # γ > τ
    established: Mask  # present and confirmed


class Outcome(NamedTuple):
    """What the best hypothesis of each known track says of a scan."""

    component: Indices  # the prior's
    detection: Indices  # or -1
    hit: Mask


class Notebook:
    """Keeps the notes from scan to scan. They stay on this node, and end with their track."""

    def __init__(self, motion: MotionModel) -> None:
        self._motion, self._notes = motion, _BLANK

    def known(self, prior: Lmb) -> Known:
        """Return the prior's tracks with their notes."""
        labels, mixture, motion = prior.records["label"], prior.mixture, self._motion
        notes = self._notes.take(rows_of(labels, self._notes["label"]))  # the last one is blank
        notes["label"] = labels
        mean, spread = mixture.mean.take(prior.first, 1), position_cov(motion, mixture.cov)
        log_odds = mixture.log_weight[prior.first]
        present = log_odds > 0
        return Known(
            prior,
            notes,
            motion.position(mean).T,
            motion.velocity(mean).T,
            trace(spread)[prior.first] / len(spread),
            log_odds,
            present,
            present & prior.records["confirmed"],
        )

    def keep(self, notes: Array, new_labels: Integers) -> Array:
        """Keep these notes, followed by blank ones for the newborns, and return them all."""
        blanks = _BLANK.tobytes() * (len(new_labels) + 1)
        self._notes = np.frombuffer(bytearray(notes.tobytes() + blanks), NOTE)
        self._notes["label"][len(notes) : -1] = new_labels
        return self._notes


def outcome_of(prior: Lmb, association: Association) -> Outcome:
    """Return the leading hypothesis of each track. One that was pruned counts as missed."""
    track = prior.mixture.track[association.source]
    leads = group_starts(track)
    if len(leads) == len(prior.first):
        component, detection = association.source[leads], association.detection[leads]
    else:
        component, detection = prior.first.copy(), np.full(len(prior.first), -1)
        component[track[leads]] = association.source[leads]
        detection[track[leads]] = association.detection[leads]
    return Outcome(component, detection, detection >= 0)
