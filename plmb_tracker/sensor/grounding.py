"""A camera's boxes take their range from the ground, but only where no other sensor gives one.

The ground is a guess: on a slope, or in a frame whose z is not the floor's, it is far out.
"""

from __future__ import annotations

from collections import Counter
from dataclasses import replace

import numpy as np

from plmb_tracker.arrays import Array, Mask
from plmb_tracker.core.assignment import best_matching
from plmb_tracker.core.labels import sensor_of
from plmb_tracker.core.lineage import is_unranged
from plmb_tracker.models.foreground import SETTLED, STRIDE
from plmb_tracker.models.scan import Scan, selected
from plmb_tracker.models.view import Look
from plmb_tracker.sensor.network import SensorNetwork
from plmb_tracker.times import SECOND

_PATIENCE = round(SETTLED / 2 * SECOND)  # a laser that sees the target has answered by then
_ACROSS = STRIDE / 16  # the deviation of a box's middle from that of a person


class Grounding:
    """Remembers when a sensor of positions last detected each track."""

    def __init__(self, network: SensorNetwork, index: int) -> None:
        self._network, self._index = network, index
        self._ranged: dict[int, int] = {}

    def applied(self, scan: Scan) -> Scan:
        """Return the scan with a position in place of each ray that has waited for a range."""
        rays, origin, look = scan.rays, scan.sensor_position, self._network.looks.get(self._index)
        if rays is None or rays.grounds is None or origin is None or look is None:
            return scan
        ahead = np.exp(1j * (rays.bearings + (scan.sensor_yaw or 0.0)))
        is_due = self._have_waited(look, complex(*origin[:2]), ahead, rays.grounds)
        is_due &= (rays.grounds[:, :2] > 0).all(1)
        if not is_due.any():
            return scan
        due, ahead, axes = selected(rays, is_due), ahead[is_due], len(origin)
        ranges, deviations, widths, heights = rays.grounds[is_due].T
        rises = 0 * ranges if due.elevations is None else np.tan(np.nan_to_num(due.elevations))
        along = np.column_stack([ahead.real, ahead.imag, rises])[:, :axes]
        errors = along * deviations[:, None]
        return replace(
            scan,
            positions=origin + along * ranges[:, None],
            covariances=errors[:, :, None] * errors[:, None] + np.eye(axes) * _ACROSS**2,
            sizes=np.nan_to_num(np.column_stack([widths, widths, heights])).clip(0),
            scores=due.scores,
            categories=due.categories,
            serials=due.serials,
            rays=selected(rays, ~is_due),
        )

    def _have_waited(self, look: Look, origin: complex, ahead: Array, grounds: Array) -> Mask:
        """Mark the rays with a track on them that lacks a range, and none to spare that has one."""
        lmb, motion = self._network.last_round, self._network.motion
        labels, on_ray = lmb.records["label"], is_unranged(lmb.mixture.tag[lmb.first])
        is_hit = (self._network.hits_by_others(look, labels, with_range=True) > 0) & ~on_ray
        # A track that this camera has itself put on the ground has waited already.
        is_grounded = (sensor_of(labels) == self._index + 1) & ~on_ray
        starts = lmb.records["born"] - _PATIENCE * is_grounded
        self._ranged = {
            label: lmb.stamp if hit else self._ranged.get(label, start)
            for label, start, hit in zip(labels.tolist(), starts.tolist(), is_hit.tolist())
        }
        waits = lmb.stamp - np.array([*self._ranged.values()], np.int64) >= _PATIENCE
        places = (1, 1j) @ motion.position(lmb.mixture.mean[:, lmb.first])[:2] - origin
        along = places / ahead[:, None]
        # A guess far along a ray shows only a direction, so it is compared a few steps out.
        aside = abs(along.imag) / np.where(on_ray, np.maximum(abs(along) / (3 * STRIDE), 1), 1)
        aside[(along.real < 0) | (lmb.records["seen"] < lmb.stamp - SETTLED * SECOND)] = np.inf
        is_on = aside < STRIDE / 2
        # Where one person is behind another, the ground helps to tell whose ray is whose.
        beyond = (along.real - grounds[:, :1]) / np.maximum(grounds[:, 1:2], _ACROSS) * _ACROSS
        gains = 1 / (_ACROSS + np.hypot(aside, np.nan_to_num(beyond)))
        rays, tracks = np.nonzero(is_on & ~on_ray & (lmb.log_odds() > 0))
        paired = best_matching(rays, tracks, gains[rays, tracks], Counter())
        is_due = np.asarray((is_on & waits).any(axis=1))
        is_due[rays[paired][~waits[tracks[paired]]]] = False
        return is_due
