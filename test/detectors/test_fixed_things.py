"""What seems to move round a driving robot and does not, and who is kept all the same."""

from dataclasses import replace

import numpy as np
import pytest
from raycast import Box, Cylinder, Sensor
from situations import HALL, Situation, labels_of, path, score, still

from plmb_tracker.detectors.raw import RawDetector
from plmb_tracker.settings import Settings

LASER = Sensor(height=0.2, step=1.0)
WALKER = path((0, 4, 1.5), (6, -1, 2))


def straight(time):
    return 0.4 * time, 0.0, 0.0


DRIVING = Situation(LASER, HALL, (WALKER,), robot=straight, seconds=6.0)


def floor(time, beams, ranges, rng):
    """The robot nods by 4° every other second, and tf does not say so."""
    dips = 0.07 * max(np.sin(np.pi * (time - 1)), 0.0) * beams[:, 0]
    return np.minimum(ranges, LASER.height / np.maximum(dips, 1e-9))


def pane(time, beams, ranges, rng):
    """Glass 1.5 m to the right returns only the beams that meet it within 8° of square."""
    is_square = -beams[:, 1] > np.cos(np.radians(8))
    to_pane = 1.5 / np.maximum(-beams[:, 1], 1e-9) + rng.normal(0, 0.01, len(ranges))
    return np.where(is_square, to_pane, ranges)


def chassis(share):
    def spoil(time, beams, ranges, rng):
        is_hit = (np.abs(np.arange(len(ranges)) - 40) < 12) & (rng.random() < share)
        return np.where(is_hit, rng.normal(0.35, 0.01, len(ranges)), ranges)

    return spoil


def stereo(time, beams, ranges, rng):
    """Patches of five beams share an error that is 0.25 m at 7 m."""
    errors = np.resize(np.repeat(rng.normal(size=len(ranges) // 5), 5), len(ranges))
    return ranges + 0.005 * np.minimum(ranges, 20.0) ** 2 * errors


def test_a_fixed_laser_that_is_knocked_round_takes_no_wall_for_a_target():
    def clusters(turn):
        detector, held = None, []
        scene = Situation(Sensor(step=0.5), HALL, correction=(0.0, 0.0, turn), seconds=6.0)
        for sweep, _ in scene.frames():
            sweep = replace(sweep, yaw=0.0)  # tf knows nothing of it
            detector = detector or RawDetector(Settings().detector, sweep)
            held.append(np.count_nonzero(detector.detect(sweep).foreground.held > 1))
        return held

    assert clusters(0.2) == clusters(0.0)


FAULTS = {
    "floor": {"spoil": floor},
    "glass": {"spoil": pane},
    "own body, mostly": {"spoil": chassis(0.7)},
    "own body, now and then": {"spoil": chassis(0.35)},
    "noise that grows with range": {"spoil": stereo},
    "the same at rest": {"spoil": stereo, "robot": lambda t: (0.0, 0.0, 0.0)},
    "dark furniture": {
        "fixed": (*HALL, Box(2, -1.5, 0.8, 0.5, seen=0.3), Cylinder(3, -1.2, 0.15, seen=0.5))
    },
    "slipping wheels and late stamps": {"drift": 0.08, "lag": 0.2},
}


@pytest.mark.parametrize("fault", FAULTS)
def test_only_the_walker_is_tracked(fault):
    result = score(replace(DRIVING, **FAULTS[fault]).frames())
    assert result.false == 0 and result.found > 0.8


@pytest.mark.parametrize(
    "walker",
    [
        path((0, 3, 3.55), (6, -3, 3.55)),
        path((0, 3, -1), (2, 2, 1), (6, 2, 1)),
        path(*((t, 0.7 + 0.4 * t, 0.15 * (-1) ** t) for t in range(7))),
    ],
    ids=["along a wall", "stopping", "just ahead"],
)
def test_a_walker_is_kept(walker):
    result = score(replace(DRIVING, people=(walker,)).frames())
    assert result.found > 0.7 and result.false < 0.02 and result.labels == 1


def test_one_who_shuffles_near_a_turning_robot_is_not_taken_for_a_part_of_it():
    shuffling = path(*((t, 0.8 + 0.25 * (t % 2), 0.25 * (t // 2 % 2)) for t in range(9)))
    scene = replace(DRIVING, people=(shuffling,), robot=lambda t: (0, 0, 0.5 * t), seconds=8.0)
    labels = labels_of(scene)
    assert len(labels[50]) == 1 and all(each == labels[50] for each in labels[50:])


def test_nothing_is_tracked_after_a_walker_has_left_by_a_door():
    wall = (Box(3, 3.5, 0.2, 6), Box(3, -3.5, 0.2, 6), *HALL[:3])
    leaving = path((0, 1, 2), (2, 2.5, 0), (3, 3.6, 0), (4, 3.6, 1.5), (8, 3.6, 1.5))
    scene = replace(DRIVING, fixed=wall, people=(leaving,), robot=lambda t: (0.2 * t, 0, 0))
    labels = labels_of(scene)
    assert all(labels[10:25]) and not any(labels[52:])


@pytest.mark.parametrize("robot", [still, straight], ids=["at rest", "driving"])
def test_beams_that_were_blocked_did_not_show_free_space(robot):
    post, bearings = Cylinder(4, -1.2, 0.2), np.radians(np.arange(-60.0, 1.0))
    frames = list(replace(DRIVING, fixed=(*HALL[:4], post), people=(), robot=robot).frames())[:35]

    def covered(is_told):
        for sweep, truth in frames[:15]:
            x, y, _ = (sweep.points - sweep.origin).T
            is_open = np.abs(np.degrees(np.arctan2(y, x)) + 30) > 30.5
            blind = bearings if is_told else None
            yield replace(sweep, points=sweep.points[is_open], blind=blind), truth

    def evidence(is_told):
        # The first sweep shows that the laser does look there.
        sweeps = [sweep for sweep, _ in (frames[0], *list(covered(is_told))[1:], *frames[15:])]
        detector = RawDetector(Settings().detector, sweeps[0])
        return sum(detector.detect(sweep).foreground.evidence.sum() for sweep in sweeps)

    assert evidence(True) < 0.1 and evidence(False) > 1


def test_a_moving_sensor_that_has_lost_its_pose_reports_nothing_that_may_be_fixed():
    posts = tuple(Cylinder(x, 1.5, 0.2) for x in (3.0, 4.5))
    scene = Situation(LASER, (*HALL, *posts), robot=lambda t: (t, 0, 0), drift=None, seconds=4)
    frames = list(scene.frames())
    for index, (sweep, truth) in enumerate(frames[15:], 15):
        is_near = np.hypot(*(sweep.points - sweep.origin).T[:2]) < 2.3
        frames[index] = replace(sweep, points=sweep.points[is_near]), truth
    assert min(len(sweep.points) for sweep, _ in frames) > 8 and score(frames).labels == 0
