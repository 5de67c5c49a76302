"""Score a tracks file against a truth file.

Every time that is in either file counts, to the millisecond. If the files differ in rate or phase,
the truth is interpolated to the times of the tracks. OSPA, OSPA(2) and GOSPA are of order 2.
MOTA, IDF1 and identity switches pair a target with a track only within the cut-off.
"""

from __future__ import annotations

import argparse
import json
import logging
from pathlib import Path

from plmb_tracker.cli.progress import say
from plmb_tracker.errors import InputError
from plmb_tracker.evaluation import metrics
from plmb_tracker.evaluation.alignment import at_track_times, times_differ
from plmb_tracker.evaluation.pairing import millisecond
from plmb_tracker.files.csv.reading import read_positions
from plmb_tracker.models.scan import MAX_COORDINATE
from plmb_tracker.models.truth import Truth
from plmb_tracker.times import seconds_text

_log = logging.getLogger(__name__)
_LINES = {
    "ospa2": ("OSPA(2)", "{:.4g} m"),
    "ospa": ("OSPA", "{:.4g} m"),
    "gospa": ("GOSPA", "{:.4g} m"),
    "count_error": ("count error", "{:.3f}"),
    "mota": ("MOTA", "{:.3f}"),
    "idf1": ("IDF1", "{:.3f}"),
    "id_switches": ("identity switches", "{}"),
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    parser.add_argument("truth", type=Path, metavar="TRUTH", help="CSV with time, id, x, y")
    parser.add_argument("tracks", type=Path, metavar="TRACKS", help="CSV with time, label, x, y")
    parser.add_argument(
        "--cutoff",
        type=float,
        help=f"largest distance that counts, m (default: {metrics.CUTOFF:g}, or less if the truth"
        " is small or crowded)",
    )
    parser.add_argument(
        "--window",
        type=int,
        default=metrics.WINDOW,
        help="times in the window of OSPA(2) (default: %(default)s)",
    )
    parser.add_argument("--json", action="store_true", help="print the scores as JSON")


def run(arguments: argparse.Namespace) -> int:
    """Print the scores."""
    if arguments.cutoff is not None and not 1e-6 <= arguments.cutoff <= MAX_COORDINATE:
        raise InputError(f"--cutoff: {arguments.cutoff:g} is out of range; use 1e-6 to 1e9 m")
    if arguments.window < 1:
        raise InputError(f"--window: {arguments.window} is out of range; use 1 or more")
    truth, tracks = read_positions(arguments.truth), read_positions(arguments.tracks)
    if not truth:
        raise InputError(f"{arguments.truth}: has no rows; there is nothing to score against")
    comparable = _comparable(truth, tracks, arguments.tracks)
    cutoff = arguments.cutoff or _default_cutoff(truth, arguments.truth)
    scores = metrics.score(*comparable, cutoff, arguments.window) | {"cutoff": cutoff}
    if arguments.json:
        print(json.dumps(scores))
        return 0
    for key, (name, form) in _LINES.items():
        print(f"{name:<18}", "undefined" if scores[key] is None else form.format(scores[key]))
    return 0


def _default_cutoff(truth: list[Truth], path: Path) -> float:
    if (suited := metrics.suited_cutoff(truth)) is None:
        raise InputError(
            f"{path}: all its rows are at one place, so it shows no scale; give --cutoff, the"
            " distance in m beyond which a track is wrong"
        )
    cutoff, reason = suited
    say(f"the cut-off is {cutoff:g} m, {reason}; --cutoff sets another")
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
