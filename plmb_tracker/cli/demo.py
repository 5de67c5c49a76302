"""Track the paper's Case B through ROS 2 nodes, print the score and draw the run."""

from __future__ import annotations

import argparse
from collections import Counter
from pathlib import Path

from plmb_tracker.cli.arguments import output_path
from plmb_tracker.cli.progress import progress
from plmb_tracker.evaluation.metrics import score
from plmb_tracker.evaluation.plots import plot_tracks
from plmb_tracker.files.config_file import load_settings, shipped_path
from plmb_tracker.network.nodes import plan
from plmb_tracker.network.runner import rounds, track
from plmb_tracker.ros.availability import why_no_nodes
from plmb_tracker.settings import MODES
from plmb_tracker.sim.scenes import simulate


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    parser.add_argument("--mode", choices=MODES, default=MODES[0], help="default: %(default)s")
    parser.add_argument("--seed", type=int, default=0, help="default: 0")
    parser.add_argument(
        "--out",
        type=output_path,
        default=Path("out/demo.png"),
        help="the picture (default: %(default)s)",
    )


def run(arguments: argparse.Namespace) -> int:
    """Run the demonstration, in one process if there is no ROS 2."""
    settings = load_settings(shipped_path("case_b")).updated({"mode": arguments.mode})
    steps = list(simulate("case_b", arguments.seed))
    truth, scans = [step[0] for step in steps], [scan for step in steps for scan in step[1]]
    title = f"Case B, seed {arguments.seed}, {settings.mode}"
    if reason := why_no_nodes():
        print(f"{title}: running in one process, since {reason}.", flush=True)
        answers = track(scans, settings)
    else:
        from plmb_tracker.ros.replay.lockstep import track_live

        print(f"{title}: {len(plan(settings))} ROS 2 nodes, each a process, over DDS.", flush=True)
        answers = (tracks for _, tracks in track_live(rounds(scans, settings), settings, Counter()))
    tracks = list(progress(answers, len(truth), "rounds"))
    result = f"OSPA(2) {score(truth, tracks)['ospa2']:.1f} m"
    print(f"{result} over {len(tracks)} rounds")
    plot_tracks(arguments.out, truth, tracks, scans, f"{title}: {result}")
    print(f"Picture of truth and tracks: {arguments.out}")
    return 0
