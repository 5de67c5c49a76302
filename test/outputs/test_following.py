"""Choosing one track, keeping to it, and giving it up."""

import math
from dataclasses import replace

import numpy as np
import pytest
from samples import build, wired

from plmb_tracker.core.labels import first_label
from plmb_tracker.core.tracks import SensorUse, Tracks
from plmb_tracker.errors import InputError
from plmb_tracker.models.view import Look
from plmb_tracker.outputs.following import Follower
from plmb_tracker.outputs.people import may_be_people
from plmb_tracker.settings import Settings
from plmb_tracker.settings.tuning import Current
from plmb_tracker.times import SECOND, stamp_of

FIRST = first_label(1234, 1)
# The sensor stands at (10, 0) and looks north.
LOOKS = {"sensor_1": Look(0, 0, np.array([10.0, 0.0]), math.pi / 2, 1.0)}


def tracks_at(seconds, places, classes=None, fresh=True):
    """Return tracks that walk east at 1 m/s, given each one's place by the end of its label."""
    count, stamp = len(places), round(seconds * SECOND)
    ones, stamps = np.ones(count), np.full(count, stamp)
    return Tracks(
        *(stamp, FIRST + np.array(list(places), int), np.reshape([*places.values()], (-1, 2))),
        *(np.tile([1.0, 0.0], (count, 1)), np.zeros((count, 4, 4)), ones, 0 * ones, stamps, stamps),
        *(np.array(classes or [""] * count, object), np.zeros((count, 3))),
        (SensorUse("sensor_1", fresh, fresh, stamp),),
    )


def follower_of(**output):
    return Follower(Current(Settings.from_dict({"output": output})), build)


def place_of(follower, tracks, robots=()):
    if not follower.take(tracks, LOOKS, robots):
        return None
    position = wired(follower.pose_message()).pose.position
    return position.x, position.y


@pytest.mark.parametrize(("ahead", "place"), [(0.0, (11, 3)), (-1.6, (11, 0.5)), (3.1, (10, -1))])
def test_nearest_is_a_person_in_front_of_the_robot_however_its_sensor_is_turned(ahead, place):
    places = dict(enumerate([(10, 5), (11, 3), (11, 0.5), (10, -1), (10, 1), (10, 2)]))
    tracks = tracks_at(1, places, ["", "Person", "", "", "chair", ""])
    assert place_of(follower_of(follow="nearest", ahead=ahead), tracks, robots=[5]) == place


@pytest.mark.parametrize("name", ["r1234s1n1", "234s1n1", FIRST + 1])
def test_any_track_is_chosen_by_its_label_its_name_in_rviz_or_its_id(name):
    follower = follower_of(follow=name)
    assert place_of(follower, tracks_at(1, {0: (10, 1)})) is None
    assert "no track has that label" in follower.problem
    assert place_of(follower, tracks_at(2, {0: (10, 1), 1: (0, -9)}, ["", "car"])) == (0, -9)
    assert (follower.label, follower.problem) == ("r1234s1n1", "")


def test_a_value_that_names_no_track_is_refused():
    with pytest.raises(InputError, match="'closest' names no track; use a label"):
        follower_of(follow="closest")


def test_a_hidden_track_is_predicted_and_then_given_up_and_no_stranger_takes_its_place():
    follower = follower_of(follow="nearest")
    assert place_of(follower, tracks_at(0, {})) is None and "nobody is ahead" in follower.problem
    assert place_of(follower, tracks_at(1, {0: (10, 3)})) == (10, 3)
    assert place_of(follower, tracks_at(2, {0: (11, 3), 1: (10, 1)})) == (11, 3)
    assert place_of(follower, tracks_at(5.5, {1: (14, 3.1)})) == (14.5, 3)
    assert place_of(follower, tracks_at(6.5, {1: (10, 3)})) is None
    assert "r1234s1n0 is lost" in follower.problem
    assert place_of(follower, tracks_at(7, {0: (12, 3), 1: (10, 3)})) == (12, 3)
    assert place_of(follower, tracks_at(8, {0: (12, 3)}, fresh=False)) is None
    assert place_of(follower, tracks_at(3, {1: (10, 3)})) is None, "time has gone back"


def test_the_pose_faces_away_from_the_robot_and_the_frame_is_there_at_the_present():
    follower = follower_of(follow="r1234s1n0")
    assert follower.take(tracks_at(1, {0: (8, 2)}), LOOKS, ())
    pose = wired(follower.pose_message())
    assert (pose.header.frame_id, stamp_of(pose.header.stamp)) == ("map", SECOND)
    turn = pose.pose.orientation
    assert 2 * math.atan2(turn.z, turn.w) == pytest.approx(0.75 * math.pi)
    (link,) = wired(follower.tf_message("followed", round(1.3 * SECOND))).transforms
    assert (link.header.frame_id, link.child_frame_id) == ("map", "followed")
    assert stamp_of(link.header.stamp) == 1.5 * SECOND and link.transform.translation.x == 8.5


def test_only_a_class_a_great_length_or_being_a_robot_rules_a_person_out():
    classes = ["", "0", "dynamic", "PEDESTRIAN", "car", "dog", "", ""]
    tracks = tracks_at(1, dict.fromkeys(range(8), (0, 0)), classes)
    sizes = np.array([[0.6, 0.1, 0.0]] * 7 + [[4.0, 0.1, 0.0]])
    assert may_be_people(replace(tracks, sizes=sizes), [6]).tolist() == [True] * 4 + [False] * 4
