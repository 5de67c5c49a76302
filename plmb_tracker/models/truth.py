"""Where the targets really were."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from plmb_tracker.arrays import Array, PointRows

_FEW_PIXELS = 4.0  # An image's boxes are wider than this, and in metres no road user is.


@dataclass(frozen=True)
class Truth:
    """Named positions at one time: the true targets, or tracks that were read from a file."""

    stamp: int  # ns
    ids: Array  # (n,) of int or str
    positions: PointRows
    velocities: Array | None = None  # (n, d), m/s
    sizes: Array | None = None  # (n, 3), of their boxes; zeros where unknown
    ignored: Truth | None = None  # MOTChallenge's boxes that are no targets, with classes for ids


def look_like_pixels(sizes: Array | None) -> bool:
    """Return whether (n, 3) sizes seem those of boxes in an image: large, and with no depth."""
    if sizes is None or not len(sizes) or (sizes[:, 2] > 0).any():
        return False
    return bool(np.median(sizes[:, :2].min(axis=1)) > _FEW_PIXELS)
