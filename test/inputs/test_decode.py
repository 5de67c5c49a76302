import struct
from dataclasses import replace

import numpy as np
import pytest
from samples import S, build, wired

from plmb_tracker.errors import InputError
from plmb_tracker.inputs.decoding.decode import decode
from plmb_tracker.inputs.definitions import MESSAGE_TYPES, POSITION_KINDS
from plmb_tracker.inputs.intake import Intake
from plmb_tracker.models.cleaning import cleaned
from plmb_tracker.models.scan import Scan
from plmb_tracker.outputs.encode import cloud_message
from plmb_tracker.outputs.sensor_messages import sensor_messages
from plmb_tracker.settings import MAX_DETECTIONS, Settings

HEADER = build.header(5 * S, "/lidar")
SCAN = Scan(
    "sensor_1",
    5 * S,
    np.array([[3.0, 4.0, 1.0], [-2.0, 7.0, 0.0]]),
    np.array([1.0, 2.0, 0.5]),
    2.0,
    covariances=np.array([[[4.0, 1.0, 0.2], [1.0, 2.0, 0.1], [0.2, 0.1, 3.0]]] * 2),
    scores=np.array([0.5, np.nan]),
    categories=np.array(["dynamic", ""], object),
    sizes=np.array([[1.0, 2.0, 3.0], [0.0, 0.0, 0.0]]),
    range_rates=np.array([-1.5, 0.0]),
    velocities=np.array([[1.0, -2.0, 0.5], [0.0, 0.0, 0.0]]),
    velocity_covariances=np.array([[[1.0, 0.5, 0.1], [0.5, 2.0, 0.2], [0.1, 0.2, 3.0]]] * 2),
)
CARRIED = {
    "scan": "covariances scores categories sizes",
    "extended_scan": "covariances scores categories sizes range_rates velocities"
    " velocity_covariances",
    "oriented_scan": "covariances scores categories sizes range_rates velocities"
    " velocity_covariances",
    "full_scan": "covariances scores categories sizes range_rates velocities velocity_covariances",
    "detection3d_array": "covariances scores categories sizes",
    "detected_objects": "covariances scores sizes velocities velocity_covariances",
    "radar_tracks": "covariances categories sizes velocities velocity_covariances",
    "radar_scan": "range_rates",
    "marker_array": "categories sizes",
    "point_cloud2": "scores range_rates",
    "point_cloud": "scores range_rates",
}


def through(kind, scan):
    transforms, message = sensor_messages(build, kind, scan, "map")
    intake = Intake(Settings(), pytest.fail)
    intake.add_transforms(wired(transforms), False, 9 * S)
    (placed,) = intake.add(scan.sensor, kind, wired(message), 9 * S)
    return placed


@pytest.mark.parametrize("kind", POSITION_KINDS)
def test_each_type_brings_what_it_carries_to_the_world_frame(kind):
    placed = through(kind, SCAN)
    assert placed.stamp == SCAN.stamp
    for name in ["positions", "sensor_position", "sensor_yaw", *CARRIED.get(kind, "").split()]:
        if name == "categories":
            assert placed.categories.tolist() == ["dynamic", ""]
        else:
            np.testing.assert_allclose(getattr(placed, name), getattr(SCAN, name), atol=1e-5)


@pytest.mark.parametrize("kind", POSITION_KINDS)
def test_an_empty_message_is_an_empty_scan(kind):
    placed = through(kind, Scan("sensor_1", S, np.empty((0, 2)), np.array([1.0, 2.0])))
    assert (placed.stamp, placed.positions.shape) == (S, (0, 3))


@pytest.mark.parametrize("kind", ["radar_scan", "radar_tracks", "point_cloud2", "point_cloud"])
def test_doppler_that_is_all_zero_was_never_filled(kind):
    placed = through(kind, replace(SCAN, range_rates=np.zeros(2), velocities=np.zeros((2, 3))))
    assert (placed.range_rates, placed.velocities, placed.velocity_covariances) == (None,) * 3


@pytest.mark.parametrize("name", ["Doppler", "velocity", "radial_speed", "v_doppler_mps"])
def test_a_radar_cloud_is_read_by_its_drivers_name_for_doppler(name):
    rows = np.array([[np.nan, np.nan, 9.0], [1.0, 2.0, -3.0]])
    reading = decode("point_cloud2", cloud_message(build, HEADER, ("x", "y", name), rows))
    assert reading.range_rates.tolist() == [-3.0]


def test_a_radar_tracks_velocity_turns_with_the_radar():
    track = build(
        "radar_msgs/msg/RadarTrack",
        velocity=build.point((2, 0), "Vector3"),
        velocity_covariance=[4, 0, 0, 1, 0, 1],
    )
    intake = Intake(Settings.from_dict({"sensor.pose": [0, 0, np.pi / 2]}), pytest.fail)
    message = build(MESSAGE_TYPES["radar_tracks"], header=HEADER, tracks=[track])
    (scan,) = intake.add("sensor_1", "radar_tracks", message, 5 * S)
    np.testing.assert_allclose(scan.velocities, [[0, 2, 0]], atol=1e-12)
    np.testing.assert_allclose(scan.velocity_covariances[0], np.diag([1, 4, 1]), atol=1e-12)
    assert scan.sensor_velocity is None


def test_radar_angles_are_counter_clockwise_and_up():
    echo = build("radar_msgs/msg/RadarReturn", range=2, azimuth=np.pi / 2, elevation=np.pi / 6)
    reading = decode("radar_scan", build("radar_msgs/msg/RadarScan", header=HEADER, returns=[echo]))
    np.testing.assert_allclose(reading.positions, [[0, 3**0.5, 1]], atol=1e-9)
    assert reading.frame == "lidar"


def cloud(data, **changes):
    layout = (("label", 0, 4), ("y", 2, 8), ("x", 10, 7))
    fields = [
        build("sensor_msgs/msg/PointField", name=n, offset=o, datatype=t) for n, o, t in layout
    ]
    given = {"height": 2, "width": 1, "point_step": 14, "row_step": 16, "is_bigendian": True}
    data = np.frombuffer(data, np.uint8)
    return build("sensor_msgs/msg/PointCloud2", fields=fields, data=data, **given | changes)


def test_a_cloud_may_be_big_endian_padded_mixed_and_sparse():
    data = struct.pack(">Hdf2x", 1, np.nan, np.nan) + struct.pack(">Hdf2x", 7, 2.5, 1.5)
    reading = decode("point_cloud2", cloud(data))
    assert (reading.positions.tolist(), reading.categories.tolist()) == ([[1.5, 2.5, 0]], ["7"])


@pytest.mark.parametrize(
    ("kind", "message", "cause"),
    [
        ("point_cloud2", cloud(bytes(20)), "do not fit"),
        ("point_cloud2", cloud(bytes(32), point_step=0), "do not fit"),
        ("point_cloud2", cloud(bytes(16 * 60_000), height=60_000), f"over {MAX_DETECTIONS}"),
        ("scan", build(MESSAGE_TYPES["scan"], positions=[1, 2]), "positions has 2 values"),
        ("scan", build(MESSAGE_TYPES["scan"], positions=[1, 2, 3], sizes=[1]), "sizes has 1"),
        (
            "extended_scan",
            build(MESSAGE_TYPES["extended_scan"], range_rates=[1]),
            "range_rates has 1",
        ),
        (
            "extended_scan",
            build(MESSAGE_TYPES["extended_scan"], bearings=[1], ray_deviations=[1]),
            "give 2 or none",
        ),
        ("laser_scan", build(MESSAGE_TYPES["laser_scan"], ranges=[1, 2]), "fill angle_increment"),
        ("radar_scan", build(MESSAGE_TYPES["scan"]), "not the usual layout"),
    ],
)
def test_a_malformed_message_is_refused_with_its_cause(kind, message, cause):
    with pytest.raises(InputError, match=cause):
        decode(kind, message)


def hypothesis(name, score, position=(0, 0), variance=0.0):
    return build(
        "vision_msgs/msg/ObjectHypothesisWithPose",
        hypothesis=build("vision_msgs/msg/ObjectHypothesis", class_id=name, score=score),
        pose=build(
            "geometry_msgs/msg/PoseWithCovariance",
            pose=build.pose(position),
            covariance=variance * np.eye(6).ravel(),
        ),
    )


def test_detections_as_detectors_fill_them_and_a_bad_one_costs_only_itself():
    def detection(centre, *results):
        box = build("vision_msgs/msg/BoundingBox3D", center=build.pose(centre))
        return build("vision_msgs/msg/Detection3D", header=HEADER, bbox=box, results=list(results))

    detections = [
        detection((1, 1)),
        detection((0, 0), hypothesis("cat", 0.2), hypothesis("dog", 0.7, (2, 2), 4.0)),
        detection((3, 3), hypothesis("car", 87.0, variance=-1.0)),
        detection((np.nan, 4)),
        detection((5, 5), hypothesis("bus", 0.5, variance=-4.0)),
    ]
    read = decode(
        "detection3d_array", build(MESSAGE_TYPES["detection3d_array"], detections=detections)
    )
    assert (read.stamp, read.frame) == (5 * S, "lidar")
    scan = Scan("a", 0, read.positions, None, None, read.covariances, read.scores, read.categories)
    kept, rejected = cleaned(scan, 2)
    assert (kept.positions.tolist(), rejected) == ([[1, 1], [2, 2], [3, 3]], 2)
    assert kept.categories.tolist() == ["", "dog", "car"]
    assert kept.covariances[:, 0, 0].tolist() == [0, 4, 0]  # zero: the configured noise
    np.testing.assert_array_equal(kept.scores, [np.nan, 0.7, 87])


def test_markers_count_as_shapes_and_not_as_text_lines_or_deletions():
    def marker(kind, points=(), **fields):
        given = {"header": HEADER, "type": kind, "points": build.points(np.array(points))}
        return build("visualization_msgs/msg/Marker", **given | fields)

    corners = [(x, y, z) for x in (4, 6) for y in (0, 1) for z in (0, 3)]
    markers = [
        marker(1, action=2),
        marker(9, text="a label"),
        marker(4, [(0, 0), (9, 9)]),
        marker(3, pose=build.pose((1, 2))),
        marker(8, [(1, 0), (2, 0)], pose=build.pose((10, 0), np.pi / 2)),
        marker(5, corners * 3),
    ]
    reading = decode("marker_array", build(MESSAGE_TYPES["marker_array"], markers=markers))
    expected = [[1, 2, 0], [10, 1, 0], [10, 2, 0], [5, 0.5, 1.5]]
    np.testing.assert_allclose(reading.positions, expected, atol=1e-12)
    assert reading.sizes[-1].tolist() == [2, 1, 3]
