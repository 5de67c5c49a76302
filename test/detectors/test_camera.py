import numpy as np
import pytest

from plmb_tracker.detectors.camera import Camera

MATRIX, SIZE = np.array([[420.0, 0, 315], [0, 410, 245]]), np.array([640.0, 480])
POINTS = np.array([[0.7, -0.45, 1.0], [-0.2, 0.5, 2.0]])
# The pixels are where OpenCV's projectPoints and fisheye.projectPoints put POINTS.
RATIONAL = (0.6, -0.1, 0.001, 0.002, 0.01, 0.95, 0.05, 0.02)
PRISM, TILT = (0.01, -0.004, -0.02, 0.003), (0.08, -0.12)
LENSES = [
    ("plumb_bob", RATIONAL[:4], [[718.198346, -7.378562], [271.251776, 351.944848]]),
    ("plumb_bob", RATIONAL + PRISM, [[556.937651, 90.051749], [274.380316, 344.443261]]),
    (
        "rational_polynomial",
        RATIONAL + PRISM + TILT,
        [[568.680869, 85.558395], [273.766696, 345.154808]],
    ),
    (
        "plumb_bob",
        (-0.28, 0.08, 0.002, -0.003, -0.01),
        [[559.65966, 91.483861], [273.676549, 345.685411]],
    ),
    ("rational_polynomial", RATIONAL, [[554.834805, 95.140395], [274.084647, 345.031296]]),
    *(
        (name, (-0.04, 0.01, -0.005, 0.001), [[555.924474, 93.8076], [274.084645, 344.852949]])
        for name in ("equidistant", "fisheye")
    ),
]


@pytest.mark.parametrize(("model", "distortion", "pixels"), LENSES)
def test_each_lens_model_agrees_with_opencv_both_ways(model, distortion, pixels):
    camera = Camera(MATRIX, SIZE, model, distortion)
    np.testing.assert_allclose(camera.pixels(POINTS), pixels, atol=1e-5)
    directions = POINTS / np.linalg.norm(POINTS, axis=1, keepdims=True)
    np.testing.assert_allclose(camera.directions(np.array(pixels)), directions, atol=1e-7)


def test_a_fisheye_sees_behind_its_own_plane():
    camera = Camera(np.array([[150.0, 0, 320], [0, 150, 240]]), SIZE, "equidistant", (0,) * 4)
    found = camera.directions(np.array([[320 + 150 * 2.0, 240], [320, 240]]))
    np.testing.assert_allclose(found, [[np.sin(2), 0, np.cos(2)], [0, 0, 1]], atol=1e-9)


def test_a_pixel_that_the_lens_model_never_reaches_has_no_direction():
    camera = Camera(MATRIX, SIZE, "plumb_bob", (-0.5, 0, 0, 0, 0))  # folds back at 0.544
    offsets = np.linspace(0.4, 0.9, 51)
    found = camera.directions(np.column_stack([315 + 420 * offsets, np.full(51, 245)]))
    assert np.isnan(found).any(axis=1).tolist() == (offsets > 0.544).tolist()
