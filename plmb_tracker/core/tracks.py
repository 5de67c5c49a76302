"""The confirmed tracks of one round, as consumers get them."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from plmb_tracker.arrays import Array, Floats, Integers, Mask, PointRows
from plmb_tracker.core.labels import label_text
from plmb_tracker.core.lmb import Lmb
from plmb_tracker.models.motion import MotionModel


class SensorUse(NamedTuple):
    """One sensor's part in the tracks."""

    name: str
    contributed: bool  # since the last tracks
    fresh: bool  # as lately as its rate calls for
    last_scan: int | None  # ns; None if it never has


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

    def __len__(self) -> int:
        return len(self.ids)

    @property
    def labels(self) -> list[str]:
        """The ids as text: the round, the sensor and the detection that began each track."""
        return [label_text(identity) for identity in self.ids.tolist()]


def estimate(
    lmb: Lmb, motion: MotionModel, shown: Mask | bool = True, sensors: tuple[SensorUse, ...] = ()
) -> Tracks:
    """Return the MAP estimate (γ > τ) among the confirmed tracks that are to be `shown`.

    Each is at its leading component.
    """
    log_odds = lmb.log_odds()
    rows = (lmb.records["confirmed"] & (log_odds > 0) & shown).nonzero()[0]
    rows = rows[lmb.records["label"][rows].argsort()]
    records, leads = lmb.records.take(rows), lmb.mixture.taken(lmb.first[rows])
    categories = np.full(len(rows), "", object)
    named = (records["category"] != b"").nonzero()[0]
    categories[named] = [name.decode(errors="ignore") for name in records["category"][named]]
    cross = np.concatenate((motion.position(leads.cov), motion.velocity(leads.cov))).swapaxes(0, 1)
    return Tracks(
        stamp=lmb.stamp,
        ids=records["label"],
        positions=motion.position(leads.mean).T,
        velocities=motion.velocity(leads.mean).T,
        covariances=np.concatenate((motion.position(cross), motion.velocity(cross))).T,
        presence=np.ones(len(rows)),
        absence=np.exp(-log_odds[rows]),
        born=records["born"],
        last_seen=records["seen"],
        categories=categories,
        sizes=records["size"].astype(float),
        sensors=sensors,
    )
