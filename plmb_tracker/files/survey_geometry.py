"""What a recording's detections show before any tracking: the period, the view, a first noise."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from scipy.spatial import cKDTree

from plmb_tracker.arrays import Array
from plmb_tracker.models.scan import Scan

_ENOUGH = 30  # detections, below which nothing is estimated
_MAX_TRIPLES = 20_000
_APART = 30.0  # a ratio of variances
_FIXED_ROOM = 1.5
_FAR_TAIL = 2.2  # the 99th percentile of range over its median: 2.6 if Gaussian, 1.4 in a disc


def by_sensor(scans: Sequence[Scan]) -> dict[str, list[Scan]]:
    """Return each sensor's scans in time order."""
    streams = defaultdict(list)
    for scan in sorted(scans, key=lambda scan: scan.stamp):
        streams[scan.sensor].append(scan)
    return streams


def period_of(scans: Sequence[Scan]) -> float | None:
    """Return the usual interval of the fastest sensor, s."""
    gaps = (
        np.diff(np.unique([scan.stamp for scan in stream])) for stream in by_sensor(scans).values()
    )
    usual = [np.median(gap) / 1e9 for gap in gaps if len(gap)]
    return min(max(float(f"{min(usual):.2g}"), 1e-3), 86400.0) if usual else None


def view_of(stream: Sequence[Scan]) -> dict[str, Any]:
    """Return the view that holds one sensor's detections, as sensor parameters."""
    posed = [scan for scan in stream if scan.sensor_position is not None and len(scan.positions)]
    if sum(len(scan.positions) for scan in posed) < _ENOUGH:
        return {}
    rays = np.concatenate([scan.positions - scan.sensor_position for scan in posed])
    ranges = np.linalg.norm(rays, axis=1)
    near, middle, most, far = np.quantile(ranges, [0.002, 0.5, 0.99, 0.998])
    # A fixed sensor shows only where its targets went, so it may well see further.
    fixed = np.ptp(np.array([scan.sensor_position for scan in posed]), axis=0).max() <= 0.1 * middle
    room = _FIXED_ROOM if fixed else 1.0
    near, far = 0.0 if fixed else near, max(room * far, near + 1e-2)
    yaws = np.concatenate([np.full(len(scan.positions), scan.sensor_yaw or 0.0) for scan in posed])
    bearings = (np.arctan2(rays[:, 1], rays[:, 0]) - yaws + math.pi) % math.tau - math.pi
    half = 1.05 * room * np.quantile(np.abs(bearings), 0.98)
    if half < 0.9 * math.pi:
        return {"view": "sector", "view_angle": max(2 * half, 0.01), "view_range": (near, far)}
    if fixed:
        return {}
    if most > _FAR_TAIL * middle:
        return {"view": "gaussian", "view_sigma": math.sqrt((ranges**2).mean() / rays.shape[1])}
    return {"view": "sector", "view_range": (0.0, 1.05 * far)}


def first_noise_and_step(scans: Sequence[Scan]) -> tuple[float, float] | None:
    """Return a detection's deviation, and a target's move from scan to scan, both per axis in m.

    Two nearest detections of successive scans predict a third. For a target the miss is a second
    difference, of variance 6σ²; for clutter it is far larger.
    """
    misses, steps, count = [], [], 0
    for stream in by_sensor(scans).values():
        filled = [scan.positions for scan in stream if len(scan.positions)]
        for (first, second), (_, third) in pairwise(pairwise(filled)):
            step = second - first[cKDTree(first).query(second)[1]]
            misses.append(cKDTree(third).query(second + step)[0])
            steps.append(np.linalg.norm(step, axis=1))
            count += len(step)
            if count > _MAX_TRIPLES:
                break
    if count < 3:
        return None
    size, miss = scans[0].positions.shape[1], np.concatenate(misses)
    variance, belongs = _narrowest_part(miss**2, size)
    step = np.median(np.concatenate(steps)[belongs >= belongs.max() / 2]) / math.sqrt(size)
    return max(math.sqrt(variance / 6), 0.05 * step, 1e-3), float(step)


def _narrowest_part(squared: Array, size: int) -> tuple[float, Array]:
    """Return the variance of the distances that are not chance, and how far each belongs to it.

    Two parts serve where targets prevail. In heavy clutter they both go to the clutter, and the
    targets show as a third, far narrower.
    """
    variances, belongs = _mixture(squared + 1e-12, size, [0.01, 0.3, 0.95])
    if variances[1] < _APART * variances[0] or belongs.sum() < _ENOUGH:
        variances, belongs = _mixture(squared + 1e-12, size, [0.1, 0.9])
    return float(variances[0]), belongs


def _mixture(squared: Array, size: int, starts: list[float]) -> tuple[Array, Array]:
    """Fit zero-mean Gaussians by EM. Return their variances, and the first one's memberships."""
    variances = np.quantile(squared, starts)[:, None] / size
    shares = np.full(variances.shape, 1 / len(starts))
    for _ in range(80):
        score = np.log(shares) - size / 2 * np.log(variances) - squared / (2 * variances)
        belongs = np.exp(score - np.logaddexp.reduce(score)) + 1e-30
        shares = belongs.mean(axis=1, keepdims=True)
        variances = (belongs * squared).mean(axis=1, keepdims=True) / shares / size
    return variances[:, 0], belongs[0]


def disagreement(scans: Sequence[Scan], period: float) -> float:
    """Return the deviation per axis that explains how far apart sensors put one target, m."""
    rounds = defaultdict(list)
    for scan in scans:
        if len(scan.positions):
            rounds[math.ceil(scan.stamp / 1e9 / period)].append(scan)
    gaps = [
        cKDTree(first.positions).query(second.positions)[0]
        for together in list(rounds.values())[:300]
        for first, second in pairwise(together)
        if first.sensor != second.sensor
    ]
    if sum(map(len, gaps)) < _ENOUGH:
        return 0.0
    variance, _ = _narrowest_part(np.concatenate(gaps) ** 2, scans[0].positions.shape[1])
    return math.sqrt(variance / 2)
