"""Track a simulated scene through ROS 2 nodes, print the score and draw the run.

case_b is the paper's Case B, with four moving sensors. In robot, a robot with a laser drives among
people, and the tracker is given its raw scans and no configuration.
"""

from __future__ import annotations

import argparse
import tempfile
from collections import Counter
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np

from plmb_tracker.cli.progress import progress
from plmb_tracker.cli.recording import configured_recording, output_path
from plmb_tracker.core.tracks import Tracks
from plmb_tracker.errors import InputError
from plmb_tracker.evaluation.metrics import score
from plmb_tracker.evaluation.plots import plot_tracks
from plmb_tracker.files.config_file import load_settings, shipped_path
from plmb_tracker.inputs.raw_returns import RawReturns
from plmb_tracker.inputs.timeline.timeline import rounds
from plmb_tracker.models.scan import Scan
from plmb_tracker.network.nodes import plan
from plmb_tracker.network.runner import Runner, track
from plmb_tracker.outputs.builder import Builder
from plmb_tracker.ros.availability import why_no_nodes
from plmb_tracker.settings import MODES
from plmb_tracker.sim import robot
from plmb_tracker.sim.robot_messages import Published, robot_messages
from plmb_tracker.sim.scenes import simulate

_PICTURES = {"case_b": Path("out/demo.png"), "robot": Path("out/demo_robot.png")}
_ROOM_CUTOFF = 1.0  # m; a track that is further from a person is not theirs


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    parser.add_argument(
        "scene", nargs="?", choices=_PICTURES, default="case_b", help="default: %(default)s"
    )
    parser.add_argument("--mode", choices=MODES, help=f"for case_b (default: {MODES[0]})")
    parser.add_argument("--seed", type=int, default=0, help="default: 0")
    parser.add_argument(
        "--out",
        type=output_path,
        help=f"the picture (default: {' or '.join(map(str, _PICTURES.values()))})",
    )


def run(arguments: argparse.Namespace) -> int:
    """Run the demonstration, in one process if there is no ROS 2."""
    picture = arguments.out or _PICTURES[arguments.scene]
    if arguments.scene == "case_b":
        _case_b(arguments.seed, arguments.mode or MODES[0], picture)
    elif arguments.mode in (None, "sequential"):
        _robot(arguments.seed, picture)
    else:
        raise InputError("--mode: the robot has one sensor, and nothing to fuse; leave it out")
    print(f"Picture of truth and tracks: {picture}")
    return 0


def _case_b(seed: int, mode: str, picture: Path) -> None:
    settings = load_settings(shipped_path("case_b")).updated({"mode": mode})
    steps = list(simulate("case_b", seed))
    truth, scans = [step[0] for step in steps], [scan for step in steps for scan in step[1]]
    title = f"Case B, seed {seed}, {mode}"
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
    plot_tracks(picture, truth, tracks, scans, f"{title}: {result}")


def _robot(seed: int, picture: Path) -> None:
    walk, returns, poses = robot.Walk(seed), RawReturns(), []

    def steps(build: Builder) -> Iterator[list[Published]]:
        """Yield the robot's messages, and keep what the picture shows of them."""
        for step in robot_messages(build, walk, sensors=["laser"]):
            _, stamp, laser = step[-1]
            pose = walk.at(stamp).robot @ robot.MOUNTS["laser"]
            poses.append(Scan("laser", stamp, np.empty((0, 2)), pose.translation))
            returns.add("laser", stamp, robot.laser_points(laser.ranges), pose)
            yield step

    title = f"A robot among {walk.targets} people, seed {seed}"
    if reason := why_no_nodes("tf2_msgs"):
        print(f"{title}: running in one process, since {reason}.", flush=True)
        answers = _tracked_from_a_bag(steps)
    else:
        from plmb_tracker.ros.replay.driven_robot import track_robot

        print(f"{title}: scans and tf go over DDS to a node with no configuration.", flush=True)
        answers = track_robot(steps(Builder()), walk.period)
    tracks = list(progress(answers, walk.steps, "rounds"))
    if not tracks:
        raise ChildProcessError("the tracker published nothing; is the machine overloaded?")
    truth = [walk.at(each.stamp).people for each in tracks]
    count = len({label for each in tracks for label in each.labels})
    result = f"{count} tracks, OSPA(2) {score(truth, tracks, _ROOM_CUTOFF)['ospa2']:.2f} m"
    print(f"{result} over {len(tracks)} rounds")
    plot_tracks(picture, truth, tracks, poses, f"{title}: {result}", returns)


def _tracked_from_a_bag(steps: Callable[[Builder], Iterator[list[Published]]]) -> Iterator[Tracks]:
    from plmb_tracker.files.bags.writer import bag_output

    with tempfile.TemporaryDirectory(prefix="plmb-") as folder:
        with bag_output(Path(folder, "bag")) as bag:
            for step in steps(bag.build):
                for published in step:
                    bag.write(*published)
        recording = configured_recording(Path(folder, "bag"), None)
        yield from map(Runner(recording.settings).tracks_of, recording.rounds())
