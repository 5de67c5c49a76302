"""What a trial run's tracks show about the sensors and the targets."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from plmb_tracker.arrays import Array
from plmb_tracker.core.tracks import Tracks
from plmb_tracker.learning.bias import Bias
from plmb_tracker.models.measurement import position_noise
from plmb_tracker.models.scan import Scan
from plmb_tracker.models.view import Look, pose_of, visibility
from plmb_tracker.network.runner import Runner, rounds
from plmb_tracker.settings import SensorSettings, Settings

_ENOUGH = 20  # detections of confirmed tracks
_GATE = 16.0  # squared deviations
_LAG = 4  # rounds over which a change of velocity is more the target's than the filter's
_LONG = 20  # sightings, after which a track that has not moved is standing


class Trial(NamedTuple):
    """Measured on the confirmed tracks."""

    noise: tuple[float, float, float]  # round (m), further in range (m), further in bearing (rad)
    biased: bool
    clutter: float  # a scan
    detection: float
    births: float  # a round
    initial: float
    speed: float | None  # of the moving tracks, per axis
    agility: float
    standing: float  # the part of the sightings that are of standing tracks
    crowding: float  # the part of the sightings with a second track within the gate


class _Sightings(NamedTuple):
    """The detections of one scan that confirmed tracks explain."""

    sensor: str
    look: Look
    detections: Array  # (2, n)
    tracks: Array  # (2, n)
    cov: Array  # (2, 2, n) of the tracks
    noise: Array  # (2, 2, n)
    unexplained: int
    in_view: float
    crowded: int


def trial(scans: Sequence[Scan], settings: Settings) -> Trial | None:
    """Track the scans. Return None if too little was found to say anything."""
    runner, reports, sightings = Runner(settings), [], []
    sensors = {name: settings.of_sensor(name) for name in settings.sensor_names}
    for stamp, batch in rounds(scans, settings):
        (tracks,) = runner.step(stamp, batch).values()
        reports.append(tracks)
        if len(tracks):
            sightings += [_sightings(scan, tracks, sensors[scan.sensor]) for scan in batch]
    seen = sum(item.detections.shape[1] for item in sightings)
    if seen < _ENOUGH:
        return None
    noise, biased = _noise(sightings, settings)
    first_seen = {int(i): int(born) for t in reports for i, born in zip(t.ids, t.born)}
    start = min(first_seen.values()) + 2 * settings.period_ns
    initial = sum(born <= start for born in first_seen.values())
    return Trial(
        noise,
        biased,
        float(np.mean([item.unexplained for item in sightings])),
        min(seen / max(sum(item.in_view for item in sightings), 1.0), 1.0),
        (len(first_seen) - initial + 1) / len(reports),
        float(initial),
        *_motion(reports, settings.period, math.hypot(*noise[:2])),
        sum(item.crowded for item in sightings) / seen,
    )


def _sightings(scan: Scan, tracks: Tracks, sensor: SensorSettings) -> _Sightings:
    look = Look(0, scan.stamp, *pose_of(scan, sensor), 1.0)
    places = tracks.positions + tracks.velocities * (scan.stamp - tracks.stamp) / 1e9
    distance, nearest = cKDTree(places).query(scan.positions, 2)
    noise = position_noise(scan, sensor, look.position)[:2, :2]
    cov = tracks.covariances[nearest[:, 0], :2, :2].transpose(1, 2, 0)
    reach = _GATE * (noise.trace() + cov.trace()) / 2
    order = distance[:, 0].argsort()
    closest = np.zeros(len(order), bool)
    closest[order[np.unique(nearest[order, 0], return_index=True)[1]]] = True
    # A track far less sure than the detection did not take it, and says little about its error.
    near = closest & (distance[:, 0] ** 2 < reach) & (cov.trace() < 2 * noise.trace())
    return _Sightings(
        scan.sensor,
        look,
        scan.positions[near, :2].T,
        places[nearest[near, 0], :2].T,
        cov[:, :, near],
        noise[:, :, near],
        int((~near).sum()),
        float(visibility(sensor, look, places.T).sum()),
        int((near & (distance[:, 1] ** 2 < reach)).sum()),
    )


def _noise(
    sightings: list[_Sightings], settings: Settings
) -> tuple[tuple[float, float, float], bool]:
    """One step of EM: a detection's variance is its squared residual plus the track's variance."""
    sightings = [item for item in sightings if item.detections.size]
    biases = {name: Bias(settings.of_sensor(name)) for name in settings.sensor_names}
    for item in sightings:
        biases[item.sensor].count(item.look, item.detections, item.tracks, item.cov + item.noise)
    errors = np.hstack([item.detections - item.tracks for item in sightings])
    unbiased = errors - np.hstack([biases[s.sensor].at(s.look, s.detections) for s in sightings])
    posed = any(item.look.position.any() for item in sightings)
    biased = bool(posed and (unbiased**2).sum() < 0.92 * (errors**2).sum())
    errors = unbiased if biased else errors
    spread = errors[:, None] * errors + np.concatenate([item.cov for item in sightings], axis=2)
    rays = np.hstack([item.detections - item.look.position[:2, None] for item in sightings])
    squared = np.maximum((rays**2).sum(axis=0), 1e-12)
    along = np.einsum("in,ijn,jn->n", rays, spread, rays) / squared
    across = spread.trace() - along
    # Across the ray: a round part, and a part that grows with range if it plainly does.
    near, far = squared <= np.median(squared), squared >= np.median(squared)
    slope = 0.0
    if across[far].mean() > 1.5 * across[near].mean():
        slope = (across[far].mean() - across[near].mean()) / (
            squared[far].mean() - squared[near].mean()
        )
        slope = min(slope, 0.6 * across.mean() / squared.mean())
    base = across.mean() - slope * squared.mean()
    if not slope and along.mean() < 1.3 * base:
        return (math.sqrt((along.mean() + base) / 2), 0.0, 0.0), biased
    return (math.sqrt(base), math.sqrt(max(along.mean() - base, 0.0)), math.sqrt(slope)), biased


def _motion(
    reports: list[Tracks], period: float, noise: float
) -> tuple[float | None, float, float]:
    """Return the moving tracks' speed and agility, and the part of the sightings that stand."""
    paths = defaultdict(list)
    for tracks in reports:
        for row in (tracks.last_seen > tracks.stamp - period * 1e9).nonzero()[0]:
            paths[tracks.ids[row]].append(
                (tracks.stamp, tracks.positions[row], tracks.velocities[row])
            )
    speeds, changes, standing = [], [], 0
    for path in paths.values():
        stamps, positions, velocities = map(np.array, zip(*path))
        if len(path) >= _LONG and positions.std(axis=0).max() < noise:
            standing += len(path)
        elif len(path) > 2 * _LAG:
            seconds = (stamps[2 * _LAG :] - stamps[_LAG:-_LAG])[:, None] / 1e9
            changes.append((velocities[2 * _LAG :] - velocities[_LAG:-_LAG]) ** 2 / seconds)
            speeds.append(velocities[_LAG:] ** 2)
    part = standing / max(sum(map(len, paths.values())), 1)
    if not speeds:
        return None, 0.0, part
    return math.sqrt(np.vstack(speeds).mean()), math.sqrt(np.vstack(changes).mean()), part
