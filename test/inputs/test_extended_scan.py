import dataclasses

import numpy as np
import pytest
from samples import S, build, mounted, wired

from plmb_tracker.inputs.intake import Intake
from plmb_tracker.models.scan import Rays, Scan
from plmb_tracker.outputs.encode import oriented_message
from plmb_tracker.settings import Settings

NOTHING = np.empty((0, 3))


def received(scan, frame="map", transform=None, promise=None):
    intake = Intake(Settings(), pytest.fail)
    if transform:
        intake.add_transforms(transform, True, S)
    return intake.add(
        "sensor_1", "oriented_scan", wired(oriented_message(build, scan, frame, promise)), S
    )


def test_every_field_of_a_scan_arrives_to_the_bit():
    rng = np.random.default_rng(0)
    names = np.array(["a", ""], object)
    yaws = np.array([-3.0, np.nan])
    rays = Rays(
        np.array([4.0, -0.2]), np.array([np.nan, 0.1]), rng.random((2, 2)), rng.random(2), names
    )
    shapes = {"covariances": (2, 3, 3), "scores": 2, "sizes": (2, 3), "velocities": (2, 3)}
    shapes |= {"velocity_covariances": (2, 3, 3), "sensor_velocity": 3, "sensor_position": 3}
    given = {name: rng.random(shape) for name, shape in shapes.items()}
    given |= {"positions": rng.random((2, 3)), "range_rates": np.zeros(2), "categories": names}
    (scan,) = received(Scan("", S, sensor_yaw=0.5, rays=rays, yaws=yaws, **given), promise=S)
    np.testing.assert_allclose(scan.yaws, yaws)
    apart = {"sensor", "stamp", "sensor_yaw", "rays", "yaws", "foreground", "view_angle", "carrier"}
    assert given.keys() | apart | {"serials"} == {field.name for field in dataclasses.fields(Scan)}
    np.testing.assert_equal({name: getattr(scan, name) for name in given}, given)
    np.testing.assert_equal(vars(scan.rays), vars(rays))
    assert scan.sensor_yaw == pytest.approx(0.5)


def test_no_rays_and_empty_rays_stay_apart():
    blind, looking = Scan("", S, NOTHING), Scan("", S, NOTHING, rays=Rays(np.empty(0)))
    assert received(blind)[0].rays is None
    assert len(received(looking)[0].rays.bearings) == 0


@pytest.mark.parametrize("frame", ["camera_link", "camera_optical"])
def test_rays_in_a_tilted_frame_are_turned_to_the_world(frame):
    transform = mounted("map", frame, (1, 2, 3), 0, np.pi / 4, 1.0, optical="optical" in frame)
    rays = Rays(np.array([0.0, np.pi / 4, 0.0]), np.array([0.25, 0.0, np.nan]))
    (scan,) = received(Scan("", S, NOTHING, rays=rays), frame, transform)
    np.testing.assert_allclose([*scan.sensor_position, scan.sensor_yaw], [1, 2, 3, 1])
    # The second is (1, 1, 0) / √2, which the pitch takes to (1/2, 1/√2, -1/2).
    np.testing.assert_allclose(scan.rays.bearings, [0, np.arctan(2**0.5), 0], atol=1e-9)
    np.testing.assert_allclose(scan.rays.elevations, [0.25 - np.pi / 4, -np.pi / 6, np.nan])
