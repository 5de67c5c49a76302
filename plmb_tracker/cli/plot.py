"""Draw tracks, truth and detections from above, as a still or an animation."""

from __future__ import annotations

import argparse
import logging
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from plmb_tracker.cli.arguments import output_path
from plmb_tracker.cli.progress import say
from plmb_tracker.errors import InputError
from plmb_tracker.files.config_file import load_settings
from plmb_tracker.files.csv.reading import read_positions
from plmb_tracker.files.inputs import open_input
from plmb_tracker.files.output import refuse_overwrite
from plmb_tracker.frames.poses import Pose
from plmb_tracker.models.cleaning import cleaned
from plmb_tracker.models.scan import Scan


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    parser.add_argument("tracks", type=Path, nargs="?", metavar="TRACKS", help="a tracks CSV")
    parser.add_argument("--truth", type=Path, metavar="FILE", help="a truth CSV")
    parser.add_argument(
        "--detections", type=Path, metavar="INPUT", help="a detections CSV or a bag"
    )
    parser.add_argument(
        "--config",
        metavar="NAME_OR_FILE",
        help="the configuration that gives a bag's topics and frame (default: as `plmb track`)",
    )
    parser.add_argument(
        "--out",
        type=output_path,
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
    scans = _scans(arguments.detections, arguments.config) if arguments.detections else ()
    plot_tracks(arguments.out, truth, tracks, scans)
    print(f"Wrote {arguments.out}")
    return 0


def _scans(path: Path, config: str | None) -> Iterator[Scan]:
    """Yield the scans as `plmb track` places them, without what it would drop."""
    recording = open_input(path, load_settings(config) if config else None)
    for note in recording.notes:
        say(note)
    unusable: Counter[str] = Counter()
    for scan in recording.scans():
        try:
            usable, rejected = cleaned(
                _posed(scan, recording.settings.of_sensor(scan.sensor).pose), 2
            )
        except InputError:
            unusable["bad scans"] += 1
        else:
            unusable["bad detections"] += rejected
            yield usable
    if counts := [f"{cause}: {n}" for cause, n in sorted((recording.drops + unusable).items())]:
        logging.getLogger(__name__).warning("not drawn: %s", ", ".join(counts))


def _posed(scan: Scan, pose: tuple[float, ...]) -> Scan:
    """Fill in the configured pose, from which a camera's rays start."""
    if pose and scan.sensor_position is None:
        scan = replace(scan, sensor_position=Pose.from_angles(pose).translation)
    return replace(scan, sensor_yaw=pose[-1]) if pose and scan.sensor_yaw is None else scan
