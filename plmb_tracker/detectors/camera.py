"""A calibrated camera: between pixels and directions in its optical frame."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from plmb_tracker.arrays import Array
from plmb_tracker.errors import InputError
from plmb_tracker.models.poses import IDENTITY, Pose

_FISHEYES = ("equidistant", "fisheye")
# OpenCV has up to 14 coefficients for an ordinary lens, and drivers give them under either name.
_MOST_COEFFICIENTS = {"plumb_bob": 14, "rational_polynomial": 14, "pinhole": 0, "": 0}
_MOST_COEFFICIENTS |= dict.fromkeys(_FISHEYES, 4)
_ITERATIONS = 20
_EXACT, _NEAR, _STEP = 1e-12, 1e-6, 1e-7  # focal lengths


@dataclass(frozen=True)
class Camera:
    """A pinhole behind a lens of one of the models that a CameraInfo can name.

    The lens bends ideal image points: (x, y) / z, or in a fisheye the angle off the axis times the
    unit vector along (x, y). They are kept as complex numbers.
    """

    matrix: Array  # (2, 3): the upper rows of K
    size: Array  # width and height, pixels
    model: str = ""
    distortion: tuple[float, ...] = ()
    mount: Pose = IDENTITY  # of a rectified image's own frame, in the frame that its header names

    def __post_init__(self) -> None:
        if self.model not in _MOST_COEFFICIENTS:
            known = ", ".join(filter(None, _MOST_COEFFICIENTS))
            raise InputError(f"its distortion model {self.model!r} is not one of {known}")
        surplus = self.distortion[_MOST_COEFFICIENTS[self.model] :]
        if any(surplus) or not all(map(math.isfinite, self.distortion)):
            raise InputError(f"its D does not fit the distortion model {self.model!r}")

    def pixels(self, directions: Array) -> Array:
        """Return where (..., 3) directions show in the image, as (..., 2)."""
        across, depth = directions[..., 0] + 1j * directions[..., 1], directions[..., 2]
        if self.model in _FISHEYES:
            ideal = np.arctan2(np.abs(across), depth) * np.exp(1j * np.angle(across))
        else:
            ideal = across / depth
        bent = self._bent(ideal)
        return np.stack([bent.real, bent.imag, np.ones(bent.shape)], axis=-1) @ self.matrix.T

    def directions(self, pixels: Array) -> Array:
        """Return the (..., 3) unit vectors of (..., 2) pixels; NaN where the lens model fails."""
        bent = (pixels - self.matrix[:, 2]) @ np.linalg.inv(self.matrix[:, :2]).T
        ideal = self._straightened(bent[..., 0] + 1j * bent[..., 1])
        off_axis = np.abs(ideal) if self.model in _FISHEYES else np.arctan(np.abs(ideal))
        across = np.sin(off_axis) * np.exp(1j * np.angle(ideal))
        return np.stack([across.real, across.imag, np.cos(off_axis)], axis=-1)

    def _bent(self, ideal: Array) -> Array:
        terms = (*self.distortion, *[0.0] * 14)[:14]
        r2 = ideal.real**2 + ideal.imag**2
        if self.model in _FISHEYES:
            k1, k2, k3, k4 = terms[:4]
            return ideal * (1 + r2 * (k1 + r2 * (k2 + r2 * (k3 + r2 * k4))))
        k1, k2, p1, p2, k3, k4, k5, k6, s1, s2, s3, s4, tau_x, tau_y = terms
        radial = (1 + r2 * (k1 + r2 * (k2 + r2 * k3))) / (1 + r2 * (k4 + r2 * (k5 + r2 * k6)))
        tangential = 2 * r2 * complex(p2, p1) + ideal**2 * complex(p2, -p1)
        bent = ideal * radial + tangential + r2 * (complex(s1, s3) + r2 * complex(s2, s4))
        return _on_tilted_sensor(bent, tau_x, tau_y) if tau_x or tau_y else bent

    def _straightened(self, bent: Array) -> Array:
        """Invert `_bent` by Newton's method. Plain iteration diverges in a wide lens's corners."""
        ideal = bent
        with np.errstate(all="ignore"):
            for _ in range(_ITERATIONS):
                reached = self._bent(ideal)
                miss = bent - reached
                if not (np.abs(miss) > _EXACT).any():
                    break
                by_x, by_y = (
                    (self._bent(ideal + d) - reached) / _STEP for d in (_STEP, _STEP * 1j)
                )
                step = _cross(miss, by_y) + 1j * _cross(by_x, miss)
                ideal = ideal + step / _cross(by_x, by_y)
            # Beyond the range of its calibration a polynomial folds back, even through the centre.
            is_found = (np.abs(miss) < _NEAR) & ((ideal * bent.conj()).real >= 0)
        return np.where(is_found, ideal, np.nan)


def _on_tilted_sensor(points: Array, tau_x: float, tau_y: float) -> Array:
    """Return where image points land on a sensor that is turned about x and then about y."""
    cos_x, sin_x, cos_y, sin_y = math.cos(tau_x), math.sin(tau_x), math.cos(tau_y), math.sin(tau_y)
    x, y = points.real, points.imag
    depth = x * sin_y + (cos_x - y * sin_x) * cos_y
    return (x * cos_x + 1j * (y * cos_y - x * sin_x * sin_y)) / depth


def _cross(one: Array, other: Array) -> Array:
    return (one.conj() * other).imag
