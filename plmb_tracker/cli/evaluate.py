"""Score a tracks file against a truth file.

Every time that is in either file counts, to the millisecond. If the files differ in rate or phase,
the truth is interpolated to the times of the tracks. OSPA, OSPA(2) and GOSPA are of order 2.
MOTA, IDF1 and identity switches pair a target with a track only within the cut-off.
HOTA goes by the distance too, unless --overlap is given.
"""

from __future__ import annotations

import argparse
import functools
import json
import logging
from pathlib import Path

import numpy as np

from plmb_tracker.cli.progress import say
from plmb_tracker.errors import InputError
from plmb_tracker.evaluation import hota, metrics
from plmb_tracker.evaluation.alignment import at_track_times, times_differ
from plmb_tracker.evaluation.pairing import millisecond
from plmb_tracker.files.csv.reading import read_targets
from plmb_tracker.models.scan import MAX_COORDINATE
from plmb_tracker.models.truth import Truth, look_like_pixels
from plmb_tracker.times import seconds_text

_log = logging.getLogger(__name__)
_LINES = {
    "ospa2": ("OSPA(2)", "{:.4g}{unit}"),
    "ospa": ("OSPA", "{:.4g}{unit}"),
    "gospa": ("GOSPA", "{:.4g}{unit}"),
    "count_error": ("count error", "{:.3f}"),
    "mota": ("MOTA", "{:.3f}"),
    "idf1": ("IDF1", "{:.3f}"),
    "id_switches": ("identity switches", "{}"),
    "hota": ("HOTA", "{:.3f}"),
    "deta": ("DetA", "{:.3f}"),
    "assa": ("AssA", "{:.3f}"),
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    parser.add_argument(
        "truth",
        type=Path,
        metavar="TRUTH",
        help="CSV with time, id, x, y; or MOTChallenge's gt.txt",
    )
    parser.add_argument(
        "tracks",
        type=Path,
        metavar="TRACKS",
        help="CSV with time, label, x, y; or MOTChallenge's results",
    )
    parser.add_argument(
        "--cutoff",
        type=float,
        help=f"largest distance that counts, in the files' unit (default: {metrics.CUTOFF:g}, or"
        " less if the truth is small or crowded)",
    )
    parser.add_argument(
        "--window",
        type=int,
        default=metrics.WINDOW,
        help="times in the window of OSPA(2) (default: %(default)s)",
    )
    parser.add_argument(
        "--overlap", action="store_true", help="HOTA by the overlap (IoU) of boxes, not by distance"
    )
    parser.add_argument("--json", action="store_true", help="print the scores as JSON")


def run(arguments: argparse.Namespace) -> int:
    """Print the scores."""
    if arguments.cutoff is not None and not 1e-6 <= arguments.cutoff <= MAX_COORDINATE:
        raise InputError(f"--cutoff: {arguments.cutoff:g} is out of range; use 1e-6 to 1e9")
    if arguments.window < 1:
        raise InputError(f"--window: {arguments.window} is out of range; use 1 or more")
    truth, tracks, unit = _read(arguments.truth, arguments.tracks, arguments.overlap)
    comparable = _comparable(truth, tracks, arguments.tracks)
    cutoff = arguments.cutoff or _default_cutoff(truth, arguments.truth, unit)
    scores = metrics.score(*comparable, cutoff, arguments.window) | {"cutoff": cutoff}
    if arguments.overlap:
        boxes = list(map(hota.as_boxes, truth)), list(map(hota.as_boxes, tracks))
        boxes = at_track_times(*boxes) if times_differ(*boxes) else boxes
        scores |= hota.hota(*boxes, hota.by_overlap)
    else:
        scores |= hota.hota(*comparable, functools.partial(hota.by_distance, cutoff=cutoff))
    if arguments.json:
        print(json.dumps(scores))
        return 0
    for key, (name, form) in _LINES.items():
        value = scores[key]
        print(f"{name:<18}", "undefined" if value is None else form.format(value, unit=unit))
    return 0


def _read(
    truth_file: Path, tracks_file: Path, overlap: bool
) -> tuple[list[Truth], list[Truth], str]:
    """Return the truth, the tracks that count, and what to print after a length."""
    files = truth_file, tracks_file
    truth, true_video = read_targets(truth_file, is_truth=True, of_one_video=files)
    tracks, track_video = read_targets(tracks_file, of_one_video=files)
    if not truth:
        raise InputError(f"{truth_file}: has no rows; there is nothing to score against")
    unit = " m"
    for path, frames in zip(files, (truth, tracks)):
        sizes = [frame.sizes for frame in frames if frame.sizes is not None]
        if overlap and not sizes and any(len(frame.ids) for frame in frames):
            raise InputError(f"{path}: has no size_x and size_y; add them, or leave out --overlap")
        if sizes and look_like_pixels(np.vstack(sizes)):
            unit = ""
    if video := true_video or track_video:
        unit = " px"
        if true_video != track_video:
            say(f"frames are turned into times at {video.note}")
        if not overlap:
            say("HOTA is by distance; --overlap gives that of MOTChallenge")
    return truth, hota.without_distractors(truth, tracks), unit


def _default_cutoff(truth: list[Truth], path: Path, unit: str) -> float:
    if (suited := metrics.suited_cutoff(truth)) is None:
        raise InputError(
            f"{path}: all its rows are at one place, so it shows no scale; give --cutoff, the"
            " distance beyond which a track is wrong"
        )
    cutoff, reason = suited
    say(f"the cut-off is {cutoff:g}{unit}, {reason}; --cutoff sets another")
    return cutoff


def _comparable(
    truth: list[Truth], tracks: list[Truth], path: Path
) -> tuple[list[Truth], list[Truth]]:
    """Return both on the same times. Refuse files that are on different clocks."""
    if not tracks:
        return truth, tracks
    true_times, track_times = ({millisecond(f.stamp) for f in side} for side in (truth, tracks))
    start, end = max(min(true_times), min(track_times)), min(max(true_times), max(track_times))
    if start > end:
        raise InputError(
            f"{path}: none of its times is within the truth's, {seconds_text(truth[0].stamp)} to"
            f" {seconds_text(truth[-1].stamp)} s; put both files on one clock"
        )
    if len(track_times) < len(tracks):
        _log.warning("%s: times within one millisecond count as one", path)
    if times_differ(truth, tracks):
        say("the files' times differ, so the truth is interpolated to those of the tracks")
        return at_track_times(truth, tracks)
    if len(true_times) < len(truth):
        _log.warning("the truth's times within one millisecond count as one")
    either = {time for time in true_times | track_times if start <= time <= end}
    if (lone := len(either - (true_times & track_times))) > len(either) / 4:
        _log.warning(
            "%d of %d times are in one file only, and count as empty in the other",
            *(lone, len(either)),
        )
    return truth, tracks
