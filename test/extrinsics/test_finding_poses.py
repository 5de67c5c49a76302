"""Sensors that are wrong about their poses are corrected, and the frame stays where it is."""

import cmath

import numpy as np
import pytest
from halls import MODES, PEOPLE, A, B, C, Run, Watcher, about, assert_near, stroll, unplaced

from plmb_tracker.models.rigid import UNMOVED, Rigid
from plmb_tracker.models.scan import Carrier

ROUGH, FAR = about(B.shift, 6, 0.4 - 0.3j), about(C.shift, -70, 2 + 3j)


@pytest.mark.parametrize("mode", MODES)
def test_a_rough_and_a_far_pose_are_corrected_and_the_oldest_labels_stay(mode):
    run = Run({"a": Watcher(A), "b": Watcher(B, ROUGH), "c": Watcher(C, FAR)}, mode=mode)
    assert run.ever_moved == {"b", "c"}
    assert_near(run.poses["b"], B)
    assert_near(run.poses["c"], C)
    assert all(len(own) == 1 for own in run.labels(since=9))
    assert any("b: its pose was off by 0.5" in text and "against a" in text for text in run.said)


@pytest.mark.parametrize("mode", MODES)
def test_right_poses_are_left_alone_and_nothing_is_said(mode):
    run = Run({"a": Watcher(A), "b": Watcher(B), "c": Watcher(C)}, mode=mode, seconds=8)
    assert (run.ever_moved, run.said) == (set(), [])


@pytest.mark.parametrize("mode", MODES)
def test_one_whom_only_the_moved_sensor_sees_keeps_the_label(mode):
    lone = stroll(12 + 0j, 1.5, 12)
    watchers = {"a": Watcher(A, sees=lambda z: z.real < 8), "b": Watcher(B, FAR)}
    run = Run(watchers, (*PEOPLE, lone), mode)
    first = run.tracks(since=1)[0]
    label = first.ids[abs(first.positions @ (1, 1j) - FAR(lone(1.1))).argmin()]
    assert run.labels(since=9)[-1] == {label}


@pytest.mark.parametrize("mode", MODES)
def test_two_that_agree_outvote_the_first(mode):
    run = Run({"a": Watcher(A, FAR), "b": Watcher(B), "c": Watcher(C)}, mode=mode)
    assert run.ever_moved == {"a"}
    assert_near(run.poses["a"], A)


def test_a_surveyed_sensor_holds_the_frame_against_a_majority():
    watchers = {"a": Watcher(A, FAR), "b": Watcher(B, FAR), "c": Watcher(C)}
    run = Run(watchers, keys={"sensors.c.correct_pose": False})
    assert run.ever_moved == {"a", "b"}
    run.labels(since=10)


def test_of_two_surveyed_sensors_neither_is_moved_and_the_offset_is_named():
    run = Run({"a": Watcher(A), "b": Watcher(B, ROUGH)}, keys={"sensor.correct_pose": False})
    assert not run.ever_moved
    assert "b: its tracks do not meet those of a, so its pose seems off by 0." in run.said[-1]
    assert run.said[-1].endswith("check it, or set correct_pose")
    assert run.runner.tracker_of("b").findings().sensors["b"].matched < 0.3


@pytest.mark.parametrize("mode", ["sequential", "consensus"])
def test_sensors_with_no_pose_are_placed_through_a_chain_and_give_no_track_before(mode):
    people = (stroll(-3 + 0j, 2.0, 11), stroll(3 + 0j, 2.0, 13, 1.0), stroll(9 + 0j, 1.5, 12))
    watchers = {
        "a": Watcher(A, sees=lambda z: z.real < 0),
        "far": unplaced(B, sees=lambda z: z.real > 0),
        "middle": unplaced(C, sees=lambda z: z.real < 6),
    }
    run = Run(watchers, people, mode, seconds=35)  # By the seed, it takes 20 to 31 s.
    # Each link adds its error.
    assert_near(run.poses["middle"], C)
    assert_near(run.poses["far"], B, metres=0.2, degrees=1.5)
    run.labels(since=33.5)
    for tracks in run.tracks(since=0):
        truth = np.array([person(tracks.stamp / 1e9) for person in people])
        assert all(abs(truth - place).min() < 0.5 for place in tracks.positions @ (1, 1j))


@pytest.mark.parametrize("knocked", ["a", "b"])
def test_one_that_is_knocked_is_found_again_even_if_it_was_the_first_and_placed_the_rest(knocked):
    watchers = {"a": Watcher(A), "b": Watcher(B, ROUGH), "c": Watcher(C, FAR)}
    before, stated = watchers[knocked].error, watchers[knocked].pose
    knock = about(stated.shift, 12)
    watchers[knocked] = Watcher(
        lambda time: knock @ stated if time > 10 else stated,
        lambda time: before @ knock.inverse() if time > 10 else before,
    )
    run = Run(watchers, seconds=22)
    assert_near(run.poses[knocked], knock @ stated)
    run.labels(since=20)


def test_the_frame_does_not_drift_and_the_stated_uncertainty_is_honest():
    run = Run({"a": Watcher(A), "b": Watcher(B, ROUGH), "c": Watcher(C, FAR)}, seconds=40)
    errors = [
        (tracks.positions @ (1, 1j)).mean() - np.mean([p(tracks.stamp / 1e9) for p in PEOPLE])
        for tracks in run.tracks(since=30)
    ]
    assert abs(np.mean(errors)) < 0.01
    for name, true in (("b", B), ("c", C)):
        shift, turn = run.runner.found_poses()[name].deviations
        assert shift < 0.1
        assert_near(run.poses[name], true, 3 * shift, 3 * np.degrees(turn))


def drive(time):
    return Rigid(cmath.rect(1, 0.3 * time), -6 + 0.2 * time - 3j)


def test_a_wrong_mounting_is_corrected_in_the_sensors_own_frame_while_the_robot_turns():
    mounting, robot = Rigid.of((0.2, 0.0, 0.25)), Carrier("base_link", UNMOVED)

    def error(time):
        return drive(time) @ (drive(time) @ mounting).inverse()

    camera = Watcher(lambda time: drive(time) @ mounting, error, carrier=robot)
    run = Run({"laser": Watcher(drive, carrier=robot), "camera": camera})
    found = run.runner.found_poses()["camera"]
    assert_near(found.mount, mounting)
    assert list(found.as_keys(None)) == ["mount_correction"]
    run.labels(since=9)


@pytest.mark.parametrize("mode", MODES)
def test_a_configured_correction_is_right_from_the_first_scan(mode):
    keys = {"sensors.b.correction": FAR.inverse().values, "sensors.c.correction": C.values}
    watchers = {"a": Watcher(A), "b": Watcher(B, FAR), "c": unplaced(C)}
    run = Run(watchers, mode=mode, seconds=4, keys=keys)
    assert all(len(own) == 1 for own in run.labels(since=0.5))
    assert run.said == []


def test_what_is_kept_for_the_comparisons_is_bounded(monkeypatch):
    monkeypatch.setattr("plmb_tracker.extrinsics.reports._SLOTS_KEPT", 8)
    run = Run({"a": Watcher(A), "b": Watcher(B)}, PEOPLE[:1], seconds=6)
    node = run.runner.tracker_of("a")
    assert [len(each) for each in node.poses.history.values()] == [8, 8]
