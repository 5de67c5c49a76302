"""What one sensor has recorded of each track, and what a scan did to the tracks."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from plmb_tracker.arrays import Array, Floats, Indices, Integers, Mask, PointColumns, Vectors
from plmb_tracker.core.association import Association
from plmb_tracker.core.indexing import group_starts, rows_of
from plmb_tracker.core.lmb import Lmb
from plmb_tracker.models.motion import MotionModel

STATISTICS = np.dtype(
    [
        ("label", "i8"),
        ("hits", "i8"),  # detections by this sensor
        ("misses", "f8"),  # scans in full view that have missed it in a row
        ("counted", "f8"),  # how many of those are in the table of misses
        ("log_real", "f8"),  # the mean of what its scores say for a real object
        ("origin", "c16"),  # where it was when its scores were first found weak, as x + iy
        ("box_innovation", "f4", 4),  # of its last box
        ("innovation", "f8"),  # of its last ray, in deviations
        ("splits", "f8"),  # the part of the last scans in which it came as two detections
        ("merged_at", "f8"),  # its distance from another track when they merged, or 0
        ("rival", "i8"),  # another class that was detected in its place, or 0
    ]
)


class PriorTracks(NamedTuple):
    """The tracks before a scan, each by its leading component."""

    lmb: Lmb
    statistics: Array  # of STATISTICS, which learning changes in place
    positions: PointColumns
    velocities: Vectors
    log_odds: Floats
    established: Mask  # confirmed, and more possibly present than absent
    recent: Mask  # some sensor has detected it since this one's last scan began
    last_scan: int  # the stamp of that scan
    motion: MotionModel


class Outcome(NamedTuple):
    """What the best hypothesis of each prior track says of a scan."""

    hit: Mask
    tracks: Indices  # those that were hit
    detections: Indices  # one for each of them
    pairs: Indices  # likewise, into the association's pairs

    @classmethod
    def of(cls, prior: Lmb, association: Association) -> Outcome:
        """Return the leading hypotheses. A track that was pruned counts as missed."""
        track = prior.mixture.track[association.source]
        leads = group_starts(track)
        leads = leads[association.pair[leads] >= 0]
        hit, tracks = np.zeros(len(prior.first), bool), track[leads]
        hit[tracks] = True
        return cls(hit, tracks, association.detection[leads], association.pair[leads])

    def among(self, tracks: Mask) -> Outcome:
        """Return the hits of only some tracks."""
        rows = tracks[self.tracks].nonzero()[0]
        return Outcome(
            self.hit & tracks, self.tracks[rows], self.detections[rows], self.pairs[rows]
        )


class TrackStatistics:
    """Keeps the statistics from scan to scan. They stay on this node, and end with their track."""

    def __init__(self, motion: MotionModel) -> None:
        self._motion = motion
        self.keep(np.zeros(0, STATISTICS), np.empty(0, np.int64))

    def of(self, prior: Lmb, last_scan: int) -> PriorTracks:
        """Return the prior's tracks with their statistics."""
        records, mixture = prior.records, prior.mixture
        # The last row is blank, and stands for every label that is new to this sensor.
        statistics = self._rows.take(rows_of(records["label"], self._rows["label"]))
        statistics["label"] = records["label"]
        mean, log_odds = mixture.mean.take(prior.first, 1), mixture.log_weight[prior.first]
        return PriorTracks(
            prior,
            statistics,
            self._motion.position(mean),
            self._motion.velocity(mean),
            log_odds,
            records["confirmed"] & (log_odds > 0),
            records["seen"] >= last_scan,
            last_scan,
            self._motion,
        )

    def keep(self, statistics: Array, new_labels: Integers) -> Array:
        """Keep these statistics, followed by blank ones for the newborns, and return them all."""
        blanks = bytes(STATISTICS.itemsize * (len(new_labels) + 1))
        self._rows = np.frombuffer(bytearray(statistics.tobytes() + blanks), STATISTICS)
        self._rows["label"][len(statistics) : -1], self._rows["label"][-1] = new_labels, -1
        self._rows["hits"][len(statistics) : -1] = 1
        return self._rows
