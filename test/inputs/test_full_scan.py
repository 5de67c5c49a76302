"""The foreground of a raw scan, on its way to the filter."""

from dataclasses import replace

import numpy as np
import pytest
from samples import S, build, mounted, wired, write_bag

from plmb_tracker import InputError, Scan, Tracker
from plmb_tracker.files.inputs import open_input
from plmb_tracker.inputs.filters import frame_of
from plmb_tracker.inputs.intake import Intake
from plmb_tracker.inputs.timeline.queue import Round
from plmb_tracker.models.cleaning import cleaned
from plmb_tracker.models.foreground import Foreground
from plmb_tracker.models.rigid import Rigid
from plmb_tracker.models.scan import Carrier, copied
from plmb_tracker.network.runner import Runner
from plmb_tracker.outputs.encode import full_message
from plmb_tracker.outputs.sensor_messages import sensor_messages
from plmb_tracker.settings import Settings
from plmb_tracker.smoothing.smoother import Filtered, smoothed

FOUND = Foreground(
    points=np.arange(1, 10).reshape(3, 3) / 7,
    heights=np.array([0.1, np.nan, 1.7], np.float32),
    clusters=np.array([0, 0, 1]),
    evidence=np.array([0.3, 0.0]),
    idle=np.array([0.0, np.inf]),
    held=np.array([0.7, 30.0]),
    clear=np.array([1.1, 2.2, 0.0, 4.4], np.float32),
)
EMPTY = Foreground(np.empty((0, 3)), *np.empty((5, 0)), FOUND.clear)
SCAN = Scan("sensor_1", S, np.empty((0, 3)), np.array([1.0, 2.0, 0.5]), 2.0, foreground=FOUND)
MANY = np.arange(5001)


def received(message, transform=None):
    intake = Intake(Settings(), pytest.fail)
    if transform:
        intake.add_transforms(transform, True, S)
    (scan,) = intake.add("sensor_1", "full_scan", wired(message), S)
    return scan


def bits(scan):
    arrays = vars(cleaned(scan, 2)[0].foreground).values()
    return [(each.dtype, each.shape, each.tobytes()) for each in arrays]


@pytest.mark.parametrize("found", [FOUND, EMPTY])
def test_the_filter_gets_the_same_bits_with_and_without_a_message(found):
    sent = replace(SCAN, foreground=found)
    scan = received(full_message(build, sent, "map"))
    np.testing.assert_equal(vars(scan.foreground), vars(found))
    assert bits(scan) == bits(sent)


@pytest.mark.parametrize("pose", [None, Rigid.of((1.0, -2.0, 0.5))])
def test_the_robot_and_its_odometry_arrive(pose):
    carrier = received(
        full_message(build, replace(SCAN, carrier=Carrier("r", pose)), "map")
    ).carrier
    assert carrier.name == "r"
    assert carrier.pose == (pose and pytest.approx(pose))


def test_no_foreground_stays_none():
    message = full_message(build, replace(SCAN, foreground=None), "map")
    assert received(message).foreground is None


def test_a_foreground_in_the_sensors_frame_comes_back_to_the_world():
    transform, message = sensor_messages(build, "full_scan", SCAN, "map")
    assert frame_of(message) == "sensor_1"
    scan = received(message, transform)
    np.testing.assert_allclose(scan.foreground.points, FOUND.points)
    np.testing.assert_equal(scan.foreground.clear, FOUND.clear)
    assert scan.sensor_yaw == pytest.approx(2.0)


def test_left_and_right_change_places_in_a_frame_that_is_upside_down():
    message = full_message(build, replace(SCAN, sensor_position=None), "laser")
    found = received(message, mounted("map", "laser", (0, 0, 2), roll=np.pi)).foreground
    np.testing.assert_allclose(found.points, FOUND.points * (1, -1, -1) + (0, 0, 2))
    np.testing.assert_equal(found.clear, FOUND.clear[[0, 3, 2, 1]])


@pytest.mark.parametrize(
    ("changes", "complaint"),
    [
        ({"points": np.zeros(10)}, "of each point"),
        ({"heights": [0, 0]}, "of each point"),
        ({"clusters": [0, 1]}, "of each point"),
        ({"idle": [0]}, "give evidence, idle and held"),
        ({"held": []}, "give evidence, idle and held"),
        (dict.fromkeys(vars(FOUND), MANY) | {"points": np.zeros((5001, 3))}, "up to 5000"),
        *(
            ({"clusters": numbers}, "number the 2 clusters")
            for numbers in ([0, 1, 0], [0, 0, 2], [0, 0, 0], [1, 1, 1], [-1, 0, 1], [0, 1, 2])
        ),
        *(({"points": FOUND.points + bad}, "must be finite") for bad in (np.nan, np.inf, 1e200)),
        ({"heights": [0, np.inf, 0]}, "must be finite"),
        ({"evidence": [0, np.inf]}, "evidence finite"),
        *(
            ({name: [0, bad]}, "0 or more")
            for name in ("evidence", "idle", "held")
            for bad in (np.nan, -1)
        ),
        ({"clear": []}, "clear is empty"),
    ],
)
def test_a_malformed_foreground_is_dropped_counted_and_named(changes, complaint):
    scan, warnings = replace(SCAN, foreground=replace(FOUND, **changes)), []
    intake, message = Intake(Settings(), warnings.append), full_message(build, scan, "map")
    assert intake.add("sensor_1", "full_scan", wired(message), S) == []
    assert intake.drops == {"bad message": 1}
    assert complaint in warnings[0]
    with pytest.raises(InputError, match=complaint):
        list(Tracker().run([scan]))


def test_what_is_no_foreground_is_refused():
    with pytest.raises(InputError, match="foreground: expected arrays"):
        list(Tracker().run([replace(SCAN, foreground=np.zeros(3))]))


def test_a_copy_shares_no_array():
    pairs = zip(vars(copied(SCAN).foreground).values(), vars(FOUND).values())
    assert not any(np.shares_memory(*pair) for pair in pairs)


def test_the_smoother_keeps_no_foreground():
    runner, round_ = Runner(Settings()), Round(S, [SCAN], False)
    filtered = Filtered(
        round_, runner.tracks_of(round_), *runner.tracker_of("sensor_1").knowledge()
    )
    ((kept, _),) = smoothed([filtered], Settings())
    assert [(scan.stamp, scan.foreground) for scan in kept.scans] == [(S, None)]


def test_a_recording_of_the_players_two_topics_has_one_sensor(tmp_path):
    entries = []
    for stamp in range(S, 2 * S, S // 10):
        whole = full_message(build, replace(SCAN, stamp=stamp), "map", stamp)
        entries += [("/a/detections", stamp, whole.oriented), ("/a/full_scan", stamp, whole)]
    recording = open_input(write_bag(tmp_path / "bag", entries), None)
    assert [bits(scan) for scan in recording.scans()] == [bits(SCAN)] * 10
