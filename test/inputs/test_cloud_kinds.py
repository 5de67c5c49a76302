"""Raw points and detections are told apart by what they show, whatever their number."""

import numpy as np
import pytest
from rooms import beams_at, returns_in_room
from samples import MS, S, build, mounted, wired

from plmb_tracker.inputs.decoding.decode import CloudKind, decode
from plmb_tracker.inputs.intake import Intake, _seen_from_sensor
from plmb_tracker.inputs.placing import Placement
from plmb_tracker.models.poses import Pose, angles_of, directions_of
from plmb_tracker.models.scan import Scan
from plmb_tracker.outputs.encode import cloud_message
from plmb_tracker.outputs.sensor_messages import sensor_messages
from plmb_tracker.settings import Settings

rng = np.random.default_rng(0)
SCAN = returns_in_room(beams_at(np.radians(np.arange(360))))
ELSEWHERE = Pose.from_angles([7, -2, 0.2, 0, 0, 1])
PIXELS = np.stack(np.meshgrid(*[np.linspace(-0.6, 0.6, 16)] * 2, [1.0]), axis=-1).reshape(-1, 3)


def downsampled(points, voxel):
    return points[np.unique(np.floor(points / voxel), axis=0, return_index=True)[1]]


def objects(count, returns, spread, height=0.0):
    centres = rng.uniform((0, 0, 0), (8, 8, 0), (count, 1, 3))
    return (centres + rng.normal(0, (spread, spread, height), (count, returns, 3))).reshape(-1, 3)


def cloud(points, names="xyz", frame="map", stamp=S):
    return wired(cloud_message(build, build.header(stamp, frame), names, points))


RAW = {
    "a scan": SCAN,
    "a scan with most beams missing": SCAN[rng.random(360) < 0.25],
    "a coarse scan of a hall": returns_in_room(beams_at(np.linspace(-3, 3, 100)), size=5),
    "a scan in another frame": ELSEWHERE.apply(SCAN),
    "a tilted scan in another frame": Pose.from_angles([0, 0, 1, 0, 0.3, 0]).apply(SCAN),
    "a downsampled scan": downsampled(ELSEWHERE.apply(SCAN), 0.1),
    "a sparse lidar": returns_in_room(
        beams_at(np.linspace(-3, 3, 90), np.radians([-3, -1, 1, 3])), size=6
    ),
    "a coarse depth image": PIXELS * rng.normal(6, 0.05, (256, 1)),
    "a downsampled depth cloud": downsampled(
        returns_in_room(beams_at(np.linspace(-0.7, 0.7, 160), np.linspace(-0.4, 0.4, 90))), 0.15
    ),
}
DETECTIONS = {
    "a few people": objects(5, 1, 0),
    "a tight crowd": objects(150, 1, 0),
    "a crowd in order of bearing": sorted(objects(100, 1, 0), key=lambda p: np.arctan2(p[1], p[0])),
    "a crowd far from the origin": objects(200, 1, 0, 0.05) + np.array([4e4, 5e4, 1]),
    "pairs of legs": objects(20, 2, 0.1),
    "a radar's returns with no Doppler": objects(8, 6, 0.12, 0.05),
    "a row of cones": np.column_stack([np.arange(40), rng.normal(2, 0.02, 40), np.zeros(40)]),
    "drones": rng.uniform(0, 5, (60, 3)),
}


@pytest.mark.parametrize("kind", ["point_cloud2", "point_cloud"])
@pytest.mark.parametrize("name", [*RAW, *DETECTIONS])
def test_a_cloud_is_raw_if_it_shows_surfaces(name, kind):
    points = np.array((RAW | DETECTIONS)[name])
    message = cloud(points)
    if kind == "point_cloud":
        message = sensor_messages(build, kind, Scan("", S, points), "map")[1]
        message.channels = []
    assert CloudKind().kind(kind, message) == ("raw_cloud" if name in RAW else kind)
    assert len(decode("raw_cloud", message).raw.points) == len(points)


def on_a_radars_grid(points, step):
    """Round the angles, as a radar does that has bins for them."""
    bearings, elevations = np.round(np.divide(angles_of(points), step)) * step
    return directions_of(bearings, elevations) * np.linalg.norm(points, axis=1, keepdims=True)


WITH_A_FIELD = {
    "a scan": (SCAN, True),
    "a sparse lidar": (RAW["a sparse lidar"], True),
    "a dense lidar with no pattern": (
        returns_in_room(beams_at(rng.uniform(-1, 1, 200), rng.uniform(-0.3, 0.3, 16))),
        True,
    ),
    "a radar along walls": (SCAN[rng.integers(0, 360, 200)] + rng.normal(0, 0.03, (200, 3)), False),
    "a radar's bins": (on_a_radars_grid(objects(3, 20, 0.15, 0.4) + 3, 0.02), False),
    "a flat radar's bins": (
        on_a_radars_grid(objects(10, 3, 0.1) + np.array([3, 0, 0]), 0.01),
        False,
    ),
    "a row of cones": (DETECTIONS["a row of cones"], False),
}


@pytest.mark.parametrize("field", ["velocity", "label"])
@pytest.mark.parametrize("name", WITH_A_FIELD)
def test_points_with_a_detectors_field_are_raw_only_if_dense_or_on_all_beams(name, field):
    points, is_raw = WITH_A_FIELD[name]
    message = cloud(np.column_stack([points, np.ones(len(points))]), [*"xyz", field])
    assert (CloudKind().kind("point_cloud2", message) == "raw_cloud") == is_raw


def test_one_odd_cloud_does_not_decide_for_good():
    for odd, usual, kind in (
        (SCAN, objects(50, 1, 0), "point_cloud2"),
        (objects(50, 1, 0), SCAN, "raw_cloud"),
    ):
        clouds = CloudKind()
        assert [clouds.kind("point_cloud2", cloud(p)) for p in (odd, usual, usual)][-1] == kind


@pytest.mark.parametrize(("configured", "count"), [("auto", 0), ("point_cloud2", 360)])
def test_a_tracker_gives_a_scans_cloud_to_the_detector_unless_told_otherwise(configured, count):
    intake = Intake(Settings.from_dict({"sensor.type": configured}), pytest.fail)
    intake.add_transforms(mounted("map", "laser", (1, 2, 0.3)), True, 0)
    (scan,) = intake.add("sensor_1", "point_cloud2", cloud(SCAN, frame="laser"), S + MS)
    assert len(scan.positions) == count


@pytest.mark.parametrize(
    "beams",
    [np.flatnonzero(rng.random(360) < 0.2), np.cumsum([2, 3, 7] * 25), [0, *range(360)]],
    ids=["four in five missing", "no two adjacent", "one twice"],
)
def test_a_flat_cloud_has_the_lasers_beam_step(beams):
    assert decode("raw_cloud", cloud(SCAN[beams])).raw.beam_step == pytest.approx(
        np.radians(1), 1e-3
    )


def test_so_has_one_in_another_frame_once_the_sensors_is_known():
    reading = decode("raw_cloud", cloud(ELSEWHERE.apply(SCAN)))
    where = Placement(Pose.from_angles([0, 0, 0]), {}, ELSEWHERE, "laser", 1.0)
    assert _seen_from_sensor(reading, where).raw.beam_step == pytest.approx(np.radians(1), 1e-3)
