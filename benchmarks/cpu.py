"""Print the CPU time that raw scans cost, in this checkout or in several side by side.

    python benchmarks/cpu.py track BAG... [--checkouts OLD NEW]
    python benchmarks/cpu.py live [--checkouts OLD NEW]
    python benchmarks/cpu.py long [--minutes 15 60]

`track` times the whole of `plmb track` with no configuration. `live` times a node, once it has
settled, that hears 1,080 beams at 10 Hz in an empty room, and tf at 50 Hz. One program takes its
tracks. `long` gives the peak memory of `plmb track` on bags of that robot driving among walkers.

CPU time is that of user and system, in all threads. The checkouts take turns, and each figure is
the median of the repeats. The last column is the last checkout's share of the first one's time.
"""

import argparse
import contextlib
import itertools
import math
import os
import statistics
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import numpy as np

from plmb_tracker.inputs.definitions import MESSAGE_TYPES, TF_TYPE
from plmb_tracker.models.poses import Pose, directions_of
from plmb_tracker.outputs.builder import Builder, generated_class
from plmb_tracker.outputs.sensor_messages import laser_message, pose_transform
from plmb_tracker.times import SECOND

ANGLES = np.radians(np.arange(1080) / 4 - 135)
WALLS = np.array([[-7.0, -5.0], [8.0, 4.5]])  # m: two corners
MOUNT = Pose.from_angles((0.2, 0.0, 0.0))
SCAN_PERIOD, TF_PER_SCAN = SECOND // 10, 5
SETTLING = 10  # s, in which a node finds its sensor and learns the room
STARTS = {
    "no file": {"topics": "*"},
    "a file": {"mode": "sequential", "frame": "odom", "sensor.topic": "scan"},
}


def robot_messages(build, start, speed, walkers=0):
    """Yield the topic, stamp and message of a robot that drives on a circle of 2 m radius."""

    def tf(topic, stamp, *link):
        return topic, stamp, build(TF_TYPE, transforms=[pose_transform(build, stamp, *link)])

    rng = np.random.default_rng(0)
    yield tf("/tf_static", start, "base_link", "laser", MOUNT)
    for step in itertools.count():
        stamp = start + step * SCAN_PERIOD // TF_PER_SCAN
        seconds = (stamp - start) / SECOND
        yaw = speed * seconds / 2
        base = Pose.from_angles((2 * math.sin(yaw), -2 * math.cos(yaw), yaw))
        yield tf("/tf", stamp, "odom", "base_link", base)
        if step % TF_PER_SCAN == 0:
            stamp += SECOND // 200  # So each scan has to wait for the next transform.
            turns = seconds / 3.5 + np.arange(walkers) * math.tau / max(walkers, 1)
            ranges = ranges_from(
                base @ MOUNT, 3.5 * np.column_stack([np.sin(turns), np.cos(turns)])
            )
            header = build.header(stamp, "laser")
            yield (
                "/scan",
                stamp,
                laser_message(build, header, ANGLES, rng.normal(ranges, 0.01), 30.0),
            )


def ranges_from(laser, walkers):
    """Return each beam's distance to the walls, or to a walker of 0.2 m radius."""
    beams = (directions_of(ANGLES, 0 * ANGLES) @ laser.rotation.T)[:, :2]
    origin = laser.translation[:2]
    with np.errstate(divide="ignore"):
        ranges = np.abs((np.where(beams > 0, WALLS[1], WALLS[0]) - origin) / beams).min(axis=1)
    for offset in walkers - origin:
        along = beams @ offset
        inside = along**2 - offset @ offset + 0.2**2
        hit = (inside > 0) & (along > 0)
        ranges[hit] = np.minimum(ranges[hit], along[hit] - np.sqrt(inside[hit]))
    return ranges


def tracked(bag, checkout):
    """Return the CPU seconds and the peak MiB of `plmb track`."""
    words = [sys.executable, "-m", "plmb_tracker.cli", "track", bag.absolute(), "--out", "-"]
    pipes = {"stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE}
    with subprocess.Popen(words, cwd=checkout, text=True, **pipes) as process:
        said = process.stderr.read()
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(said)
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024


def cpu_seconds(process):
    """Return what a running process has used."""
    fields = Path(f"/proc/{process.pid}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def live(parameters, speed, seconds, checkout):
    """Return the ms of CPU that a node takes for each scan."""
    from plmb_tracker.outputs.encode import TRACKS_TYPE
    from plmb_tracker.ros.session import Session
    from plmb_tracker.ros.startup.node_plan import NodeSpec
    from plmb_tracker.ros.startup.processes import Processes, stay_on_this_machine
    from plmb_tracker.ros.topics import STATIC_TF_QOS

    stay_on_this_machine()
    with contextlib.ExitStack() as stack:
        processes = stack.enter_context(contextlib.closing(Processes()))
        processes.arguments = ["--ros-args"]  # The launch file gives no namespace either.
        session = stack.enter_context(contextlib.closing(Session("robot", [], processes.domain)))
        node, rounds, tf = session.node, [], generated_class(TF_TYPE)
        publishers = {
            "/tf_static": node.create_publisher(tf, "/tf_static", STATIC_TF_QOS),
            "/tf": node.create_publisher(tf, "/tf", 100),
            "/scan": node.create_publisher(generated_class(MESSAGE_TYPES["laser_scan"]), "scan", 5),
        }
        node.create_subscription(
            generated_class(TRACKS_TYPE), "tracks", rounds.append, 10, raw=True
        )
        processes.start(NodeSpec("tracker", "tracker", parameters), ["env", f"--chdir={checkout}"])
        while not publishers["/scan"].get_subscription_count():
            session.spin(0.1)
            processes.check()
        start, marks = time.time_ns(), []
        for topic, stamp, message in robot_messages(Builder(), start, speed):
            while (left := stamp - time.time_ns()) > 0:
                session.spin(left / SECOND)
            if stamp >= start + (SETTLING + seconds * len(marks)) * SECOND:
                processes.check()
                marks.append((cpu_seconds(processes.running["tracker"]), len(rounds)))
            if len(marks) == 2:
                break
            publishers[topic].publish(message)
        (used, published), scans = np.subtract(*marks[::-1]), seconds * SECOND / SCAN_PERIOD
        if published < 0.9 * scans:
            raise SystemExit(f"only {published:.0f} rounds came\n{processes.log('tracker')}")
        return 1000 * used / scans


def compare(heading, cases, options):
    """Print a row for each case, which is a function of the checkout."""
    print(f"| {heading} | {' | '.join(map(str, options.checkouts))} | Share |")
    print("|---|" + "--:|" * (len(options.checkouts) + 1))
    shares = []
    for title, measure in cases.items():
        runs = [list(map(measure, options.checkouts)) for _ in range(options.repeats)]
        medians = np.median(runs, axis=0)
        shares.append(medians[-1] / medians[0])
        print(f"| {title} | {' | '.join(f'{v:.2f}' for v in (*medians, shares[-1]))} |", flush=True)
    print(f"| Geometric mean |{' |' * len(medians)} {statistics.geometric_mean(shares):.2f} |")


def print_memory(options):
    """Print a row for each length of bag."""
    from plmb_tracker.files.bags.writer import bag_output

    print("| Minutes | Checkout | CPU, s | Peak, MiB |\n|--:|---|--:|--:|")
    for minutes in options.minutes:
        with tempfile.TemporaryDirectory() as folder:
            with bag_output(path := Path(folder, "bag")) as bag:
                for topic, stamp, message in robot_messages(bag.build, SECOND, 0.5, walkers=2):
                    if stamp > minutes * 60 * SECOND:
                        break
                    bag.write(topic, stamp, message)
            for checkout in options.checkouts:
                seconds, peak = tracked(path, checkout)
                print(f"| {minutes:g} | {checkout} | {seconds:.0f} | {peak:.0f} |", flush=True)


def main():
    """Print a table in Markdown."""
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("what", choices=("track", "live", "long"))
    parser.add_argument("bags", nargs="*", type=Path)
    parser.add_argument("--checkouts", nargs="+", type=Path, default=[Path(__file__).parents[1]])
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--seconds", type=int, default=20, help="for which a node is timed")
    parser.add_argument("--minutes", nargs="+", type=float, default=[15, 60])
    options = parser.parse_args()
    if options.what == "long":
        print_memory(options)
    elif options.what == "live":
        cases = {
            f"{start}, {'driving' if speed else 'parked'}": partial(
                live, own, speed, options.seconds
            )
            for (start, own), speed in itertools.product(STARTS.items(), (0.0, 0.5))
        }
        compare("CPU a scan, ms", cases, options)
    elif options.bags:
        cases = {bag: lambda checkout, bag=bag: tracked(bag, checkout)[0] for bag in options.bags}
        compare("CPU, s", cases, options)
    else:
        parser.error("track needs a bag")


if __name__ == "__main__":
    main()
