"""Draw tracks, truth, detections and raw scans from above, as a still or an animation."""

from __future__ import annotations

import argparse
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from plmb_tracker.cli.progress import printable, say, warn_of
from plmb_tracker.cli.recording import configured_recording, counted_rounds, output_path
from plmb_tracker.errors import InputError
from plmb_tracker.evaluation.pairing import Frame
from plmb_tracker.files.config_file import config_path, load_settings
from plmb_tracker.files.csv.reading import read_targets
from plmb_tracker.files.inputs import Input, is_bag, open_input
from plmb_tracker.files.output import refuse_overwrite
from plmb_tracker.inputs.raw_returns import RawReturns
from plmb_tracker.models.cleaning import cleaned
from plmb_tracker.models.scan import Scan
from plmb_tracker.models.view import pose_of
from plmb_tracker.network.runner import Runner


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    parser.add_argument(
        "tracks",
        type=Path,
        nargs="?",
        metavar="TRACKS",
        help="a tracks CSV; or a bag, which is tracked and drawn with its scans",
    )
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
    from plmb_tracker.evaluation.plots import check_picture_name, plot_tracks

    files = [file for file in (arguments.truth, arguments.tracks, arguments.detections) if file]
    if not files:
        raise InputError("nothing to draw; give a tracks file, a bag, --truth or --detections")
    refuse_overwrite(arguments.out, *files)
    check_picture_name(arguments.out)
    config = None if arguments.config is None else config_path(arguments.config)
    truth = read_targets(arguments.truth, True, files)[0] if arguments.truth else []
    returns, title = RawReturns(), ""
    tracks: Sequence[Frame]
    scans: list[Scan] = []
    if arguments.tracks and is_bag(arguments.tracks):
        if arguments.detections:
            raise InputError(f"{arguments.tracks}: a bag brings its scans; leave out --detections")
        recording = configured_recording(arguments.tracks, config)
        runner, found, motions = Runner(recording.settings), [], {}
        for round_ in counted_rounds(recording):
            found.append(runner.tracks_of(round_))
            scans += _drawable(runner.as_placed(round_.scans), recording)
            motions.update({(s.sensor, s.stamp): runner.motion_of(s) for s in round_.scans})
        tracks, returns = found, recording.returns
        returns.move(motions)
        count = len({label for frame in tracks for label in frame.ids.tolist()})
        title = f"{count} track{'s' * (count != 1)} in the frame {recording.settings.frame}"
    else:
        tracks = read_targets(arguments.tracks, False, files)[0] if arguments.tracks else []
        if arguments.detections:
            recording = open_input(arguments.detections, load_settings(config) if config else None)
            for note in recording.notes:
                say(note)
            scans = list(_drawable(recording.scans(), recording))
            returns = recording.returns
    plot_tracks(arguments.out, truth, tracks, scans, printable(title), returns)
    print(f"Wrote {arguments.out}")
    return 0


def _drawable(scans: Iterable[Scan], recording: Input) -> Iterator[Scan]:
    """Yield the scans as `plmb track` places them, without what it would drop."""
    unusable: Counter[str] = Counter()
    for scan in scans:
        if (sensor := recording.settings.of_sensor(scan.sensor)).pose:  # Rays start from there.
            position, yaw = pose_of(scan, sensor)
            scan = replace(scan, sensor_position=position, sensor_yaw=yaw)
        try:
            usable, rejected = cleaned(scan, 2)
        except InputError:
            unusable["bad scans"] += 1
        else:
            unusable["bad detections"] += rejected
            yield replace(usable, foreground=None)  # It is large, and all scans are kept.
    warn_of("not drawn", recording.drops + unusable)
