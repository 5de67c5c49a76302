"""Cameras and radars, as their drivers publish them."""

import numpy as np
import pytest
from samples import MS, S, as_next_scan, build, camera_info, image_boxes, mounted, wired
from scipy.spatial.transform import Rotation

from plmb_tracker import Scan, Tracker
from plmb_tracker.inputs.definitions import MESSAGE_TYPES
from plmb_tracker.inputs.intake import Intake
from plmb_tracker.outputs.encode import cloud_message, extended_message
from plmb_tracker.outputs.sensor_messages import sensor_messages
from plmb_tracker.settings import Settings

OPTICAL = "camera_optical"


def rig(frame, info=None, pitch=0.0, **sensor):
    """Return what places a sensor's message from 2 m above the origin, and the warnings so far."""
    warnings = []
    intake = Intake(Settings.from_dict({"sensor": sensor}), warnings.append)
    mount = mounted("map", frame, (0, 0, 2), pitch=pitch, optical=frame.startswith("camera"))
    intake.add_transforms(mount, True, S)
    intake.add_camera_info("/camera_info", wired(info or camera_info(frame)), S)
    return lambda kind, message: as_next_scan(intake, kind, wired(message)), warnings


def ray_to(corners, info, frame=OPTICAL, **sensor):
    place, _ = rig(frame, info, image_boxes="bearings", **sensor)
    return place("detection2d_array", image_boxes(S, frame, corners))


@pytest.mark.parametrize("model", ["pinhole", ""])
def test_a_lens_with_no_distortion_needs_no_model(model):
    scan = ray_to((510, 230, 530, 250), camera_info(OPTICAL, distortion_model=model, d=np.zeros(5)))
    assert scan.rays.bearings == pytest.approx([-np.arctan(0.5)], abs=1e-3)


@pytest.mark.parametrize(("frame", "shift"), [(OPTICAL, 0.5), ("camera_right_optical", 0.0)])
def test_a_rectified_image_of_a_stereo_pair_is_turned_by_r_and_shifted_by_tx(frame, shift):
    turn = Rotation.from_euler("xyz", [0.02, 0.1, 0.0]).as_matrix()
    p = np.array([[400.0, 0, 320, -400 * 0.5], [0, 400, 240, 0], [0, 0, 1, 0]])
    u, v, w = p @ np.append(turn @ (1.0, 0.0, 4.0), shift / 0.5)
    info = camera_info(frame, p=p.ravel(), r=turn.ravel())
    scan = ray_to(np.add([u / w, v / w] * 2, (-5, -9, 5, 9)), info, frame, image_rectified=True)
    x, y, _ = (4.0, -1.0, 2.0) - scan.sensor_position
    assert np.linalg.norm(scan.sensor_position - (0, 0, 2)) == pytest.approx(shift)
    assert scan.sensor_yaw + scan.rays.bearings == pytest.approx([np.arctan2(y, x)], abs=1e-3)


def test_fractions_of_the_image_and_negative_sizes_give_the_same_ray():
    box, info = np.array([400.0, 100, 460, 300]), camera_info(OPTICAL)
    usual = ray_to(box, info).rays
    for corners in (box / (640, 480, 640, 480), np.roll(box, 2)):
        rays = ray_to(corners, info).rays
        np.testing.assert_allclose(
            [rays.bearings, rays.elevations], [usual.bearings, usual.elevations]
        )


@pytest.mark.parametrize(
    ("scale", "padding", "is_named"),
    [((1, 1), 0, False), ((300 / 640, 300 / 480), 0, True), ((0.5, 0.5), 40, True)],
    ids=["as it is", "stretched", "letterboxed"],
)
def test_boxes_of_a_resized_image_are_named(scale, padding, is_named):
    place, warnings = rig(OPTICAL, image_boxes="bearings")
    for left in 280 - 250 * np.cos(np.arange(120) / 25):
        corners = np.array([[left, 150], [left + 50, 350]]) * scale + (0, padding)
        place("detection2d_array", image_boxes(S, OPTICAL, corners))
    assert ["if the detector resizes" in text for text in warnings] == [True] * is_named


def spatial(frame, centre, size, position):
    pose = build("geometry_msgs/msg/PoseWithCovariance", pose=build.pose(position))
    result = build("vision_msgs/msg/ObjectHypothesisWithPose", pose=pose)
    size = build.point(size, "Vector3")
    box = build("vision_msgs/msg/BoundingBox3D", center=build.pose(centre), size=size)
    found = build("vision_msgs/msg/Detection3D", results=[result], bbox=box)
    header = build.header(S, frame)
    return build(MESSAGE_TYPES["detection3d_array"], header=header, detections=[found])


@pytest.mark.parametrize("frame", [OPTICAL, "camera"])
@pytest.mark.parametrize(("depth", "z"), [(0.01, 2.5), (0.0, 1.5)], ids=["Luxonis, y up", "y down"])
def test_a_3d_box_in_pixels_has_its_position_in_the_result(frame, depth, z):
    place, warnings = rig(frame)
    scan = place("detection3d_array", spatial(frame, (250, 200, 0), (40, 130, depth), (1, 0.5, 4)))
    np.testing.assert_allclose(scan.positions, [[4, -1, z]], atol=1e-9)
    assert not scan.sizes.any() and not warnings


@pytest.mark.parametrize("box", [((250, 200, 0), (40, 130, 0.01)), ((0, 0, 0), (0.5, 1.7, 0.5))])
def test_a_detection_with_no_depth_is_not_put_on_the_camera(box):
    place, warnings = rig(OPTICAL)
    assert np.isnan(place("detection3d_array", spatial(OPTICAL, *box, (0, 0, 0))).positions).all()
    assert len(warnings) == 1 and "no depth" in warnings[0]


def test_a_lasers_flat_box_is_in_metres():
    message = spatial("laser", (3, 1, 0), (0.5, 0.4, 0.01), (0, 0, 0))
    scan = rig("laser")[0]("detection3d_array", message)
    np.testing.assert_allclose([*scan.positions, *scan.sizes], [[3, 1, 2], [0.5, 0.4, 0.01]])


@pytest.mark.parametrize(
    ("xy", "zz"), [(1e6, 1e6), (9999.0, 0.0), (0.0, -1.0), (-1.0, -1.0), (np.nan, np.nan)]
)
def test_a_radar_track_is_read_by_the_entries_that_its_driver_knows(xy, zz):
    given = [0.09, xy, 0, 0.25, 0, zz]
    tracks = [
        build(
            "radar_msgs/msg/RadarTrack",
            velocity=build.point((2, 0), "Vector3"),
            position_covariance=given,
            velocity_covariance=given,
            classification=number,
        )
        for number in (32000, 32001, 32007)
    ]
    message = build(MESSAGE_TYPES["radar_tracks"], header=build.header(S, "radar"), tracks=tracks)
    scan = rig("radar", pitch=np.pi / 2, noise=0.1, doppler_noise=1.0)[0]("radar_tracks", message)
    np.testing.assert_allclose(scan.covariances[0], np.diag([0.01, 0.25, 0.09]), atol=1e-6)
    np.testing.assert_allclose(scan.velocity_covariances[0], np.diag([1, 0.25, 0.09]), atol=1e-6)
    assert scan.categories.tolist() == ["", "car", "pedestrian"]


@pytest.mark.parametrize("kind", ["detected_objects", "detection3d_array", "scan"])
@pytest.mark.parametrize("zz", [0.0, -1.0, np.nan])
def test_a_covariance_without_z_has_the_sensors_noise_there(kind, zz):
    scan = Scan("", S, np.ones((1, 3)), covariances=np.diag([0.04, 0.04, zz])[None])
    placed = rig("lidar", noise=0.3)[0](kind, sensor_messages(build, kind, scan, "map")[1])
    np.testing.assert_allclose(placed.covariances[0], np.diag([0.04, 0.04, 0.09]))


@pytest.mark.parametrize("mode", ["sequential", "centralized", "consensus"])
@pytest.mark.parametrize("speeds", [{"range_rates": np.ones(1)}, {"velocities": np.ones((1, 2))}])
def test_a_scan_whose_detections_are_all_dropped_is_an_empty_one(mode, speeds):
    tracker = Tracker({"mode": mode})
    places = [[5.0, 0.0]] * 9 + [[np.nan, np.nan]] + [[5.0, 0.0]] * 5
    scans = [
        Scan("sensor_1", S + k * 100 * MS, np.array([p]), **speeds) for k, p in enumerate(places)
    ]
    assert len(list(tracker.run(scans))) == 15 and tracker.drops == {"bad detections": 1}


@pytest.mark.parametrize("kind", ["radar_scan", "point_cloud2", "extended_scan"])
@pytest.mark.parametrize("frame", ["radar", "base_link", "map"])
def test_a_radar_is_at_the_origin_of_its_own_frame_also_if_that_is_the_world(kind, frame):
    seen = Scan("", S, np.array([[3.0, 4.0]]), range_rates=np.ones(1))
    intake = Intake(Settings.from_dict({"frame": frame}), pytest.fail)
    scan = as_next_scan(intake, kind, sensor_messages(build, kind, seen, frame)[1])
    place = None if scan.sensor_position is None else scan.sensor_position.tolist()
    assert place == (None if frame == "map" else [0, 0, 0])


def test_a_radar_return_with_no_range_costs_only_itself():
    place, scans = rig("radar")[0], []
    for step in range(15):
        distance = np.nan if step in (0, 10) else 5 + step / 10
        returns = [build("radar_msgs/msg/RadarReturn", range=distance, doppler_velocity=1.0)]
        header = build.header(S + step * 100 * MS, "radar")
        message = build(MESSAGE_TYPES["radar_scan"], header=header, returns=returns)
        scans.append(place("radar_scan", message))
    tracker = Tracker()
    *_, tracks = tracker.run(scans)
    np.testing.assert_allclose(tracks.positions, [[6.4, 0]], atol=0.1)
    assert tracker.drops == {"bad detections": 2}


def test_a_radars_cloud_is_clustered_around_a_bad_return_and_a_players_scan_is_not():
    rng, header = np.random.default_rng(0), build.header(S, "radar")
    (cloud, _), (played, _) = rig("radar"), rig("radar")
    for step in range(10):
        rows = rng.normal((4 + 0.1 * step, 0, 0, 1), 0.1, (9, 4))
        rows[0, 0] = np.inf
        joined = cloud("point_cloud2", cloud_message(build, header, (*"xyz", "doppler"), rows))
        scan = Scan("", S, rows[:, :3], range_rates=rows[:, 3])
        kept = played("extended_scan", extended_message(build, scan, "map", S))
    assert np.isfinite(joined.positions[:, 0]).tolist() == [True, False]
    assert len(kept.positions) == 9
