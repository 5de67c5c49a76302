"""Track a recording through the ROS 2 nodes, each in its own process.

The tracks are those of `plmb track`. The nodes run on this machine, apart from any others; to
watch a recording in rviz, use replay.launch.py.
"""

from __future__ import annotations

import argparse
import contextlib
import logging

from plmb_tracker.cli.progress import say, warn_of
from plmb_tracker.cli.recording import (
    add_tracking_arguments,
    counted_rounds,
    open_recording,
    write_output,
)
from plmb_tracker.drops import Drops
from plmb_tracker.errors import InputError
from plmb_tracker.network.nodes import plan
from plmb_tracker.outputs.plausibility import checked
from plmb_tracker.ros.availability import why_no_nodes

add_arguments = add_tracking_arguments


def run(arguments: argparse.Namespace) -> int:
    """Write the tracks, and report what was dropped or is implausible."""
    if reason := why_no_nodes():
        raise InputError(f"{reason}. `plmb track` gives the same tracks with no ROS 2")
    from plmb_tracker.ros.replay.lockstep import track_live

    recording = open_recording(arguments)
    settings, drops = recording.settings, Drops()
    warnings: list[str] = []
    answers = track_live(counted_rounds(recording), settings, drops)
    with contextlib.closing(answers):
        results = ((each.scans, tracks) for each, tracks in checked(answers, settings, warnings))
        name = write_output(arguments.out, results, recording)
    warn_of("dropped or approximated", recording.drops + drops)
    for warning in warnings:
        logging.getLogger(__name__).warning("%s", warning)
    say(f"wrote {name}, through {len(plan(settings))} nodes in mode {settings.mode}")
    return 0
