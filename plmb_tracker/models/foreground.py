"""What a laser scan or a dense cloud tells the filter, and the few scales that it is read by."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from plmb_tracker.arrays import Array, Floats, Indices, PointRows

# All other lengths follow from these, the learned noise, the beams' spacing and a target's extent.
RESOLUTION = 0.1  # m: nearer than this, two surfaces are one, as a foot and a skirting board are
STRIDE = 1.1  # m: parts that fit into this may be one body, though no return joins them
CLEARANCE, HEADROOM = 0.2, 2.5  # m above the ground: over kerbs and grass, and under tree crowns
SETTLED = 1.0  # s: what has kept its place for this long, and was not seen to come, is fixed
PROVEN = 3.0  # s: what is held for longer has given more evidence than a flicker does
GROWTH = 10.0  # of the logarithms of a hold and of a track's odds, in a second of clear evidence


@dataclass(frozen=True)
class Foreground:
    """The returns that may be on something that has moved, in unbroken clusters such as a leg."""

    points: PointRows  # (n, 3): the highest return over each small square of the plane
    heights: Floats  # of each point above the ground; 0 for a laser, NaN where there is no ground
    clusters: Indices  # of each point, in rising order
    evidence: Floats  # of each cluster: how strongly this sweep shows it to move; 1 is clear
    idle: Floats  # of each cluster: s since a sweep last showed that
    held: Floats  # of each cluster: s for which it may now stand before it counts as fixed
    # In even steps round the sensor, from its yaw: the distance up to which a target would have
    # shown. Beyond it a place is hidden, and where it is 0 the sweep did not look.
    clear: Floats

    def centres(self) -> PointRows:
        """Return the mean point of each cluster."""
        counts = np.bincount(self.clusters)
        return np.array([np.bincount(self.clusters, axis) / counts for axis in self.points.T]).T

    def clear_at(self, bearings: Array) -> Array:
        """Return `clear` in these directions from the sensor's yaw."""
        return self.clear.take(
            np.rint(bearings / np.pi / 2 * len(self.clear)).astype(int), mode="wrap"
        )

    def visibility(self, offsets: Array, radii: Floats) -> Floats:
        """Return the share of each disc's width that was seen. `offsets` are ahead + i left."""
        distances = np.maximum(np.abs(offsets), RESOLUTION)
        clear = self.clear_at(np.angle(offsets) + np.arange(-2, 3)[:, None] * radii / distances / 2)
        # A target shows by its middle, even if its sides are out of view.
        return (np.where(clear > 0, clear, clear[2]) > distances).mean(axis=0)
