"""When a robot's map jumps against its odometry, the tracks keep their labels."""

import pytest
from halls import MODES, A, B, Run, Watcher, about

from plmb_tracker.models.rigid import UNMOVED, Rigid
from plmb_tracker.models.scan import Carrier

JUMP, OTHER_MAP = Rigid.of((1.5, 0.5, 0.4)), about(0j, 35, 3 - 2j)


def jumping(at, before=UNMOVED):
    return lambda time: JUMP @ before if time > at + 0.01 else before


def on_robot(name, pose, frame, **more):
    return Watcher(pose, frame, carrier=lambda time: Carrier(name, frame(time)), **more)


@pytest.mark.parametrize("mode", MODES)
def test_the_tracks_of_one_robot_jump_with_its_map(mode):
    frame = jumping(at=3)
    front = on_robot("base", A, frame, sees=lambda place: place.imag > 0)
    rear = on_robot("base", A, frame, sees=lambda place: place.imag < 0)
    run = Run({"front": front, "rear": rear}, mode=mode, seconds=6)
    assert all(len(own) == 1 for own in run.labels(since=2, frame=frame))
    assert run.said == []


@pytest.mark.parametrize("jumper", ["alpha", "bravo"])
def test_two_robots_have_the_same_labels_each_in_its_own_map_also_after_a_jump(jumper):
    frames = {"alpha": lambda _: UNMOVED, "bravo": lambda _: OTHER_MAP}
    frames[jumper] = jumping(11, frames[jumper](0))
    watchers = {name: on_robot(name, pose, frames[name]) for name, pose in zip(frames, (A, B))}
    run = Run(watchers, mode="consensus", seconds=15)
    labels = [run.labels(since=9, frame=frame, node=name) for name, frame in frames.items()]
    assert labels[0] == labels[1]
    assert all(len(own) == 1 for own in labels[0])


@pytest.mark.parametrize("mode", MODES)
def test_a_robot_whose_map_jumps_away_from_its_teams_is_held_in_place(mode):
    watchers = {"a": on_robot("a", A, lambda _: UNMOVED), "b": on_robot("b", B, jumping(at=6))}
    run = Run(watchers, mode=mode, seconds=10)
    assert all(len(own) == 1 for own in run.labels(since=1))
    assert "b: its map has jumped" in run.said[0]
