"""Choosing the stretch of a recording that a survey tracks."""

from __future__ import annotations

import contextlib
from collections import Counter
from collections.abc import Collection, Container, Iterable, Iterator, Sequence

import numpy as np

from plmb_tracker.errors import InputError
from plmb_tracker.models.cleaning import cleaned
from plmb_tracker.models.scan import Scan, detection_count
from plmb_tracker.times import SECOND

_READ_SCANS, _READ_DETECTIONS = 6000, 200_000
_CLOUD = 5  # scans that one from a dense cloud counts for, since all are held in memory
_RAW_SCANS = 300  # of each sensor, which show its period and its view
_MAX_DETECTIONS = 8_000  # that are tracked, though never fewer than _LEAST_ROUNDS rounds
_LEAST_ROUNDS, _MAX_ROUNDS = 20, 400
_ENOUGH_SCANS = 100  # with detections, to learn noise and motion from
_FEWEST_STAMPS = 4  # a stretch with fewer confirms no track


def first_scans(
    recording: Iterable[Scan], dimensions: int, clouds: Container[str] = ()
) -> list[Scan]:
    """Return the start of a recording, without what the tracker would drop."""
    scans, size, detections = [], 0, 0
    for scan in recording:
        with contextlib.suppress(InputError):  # the tracker will count it
            scans.append(cleaned(scan, dimensions)[0])
        detections += detection_count(scan)
        size += _CLOUD if scan.sensor in clouds else 1
        if size >= _READ_SCANS or detections >= _READ_DETECTIONS:
            break
    return scans


def first_raw_scans(recording: Iterable[Scan], sensors: Collection[str]) -> Iterator[Scan]:
    """Yield scans until each sensor has given enough for a survey that tracks nothing."""
    counts: Counter[str] = Counter()
    for scan in recording:
        yield scan
        counts[scan.sensor] += 1
        if all(counts[name] >= _RAW_SCANS for name in sensors):
            return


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
