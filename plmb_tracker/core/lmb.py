"""The possibility labeled multi-Bernoulli density, as one immutable value."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from plmb_tracker.arrays import Covariances, Floats, Indices, Mask, Records, States
from plmb_tracker.core.indexing import group_starts
from plmb_tracker.core.lineage import along_ray
from plmb_tracker.core.mixture import Mixture, joined

CATEGORY_BYTES = 48
SERIAL_SLOTS, SENSOR_BITS = 16, 64  # Any further sensors share them.
LOG_SURE = 4.0  # log odds, beyond which no detector is to be believed
LOG_CERTAIN = 30.0  # that a track is real, where no score speaks for or against it
RECORD = np.dtype(
    [
        ("label", "i8"),
        ("born", "i8"),  # ns
        ("seen", "i8"),  # ns
        ("box_stamps", "i8", 4),  # ns, at which each entry of the box was last detected
        ("serials", "i8", SERIAL_SLOTS),  # of its last detection by each sensor, or 0
        ("sensors", "u8"),  # a bit for each that has detected it; a merge keeps the stronger's
        ("log_birth", "f8"),  # log γ_b, as it was for this track
        ("noise", "f4"),  # deviation of its last detection, m
        ("log_real", "f4"),  # the log odds, by the detectors' scores, that it is a real object
        ("box", "f4", 4),  # length, width and height, m, and the heading, rad
        ("box_variance", "f4", 4),  # at those stamps; a size's is relative. 0 if it is unknown.
        ("box_drift", "f4", 4),  # by how much that grows in a second
        ("front_votes", "f4"),  # the heading's lead over the opposite one
        ("votes", "f4"),  # the category's lead over all others
        ("category", f"S{CATEGORY_BYTES}"),
        ("confirmed", "?"),
    ],
    align=True,
)
_RAW_RECORD = np.dtype((np.void, RECORD.itemsize))


class Lmb(NamedTuple):
    """One record a track, and at least one component for each."""

    stamp: int
    records: Records
    mixture: Mixture
    first: Indices  # each track's leading component

    def log_odds(self) -> Floats:
        """Return log(γ / τ) of each track."""
        return per_track_max(self.mixture.log_weight, self.first)

    def leads(self, tracks: Indices | Mask) -> Mixture:
        """Return the leading components of these tracks."""
        return self.mixture.taken(self.first[tracks])

    def power(self, exponent: float) -> Lmb:
        """Return π^ω."""
        return self if exponent == 1.0 else self._replace(mixture=self.mixture.power(exponent))

    def with_components(self, keep: Mask) -> Lmb:
        """Return the components where `keep` is true, and the tracks that still have one."""
        rows = keep.nonzero()[0]
        if len(rows) == len(keep):
            return self
        return assembled(self.stamp, self.records, self.mixture.taken(rows))


def per_track_max(values: Floats, first: Indices) -> Floats:
    """Return the greatest of each track's per-component values."""
    return np.maximum.reduceat(values, first) if len(first) else values


def assembled(stamp: int, records: Records, mixture: Mixture) -> Lmb:
    """Build a density from components grouped by track, leaving out the records that have none."""
    first = group_starts(mixture.track)
    if len(first) == len(records):
        return Lmb(stamp, records, mixture, first)
    present = mixture.track[first]
    row = np.empty(len(records), np.intp)
    row[present] = np.arange(len(present))
    return Lmb(stamp, records.take(present), mixture._replace(track=row[mixture.track]), first)


def empty_lmb(stamp: int, state_size: int) -> Lmb:
    """Return the density with no track."""
    none = np.empty(0, np.intp)
    mean, cov = np.empty((state_size, 0)), np.empty((state_size, state_size, 0))
    mixture = Mixture(none, np.empty(0), mean, cov, none.astype(np.int64))
    return Lmb(stamp, np.empty(0, RECORD), mixture, none)


def joined_records(*parts: Records) -> Records:
    """Join records as raw bytes, which spares NumPy's slow work on each field."""
    return np.concatenate([part.view(_RAW_RECORD) for part in parts]).view(RECORD)


def copied_records(records: Records) -> Records:
    """Return a copy that can be changed, several times faster than NumPy's own."""
    return joined_records(records)


def extended(lmb: Lmb, records: Records, log_weight: Floats, mean: States, cov: Covariances) -> Lmb:
    """Return the density with further tracks. Those of several components lie along a ray."""
    rows = np.arange(len(records))
    added = Mixture(rows + len(lmb.records), log_weight, mean, cov, np.zeros(len(rows), np.int64))
    if mean.shape[1] > len(rows):
        each = mean.shape[1] // len(rows)
        track, alternative = np.divmod(np.arange(mean.shape[1]), each)
        added = Mixture(added.track[track], log_weight[track], mean, cov, along_ray(alternative))
        rows = rows * each
    return Lmb(
        lmb.stamp,
        joined_records(lmb.records, records),
        joined(lmb.mixture, added),
        np.concatenate((lmb.first, rows + len(lmb.mixture.track))),
    )
