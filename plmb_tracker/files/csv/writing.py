"""Writing detections, tracks and truth."""

from __future__ import annotations

import csv
import marshal
import math
import re
import tempfile
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from plmb_tracker.arrays import Array
from plmb_tracker.core.tracks import Tracks
from plmb_tracker.files.csv.columns import POSITION, SENSOR_POSITION, SIZE, VELOCITY
from plmb_tracker.files.csv.table import FORMULA_STARTS
from plmb_tracker.files.output import text_output
from plmb_tracker.models.scan import Scan
from plmb_tracker.models.truth import Truth
from plmb_tracker.times import seconds_text

_SEEN = ("seen", "last_seen")
# The rows of one time: a list for each column, or one value for all rows.
_Block = dict[str, Any]


def write_detections(path: str | Path, scans: Iterable[Scan]) -> None:
    """Write simulated scans, which have only the positions of the sensor and its detections."""
    blocks = (
        {"time": seconds_text(scan.stamp), "sensor": _guarded(scan.sensor)}
        | _coordinates(SENSOR_POSITION, scan.sensor_position)
        | _coordinates(POSITION, scan.positions)
        for scan in scans
    )
    _write(path, ("time", "sensor", *SENSOR_POSITION, *POSITION), ("sensor", "x", "y"), blocks)


def write_tracks(path: str | Path, rounds: Iterable[Tracks]) -> None:
    """Write tracks, with class, size and heading if any track has them."""
    of_box, last = ("class", *SIZE, "yaw"), ("score", *_SEEN)
    columns = ("time", "label", *POSITION, *VELOCITY, "gamma", "tau", *of_box, *last)
    always = ("label", "x", "y", "vx", "vy", "gamma", "tau", *last)
    _write(path, columns, always, _tracks_blocks(rounds))


def write_truth(path: str | Path, steps: Iterable[Truth]) -> None:
    """Write the true targets."""
    blocks = (
        {"time": seconds_text(truth.stamp), "id": [_guarded(str(name)) for name in truth.ids]}
        | _coordinates(POSITION, truth.positions)
        | _coordinates(VELOCITY, truth.velocities)
        for truth in steps
    )
    _write(path, ("time", "id", *POSITION, *VELOCITY), ("id", "x", "y"), blocks)


def _tracks_blocks(rounds: Iterable[Tracks]) -> Iterator[_Block]:
    previous = None
    for tracks in rounds:
        is_first = previous is None or tracks.stamp <= previous
        classes = [_guarded(str(name)) for name in tracks.categories]
        known = [] if tracks.yaws is None else tracks.yaws.tolist()
        yaws = ["" if math.isnan(yaw) else f"{yaw:.6f}" for yaw in known]
        yield {
            "time": seconds_text(tracks.stamp),
            "label": tracks.labels,
            "gamma": [f"{value:.6g}" for value in tracks.presence.tolist()],
            "tau": [f"{value:.6g}" for value in tracks.absence.tolist()],
            "score": [f"{value:.6g}" for value in tracks.scores.tolist()],
            "seen": [int(is_first or last > previous) for last in tracks.last_seen.tolist()],
            "last_seen": [seconds_text(stamp) for stamp in tracks.last_seen.tolist()],
            **_coordinates(POSITION, tracks.positions),
            **_coordinates(VELOCITY, tracks.velocities),
            **_coordinates(SIZE, tracks.sizes if tracks.sizes.any() else None),
            **({"class": classes} if any(tracks.categories) else {}),
            **({"yaw": yaws} if any(yaws) else {}),
        }
        previous = tracks.stamp


def _coordinates(columns: tuple[str, ...], vectors: Array | None) -> _Block:
    if vectors is None:
        return {}
    rounded = np.round(np.asarray(vectors, float), 6) + 0.0  # adding 0 clears -0.0
    return dict(zip(columns, rounded.T.tolist()))


def _guarded(name: str) -> str:
    """Return a name that no spreadsheet runs as a formula, and that stays on one line."""
    name = re.sub("[\x00-\x1f\x7f-\x9f\u2028\u2029]", " ", name).strip()
    return "'" + name if name.startswith(FORMULA_STARTS) else name


def _write(
    path: str | Path, columns: tuple[str, ...], always: tuple[str, ...], blocks: Iterable[_Block]
) -> None:
    """Write the columns that some block has. The rows wait on disk until those are known."""
    with text_output(path) as file, tempfile.TemporaryFile() as spool:
        used, count = {"time", *always}, 0
        for block in blocks:
            used.update(block)
            marshal.dump(marshal.dumps(block), spool)  # as bytes, which load in one read
            count += 1
        header = [name for name in columns if name in used]
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(header)
        spool.seek(0)
        for _ in range(count):
            block = marshal.loads(marshal.load(spool))
            rows = max(len(block["x"]), 1)
            cells = (block.get(name, "") for name in header)
            filled = ((cell or [""]) if isinstance(cell, list) else [cell] * rows for cell in cells)
            writer.writerows(zip(*filled))
