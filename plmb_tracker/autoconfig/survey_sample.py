"""Choosing the stretch of a recording that a survey tracks."""

from __future__ import annotations

import contextlib
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from plmb_tracker.errors import InputError
from plmb_tracker.models.cleaning import cleaned
from plmb_tracker.models.scan import Scan, detection_count
from plmb_tracker.settings import Settings
from plmb_tracker.times import SECOND

_READ_SCANS, _READ_DETECTIONS = 6000, 200_000
_CLOUD = 5  # scans that one from a dense cloud counts for, since all are held in memory
_RAW_SCANS = 300  # of each sensor, which show its period and its view
_MAX_DETECTIONS = 8_000  # that are tracked, though never fewer than _LEAST_ROUNDS rounds
_LEAST_ROUNDS, _MAX_ROUNDS = 20, 400
_ENOUGH_SCANS = 100  # with detections, to learn noise and motion from
_FEWEST_STAMPS = 4  # a stretch with fewer confirms no track
# Of each raw sensor: its view as sensor parameters, or None for a dense cloud, which states none.
RawViews = Mapping[str, dict[str, Any] | None]


def first_scans(
    recording: Iterable[Scan], settings: Settings, raw_views: RawViews | None = None
) -> list[Scan]:
    """Return the start of a recording, without what the tracker would drop.

    If all sensors are raw, a survey tracks nothing, and so needs fewer scans.
    """
    raw, scans, size, detections = raw_views or {}, [], 0, 0
    needed = Counter(dict.fromkeys(settings.sensor_names, _RAW_SCANS))
    for scan in recording:
        with contextlib.suppress(InputError):  # the tracker will count it
            scans.append(cleaned(scan, settings.dimensions)[0])
        detections += detection_count(scan)
        size += _CLOUD if raw.get(scan.sensor, {}) is None else 1
        needed[scan.sensor] -= scan.sensor in raw
        if size >= _READ_SCANS or detections >= _READ_DETECTIONS or max(needed.values()) <= 0:
            break
    return scans


def split_strays(scans: Sequence[Scan], period: float) -> tuple[list[Scan], list[Scan]]:
    """Return the scans in order, and apart from them the few that are far from all the rest."""
    ordered = sorted(scans, key=lambda scan: scan.stamp)
    stamps, rows = np.unique([scan.stamp for scan in ordered], return_inverse=True)
    stretch = np.append(0, np.cumsum(np.diff(stamps) > _LEAST_ROUNDS * period * SECOND))
    is_stray = (np.bincount(stretch) < _FEWEST_STAMPS)[stretch][rows]
    kept = [scan for scan, stray in zip(ordered, is_stray) if not stray]
    if not any(detection_count(scan) for scan in kept):
        return ordered, []
    return kept, [scan for scan, stray in zip(ordered, is_stray) if stray]


def sample(ordered: Sequence[Scan], period: float) -> list[Scan]:
    """Return the first stretch in which there is enough to see, from scans that are in order."""
    seconds = np.array([(scan.stamp - ordered[0].stamp) / SECOND for scan in ordered])
    busy = seconds[[detection_count(scan) > 0 for scan in ordered]]
    ahead = busy.searchsorted(busy + _MAX_ROUNDS * period, "right") - np.arange(len(busy))
    start = busy[np.argmax(ahead >= min(ahead.max(), _ENOUGH_SCANS))]
    chosen, detections = [], 0
    for scan, rounds in zip(ordered, ((seconds - start) / period).tolist()):
        if rounds > _MAX_ROUNDS or (rounds > _LEAST_ROUNDS and detections > _MAX_DETECTIONS):
            break
        if rounds >= -_MAX_ROUNDS:  # the quiet before it tells how seldom targets come
            chosen.append(scan)
            detections += detection_count(scan)
    return chosen
