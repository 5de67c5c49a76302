"""What planners get from a real node: the followed person, the people and the grid."""

import runpy
from pathlib import Path

import numpy as np
from rig import SECOND, START, build, configured, scan_of

from plmb_tracker.inputs.definitions import MESSAGE_TYPES, TF_TYPE
from plmb_tracker.models.poses import Pose
from plmb_tracker.outputs.encode import scan_message
from plmb_tracker.outputs.following import POSE_TYPE
from plmb_tracker.outputs.occupancy import OCCUPANCY_TYPE, OCCUPIED
from plmb_tracker.outputs.people import PEOPLE_TYPE
from plmb_tracker.outputs.sensor_messages import laser_message, pose_transform
from plmb_tracker.ros.startup.node_plan import searching_node
from plmb_tracker.ros.topics import STATIC_TF_QOS
from plmb_tracker.times import stamp_of

RAYCAST = runpy.run_path(str(Path(__file__).parents[1] / "detectors" / "raycast.py"))
Box, LASER, PERIOD = RAYCAST["Box"], RAYCAST["Sensor"](), SECOND // 10
WALLS = [Box(9, 0, 0.2, 30), Box(-4, 0, 0.2, 30), Box(0, 12, 30, 0.2), Box(0, -12, 30, 0.2)]
PILLAR = Box(2.5, 1.8, 0.5, 1.9)  # Its shadow is 3.6 m of the first way, and a stride takes 0.6.
# The times, x and y of each one's way. The first is chosen, and vanishes when that way ends.
WAYS = [
    [(0, 4, -5), (14, 4, 9)],
    [(0, 4.8, 4), (9, 4.8, -5), (99, 4.8, -5)],
    [(0, 1, 5), (4, 1, 1), (7, 3.2, -1), (10, 3.2, -4), (12, 2, -1), (99, 2, -1)],
]


def place_on(way, seconds):
    times, xs, ys = np.transpose(way)
    return np.array([np.interp(seconds, times, xs), np.interp(seconds, times, ys)])


def walker_on(way, seconds):
    here = place_on(way, seconds)
    x, y = place_on(way, seconds + 0.1) - here
    walked = seconds * bool(x or y)
    return RAYCAST["person"](*here, np.arctan2(y, x), walked) * (0 <= seconds < way[-1][0])


def follow(rig, name, value):
    from rcl_interfaces.srv import SetParameters
    from rclpy.parameter import Parameter

    given = [Parameter("output.follow", value=value).to_parameter_msg()]
    return rig.call(SetParameters, f"{name}/set_parameters", parameters=given).results[0]


def chosen(rig, name):
    from rcl_interfaces.srv import GetParameters

    answer = rig.call(GetParameters, f"{name}/get_parameters", names=["output.follow"])
    return answer.values[0].string_value


def test_with_a_laser_and_no_file_one_person_is_followed_until_they_are_gone(
    optional_messages, rig
):
    tracks, poses = rig.listen("tracks"), rig.listen("followed", POSE_TYPE)
    links, grids = rig.listen("/tf", TF_TYPE), rig.listen("occupancy", OCCUPANCY_TYPE)
    people = rig.listen("people", PEOPLE_TYPE)
    mounts = [
        pose_transform(build, 0, *frames, Pose.from_angles([0, 0, yaw]))
        for *frames, yaw in (("odom", "base_link", 0.0), ("base_link", "laser", np.pi))
    ]
    rig.publisher("/tf_static", TF_TYPE, STATIC_TF_QOS, 0).publish(
        build(TF_TYPE, transforms=mounts)
    )
    scans = rig.publisher("scan", MESSAGE_TYPES["laser_scan"], subscribers=0)
    rig.processes.start(searching_node(None, "", use_sim_time=True))
    rig.publisher("/clock", "rosgraph_msgs/msg/Clock")
    rng, angles = np.random.default_rng(0), np.radians(np.arange(-180, 180, LASER.step))
    stamps = iter(range(START, START + 10**4 * PERIOD, PERIOD))

    def sweep(seconds):
        stamp, solids = next(stamps), [part for way in WAYS for part in walker_on(way, seconds)]
        origin, flat = np.array([0, 0, LASER.height]), RAYCAST["flat"]
        ranges = LASER.ranges(origin, np.pi, [*WALLS, PILLAR, *solids], flat, rng)
        rig.set_clock(stamp)
        scans.publish(laser_message(build, build.header(stamp, "laser"), angles, ranges, 20.0))
        return stamp

    while not (len(tracks) > 20 and tracks[-1].header.frame_id == "odom"):
        began = sweep(-1) + PERIOD
        rig.spin(0.05)
    for step in range(200):
        sweep(step / 10)
        if step == 25:
            assert follow(rig, "tracker", "nearest").successful
    rig.wait(lambda: "is lost" in rig.health["tracker"].message)

    times = np.array([stamp_of(pose.header.stamp) - began for pose in poses]) / SECOND
    places = np.array([(pose.pose.position.x, pose.pose.position.y) for pose in poses])
    errors = np.hypot(*(places - [(4, t - 5) for t in times]).T)
    is_hidden = (times > 6) & (times < 11) | (times > 14)
    assert times[0] < 4 and np.diff(times).max() < 0.15 and 17.5 < times[-1] < 18.5
    assert errors[~is_hidden].max() < 0.4 and errors.max() < 1.5
    assert {pose.header.frame_id for pose in poses} == {"odom"}
    (link,) = links[-1].transforms
    assert link.child_frame_id == f"{rig.processes.namespace[1:]}/followed"
    assert 0 < stamp_of(link.header.stamp) - stamp_of(poses[-1].header.stamp) < SECOND

    walking = next(each for each in people if stamp_of(each.header.stamp) == began + 50 * PERIOD)
    (person,) = (each for each in walking.people if each.name == chosen(rig, "tracker"))
    state = person.position.x, person.position.y, person.velocity.x, person.velocity.y
    np.testing.assert_allclose([*state, person.reliability], [4, 0, 0, 1, 1], atol=0.3)
    assert len(walking.people) == 3

    info = grids[-1].info
    rows, columns = (np.reshape(grids[-1].data, (info.height, -1)) == OCCUPIED).nonzero()
    corner = complex(info.origin.position.x, info.origin.position.y)
    is_near = abs(corner + (columns + 1j * rows) * info.resolution - (2 - 1j)) < 0.6
    assert 0.15 <= is_near.sum() * info.resolution**2 < 0.6


def test_in_consensus_the_choice_is_shown_changed_and_ended_on_a_running_node(rig):
    from std_srvs.srv import Trigger

    tracks, poses = rig.listen("tracks"), rig.listen("followed", POSE_TYPE)
    own, name = rig.listen("sensor_1/followed", POSE_TYPE), "fusion_sensor_1"
    changes = {"sensor.pose": [-3, 4, 0], "output.follow": "nearest", "network.timeout": 30.0}
    rig.start(configured(mode="consensus", **changes))
    publisher = rig.publisher("sensor_1/detections")
    rig.wait_watched(name)
    stamps = iter(range(START, START + 10**4 * PERIOD, PERIOD))

    def play(condition):
        def step():
            rig.set_clock(stamp := next(stamps))
            publisher.publish(scan_message(build, scan_of("", stamp), "map"))
            return condition()

        rig.wait(step)

    for value, row in (("nearest", 1), (None, 2), ("nearest", 1)):
        value = value or tracks[-1].tracks[row].label
        assert not poses or follow(rig, name, value).successful
        play(lambda row=row: poses and round(poses[-1].pose.position.y / 5) == row)
        assert chosen(rig, name) == tracks[-1].tracks[row].label
    assert own and "names no track" in follow(rig, name, "Alice").reason

    def assert_stops():
        count = len(tracks)
        play(lambda: len(tracks) > count + 8)
        assert stamp_of(poses[-1].header.stamp) <= stamp_of(tracks[count + 2].header.stamp)

    assert follow(rig, name, "").successful
    assert_stops()
    assert follow(rig, name, "nearest").successful
    poses.clear()
    play(lambda: poses)
    assert rig.call(Trigger, "reset").success
    assert_stops()
