"""Where the targets leave a pose open, none is applied."""

import numpy as np
import pytest
from halls import A, B, Run, Watcher, about, stroll, unplaced

from plmb_tracker.models.rigid import Rigid

WRONG = about(B.shift, 20, 1.2 + 0.3j)


def standing(place, sway=0.0):
    return lambda time: place + sway * np.exp(1.3j * time)


def straight(start, velocity):
    return lambda time: start + velocity * time


def pacing(lane):
    return lambda time: complex(3 * np.sin(0.4 * time), lane)


def below(y):
    return lambda place: place.imag < y


def above(y):
    return lambda place: place.imag > y


GRID = tuple(standing(complex(x, y)) for x in (-3, -1, 1, 3) for y in (-2, 0, 2))
OPEN = {  # the targets, and what each sensor sees of them
    "regular landmarks": (GRID, below(1), above(-1)),
    "one person on one spot": ((standing(1 + 1j, 0.1),), above(-9), above(-9)),
    "parallel walkers": (tuple(straight(-9 + 1.5j * k, 1) for k in range(3)), below(2), above(1)),
    "walkers who turn in step": (tuple(map(pacing, (0, 1.5, 3))), below(2), above(1)),
    "two strangers who walk alike": (
        (straight(-9 - 3j, 1), straight(-9 + 3j, 1)),
        below(0),
        above(0),
    ),
    "strangers in step for a while": (
        (stroll(-3j, 2, 11), stroll(3j, 2, 13, 1.0)),
        below(0),
        above(0),
    ),
    "views that do not overlap": (
        (stroll(-2j, 2, 13), stroll(4 - 3j, 2, 9), stroll(3j, 2, 11), stroll(4 + 3j, 1.5, 15, 1)),
        below(0),
        above(0),
    ),
}


@pytest.mark.parametrize("name", OPEN)
def test_a_sensor_with_no_pose_gets_none_and_is_told_what_would_settle_it(name):
    targets, first, second = OPEN[name]
    run = Run({"a": Watcher(A, sees=first), "b": unplaced(B, sees=second)}, targets, seconds=20)
    assert not run.ever_moved
    assert "walk a path with a bend" in run.said[-1]
    run.labels(since=2, people=[each for each in targets if first(each(0))])


@pytest.mark.parametrize("name", OPEN)
def test_a_wrong_pose_is_not_replaced_by_another(name):
    targets, first, second = OPEN[name]
    run = Run({"a": Watcher(A, sees=first), "b": Watcher(B, WRONG, second)}, targets, seconds=20)
    assert not run.ever_moved


@pytest.mark.parametrize("name", OPEN)
def test_a_right_pose_is_not_doubted_and_nobody_is_lost(name):
    targets, first, second = OPEN[name]
    run = Run({"a": Watcher(A, sees=first), "b": Watcher(B, sees=second)}, targets, seconds=20)
    assert (run.ever_moved, run.said) == (set(), [])
    run.labels(since=2)


@pytest.mark.parametrize("mode", ["sequential", "consensus"])
def test_one_that_is_known_to_be_misplaced_is_named_and_kept_out_until_someone_walks(mode):
    walker = stroll(6j, 2, 9)
    targets = (*GRID, lambda time: walker(time) if time > 8 else 99j)
    watchers = {
        name: Watcher(pose, error, below(50))
        for name, pose, error in (("a", A, Rigid()), ("b", B, Rigid(1, 0.9 + 0.6j)))
    }
    run = Run(watchers, targets, mode, seconds=22)
    assert "b: its tracks do not meet those of a" in run.said[0]
    assert "left out of the tracks" in run.said[0]
    assert {len(tracks) for tracks in run.tracks(since=5)[:30]} == {len(GRID)}
    assert abs(run.poses["b"].shift - B.shift) < 0.1


def test_one_that_is_kept_out_comes_back_when_the_other_falls_silent():
    shifted = Rigid(1, 0.9 + 0.6j)
    run = Run({"a": Watcher(A, until=6.0), "b": Watcher(B, shifted)}, GRID, seconds=17)
    assert "left out of the tracks" in run.said[0]
    last = run.tracks(since=0)[-1]
    seen = last.positions[last.last_seen > 16e9] @ (1, 1j)
    assert abs(seen - shifted(GRID[0](0))).min() < 0.1
    assert run.runner.tracker_of("b").warnings() == []


def test_two_who_walk_alike_on_either_side_of_a_shelf_cost_no_sensor_its_place():
    targets, first, second = OPEN["two strangers who walk alike"]
    keys = {"sensor.view": "sector", "sensor.view_range": (0.0, 30.0)}
    watchers = {"a": Watcher(A, sees=first), "b": Watcher(B, sees=second)}
    assert Run(watchers, targets, keys=keys).said == []


def test_a_bias_in_range_is_not_taken_for_a_wrong_mounting():
    def further(place):
        return place + 0.8 * (place - A.shift) / abs(place - A.shift)

    class Radar(Watcher):
        def scan(self, name, time, people, random):
            return super().scan(name, time, [lambda t, p=p: further(p(t)) for p in people], random)

    assert not Run({"lidar": Watcher(A), "radar": Radar(A)}).ever_moved


def test_one_person_who_is_doubled_on_one_spot_is_named_with_the_offset():
    run = Run({"a": Watcher(A), "b": Watcher(B, Rigid(1, 0.8))}, (standing(1 + 1j),))
    assert not run.ever_moved
    assert "its pose seems off by 0.8" in run.said[0]
