"""A tracker on a robot that drives with no odometry, against `plmb track` on the same scans."""

import numpy as np
import pytest
from rig import SECOND, START, assert_same_tracks, build
from rooms import beams_at, ranges_with_walker

from plmb_tracker.cli.main import main
from plmb_tracker.files.config_file import load_settings
from plmb_tracker.files.csv.reading import read_positions
from plmb_tracker.inputs.decoding.decode import decode
from plmb_tracker.inputs.definitions import MESSAGE_TYPES, TF_TYPE
from plmb_tracker.models.poses import Pose, xyz, xyzw
from plmb_tracker.outputs.sensor_messages import laser_message
from plmb_tracker.times import stamp_of

PERIOD, STEPS, BEHIND = SECOND // 10, 40, 4
ANGLES = np.radians(np.arange(-180, 180))
CONFIG = """/**:
  ros__parameters:
    mode: sequential
    frame: laser_at_start
    sensor: {topic: scan, tf_topic: tree, reliability: reliable}
"""


def walker(step):
    return 3.5, 0.08 * step - 1.5


def scan_at(builder, step):
    """The laser goes 4 cm along x and turns by 0.02 rad with each step."""
    beams = beams_at(ANGLES + 0.02 * step)
    ranges = ranges_with_walker(beams, walker(step), (0.04 * step, 0, 0), step)
    return laser_message(
        builder, builder.header(START + step * PERIOD, "laser"), ANGLES, ranges, 9.0
    )


def test_the_node_registers_as_the_command_does_and_shows_it(optional_messages, rig, tmp_path):
    pytest.importorskip("rosbags")
    from plmb_tracker.files.bags.writer import bag_output

    with bag_output(tmp_path / "bag") as bag:
        for step in range(STEPS):
            bag.write("/scan", START + step * PERIOD, scan_at(bag.build, step))
    (tmp_path / "own.yaml").write_text(CONFIG)
    files = [tmp_path / "bag", "--config", tmp_path / "own.yaml", "--out", tmp_path / "out.csv"]
    assert main(["track", *map(str, files)]) == 0

    tracks, transforms = rig.listen("tracks"), rig.listen("tree", TF_TYPE)
    points = rig.listen("moving_points", MESSAGE_TYPES["point_cloud2"])
    walls = rig.listen("fixed_points", MESSAGE_TYPES["point_cloud2"])
    rig.start(load_settings(tmp_path / "own.yaml").updated({"network.timeout": 60.0}))
    publisher = rig.publisher("scan", MESSAGE_TYPES["laser_scan"])
    rig.wait_watched("tracker")
    for step in range(STEPS):
        publisher.publish(scan_at(build, step))
        rig.wait(lambda step=step: len(tracks) > step - BEHIND)

    offline = read_positions(tmp_path / "out.csv")[: STEPS - BEHIND]
    assert_same_tracks(tracks, offline, atol=1e-5)
    np.testing.assert_allclose(offline[-1].positions, [walker(len(offline) - 1)], atol=0.2)

    last, end = STEPS - 1, START + (STEPS - 1) * PERIOD
    rig.wait(lambda: points and stamp_of(points[-1].header.stamp) == end)
    moving = decode("point_cloud2", points[-1]).positions[:, :2]
    assert len(moving) > 5 and points[-1].header.frame_id == "laser_at_start"
    np.testing.assert_allclose(np.linalg.norm(moving - walker(last), axis=1), 0.2, atol=0.05)
    rig.wait(lambda: walls and stamp_of(walls[-1].header.stamp) == end)
    fixed = decode("point_cloud2", walls[-1]).positions[:, :2]
    assert len(fixed) > 100 and np.linalg.norm(fixed - walker(last), axis=1).min() > 0.3
    rig.wait(lambda: transforms and stamp_of(transforms[-1].transforms[0].header.stamp) == end)
    (link,) = transforms[-1].transforms
    assert (link.header.frame_id, link.child_frame_id) == ("laser", "laser_at_start")
    start = Pose.from_quaternion(xyz(link.transform.translation), xyzw(link.transform.rotation))
    np.testing.assert_allclose(start.inverse().translation, (0.04 * last, 0, 0), atol=0.05)
