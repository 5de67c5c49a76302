from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
from samples import MS, S, build, poses, tf, write_bag

from plmb_tracker import Tracker
from plmb_tracker.drops import STRAY
from plmb_tracker.errors import InputError
from plmb_tracker.files.inputs import open_input
from plmb_tracker.models.scan import Scan
from plmb_tracker.outputs.sensor_messages import sensor_messages
from plmb_tracker.settings import Settings


def uneven_sensors(lap_start=0):
    """10, 7 and 1 Hz for 8 s on a moving base, each message up to 100 ms late."""
    random = np.random.default_rng(lap_start)
    entries = [
        (f"/at{rate}/detections", stamp, poses(stamp, "base"))
        for rate in (10, 7, 1)
        for stamp in range(S, 9 * S, S // rate + 1)
    ]
    entries += [("/tf", t, tf(t, "map", "base", (t / S, 0))) for t in range(S, 10 * S, 50 * MS)]
    return [(topic, lap_start + t + int(random.integers(100 * MS)), m) for topic, t, m in entries]


@pytest.mark.parametrize("laps", [1, 3])
def test_uneven_late_sensors_lose_no_scan_also_in_a_loop(tmp_path, laps):
    entries = [entry for lap in range(laps) for entry in uneven_sensors(lap * 9 * S)]
    recording = open_input(write_bag(tmp_path / "in", entries), None)
    scans = list(recording.scans())
    assert Counter(s.sensor for s in scans) == {
        "at10": 80 * laps,
        "at7": 56 * laps,
        "at1": 8 * laps,
    }
    assert not recording.drops
    assert np.count_nonzero(np.diff([scan.stamp for scan in scans]) < 0) == laps - 1
    np.testing.assert_allclose([s.positions[0, 0] - s.stamp / S for s in scans], 1)


def test_a_static_transform_holds_from_the_start_wherever_it_was_recorded(tmp_path):
    entries = [
        ("/legs", S, poses(S, "laser")),
        ("/tf_static", 60 * S, tf(0, "odom", "laser", (0, 2))),
    ]
    recording = open_input(write_bag(tmp_path / "in", entries), None)
    assert recording.settings.frame == "odom"
    assert [scan.positions.tolist() for scan in recording.scans()] == [[[1, 2, 0]]]


def test_only_topics_with_detections_of_their_own_are_chosen(tmp_path):
    def message(kind, points, frame="laser"):
        return sensor_messages(build, kind, Scan("", S, np.array(points, float)), frame)[1]

    topics = {
        "/legs": message("pose_array", [(1.1, 2)]),
        "/legs_cloud": message("point_cloud2", [(1.1, 2)]),
        "/legs_drawn": message("marker_array", [(1.1, 2)]),
        "/particlecloud": message("pose_array", np.full((99, 2), 5)),
        "/2d/radar": message("point_cloud2", [(1.2, 2.1)]),
        "/elsewhere": message("pose_array", [(3, 3)], "island"),
    }
    recording = open_input(write_bag(tmp_path / "in", [(t, S, m) for t, m in topics.items()]), None)
    assert recording.assumed == {
        "frame": "laser",
        "sensor_names": ("sensor_2d_radar", "elsewhere", "legs"),
        "sensors.elsewhere.topic": "/elsewhere",
        "sensors.sensor_2d_radar.topic": "/2d/radar",
        "sensors.legs.topic": "/legs",
    }
    assert all(any(topic in note for note in recording.notes) for topic in topics)


@pytest.mark.parametrize(
    ("sensor", "message"),
    [
        ({"topic": "/arms"}, r"no topic /arms; its topics are /robot/legs \(geometry_msgs"),
        ({"topic": "legs", "type": "radar_scan"}, "is geometry_msgs/msg/PoseArray, not radar_msgs"),
        ({"topic": "legs"}, "does not connect 'laser' to 'map': tf has no such frame"),
    ],
)
def test_a_configuration_that_does_not_fit_says_why(tmp_path, sensor, message):
    path = write_bag(tmp_path / "in", [("/robot/legs", S, poses(S, "laser"))])
    with pytest.raises(InputError, match=message):
        list(open_input(path, Settings.from_dict({"sensor": sensor})).scans())


def test_a_configuration_that_names_no_sensor_takes_all(tmp_path):
    entries = [(f"/sensor_{n}/detections", S, poses(S, "map", [(n, 0)])) for n in (10, 1, 2)]
    recording = open_input(write_bag(tmp_path / "in", entries), Settings.from_dict({"period": 2}))
    assert recording.settings.sensor_names == ("sensor_1", "sensor_2", "sensor_10")
    assert recording.settings.period == 2


@pytest.mark.parametrize("stray", [1, 999 * S])
def test_one_stray_stamp_costs_only_its_own_scan(tmp_path, stray):
    entries = [*uneven_sensors(), ("/at10/detections", 5 * S, poses(stray, "map"))]
    batches = list(open_input(write_bag(tmp_path / "in", entries), None).rounds())
    assert sum(scan.stamp != stray for _, batch, _ in batches for scan in batch) == 80 + 56 + 8
    assert (np.diff([each.end for each in batches]) > 0).all()


@pytest.mark.parametrize("stray", [1, 999 * S])
@pytest.mark.parametrize("received", [0, 5 * S, 99 * S], ids=["first", "amid", "last"])
def test_one_stray_stamp_does_not_change_the_estimated_settings(tmp_path, stray, received):
    places = np.random.default_rng(0).normal([(n / 10, 0) for n in range(60)], 0.05)
    stamps = range(40 * S, 46 * S, 100 * MS)
    entries = [("/people", t - 38 * S, poses(t, "map", [at])) for t, at in zip(stamps, places)]
    clean = open_input(write_bag(tmp_path / "clean", entries), None).survey()
    entries.append(("/people", received, poses(stray, "map")))
    recording = open_input(write_bag(tmp_path / "in", entries), None)
    spoilt = recording.survey()
    assert spoilt.values == clean.values and "sensors.people.noise" in clean.values
    assert recording.drops == {STRAY: 1} or "check their stamps" in spoilt.warnings[0]


def test_a_message_with_an_unknown_size_is_tracked(tmp_path):
    scan = Scan("", 0, np.ones((1, 2)), sizes=np.array([[0.5, 0.5, -1.0]]))
    stamped = (replace(scan, stamp=stamp) for stamp in range(S, 3 * S, 100 * MS))
    entries = [
        ("/sensor_1/detections", s.stamp, sensor_messages(build, "detection3d_array", s, "map")[1])
        for s in stamped
    ]
    *_, tracks = Tracker().run(open_input(write_bag(tmp_path / "in", entries), None).scans())
    assert tracks.sizes.tolist() == [[0.5, 0.5, 0]]


@pytest.mark.parametrize("delay", [0, 350 * MS, 750 * MS])
def test_a_slow_sensors_last_scans_of_a_lap_stay_in_that_lap(tmp_path, delay):
    stamps = range(S, 5 * S, 100 * MS)
    entries = [
        (f"/{name}/detections", 100 * S + lap * 4 * S + stamp + late, poses(stamp, "map"))
        for lap in range(3)
        for name, late in (("prompt", 0), ("slow", delay))
        for stamp in stamps
    ]
    recording = open_input(write_bag(tmp_path / "in", entries), None)
    found = [(each.end, len(each.scans), each.follows_restart) for each in recording.rounds()]
    assert found == [(stamp, 2, lap > 0 and stamp == S) for lap in range(3) for stamp in stamps]
    assert not recording.drops
