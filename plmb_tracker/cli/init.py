"""List what a recording holds, and print a configuration estimated from it."""

from __future__ import annotations

import argparse
import textwrap

from plmb_tracker.cli.progress import printable
from plmb_tracker.cli.recording import add_input_argument, estimate_settings
from plmb_tracker.files.config_file import dump_commented
from plmb_tracker.files.inputs import open_input

# Shown with their defaults if the recording says nothing of them, since most users change them.
_USUAL_KEYS = ("mode", "period", "latency", "dimensions", "frame", "sensor_names", "sensor.noise")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    add_input_argument(parser)


def run(arguments: argparse.Namespace) -> int:
    """Print a parameters file, with the findings as its first comments."""
    recording = open_input(arguments.input, None)
    found = recording.assumed | estimate_settings(recording)
    values = recording.settings.updated(found).to_dict()
    advice = "The values are estimates from the first scans: correct those that you know."
    for note in (
        f"A plmb_tracker configuration for {recording.path.name}",
        *recording.notes,
        advice,
    ):
        for line in textwrap.wrap(
            printable(note), 98, subsequent_indent="  ", break_long_words=False
        ):
            print(f"# {line}")
    shown = {key: value for key, value in values.items() if key in found or key in _USUAL_KEYS}
    print(dump_commented(shown), end="")
    return 0
