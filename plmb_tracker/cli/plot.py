"""Draw tracks, truth and detections from above, as a still or an animation."""

from __future__ import annotations

import argparse
from pathlib import Path

from plmb_tracker.errors import InputError
from plmb_tracker.files.csv.reading import Detections, read_positions
from plmb_tracker.files.output import refuse_overwrite


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    parser.add_argument("tracks", type=Path, nargs="?", metavar="TRACKS", help="a tracks CSV")
    parser.add_argument("--truth", type=Path, metavar="FILE", help="a truth CSV")
    parser.add_argument("--detections", type=Path, metavar="FILE", help="a detections CSV")
    parser.add_argument(
        "--out",
        type=Path,
        required=True,
        metavar="FILE",
        help="a still (.png, .jpg, .svg, .pdf) or an animation (.gif)",
    )


def run(arguments: argparse.Namespace) -> int:
    """Write the picture."""
    from plmb_tracker.evaluation.plots import plot_tracks

    inputs = arguments.truth, arguments.tracks, arguments.detections
    if not any(inputs):
        raise InputError("nothing to draw; give a tracks file, --truth or --detections")
    refuse_overwrite(arguments.out, *inputs)
    truth, tracks = (read_positions(path) if path else [] for path in inputs[:2])
    scans = Detections(arguments.detections) if arguments.detections else ()
    plot_tracks(arguments.out, truth, tracks, scans)
    print(f"Wrote {arguments.out}")
    return 0
