"""Which of a robot's topics are its sensors. They are given as a node could, with no bag."""

import subprocess
import sys

import numpy as np
import pytest
from rooms import beams_at, ranges_with_walker, returns_in_room
from samples import MS, S, build, camera_info, image_boxes, mounted, odometry, poses, tf

from plmb_tracker.autoconfig.choice import Choice, NoSensorError
from plmb_tracker.autoconfig.topics import Topic
from plmb_tracker.models.poses import Pose
from plmb_tracker.models.scan import Scan
from plmb_tracker.outputs.encode import cloud_message
from plmb_tracker.outputs.sensor_messages import laser_message, sensor_messages
from plmb_tracker.settings import Settings

STAMPS = range(S, 2 * S + 200 * MS, 100 * MS)
ANGLES = np.radians(np.arange(-120, 121))
BEAMS = beams_at(ANGLES)
IN_BASE, IN_ODOM = (
    Pose.from_angles([0.2, 0, 0.3, 0, 0, 0]),
    Pose.from_angles([3.2, 1, 0.3, 0, 0, 0]),
)
MOUNTS = [
    mounted("base_link", name, (0.2, 0, 0.3)) for name in ("laser", "alias", "rear", "camera")
]
TF = {"/tf_static": MOUNTS, "/tf": [tf(t, "odom", "base_link", (3, 1)) for t in STAMPS]}


class Heard:
    name = "the graph"

    def __init__(self, messages):
        self._messages = messages
        self.topics = {Topic(name, m[0].__msgtype__): len(m) for name, m in messages.items()}

    def messages(self, topics):
        return ((S, topic, message) for topic in topics for message in self._messages[topic.name])


def chosen(messages):
    choice = Choice(Heard(messages), Settings(), pytest.fail)
    choice.choose_sensors()
    choice.place_sensors()
    return choice, choice.settings


def used(messages):
    return " ".join(topic.name for topic in chosen(TF | messages)[0].topics)


def walker(t):
    return np.array([[2.0, t / S - 1, 0.0]])


def ranges(t, seed=0):
    return ranges_with_walker(BEAMS, walker(t)[0, :2], seed=t + seed)


def returns(t, seed=0):
    return BEAMS * ranges(t, seed)[:, None]


def scans(frame="laser", seed=0):
    return [
        laser_message(build, build.header(t, frame), ANGLES, ranges(t, seed), 9.0) for t in STAMPS
    ]


def clouds(frame, points, late=0):
    return [cloud_message(build, build.header(t + late, frame), "xyz", points(t)) for t in STAMPS]


def markers(frame, points, late=0):
    drawn = (Scan("", t + late, points(t)) for t in STAMPS)
    return [sensor_messages(build, "marker_array", scan, frame)[1] for scan in drawn]


def lidar(t):
    return returns_in_room(beams_at(ANGLES[::2], np.radians([-9, -3, 3, 9])), seed=t)


def top_ring(t):
    points = lidar(t)
    ranges = np.linalg.norm(points, axis=1)
    return ranges[points[:, 2] > np.sin(np.radians(8)) * ranges]


def pose_graph(t):
    return np.array([[n, 0.0, 0.0] for n in range(1 + (t - S) // (200 * MS))])


def pose_arrays(frame, points, late=0):
    return [poses(t + late, frame, points(t)) for t in STAMPS]


def measured(t, seed=0):
    return walker(t) + np.random.default_rng(t + seed).normal(0, 0.02, 3)


def particles(t):
    return np.random.default_rng(t).normal((3, 1, 0), (0.05, 0.05, 0), (100, 3))


def plan(step, count):
    return lambda t: np.array([[step * n, t / S / 50 * n, 0] for n in range(1, count)])


def scan_of(points, frame, late=0):
    """Each beam has the level range of the nearest point, as when scans are merged or projected."""
    messages = []
    for t in STAMPS:
        x, y, _ = points(t).T
        nearest, angles = np.full(301, np.inf), np.linspace(-np.pi, np.pi, 301)
        beams = np.rint((np.arctan2(y, x) + np.pi) / (angles[1] - angles[0])).astype(int)
        np.minimum.at(nearest, beams, np.hypot(x, y))
        messages.append(laser_message(build, build.header(t + late, frame), angles, nearest, 9.0))
    return messages


def smoothed(t):
    return np.convolve(ranges(t), [0.25, 0.5, 0.25], "same")


COPY, EMPTY, USED = "a copy of what is on /scan", "/scan sees empty space", ""
BESIDE_A_LASER = {
    "its projection": (clouds("laser", returns), COPY),
    "that in odom": (clouds("odom", lambda t: IN_ODOM.apply(returns(t)), 7 * MS), COPY),
    "that of a filtered copy": (
        clouds("base_link", lambda t: IN_BASE.apply(returns(t)[50:])),
        COPY,
    ),
    "that in a second frame of the laser": (clouds("alias", returns, 7 * MS), COPY),
    "too few returns to show walls": (clouds("laser", lambda t: returns(t)[::19], MS), COPY),
    "a smoothed part of it": (
        [
            laser_message(build, build.header(t, "laser"), ANGLES[9:], smoothed(t)[9:], 9.0)
            for t in STAMPS
        ],
        COPY,
    ),
    "a second laser in the same place": (scans("rear", seed=1), USED),
    "its cloud": (clouds("rear", lambda t: returns(t, seed=1)), USED),
    "a lidar": (clouds("camera", lidar), USED),
    "a lidar that reports in the robot's frame": (
        clouds("base_link", lambda t: IN_BASE.apply(lidar(t))),
        USED,
    ),
    "a mapper's cloud": (clouds("odom", lambda t: lidar(S), MS), "never change"),
    "a map that is sent once": (clouds("odom", lidar)[:1], "a single message"),
    "a pose graph": (markers("odom", pose_graph), "never change"),
    "a collision monitor's points": (markers("laser", returns), "lines or surfaces"),
    "markers that show nothing": (markers("odom", lambda t: np.empty((0, 3))), "no solid marker"),
    "a goal ahead": (markers("base_link", lambda t: np.array([[0.9, t / S / 9, 0]])), EMPTY),
    "particles": (pose_arrays("odom", particles), "in a heap"),
    "a local plan": (pose_arrays("base_link", plan(0.1, 9)), "small steps"),
    "a coarse plan": (pose_arrays("base_link", plan(0.35, 7)), EMPTY),
    "a detector's markers": (markers("odom", lambda t: IN_ODOM.apply(measured(t))), USED),
    "a detector's cloud": (clouds("laser", measured), USED),
    "a leg detector": (pose_arrays("laser", measured), USED),
    "a camera's detector": (markers("camera", measured, 3 * MS), USED),
    "one that sees behind the laser": (markers("base_link", lambda t: -measured(t)), USED),
    "one that sees what flies": (markers("base_link", lambda t: measured(t)[:, [1, 1, 0]]), USED),
}


@pytest.mark.parametrize("name", BESIDE_A_LASER)
def test_beside_a_laser_all_is_used_but_a_copy_or_a_drawing(name):
    other, cause = BESIDE_A_LASER[name]
    choice, _ = chosen(TF | {"/scan": scans(), "/other": other})
    assert [topic.name for topic in choice.topics] == ["/other"] * (not cause) + ["/scan"]
    left = [note for note in choice.notes if note.startswith("not using /other: ")]
    assert [cause in note for note in left] == [True] * bool(cause)


@pytest.mark.parametrize("topic", ["/clearpath/scan", "/map/scan", "/goal/footprint/particles"])
def test_a_name_is_no_reason_to_leave_a_topic_out(topic):
    assert used({topic: scans(), "/z": scans("rear", seed=1)}) == f"{topic} /z"
    _, settings = chosen({topic: scans(), "/clearpath/odom": ODOM["/odom"]})
    assert settings.of_sensors[0].odom_topic == "/clearpath/odom"


@pytest.mark.parametrize("frame", ["laser", "alias"])
def test_a_lidars_cloud_is_kept_and_not_a_ring_or_a_slice_of_it(frame):
    points = {"/points": clouds("laser", lidar)}
    top = [
        laser_message(build, build.header(t, frame), ANGLES[::2], top_ring(t), 9.0) for t in STAMPS
    ]
    assert used(points | {"/a_ring": top}) == "/points"
    assert used(points | {"/a_slice": scan_of(lidar, frame, 7 * MS)}) == "/points"


@pytest.mark.parametrize("frame", ["base_link", "merged"])
def test_two_lasers_are_kept_and_not_the_scan_that_is_merged_from_them(frame):
    back = Pose.from_angles([-0.2, 0, 0.3, 0, 0, np.pi])
    mounts = [
        mounted("base_link", "back", (-0.2, 0, 0.3), yaw=np.pi),
        mounted("base_link", "merged", (0, 0, 0)),
    ]

    def both(t):
        return np.vstack([IN_BASE.apply(returns(t)), back.apply(returns(t, seed=1))])

    topics = {"/all": scan_of(both, frame, 7 * MS), "/b": scans("back", seed=1), "/f": scans()}
    choice, _ = chosen(TF | {"/tf_static": MOUNTS + mounts} | topics)
    assert [topic.name for topic in choice.topics] == ["/b", "/f"]
    assert "not using /all: a copy of what is on /b and /f" in choice.notes


def test_of_topics_of_detections_only_those_with_anothers_numbers_are_left_out():
    people = {"/people": pose_arrays("camera", measured)}
    drawn = markers("odom", lambda t: IN_ODOM.apply(measured(t)), 7 * MS)
    assert used(people | {"/drawn": drawn}) == "/people"
    assert used(people | {"/relayed": people["/people"]}) == "/people"
    more = markers("camera", lambda t: np.vstack([measured(t), -measured(t)]))
    assert used(people | {"/more": more}) == "/more"
    second = markers("camera", lambda t: measured(t, seed=1))
    assert used(people | {"/second": second}) == "/people /second"
    ideal = pose_arrays("odom", lambda t: np.sin(walker(t)))
    assert used({"/a": ideal, "/b": ideal}) == "/a /b"


def test_a_copy_is_found_though_nobody_is_in_view_at_first():
    nobody = range(2 * S, 10 * S, 100 * MS)
    seen = [(t, np.empty((0, 3))) for t in nobody] + [(t + 9 * S, measured(t)) for t in STAMPS]
    arrays = [poses(t, "camera", points) for t, points in seen]
    drawn = [sensor_messages(build, "marker_array", Scan("", *each), "camera")[1] for each in seen]
    assert used({"/people": arrays, "/drawn": drawn}) == "/people"
    assert used({"/scan": scans(), "/drawn": drawn}) == "/drawn /scan"


@pytest.mark.parametrize(
    ("frame", "late", "count", "expected"),
    [
        ("camera", 0, 2, "/people"),
        ("camera", 0, 1, "/boxes /people"),
        ("camera", MS, 2, "/boxes /people"),
        ("base_link", 0, 2, "/boxes /people"),
    ],
    ids=["each box has depth", "one lacks it", "other images", "perhaps another sensor"],
)
def test_boxes_are_left_out_only_if_they_all_come_with_depth_too(frame, late, count, expected):
    boxes = [image_boxes(t, "camera", (300, 200, 340, 340), (9, 9, 50, 90)) for t in STAMPS]
    people = pose_arrays(frame, lambda t: np.vstack([measured(t), 2 * measured(t)])[:count], late)
    assert used({"/boxes": boxes, "/info": [camera_info("camera")], "/people": people}) == expected


@pytest.mark.parametrize(("shift", "expected"), [(1, "/all"), (60, "/all /some")])
def test_boxes_that_follow_another_topics_in_the_same_images_are_a_copy(shift, expected):
    box = np.array([300, 200, 340, 340])
    topics = {
        "/all": [image_boxes(t, "camera", box, (9, 9, 50, 90)) for t in STAMPS],
        "/some": [image_boxes(t, "camera", box + shift) for t in STAMPS],
    }
    assert used(topics | {"/info": [camera_info("camera")]}) == expected
    for number, (whole, part) in enumerate(zip(*topics.values()), 1):
        for message in (whole, part):
            message.detections[0].results[0].hypothesis.score = number / 20
    assert used(topics | {"/info": [camera_info("camera")]}) == "/all"


def test_a_topic_of_a_type_that_may_hold_targets_is_named():
    heard = Heard(TF | {"/scan": scans()})
    kinds = {"/acme": "acme_msgs/msg/People", "/cmd_vel": "geometry_msgs/msg/Twist"}
    kinds |= {"/people": "people_msgs/msg/People", "/tracks": "plmb_tracker/msg/TrackArray"}
    heard.topics |= {Topic(*topic): 9 for topic in kinds.items()}
    choice = Choice(heard, Settings(), pytest.fail)
    choice.choose_sensors()
    (note,) = (note for note in choice.notes if note.startswith("not using"))
    assert "/acme: acme_msgs/msg/People is no input type" in note and "NAME.fields" in note


def test_a_newcomer_that_tf_does_not_join_to_a_running_sensor_does_not_displace_it():
    heard = Heard({"/scan": scans(), "/people": pose_arrays("camera", measured)})
    choice = Choice(heard, Settings(), pytest.fail)
    choice.choose_sensors([topic for topic in heard.topics if topic.name == "/scan"])
    assert (choice.settings.frame, choice.settings.sensor_names) == ("laser", ("scan",))


def test_a_laser_whose_frame_tf_lacks_is_told_so_and_not_that_odometry_is_missing():
    warnings = []
    choice = Choice(Heard(TF | {"/scan": scans("r/gpu_laser")}), Settings(), warnings.append)
    choice.choose_sensors()
    choice.place_sensors()
    (warning,) = warnings
    assert "'r/gpu_laser' to 'odom': tf has no such frame, but it has 'laser'" in warning
    assert "no odometry" not in " ".join(choice.notes)
    assert used({"/a": pose_arrays("stray", measured), "/scan": scans()}) == "/scan"


def test_of_two_clouds_of_one_lidar_that_in_its_own_frame_is_used():
    moved = clouds("base_link", lambda t: IN_BASE.apply(lidar(t)))
    assert used({"/filtered": moved, "/points": clouds("laser", lidar)}) == "/points"


def test_markers_alone_are_a_sensor_unless_they_are_a_map_that_grows():
    assert used({"/people": markers("laser", walker, 3 * MS)}) == "/people"
    assert used({"/still": markers("laser", lambda t: walker(S))}) == "/still"
    with pytest.raises(NoSensorError, match="/graph: a drawing"):
        used({"/graph": markers("odom", pose_graph)})


@pytest.mark.parametrize(
    ("sign", "kind"),
    [("tracks", "TrackArray"), ("team", "Announcement"), ("sensor_clocks", "SensorClock")],
)
def test_a_trackers_own_output_is_known_by_a_topic_beside_it(sign, kind):
    moving = {"/r1/moving_points": clouds("laser", walker)}
    beside = [build(f"plmb_tracker/msg/{kind}")]
    assert used(moving | {f"/r2/{sign}": beside}) == "/r1/moving_points"
    with pytest.raises(NoSensorError, match="moving_points: a tracker's own output"):
        used(moving | {f"/r1/{sign}": beside})


def test_the_lasers_of_two_like_robots_are_two_sensors():
    own = TF | {"/scan": scans(), "/tf_static": [*MOUNTS, mounted("map", "odom", (0, 0, 0))]}
    _, settings = chosen({f"/{robot}{t}": m for robot in "ab" for t, m in own.items()})
    assert [sensor.tf_topic for sensor in settings.of_sensors] == ["/a/tf", "/b/tf"]


def test_frames_that_take_turns_on_a_topic_are_a_sensor_each():
    both = [scan for pair in zip(scans(), scans("rear", seed=1)) for scan in pair]
    choice, settings = chosen(TF | {"/scan": both, "/scan_filtered": both})
    assert settings.sensor_names == ("scan_laser", "scan_rear")
    assert [(s.topic, s.only_frame) for s in settings.of_sensors] == [
        ("/scan", "laser"),
        ("/scan", "rear"),
    ]
    assert "not using /scan_filtered in rear: a copy of what is on /scan in rear" in choice.notes
    assert chosen(TF | {"/scan": scans() + scans("rear")})[1].sensor_names == ("scan",)


ODOM = {"/odom": [odometry(t, (3, 1)) for t in STAMPS]}
TO_MAP = [tf(t, "map", "odom") for t in STAMPS]


@pytest.mark.parametrize(
    ("topics", "frame", "odom_topics"),
    [
        ({"/tf_static": MOUNTS}, "odom", ["/odom"]),
        ({"/tf_static": MOUNTS, "/tf": TO_MAP}, "map", ["/odom"]),
        ({"/tf_static": MOUNTS, "/scan_2": scans("rear", seed=1)}, "odom", ["/odom"] * 2),
        ({"/tf_static": MOUNTS, "/a/odom": ODOM["/odom"]}, "odom", ["/odom"]),
        (TF, "odom", [""]),
        ({"/tf_static": MOUNTS, "/tf": [tf(S, "arena", "base_link")]}, "arena", [""]),
        ({"/scan_2": scans("rear")}, "odom", ["/odom"]),
        ({"/tf": TF["/tf"]}, "odom", ["/odom"]),
        ({"/tf_static": [mounted("world", "laser", (0, 0, 0))]}, "world", [""]),
        ({"/scan": pose_arrays("laser", measured)}, "laser", [""]),
    ],
    ids=[
        "no link",
        "a map above",
        "two lasers",
        "two topics",
        "tf has it",
        "motion capture",
        "no tf",
        "no mount",
        "a fixed laser watches a robot",
        "detections that may be of a robot",
    ],
)
def test_odometry_is_used_only_where_tf_gives_no_fixed_frame(topics, frame, odom_topics):
    _, settings = chosen({"/scan": scans()} | ODOM | topics)
    assert (settings.frame, [s.odom_topic for s in settings.of_sensors]) == (frame, odom_topics)


def test_choosing_needs_neither_rosbags_nor_ros():
    code = "import sys, plmb_tracker.autoconfig.choice, plmb_tracker.autoconfig.survey\n"
    code += "assert not {'rosbags', 'rclpy', 'lz4'} & set(sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)
