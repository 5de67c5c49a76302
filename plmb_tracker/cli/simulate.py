"""Write a seeded scene to a folder: detections.csv, or a bag, and truth.csv."""

from __future__ import annotations

import argparse
import math
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from plmb_tracker.cli.progress import progress
from plmb_tracker.cli.recording import output_path
from plmb_tracker.errors import InputError
from plmb_tracker.files.csv.writing import write_detections, write_truth
from plmb_tracker.files.output import refuse_unsigned, sign
from plmb_tracker.inputs.definitions import POSITION_KINDS
from plmb_tracker.models.truth import Truth
from plmb_tracker.settings import Settings
from plmb_tracker.sim.robot import Walk
from plmb_tracker.sim.robot_messages import RIGS, robot_messages
from plmb_tracker.sim.scenes import SCENES, play, scene_named, true_targets

_CHANGES = ("steps", "period", "sensors", "targets")
_Written = tuple[Path, Iterable[Truth]]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    parser.add_argument(
        "scene",
        choices=[*SCENES, *RIGS],
        metavar="SCENE",
        help=f"{', '.join(SCENES)}; or a bag of a robot's sensors: {', '.join(RIGS)}",
    )
    parser.add_argument(
        "--out", type=output_path, required=True, metavar="FOLDER", help="where to write"
    )
    parser.add_argument("--seed", type=int, default=0, help="default: 0")
    parser.add_argument("--steps", type=int, help="scans of each sensor")
    parser.add_argument("--period", type=float, help="time between steps, s")
    parser.add_argument("--sensors", type=int, help="number of sensors")
    parser.add_argument("--targets", type=int, help="random targets there from the first step")
    parser.add_argument(
        "--endless-births", action="store_true", help="Case B: go on with births after 30 s"
    )
    parser.add_argument(
        "--bag",
        nargs="?",
        const="scan",
        choices=POSITION_KINDS,
        metavar="TYPE",
        help="write the detections as the ROS 2 bag FOLDER/bag, with /tf, in messages of this type:"
        f" {', '.join(POSITION_KINDS)} (default: scan)",
    )


def run(arguments: argparse.Namespace) -> int:
    """Write the scene."""
    changes = {key: value for key in _CHANGES if (value := getattr(arguments, key)) is not None}
    folder = arguments.out
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder}: is a file; give a folder as --out")
    if arguments.endless_births:
        if arguments.scene in RIGS or not SCENES[arguments.scene].birth_rate:
            raise InputError(
                f"--endless-births: {arguments.scene} has no random births; use case_b"
            )
        changes["births_until"] = math.inf
    write = _write_robot if arguments.scene in RIGS else _write_detections
    truth_file = folder / "truth.csv"
    refuse_unsigned(truth_file)
    detections, truth = write(arguments, changes)
    write_truth(truth_file, truth)
    sign(truth_file)
    print(f"Wrote {detections} and {truth_file}")
    return 0


def _write_detections(arguments: argparse.Namespace, changes: dict[str, Any]) -> _Written:
    scene, folder = scene_named(arguments.scene, **changes), arguments.out
    steps = progress(play(scene, arguments.seed), scene.steps, "steps")
    detections = folder / ("bag" if arguments.bag else "detections.csv")
    if arguments.bag:
        from plmb_tracker.files.bags.writer import write_scans

        given = {"sensor_names": scene.sensor_names, "period": scene.period}
        settings = Settings.from_dict(given | {"sensor.noise": scene.noise})
        write_scans(detections, ((s.truth, s.scans) for s in steps), settings, arguments.bag)
    else:
        refuse_unsigned(detections)
        write_detections(detections, (scan for step in steps for scan in step.scans))
        sign(detections)
    return detections, true_targets(scene, arguments.seed)


def _write_robot(arguments: argparse.Namespace, changes: dict[str, Any]) -> _Written:
    if "sensors" in changes or arguments.bag not in (None, "scan"):
        raise InputError("a robot has its own sensors; leave out --sensors and the TYPE of --bag")
    walk, sensors = Walk(arguments.seed, **changes), RIGS[arguments.scene]
    if arguments.scene == "porter":
        walk.stop_one()
    from plmb_tracker.files.bags.writer import bag_output

    with bag_output(arguments.out / "bag") as bag:
        for step in progress(robot_messages(bag.build, walk, sensors), walk.steps, "steps"):
            for published in step:
                bag.write(*published)
    return arguments.out / "bag", (walk.at(stamp).people for stamp in walk.stamps)
