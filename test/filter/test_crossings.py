"""Two cameras alone, whose rays cross in more places than there are targets."""

import numpy as np
import pytest
from test_bearings import MODES, errors, watched

from plmb_tracker import Tracker

CAMERAS = {"a": (-10.0, -6.0), "b": (10.0, -6.0)}
HELD = "approximated: crossings held back as possible ghosts"


def tracked(path, seconds, mode="sequential", cameras=CAMERAS, **changes):
    stamps = range(10**8, seconds * 10**9 + 1, 10**8)
    scans = watched(cameras, path, np.random.default_rng(0), stamps)
    tracker = Tracker(
        {"sensor_names": list(cameras), "mode": mode, "dimensions": len(cameras["a"])} | changes
    )
    return list(tracker.run(scans)), tracker.drops


def six_walkers(time):
    starts = np.array([[-6, 0], [6, 3], [-2, -13], [5, -11], [-5, -9], [1, 4]])
    speeds = np.array([[1.2, 0.3], [-0.4, -0.9], [1.2, 0.3], [-1.3, -0.4], [0.2, -1], [-1.2, -0.5]])
    return starts + speeds * time


@pytest.mark.parametrize("mode", MODES)
def test_few_rows_are_ghosts_and_the_targets_are_reported(mode):
    rounds, drops = tracked(six_walkers, 8, mode)
    rows = sum(map(len, rounds))
    found = sum((errors(tracks, six_walkers(tracks.stamp / 1e9)) < 1).sum() for tracks in rounds)
    assert found > 0.9 * rows and drops[HELD] > 0
    assert errors(rounds[-1], six_walkers(8)).max() < 1


def test_two_who_stand_are_held_back_unless_the_area_or_their_heights_tell_them_apart():
    targets = np.array([[-1.0, 3.0, 0.5], [-1.0, 8.0, 3.5]])
    rounds, drops = tracked(lambda time: targets[:, :2], 4)
    assert not any(map(len, rounds)) and drops[HELD] > 50
    rounds, _ = tracked(lambda time: targets[:, :2], 3, area=[-1.6, 1.6, 0.0, 10.0])
    assert len(rounds[-1]) == 2 and errors(rounds[-1], targets[:, :2]).max() < 0.5
    cameras = {name: (*place, 2.0) for name, place in CAMERAS.items()}
    rounds, _ = tracked(lambda time: targets, 4, cameras=cameras)
    assert len(rounds[-1]) == 2 and errors(rounds[-1], targets).max() < 0.5


def test_one_who_was_alone_stays_reported_beside_a_newcomer():
    targets = np.array([[-1.0, 3.0], [1.0, 7.0]])
    rounds, _ = tracked(lambda time: targets[: 1 + (time > 2)], 5)
    assert all(errors(tracks, targets[0]) < 0.5 for tracks in rounds[10:])
    assert errors(rounds[-1], targets).max() < 0.5
