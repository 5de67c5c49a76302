"""List what a recording holds, and print a configuration estimated from it."""

from __future__ import annotations

import argparse
import logging
import os
import sys
import textwrap

from plmb_tracker.cli.progress import printable
from plmb_tracker.cli.recording import add_input_argument, estimate_settings
from plmb_tracker.files.config_file import dump_commented
from plmb_tracker.files.inputs import open_input

# Shown with their defaults if the recording says nothing of them, since most users change them.
_USUAL_KEYS = ("mode", "period", "dimensions", "frame", "sensor_names")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    add_input_argument(parser)


def run(arguments: argparse.Namespace) -> int:
    """Print a parameters file, with the findings as its first comments."""
    recording = open_input(arguments.input, None)
    survey = estimate_settings(recording)
    found = recording.assumed | survey.values
    defaults = recording.settings.updated(found).to_dict()
    values = {key: defaults[key] for key in _USUAL_KEYS} | found
    for doubt in () if _is_one_stream() else survey.warnings:  # the comments have them too
        logging.getLogger(__name__).warning("%s", doubt)
    advice = (
        "The tracker learned these values from the first scans. Those listed under `learned` are"
        " only its start: to fix one, take it off that list."
    )
    for note in (
        f"A plmb_tracker configuration for {recording.path.name}",
        *recording.notes,
        *recording.details(),
        *survey.notes,
        *(f"Warning: {doubt}" for doubt in survey.warnings),
        advice,
    ):
        for line in textwrap.wrap(
            printable(note), 98, subsequent_indent="  ", break_long_words=False
        ):
            print(f"# {line}")
    print(dump_commented(values), end="")
    return 0


def _is_one_stream() -> bool:
    """Return whether standard output and standard error go to the same terminal, pipe or file."""
    try:
        return os.path.sameopenfile(sys.stdout.fileno(), sys.stderr.fileno())
    except (AttributeError, OSError, ValueError):  # one is closed, or is no file
        return False
