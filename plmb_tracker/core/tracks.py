"""The confirmed tracks of one round, as consumers get them."""

from __future__ import annotations

from dataclasses import dataclass

from plmb_tracker.core.labels import label_text
from plmb_tracker.models.scan import Array


@dataclass(frozen=True)
class Tracks:
    """One row a track, in order of id. `d` is the number of dimensions."""

    stamp: int  # ns, the end of the round
    ids: Array  # (n,) int64; the same on every node, and never reused
    positions: Array  # (n, d), m
    velocities: Array  # (n, d), m/s
    covariances: Array  # (n, 2d, 2d), positions first
    presence: Array  # (n,), γ
    absence: Array  # (n,), τ
    born: Array  # (n,) int64, ns
    last_seen: Array  # (n,) int64, ns
    categories: Array  # (n,) of str; "" where unknown
    sizes: Array  # (n, 3), m; zeros where unknown

    def __len__(self) -> int:
        return len(self.ids)

    @property
    def labels(self) -> list[str]:
        """The ids as text: the round, the sensor and the detection that began each track."""
        return [label_text(identity) for identity in self.ids.tolist()]
