"""Print a configuration for a recording, or for the robot that is running."""

from __future__ import annotations

import argparse
import logging
import os
import sys
import textwrap
from typing import Any

from plmb_tracker.cli.progress import printable
from plmb_tracker.cli.recording import INPUT_HELP, counted_rounds
from plmb_tracker.errors import InputError
from plmb_tracker.files.config_file import dump_commented
from plmb_tracker.files.inputs import Input, open_input
from plmb_tracker.network.runner import Runner
from plmb_tracker.ros.availability import why_no_nodes
from plmb_tracker.settings import Settings

# Shown with their defaults if the recording says nothing of them, since most users change them.
_USUAL_KEYS = ("mode", "period", "dimensions", "frame", "sensor_names")
_LONGEST = 600.0  # s
_POSE_ROUNDS = 600  # that are tracked at least, in which a wrong pose shows if it ever does


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    parser.add_argument("input", metavar="INPUT", nargs="?", help=INPUT_HELP)
    parser.add_argument(
        "--live", action="store_true", help="listen to the running ROS 2 graph, in place of INPUT"
    )
    parser.add_argument(
        "--topics", default="", help="with --live: choose only among these, with commas between"
    )
    parser.add_argument(
        "--seconds",
        type=float,
        default=3.0,
        help="with --live: how long to listen (default: %(default)s)",
    )


def run(arguments: argparse.Namespace) -> int:
    """Print a parameters file, with the findings as its first comments."""
    if arguments.live == (arguments.input is not None):
        raise InputError("give either INPUT or --live; see `plmb init --help`")
    if arguments.live:
        return _run_live(arguments.topics, arguments.seconds)
    if arguments.topics:
        raise InputError("--topics needs --live; for a recording, edit the file that is printed")
    recording = open_input(arguments.input, None)
    survey = recording.survey()
    found = recording.assumed | survey.values
    notes = [*recording.notes, *recording.details, *survey.notes]
    if len(recording.settings.sensor_names) > 1:
        recording.settings = recording.settings.updated(found)
        found |= _found_poses(recording, notes)
    advice = (
        "The tracker learned these values from the first scans. Those listed under `learned` are"
        " only its start: to hold one constant, take it off that list."
    )
    for doubt in () if _is_one_stream() else survey.warnings:  # The comments have them too.
        logging.getLogger(__name__).warning("%s", doubt)
    notes += [f"Warning: {doubt}" for doubt in survey.warnings]
    _print_file(recording.path.name, [*notes, advice], recording.settings.updated(found), found)
    return 0


def _found_poses(recording: Input, notes: list[str]) -> dict[str, Any]:
    """Track until no pose is open, and return the keys of those that were corrected."""
    runner = Runner(recording.settings)
    for round_ in counted_rounds(recording):
        runner.step(*round_)
        if runner.rounds >= _POSE_ROUNDS and not runner.has_open_poses():
            break
    keys, poses = {}, runner.found_poses()
    for name in recording.settings.sensor_names:
        if pose := poses.get(name):
            notes.append(f"{name}: corrected pose: {pose}")
            own = pose.as_keys(recording.fixed_pose(name))
            keys.update({f"sensors.{name}.{leaf}": values for leaf, values in own.items()})
        elif (sensor := runner.tracker_of(name).own_poses.sensors.get(name)) and sensor.news:
            notes.append(f"Warning: {name}: {sensor.news}")
    return keys


def _run_live(topics: str, seconds: float) -> int:
    if not 0 < seconds <= _LONGEST:
        raise InputError(f"--seconds: {seconds:g} is out of range; use up to {_LONGEST:g}")
    if reason := why_no_nodes():
        raise InputError(reason)
    from plmb_tracker.ros.tracking.sensor_search import listen_once

    choice, notes = listen_once(topics, seconds)
    advice = "The tracker learns noise, clutter and motion as it runs."
    _print_file("the running robot", [*notes, advice], choice.settings, choice.assumed)
    return 0


def _print_file(subject: str, notes: list[str], settings: Settings, found: dict[str, Any]) -> None:
    for note in map(printable, (f"A plmb_tracker configuration for {subject}", *notes)):
        for line in textwrap.wrap(note, 98, subsequent_indent="  ", break_long_words=False):
            print(f"# {line}")
    values = settings.to_dict()
    print(dump_commented({key: values[key] for key in _USUAL_KEYS} | found), end="")


def _is_one_stream() -> bool:
    """Return whether standard output and standard error go to the same terminal, pipe or file."""
    try:
        return os.path.sameopenfile(sys.stdout.fileno(), sys.stderr.fileno())
    except (AttributeError, OSError, ValueError):  # one is closed, or is no file
        return False
