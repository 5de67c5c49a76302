"""MOTChallenge's files of boxes in pixels: det.txt, gt.txt and results."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from plmb_tracker.core.tracks import Tracks
from plmb_tracker.errors import InputError
from plmb_tracker.files.csv.header import MOT_BOX, MOT_COLUMNS
from plmb_tracker.files.csv.table import Table
from plmb_tracker.files.output import not_ours, refuse_other_table, text_output

_USUAL_RATE = 30.0  # frames a second
_LARGEST = 10**7  # frame number, or number of pixels
_WRITTEN_ROW = re.compile(rb"\d+,\d+(,-?\d+\.\d\d){4},\d\.\d{6},-1,-1,-1\n")


class Video(NamedTuple):
    """What the boxes were found in. Frame 1 is at time 0."""

    period: float  # s, in whole milliseconds
    length: int  # frames; 0 if unknown
    note: str  # where the period is from


def video_of(paths: Sequence[Path]) -> Video:
    """Read the first seqinfo.ini that is beside one of these files, or one folder up."""
    files = (up / "seqinfo.ini" for path in paths for up in path.absolute().parents[:2])
    file = next(filter(Path.is_file, files), None)
    text = file.read_text("utf-8-sig", "replace").lower() if file else ""
    values = dict(re.findall(r"^\s*(\w+)\s*[=:](.*)", text, re.MULTILINE))
    try:
        rate, length = float(values.get("framerate", _USUAL_RATE)), int(values.get("seqlength", 0))
    except ValueError:
        rate = length = 0
    if not (1 <= rate <= 1000 and length <= _LARGEST):
        raise InputError(f"{file}: expected a frameRate of 1 to 1000, and a whole seqLength")
    source = f"from {file}" if "framerate" in values else "assumed, since no seqinfo.ini gives it"
    return Video(round(1 / rate, 3), length, f"{rate:g} frames a second ({source})")


def convert(table: Table, video: Video, is_detections: bool) -> None:
    """Give a table of boxes the usual columns, and an empty row for each frame that has none."""
    cells = {name: table.numbers(name) for name in MOT_COLUMNS[:7]}
    form = f"a file with no header is read as MOTChallenge's {','.join(MOT_COLUMNS[:7])}"
    for name in ("frame", *MOT_BOX, "confidence" if is_detections else "id"):
        values = cells[name]
        is_bad = ~(np.abs(values) <= _LARGEST)
        is_bad |= (values < 0) & (name in ("frame", "width", "height"))
        is_bad |= (values % 1 > 0) & (name in ("frame", "id"))
        for row in np.flatnonzero(is_bad)[:1]:
            problem = "is missing" if np.isnan(values[row]) else f"cannot be {values[row]:g}"
            raise table.error(row, f"{name} {problem}; {form}")
    frames = cells["frame"]
    empty = np.setdiff1d(np.arange(1, frames.max(initial=video.length) + 1), frames)
    columns = {
        "x": (cells["left"] + cells["width"] / 2).round(6),
        "y": (cells["top"] + cells["height"] / 2).round(6),
        "size_x": cells["width"],
        "size_y": cells["height"],
    }
    if is_detections:
        columns["score"] = cells["confidence"]
    else:
        # With ten columns, the eighth is no class but a position in the world.
        classes = np.where(table.filled("column_10"), np.nan, table.numbers("column_8"))
        columns |= {"id": cells["id"], "mot_flag": cells["confidence"], "mot_class": classes}
    columns = {name: np.append(values, empty * np.nan) for name, values in columns.items()}
    columns["time"] = ((np.append(frames, empty) - 1) * video.period).round(3)
    table.rewrite(columns, np.pad(table.lines, (0, len(empty))))


def write_results(path: Path, rounds: Iterable[Tracks], video: Video) -> None:
    """Write each track's box in each frame, with ids from 1. Replace only our own tracks."""
    if path.is_file():
        # A truth may have the form of our results, if it was made by correcting them.
        if "gt.txt" in (path.name, path.resolve().name):
            raise not_ours(path)
        with path.open("rb") as existing:
            if not all(map(_WRITTEN_ROW.fullmatch, existing)):
                refuse_other_table(path, ("label", "gamma", "tau"))
    ids: dict[int, int] = {}
    with text_output(path) as file:
        for tracks in rounds:
            frame = round(tracks.stamp / 1e9 / video.period) + 1
            sizes, confidences = tracks.sizes[:, :2], tracks.scores
            boxes = np.hstack([tracks.positions - sizes / 2, sizes]).tolist()
            for label, box, confidence in zip(tracks.ids.tolist(), boxes, confidences):
                number = ids.setdefault(label, len(ids) + 1)
                pixels = ",".join(f"{value:.2f}" for value in box)
                file.write(f"{frame},{number},{pixels},{confidence:.6f},-1,-1,-1\n")
