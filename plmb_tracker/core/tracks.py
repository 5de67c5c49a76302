"""The confirmed tracks of one round, as consumers get them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, TypeVar

import numpy as np

from plmb_tracker.arrays import Array, Covariances, Floats, Indices, Integers, Mask, PointRows
from plmb_tracker.core.boxes import YAW, sizes_of, yaws_of
from plmb_tracker.core.indexing import rows_of
from plmb_tracker.core.labels import label_text
from plmb_tracker.core.lmb import Lmb
from plmb_tracker.models.motion import MotionModel
from plmb_tracker.models.scan import Scan

_Tracks = TypeVar("_Tracks", bound="Tracks")


class SensorUse(NamedTuple):
    """One sensor's part in the tracks."""

    name: str
    contributed: bool  # since the last tracks
    fresh: bool  # as lately as its rate calls for
    last_scan: int | None  # ns; None if it never has


class Detection(NamedTuple):
    """Where a detection stood in the scans that the tracker was given."""

    sensor: str
    stamp: int  # ns, of its scan
    row: int  # among that scan's positions, and then its rays


@dataclass(frozen=True)
class Tracks:
    """One row a track, in order of id. `d` is the number of dimensions."""

    stamp: int  # ns, the end of the round
    ids: Integers  # the same on every node, and never reused
    positions: PointRows
    velocities: Array  # (n, d), m/s
    covariances: Array  # (n, 2d, 2d), positions first
    presence: Floats  # γ
    absence: Floats  # τ
    born: Integers  # ns
    last_seen: Integers  # ns
    categories: Array  # (n,) of str; "" where unknown
    sizes: Array  # (n, 3), m; zeros where unknown
    sensors: tuple[SensorUse, ...] = ()
    yaws: Floats | None = None  # rad; NaN where no detection had a heading
    yaw_stamps: Integers | None = None  # ns, of the last one that had
    scores: Floats = field(default_factory=lambda: np.empty(0))  # that it is real and still there
    # Only `Tracker` gives these: the serials of each track's last detections, and their scans.
    serials: Array | None = None
    scans: Sequence[Scan] = field(default=(), repr=False)

    def __post_init__(self) -> None:
        if len(self.scores) != len(self.ids):
            object.__setattr__(self, "scores", 1.0 - self.absence)

    def __len__(self) -> int:
        return len(self.ids)

    @property
    def detections(self) -> list[list[Detection]]:
        """For each track, the detections that it took in this round."""
        found: list[list[Detection]] = [[] for _ in range(len(self))]
        for scan in self.scans:
            if scan.serials is not None and self.serials is not None:
                rays = scan.rays.serials if scan.rays else None
                given = scan.serials if rays is None else np.append(scan.serials, rays)
                rows = rows_of(self.serials.ravel(), given).reshape(self.serials.shape)
                for track, slot in np.argwhere(rows >= 0).tolist():
                    found[track].append(Detection(scan.sensor, scan.stamp, int(rows[track, slot])))
        return found

    @property
    def labels(self) -> list[str]:
        """The ids as text: the round, the sensor and the detection that began each track."""
        return [label_text(identity) for identity in self.ids.tolist()]


def estimate(
    lmb: Lmb, motion: MotionModel, shown: Mask | bool = True, sensors: tuple[SensorUse, ...] = ()
) -> Tracks:
    """Return the MAP estimate (γ > τ) among the confirmed tracks that are to be `shown`.

    Each is at its leading component m. Its covariance is the weighted mean, over all its
    components, of Pᵢ + (mᵢ − m)(mᵢ − m)ᵀ. So it covers every way in which the target may be moving.
    """
    log_odds = lmb.log_odds()
    rows = (lmb.records["confirmed"] & (log_odds > 0) & shown).nonzero()[0]
    rows = rows[lmb.records["label"][rows].argsort()]
    records, mean = lmb.records.take(rows), lmb.mixture.mean.take(lmb.first[rows], 1)
    cov = _spread_about_leads(lmb, log_odds).take(rows, 2)
    categories = np.array([n.decode(errors="ignore") for n in records["category"].tolist()], object)
    cross = np.concatenate((motion.position(cov), motion.velocity(cov))).swapaxes(0, 1)
    return Tracks(
        stamp=lmb.stamp,
        ids=records["label"],
        positions=motion.position(mean).T,
        velocities=motion.velocity(mean).T,
        covariances=np.concatenate((motion.position(cross), motion.velocity(cross))).T,
        presence=np.ones(len(rows)),
        absence=np.exp(-log_odds[rows]),
        born=records["born"],
        last_seen=records["seen"],
        categories=categories,
        sizes=sizes_of(records).astype(float),
        sensors=sensors,
        yaws=yaws_of(records).astype(float),
        yaw_stamps=records["box_stamps"][:, YAW],
        scores=-np.expm1(-log_odds[rows]) / (1.0 + np.exp(-records["log_real"].astype(float))),
        serials=records["serials"],
    )


def taken(tracks: _Tracks, rows: Indices) -> _Tracks:
    """Return these rows of the tracks."""
    fields = vars(tracks).items()
    columns: dict[str, Any] = {k: v[rows] for k, v in fields if isinstance(v, np.ndarray)}
    return replace(tracks, **columns)


def _spread_about_leads(lmb: Lmb, log_odds: Floats) -> Covariances:
    mixture = lmb.mixture
    if len(lmb.first) == len(mixture.track):
        return mixture.cov
    weight = np.exp(mixture.log_weight - log_odds[mixture.track])
    offset = mixture.mean - mixture.mean.take(lmb.first[mixture.track], 1)
    total = np.add.reduceat((mixture.cov + offset[:, None] * offset) * weight, lmb.first, axis=2)
    return total / np.add.reduceat(weight, lmb.first)
