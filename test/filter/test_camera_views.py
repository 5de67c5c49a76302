"""A calibrated camera beside a slower sensor that sees all round."""

from dataclasses import replace

import numpy as np
import pytest
from stage import Run, scans_of, steady

from plmb_tracker import Rays

MODES = ["sequential", "centralized", "consensus"]
AHEAD, BEHIND, FAR = steady(4, -1, 0, 0.3), steady(-4, 0, 0, 0.3), steady(15, 3, 0, -0.3)


def camera(targets, seconds, kind="depth"):
    """Return three scans a round, of a camera at the origin that looks along x."""
    scans = []
    for k in range(3):
        for scan in scans_of(targets, seconds, clutter=0, sensor="eye", seed=k + 1):
            if kind == "boxes":
                rays = Rays(np.arctan2(*scan.positions.T[::-1]))
                scan = replace(scan, positions=np.empty((0, 2)), rays=rays)
            stamp = scan.stamp - k * 3 * 10**7
            scans.append(replace(scan, stamp=stamp, sensor_position=np.zeros(2), view_angle=1.2))
    return scans


def laser(targets, seconds):
    return scans_of(targets, seconds, clutter=0, sensor="laser")[::2]


def warnings_of(run):
    return [text for tracker in run.trackers for text in tracker.warnings()]


@pytest.mark.parametrize("mode", MODES)
def test_it_denies_nobody_behind_it_or_beyond_its_reach(mode):
    late = [replace(target, begin=2.0) for target in (BEHIND, FAR)]
    alone = Run(laser([AHEAD, *late], 4))
    run = Run(laser([AHEAD, *late], 4) + camera([AHEAD], 4), {"mode": mode})
    for target in late:
        run.label_of(target, most_missed=alone.labels_of(target)[None])
    assert len(run.labels) == 3 and not warnings_of(run)


def test_it_denies_what_it_could_have_seen():
    leaves = steady(3, 1, end=2.0)
    run = Run(camera([AHEAD, leaves], 4), {"filter.show": 10.0})
    assert [len(run.at(time)) for time in (2.0, 4.0)] == [2, 1]


@pytest.mark.parametrize(("mode", "kind"), [*zip(MODES, ["depth", "boxes", "depth"])])
def test_one_that_goes_blind_is_outvoted_and_named(mode, kind):
    newcomer = steady(3.8, 1.5, 0, -0.1, begin=2.5)
    alone = Run(laser([AHEAD, newcomer], 4))
    scans = laser([AHEAD, newcomer], 4) + camera([replace(AHEAD, end=2.0)], 4, kind)
    run = Run(scans, {"mode": mode})
    run.label_of(AHEAD, most_missed=4)
    run.label_of(newcomer, most_missed=alone.labels_of(newcomer)[None])
    (warning,) = warnings_of(run)
    assert warning.startswith("eye: it seems blind")
    assert run.trackers[0].status()["eye most scans in a row while blind"] > 30


def test_one_with_nobody_in_view_is_not_called_blind():
    scans = laser([BEHIND, FAR], 3) + camera([replace(AHEAD, end=1.0)], 3)
    assert not warnings_of(Run(scans, {"mode": "sequential"}))
