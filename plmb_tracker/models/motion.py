"""Two motion models over any time step: nearly constant velocity, and standing still.

Here and in `core`, the last axis counts the Gaussians: means are (2d, n) and covariances
(2d, 2d, n), positions first. NumPy is several times faster along one long axis than over many
small matrices.
"""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from plmb_tracker.models.scan import Array
from plmb_tracker.settings import Settings

_AT_REST = 1e-4  # a still target's speed, relative to birth.speed: covariances must stay definite


def moved(
    mean: Array, cov: Array, still: Array, seconds: float, settings: Settings, share: float
) -> tuple[Array, Array]:
    """Return F m and F P Fᵀ + Q / ω."""
    size, motion = len(mean) // 2, settings.motion
    mean, cov = mean.copy(), cov.copy()
    mean[:size] += seconds * mean[size:]
    cov[:size] += seconds * cov[size:]
    cov[:, :size] += seconds * cov[:, size:]
    # Sharing and fusing would multiply any asymmetry from rounding, round after round.
    cov = cov + cov.transpose(1, 0, 2)
    cov *= 0.5
    walk, acceleration = _unit_noises(seconds, size)
    noise = acceleration * motion.acceleration**2
    if motion.switch:
        noise = np.where(still, noise * _AT_REST**2, noise)
    cov += (noise + walk * motion.wander**2) / share
    return mean, cov


def switched(mean: Array, cov: Array, still: Array, settings: Settings) -> tuple[Array, Array]:
    """Return Gaussians that have just stopped, where `still`, or else just set off."""
    size = len(mean) // 2
    new_mean, new_cov = np.zeros_like(mean), np.zeros_like(cov)
    new_mean[:size], new_cov[:size, :size] = mean[:size], cov[:size, :size]
    variance = settings.birth.speed**2 * np.where(still, _AT_REST**2, 1.0)
    for axis in range(size, 2 * size):
        new_cov[axis, axis] = variance
    return new_mean, new_cov


@lru_cache(maxsize=64)
def _unit_noises(seconds: float, size: int) -> tuple[Array, Array]:
    """Q of a random walk and of white-noise acceleration. Unlike the paper's, they compose."""
    walk = [[seconds, 0.0], [0.0, 0.0]]
    acceleration = [[seconds**3 / 3, seconds**2 / 2], [seconds**2 / 2, seconds]]
    both = np.einsum("kab,ij->kaibj", [walk, acceleration], np.eye(size))
    first, second = both.reshape(2, 2 * size, 2 * size, 1)
    return first, second
