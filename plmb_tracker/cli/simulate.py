"""Write a seeded scene to a folder: detections.csv, or a bag, and truth.csv."""

from __future__ import annotations

import argparse
import math

from plmb_tracker.cli.arguments import output_path
from plmb_tracker.cli.progress import progress
from plmb_tracker.errors import InputError
from plmb_tracker.files.csv.writing import write_detections, write_truth
from plmb_tracker.files.inputs import require_rosbags
from plmb_tracker.messages.definitions import MESSAGE_TYPES
from plmb_tracker.settings import Settings
from plmb_tracker.sim.scenes import SCENES, play, scene_named, true_targets

_CHANGES = ("steps", "period", "sensors", "targets")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    parser.add_argument("scene", choices=SCENES, metavar="SCENE", help=", ".join(SCENES))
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
        choices=MESSAGE_TYPES,
        metavar="TYPE",
        help="write the detections as the ROS 2 bag FOLDER/bag, with /tf, in messages of this type:"
        f" {', '.join(MESSAGE_TYPES)} (default: scan)",
    )


def run(arguments: argparse.Namespace) -> int:
    """Write the scene."""
    changes = {key: value for key in _CHANGES if (value := getattr(arguments, key)) is not None}
    if arguments.endless_births:
        if not SCENES[arguments.scene].birth_rate:
            raise InputError(
                f"--endless-births: {arguments.scene} has no random births; use case_b"
            )
        changes["births_until"] = math.inf
    scene, folder = scene_named(arguments.scene, **changes), arguments.out
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder}: is a file; give a folder as --out")
    steps = progress(play(scene, arguments.seed), scene.steps, "steps")
    detections = folder / ("bag" if arguments.bag else "detections.csv")
    if arguments.bag:
        require_rosbags()
        from plmb_tracker.files.bags.writer import write_scans

        settings = Settings.from_dict(
            {
                "sensor_names": scene.sensor_names,
                "period": scene.period,
                "sensor.noise": scene.noise,
            }
        )
        write_scans(detections, ((s.truth, s.scans) for s in steps), settings, arguments.bag)
    else:
        write_detections(detections, (scan for step in steps for scan in step.scans))
    write_truth(folder / "truth.csv", true_targets(scene, arguments.seed))
    print(f"Wrote {detections} and {folder / 'truth.csv'}")
    return 0
