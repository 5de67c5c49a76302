"""Where the targets really were."""

from __future__ import annotations

from dataclasses import dataclass

from plmb_tracker.arrays import Array, PointRows


@dataclass(frozen=True)
class Truth:
    """Named positions at one time: the true targets, or tracks that were read from a file."""

    stamp: int  # ns
    ids: Array  # (n,) of int or str
    positions: PointRows
    velocities: Array | None = None  # (n, d), m/s
