"""Follow two walkers with a real node and a simulated laser: is the grid right, and memory flat?

    python benchmarks/walkers.py --minutes 60

The node is given no configuration. Time is simulated, and runs as fast as the node answers.
"""

from __future__ import annotations

import argparse
import contextlib
import re
import time
from pathlib import Path

import numpy as np

from plmb_tracker.inputs.definitions import MESSAGE_TYPES
from plmb_tracker.outputs.builder import Builder, generated_class
from plmb_tracker.outputs.occupancy import OCCUPANCY_TYPE, OCCUPIED
from plmb_tracker.outputs.sensor_messages import laser_message
from plmb_tracker.ros.session import Session
from plmb_tracker.ros.startup.node_plan import searching_node
from plmb_tracker.ros.startup.processes import Processes, stay_on_this_machine
from plmb_tracker.settings import Settings
from plmb_tracker.times import SECOND, stamp_of

START, PERIOD, CLOCK_TYPE = 1000 * SECOND, SECOND // 10, "rosgraph_msgs/msg/Clock"
ANGLES = np.linspace(-np.pi, np.pi, 720, endpoint=False)
BEAMS = np.column_stack([np.cos(ANGLES), np.sin(ANGLES)])
ROOM, BODY = np.array([6.0, 5.0]), 0.2  # m: half the room's sides, and a walker's radius
CIRCLES = np.array([[2.5, 0.32], [4.0, -0.25]])  # each walker's radius, m, and rate, rad/s
STRAY = 0.5  # m


def walkers(seconds):
    """Return their positions and velocities, as x + iy. Each hides the other now and then."""
    radius, rate = CIRCLES.T
    places = radius * np.exp(1j * (rate * seconds + [0.0, 2.0]))
    return places, 1j * rate * places


def ranges(seconds, rng):
    found = (ROOM / np.maximum(np.abs(BEAMS), 1e-9)).min(axis=1)
    for place in walkers(seconds)[0]:
        along = BEAMS @ [place.real, place.imag]
        inside = along**2 - abs(place) ** 2 + BODY**2
        hit = np.where((inside > 0) & (along > 0), along - np.sqrt(np.abs(inside)), np.inf)
        found = np.minimum(found, hit)
    return found + rng.normal(0, 0.01, len(found))


def judged(grid):
    """Return the farthest occupied cell from a walker's heading, the nearest to the laser, and how
    many walkers have a cell."""
    info = grid.info
    rows, columns = (np.reshape(grid.data, (info.height, info.width)) == OCCUPIED).nonzero()
    corner = complex(info.origin.position.x, info.origin.position.y)
    cells = (corner + (columns + 1j * rows + 0.5 + 0.5j) * info.resolution)[:, None]
    places, velocities = walkers((stamp_of(grid.header.stamp) - START) / SECOND)
    ahead = np.clip(((cells - places) / velocities).real, 0, Settings.output.horizon)
    gaps = abs(cells - places - ahead * velocities)
    covered = np.count_nonzero(abs(cells - places).min(axis=0, initial=np.inf) < BODY)
    return gaps.min(axis=1).max(initial=0.0), abs(cells).min(initial=np.inf), covered


def megabytes(process):
    return (
        int(re.search(r"VmRSS:\s*(\d+)", Path(f"/proc/{process.pid}/status").read_text())[1]) / 1e3
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--minutes", type=float, default=1.0, help="of simulated time")
    rounds = round(parser.parse_args().minutes * 60 * SECOND / PERIOD)
    stay_on_this_machine()
    build, rng, results, memory = Builder(), np.random.default_rng(0), [], []
    with (
        contextlib.closing(Processes()) as processes,
        contextlib.closing(Session("benchmark", processes.arguments, processes.domain)) as session,
    ):
        node, laser_type = session.node, generated_class(MESSAGE_TYPES["laser_scan"])
        laser = node.create_publisher(laser_type, "scan", 10)
        clock = node.create_publisher(generated_class(CLOCK_TYPE), "/clock", 10)
        grid_type = generated_class(OCCUPANCY_TYPE)
        answered = 0  # the stamp of the last grid

        def take(grid):
            nonlocal answered
            answered = stamp_of(grid.header.stamp)
            results.append(judged(grid))

        node.create_subscription(grid_type, "occupancy", take, 10)
        processes.start(searching_node(None, "scan", use_sim_time=True))
        step = 0
        while len(results) < rounds:
            step, sent = step + 1, time.monotonic()
            stamp = START + step * PERIOD
            clock.publish(build(CLOCK_TYPE, clock=build.time(stamp)))
            seen = ranges(step * PERIOD / SECOND, rng)
            laser.publish(laser_message(build, build.header(stamp, "laser"), ANGLES, seen, 12.0))
            # A node that falls behind its clock sheds scans, so on a busy machine the clock waits.
            patience = 5.0 if answered and stamp - answered > 2 * PERIOD else 0.1
            while answered < stamp and time.monotonic() < sent + patience:
                session.spin(0.01)
            processes.check()
            if len(results) >= (len(memory) + 1) * (rounds // 6):
                memory.append(megabytes(processes.running["tracker"]))
    farthest, nearest, covered = np.array(results).T
    print(f"grids: {len(results)}; with a cell over {STRAY} m off: {np.sum(farthest > STRAY)}")
    print(f"farthest cell from where a walker is or is heading: {farthest.max():.2f} m")
    print(f"nearest cell to the laser: {nearest.min():.2f} m")
    print(f"walkers that have a cell: {covered.mean() / len(CIRCLES):.1%}")
    print("memory after each sixth, MB:", " ".join(f"{each:.1f}" for each in memory))


if __name__ == "__main__":
    main()
