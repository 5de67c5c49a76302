"""The possibility labeled multi-Bernoulli density, as one immutable value."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from plmb_tracker.core.mixture import Mixture, group_starts, joined
from plmb_tracker.models.scan import Array

CATEGORY_BYTES = 48
RECORD = np.dtype(
    [
        ("label", "i8"),
        ("born", "i8"),  # ns
        ("seen", "i8"),  # ns
        ("log_birth", "f8"),  # log γ_b, as it was for this track
        ("noise", "f4"),  # deviation of the detection that began it, m
        ("size", "f4", 3),
        ("votes", "f4"),  # the category's lead over all others
        ("category", f"S{CATEGORY_BYTES}"),
        ("confirmed", "?"),
    ],
    align=True,
)


class Lmb(NamedTuple):
    """One record a track, and at least one component for each."""

    stamp: int
    records: Array  # (t,) of RECORD
    mixture: Mixture
    first: Array  # (t,) each track's leading component

    @property
    def dimensions(self) -> int:
        """2 or 3."""
        return len(self.mixture.mean) // 2

    def log_odds(self) -> Array:
        """Return log(γ / τ) of each track."""
        return per_track_max(self.mixture.weight, self.first)

    def position_variances(self) -> Array:
        """Return the trace of each track's leading position covariance."""
        size = self.dimensions
        variances: Array = self.mixture.cov[:size, :size].trace()[self.first]
        return variances

    def power(self, exponent: float) -> Lmb:
        """Return π^ω."""
        if exponent == 1.0:
            return self
        return Lmb(self.stamp, self.records, self.mixture.power(exponent), self.first)

    def with_components(self, keep: Array) -> Lmb:
        """Return the components where `keep` is true, and the tracks that still have one."""
        rows = keep.nonzero()[0]
        if len(rows) == len(keep):
            return self
        return assembled(self.stamp, self.records, self.mixture.taken(rows))


def per_track_max(values: Array, first: Array) -> Array:
    """Return the greatest of each track's per-component values."""
    greatest: Array = np.maximum.reduceat(values, first) if len(first) else values
    return greatest


def assembled(stamp: int, records: Array, mixture: Mixture) -> Lmb:
    """Build a density from components grouped by track, leaving out the records that have none."""
    first = group_starts(mixture.track)
    if len(first) == len(records):
        return Lmb(stamp, records, mixture, first)
    present = mixture.track[first]
    row = np.empty(len(records), np.intp)
    row[present] = np.arange(len(present))
    return Lmb(stamp, records.take(present), Mixture(row[mixture.track], *mixture[1:]), first)


def empty_lmb(stamp: int, dimensions: int) -> Lmb:
    """Return the density with no track."""
    size, none = 2 * dimensions, np.empty(0, np.intp)
    mixture = Mixture(
        none, np.empty(0), np.empty((size, 0)), np.empty((size, size, 0)), none.astype(np.int64)
    )
    return Lmb(stamp, np.empty(0, RECORD), mixture, none)


def joined_records(*parts: Array) -> Array:
    """Copy records into one array as raw bytes, which spares NumPy's slow work on each field."""
    return np.frombuffer(bytearray().join([part.tobytes() for part in parts]), RECORD)


def extended(lmb: Lmb, records: Array, weight: Array, mean: Array, cov: Array) -> Lmb:
    """Return the density with further tracks of one moving component each."""
    rows = np.arange(len(records))
    return Lmb(
        lmb.stamp,
        joined_records(lmb.records, records),
        joined(
            lmb.mixture,
            Mixture(rows + len(lmb.records), weight, mean, cov, np.zeros(len(rows), np.int64)),
        ),
        np.concatenate((lmb.first, rows + len(lmb.mixture.track))),
    )


def rows_of(labels: Array, among: Array) -> Array:
    """Return where each label stands in `among`, or -1."""
    if not len(among):
        return np.full(len(labels), -1)
    order = among.argsort(kind="stable")
    rows = order.take(among.searchsorted(labels, sorter=order), mode="clip")
    return np.where(among[rows] == labels, rows, -1)
