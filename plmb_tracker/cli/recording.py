"""What the commands share: arguments, a recording with its settings, and output."""

from __future__ import annotations

import argparse
from collections.abc import Iterable, Iterator
from pathlib import Path

from plmb_tracker.cli.progress import progress, say
from plmb_tracker.core.tracks import Tracks
from plmb_tracker.files.config_file import config_path, load_settings
from plmb_tracker.files.csv.mot import write_results
from plmb_tracker.files.csv.writing import write_tracks
from plmb_tracker.files.inputs import BAG_SUFFIXES, Input, open_input
from plmb_tracker.files.output import (
    STANDARD_OUTPUT,
    is_stream,
    refuse_other_table,
    refuse_overwrite,
)
from plmb_tracker.inputs.timeline.queue import Round
from plmb_tracker.models.scan import Scan
from plmb_tracker.settings import MODES

INPUT_HELP = "a detections CSV, MOTChallenge's det.txt, or a bag's folder or file"


def add_tracking_arguments(parser: argparse.ArgumentParser) -> None:
    """Add INPUT, --config, --mode and --out."""
    parser.add_argument("input", metavar="INPUT", help=INPUT_HELP)
    parser.add_argument(
        "--config",
        metavar="NAME_OR_FILE",
        help="a parameters file or a shipped name (default: what `plmb init` prints)",
    )
    parser.add_argument("--mode", choices=MODES, help="overrides the configuration's mode")
    parser.add_argument(
        "--out",
        default="tracks.csv",
        help="a CSV file, or - for standard output; or a bag of tracks and markers: a folder,"
        " .mcap, .db3 or ROS 1 .bag; or, for a det.txt, MOTChallenge's results: .txt"
        " (default: %(default)s)",
    )


def output_path(text: str) -> Path:
    """Return the path of a folder or a picture, which standard output cannot take."""
    if text == STANDARD_OUTPUT:
        raise argparse.ArgumentTypeError("this cannot go to standard output, so give a path")
    return Path(text)


def open_recording(arguments: argparse.Namespace) -> Input:
    """Open the input with its final settings, and say on standard error what was assumed."""
    config = None if arguments.config is None else config_path(arguments.config)
    refuse_overwrite(arguments.out, arguments.input, config)
    recording = configured_recording(arguments.input, config)
    if arguments.mode:
        recording.settings = recording.settings.updated({"mode": arguments.mode})
    return recording


def configured_recording(path: str | Path, config: Path | None) -> Input:
    """Open a recording with a configuration, or else with the settings that it suggests."""
    recording = open_input(path, load_settings(config) if config else None)
    for note in recording.notes:
        say(note)
    if config is None:
        estimates, _, doubts = recording.survey()
        recording.settings = recording.settings.updated(estimates)
        say(
            f"no --config, so assuming a period of {recording.settings.period:g} s and the rest of"
            " what `plmb init` prints; edit that to choose otherwise"
        )
        for doubt in doubts:
            say(doubt)
        recording.notes = [*recording.notes, *doubts]
    return recording


def counted_rounds(recording: Input) -> Iterator[Round]:
    """Yield a recording's rounds, under a bar that counts its scans."""
    return progress(recording.rounds(), recording.count, "scans", lambda each: len(each.scans))


def write_output(out: str, rounds: Iterable[tuple[list[Scan], Tracks]], recording: Input) -> str:
    """Write the tracks in the format that `out` asks for. Return what to call it."""
    if names_bag(out):
        from plmb_tracker.files.bags.writer import write_rounds

        write_rounds(out, rounds, recording.settings)
    elif recording.video and out.lower().endswith(".txt"):
        write_results(Path(out), (tracks for _, tracks in rounds), recording.video)
    else:
        if out != STANDARD_OUTPUT:
            refuse_other_table(Path(out), ("label", "gamma", "tau"))
        write_tracks(out, (tracks for _, tracks in rounds))
    return "standard output" if out == STANDARD_OUTPUT else out


def names_bag(out: str) -> bool:
    """Return whether an output path asks for a bag: by its suffix, or by having none."""
    if out == STANDARD_OUTPUT:
        return False
    path = Path(out)
    return path.suffix.lower() in BAG_SUFFIXES or not (path.suffix or is_stream(path))
