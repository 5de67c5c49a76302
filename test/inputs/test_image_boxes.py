"""From a Detection2DArray and its CameraInfo to a scan, against a projection written here."""

import numpy as np
import pytest
from samples import S, as_next_scan, build, camera_info, image_boxes, mounted, wired
from scipy.spatial.transform import Rotation

from plmb_tracker.errors import InputError
from plmb_tracker.inputs.calibrations import info_topic_for
from plmb_tracker.inputs.intake import Intake
from plmb_tracker.models.scan import Scan
from plmb_tracker.outputs.encode import detections_message, full_message
from plmb_tracker.settings import Settings

FRAME, PLACE, YAW = "camera_optical", np.array([1.0, 2.0, 2.5]), 0.7
HEIGHT, RADIUS = 1.7, 0.2


def ahead(distance, bearing=0.0):
    return PLACE[:2] + distance * np.array([np.cos(YAW + bearing), np.sin(YAW + bearing)])


def box_of(spot, roll=0.0, pitch=0.2, k1=0.0, focal=400.0):
    """Return left, top, right and bottom of an upright cylinder, cut to the image."""
    turns, heights = np.meshgrid(np.linspace(0, 2 * np.pi, 60), np.linspace(0, HEIGHT, 20))
    skin = np.column_stack(
        [RADIUS * np.cos(turns.ravel()), RADIUS * np.sin(turns.ravel()), heights.ravel()]
    )
    body = Rotation.from_euler("xyz", [roll, pitch, YAW]).inv()
    forward, left, up = body.apply(skin + np.append(spot, 0) - PLACE).T
    ideal = np.column_stack([-left / forward, -up / forward])
    pixels = focal * ideal * (1 + k1 * (ideal**2).sum(axis=1, keepdims=True)) + np.array([320, 240])
    return np.clip([pixels.min(axis=0), pixels.max(axis=0)], 0, (640, 480)).ravel()


def camera(info=None, roll=0.0, pitch=0.2, frame=FRAME, optical=True, **sensor):
    warnings = []
    intake = Intake(Settings.from_dict({"sensor": sensor}), warnings.append)
    intake.add_transforms(mounted("map", frame, PLACE, roll, pitch, YAW, optical), True, S)
    intake.add_camera_info("/sensor_1/camera_info", wired(info or camera_info(frame)), S)
    return intake, warnings


def seen(intake, *corners, frame=FRAME):
    return as_next_scan(intake, "detection2d_array", wired(image_boxes(S, frame, *corners)))


@pytest.mark.parametrize("roll", [0.0, np.pi / 2, np.pi], ids=["upright", "on its side", "hanging"])
def test_a_box_is_a_ray_through_the_middle_however_the_camera_is_mounted(roll):
    intake, _ = camera(camera_info(FRAME, d=[-0.25, 0, 0, 0, 0]), roll, image_boxes="bearings")
    scan = seen(
        intake, box_of(ahead(6, 0.45), roll, k1=-0.25), box_of(ahead(12, -0.3), roll, k1=-0.25)
    )
    np.testing.assert_allclose([*scan.sensor_position, scan.sensor_yaw], [*PLACE, YAW])
    np.testing.assert_allclose(scan.rays.bearings, [0.45, -0.3], atol=0.004)
    np.testing.assert_allclose(scan.rays.elevations, np.arctan2(-1.65, [6, 12]), atol=0.008)
    assert (scan.rays.scores.tolist(), scan.rays.categories.tolist()) == ([0.8] * 2, ["person"] * 2)
    assert not len(scan.positions)


@pytest.mark.parametrize("roll", [0.0, np.pi / 2, np.pi], ids=["upright", "on its side", "hanging"])
def test_a_lone_camera_puts_each_box_on_the_ground(roll):
    intake, _ = camera(camera_info(FRAME, d=[-0.25, 0, 0, 0, 0]), roll)
    scan = seen(intake, box_of(ahead(6, 0.3), roll, k1=-0.25), box_of(ahead(12), roll, k1=-0.25))
    np.testing.assert_allclose(scan.positions[:, :2], [ahead(6, 0.3), ahead(12)], atol=0.08)
    np.testing.assert_allclose(scan.positions[:, 2], HEIGHT / 2, atol=0.05)
    np.testing.assert_allclose(scan.sizes, [[2 * RADIUS, 2 * RADIUS, HEIGHT]] * 2, atol=0.16)
    assert scan.rays is None and scan.categories.tolist() == ["person"] * 2


@pytest.mark.parametrize("distance", [5, 15])
def test_a_foots_covariance_is_that_of_noisy_edges_and_a_rocking_camera(distance):
    rng, spot, (intake, _) = np.random.default_rng(0), ahead(distance, 0.1), camera()
    boxes = np.array([box_of(spot, pitch=rng.normal(0.2, 0.01)) for _ in range(400)])
    extents = np.tile(boxes[:, 2:] - boxes[:, :2], 2)
    scan = seen(intake, *rng.normal(boxes, 0.05 * extents))
    errors = scan.positions[:, :2] - spot
    squares = np.einsum("ni,nij,nj->n", errors, np.linalg.inv(scan.covariances[:, :2, :2]), errors)
    assert len(errors) == 400 and 1.0 < squares.mean() < 2.6


def test_a_cut_box_and_one_above_the_horizon_give_what_they_can():
    intake, _ = camera()
    whole, foot_cut, side_cut = box_of(ahead(6)), box_of(ahead(2)), box_of(ahead(6, 0.69))
    top_cut, in_the_air = (300, 0, 340, 300), (300, 50, 340, 120)
    assert (foot_cut[3], side_cut[0]) == (480, 0)
    scan = seen(intake, whole, top_cut, foot_cut, side_cut, in_the_air)
    assert (scan.sizes[:, 2] > 0).tolist() == [True, False]
    assert np.isnan(scan.rays.elevations).tolist() == [True, False, False]
    assert scan.rays.elevations[2] > 0
    miss, deviations = abs(scan.rays.bearings[1] - 0.69), scan.rays.deviations[:, 0]
    assert deviations[2] < 0.01 < miss < 2 * deviations[1]


def test_a_camera_that_saw_nothing_still_looked():
    scan = seen(camera(image_boxes="bearings")[0])
    assert (len(scan.rays.bearings), scan.sensor_yaw) == (0, pytest.approx(YAW))
    assert len(seen(camera()[0]).positions) == 0


def test_one_of_several_sensors_gives_bearings():
    intake = Intake(Settings.from_dict({"sensor_names": ["sensor_1", "laser"]}), pytest.fail)
    intake.add_transforms(mounted("map", FRAME, PLACE, 0, 0.2, YAW, optical=True), True, S)
    intake.add_camera_info("/any", camera_info(FRAME), S)
    assert len(seen(intake, box_of(ahead(6))).rays.bearings) == 1


def test_the_rectified_image_binning_and_a_region_each_give_the_same_ray():
    spot, lens = ahead(6, 0.4), {"d": [-0.25, 0, 0, 0, 0]}
    raw = box_of(spot, k1=-0.25)
    rectified = camera_info(FRAME, p=[300, 0, 320, 0, 0, 300, 240, 0, 0, 0, 1, 0], **lens)
    region = build(
        "sensor_msgs/msg/RegionOfInterest", x_offset=60, y_offset=40, width=400, height=400
    )
    binned = camera_info(FRAME, binning_x=2, binning_y=4, roi=region, **lens)
    for info, box, is_rectified in (
        (rectified, box_of(spot, focal=300), True),
        (binned, (raw - (60, 40, 60, 40)) / (2, 4, 2, 4), False),
    ):
        intake, _ = camera(info, image_boxes="bearings", image_rectified=is_rectified)
        rays = seen(intake, box).rays
        np.testing.assert_allclose([*rays.bearings, *rays.elevations], [0.4, -0.268], atol=0.008)


@pytest.mark.parametrize(
    ("frame", "how"),
    [
        ("camera_link", {"optical": False}),
        ("camera", {"optical": True}),
        (FRAME, {"pose": [*PLACE, 0.0, 0.2, YAW]}),
    ],
)
def test_a_frame_may_be_the_cameras_body_or_optical_whatever_its_name(frame, how):
    intake, _ = camera(frame=frame, **how)
    for named in (frame, ""):
        scan = seen(intake, box_of(ahead(6, 0.3)), frame=named)
        np.testing.assert_allclose(scan.positions[0, :2], ahead(6, 0.3), atol=0.08)


@pytest.mark.parametrize(
    ("changes", "sensor", "cause"),
    [
        ({"k": np.zeros(9)}, {}, "/sensor_1/camera_info: its K is not filled"),
        ({}, {"image_rectified": True}, "its P is not filled"),
        ({"width": 0}, {}, "width and height are not filled"),
        ({"distortion_model": "kannala"}, {}, "distortion model 'kannala' is not one of"),
        ({"distortion_model": "", "d": [0.1]}, {}, "D does not fit"),
        ({}, {"camera_info": "/other"}, "no CameraInfo has come on /other"),
    ],
)
def test_a_missing_calibration_is_named_once_and_counted(changes, sensor, cause):
    intake, warnings = camera(camera_info(FRAME, **changes), **sensor)
    for stamp in (S, S + 1):
        assert intake.add("sensor_1", "detection2d_array", image_boxes(stamp, FRAME), stamp) == []
    assert intake.tick(2 * S) == []
    assert intake.drops == {"no calibration": 2}
    assert len(warnings) == 1 and cause in warnings[0]


def test_boxes_wait_for_a_calibration_that_comes_just_after_them():
    intake, warnings = camera(camera_info="/late")
    assert intake.add("sensor_1", "detection2d_array", image_boxes(S, FRAME), S) == []
    assert len(intake.add_camera_info("/late", camera_info(FRAME), S + 1)) == 1
    assert not warnings


def test_a_camera_under_the_ground_and_a_box_outside_the_image_are_warned_of():
    intake, warnings = camera(ground_z=3.0)
    rays = seen(intake, box_of(ahead(6)), (900, 100, 950, 300), (np.nan,) * 4).rays
    assert np.isnan(rays.bearings).tolist() == [False, True, True]
    assert "640 x 480" in warnings[0] and "set ground_z" in warnings[1]


def test_the_camera_info_is_found_by_frame_and_then_by_name():
    frames = {"/a/color/camera_info": "a", "/a/depth/camera_info": "a_depth", "/b/camera_info": "b"}
    infos = {topic: camera_info(frame) for topic, frame in frames.items()}
    assert info_topic_for("/yolo/boxes", "a", infos) == "/a/color/camera_info"
    assert info_topic_for("/b/yolo/boxes", "", infos) == "/b/camera_info"
    twins = {f"/{robot}/camera/camera_info": camera_info("camera") for robot in ("r1", "r2")}
    assert info_topic_for("/r2/boxes", "camera", twins) == "/r2/camera/camera_info"
    with pytest.raises(InputError, match="no CameraInfo is beside /c/boxes"):
        info_topic_for("/c/boxes", "c", infos)
    with pytest.raises(InputError, match="may be any of /a/color/camera_info, /a/depth/"):
        info_topic_for("/a/boxes", "", infos)


@pytest.mark.parametrize(("roll", "half_image"), [(0.0, 320), (np.pi / 2, 240)])
def test_the_view_is_the_width_of_the_image_in_the_worlds_plane(roll, half_image):
    scan = seen(camera(roll=roll, pitch=0.0)[0])
    assert scan.view_angle == pytest.approx(2 * np.arctan(half_image / 400))


@pytest.mark.parametrize(
    ("frame", "is_optical", "expected"),
    [
        (FRAME, True, 2 * np.arctan(320 / 400)),
        ("camera", False, 2 * np.arctan(320 / 400)),
        ("other_optical", True, 0.0),
        ("lidar", False, None),
    ],
)
def test_positions_take_the_view_of_the_camera_in_their_frame(frame, is_optical, expected):
    intake, _ = camera(camera_info(FRAME), pitch=0.0, frame=frame, optical=is_optical)
    message = detections_message(build, Scan("eye", S, np.array([[1.0, 1.0, 1.0]])), frame)
    scan = as_next_scan(intake, "detection3d_array", wired(message))
    assert scan.view_angle == pytest.approx(expected)
    played = wired(full_message(build, scan, "map"))
    assert as_next_scan(camera()[0], "full_scan", played).view_angle == scan.view_angle


def test_a_box_that_is_unturned_in_an_optical_frame_stands_upright():
    box = Scan("eye", S, np.array([[1.0, 0.0, 4.0]]), sizes=np.array([[0.5, 1.7, 0.4]]))
    message = wired(detections_message(build, box, FRAME))
    assert as_next_scan(camera()[0], "detection3d_array", message).sizes.tolist() == [
        [0.5, 0.4, 1.7]
    ]
