"""Nearly constant velocity, over any time step.

Here and in `core`, the last axis counts the Gaussians: means are (2d, n) and covariances
(2d, 2d, n), positions first. NumPy is several times faster along one long axis than over many
small matrices.
"""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from plmb_tracker.models.scan import Array


def moved(mean: Array, cov: Array, seconds: float, intensity: float) -> tuple[Array, Array]:
    """Return F m and F P Fᵀ + Q, for white-noise acceleration of `intensity` (σ_q²)."""
    size = len(mean) // 2
    mean, cov = mean.copy(), cov.copy()
    mean[:size] += seconds * mean[size:]
    cov[:size] += seconds * cov[size:]
    cov[:, :size] += seconds * cov[:, size:]
    # Sharing and fusing would multiply any asymmetry from rounding, round after round.
    cov = cov + cov.transpose(1, 0, 2)
    cov *= 0.5
    cov += intensity * _unit_noise(seconds, size)
    return mean, cov


@lru_cache(maxsize=64)
def _unit_noise(seconds: float, size: int) -> Array:
    """The continuous form of Q, which unlike the paper's composes over uneven steps."""
    axis = [[seconds**3 / 3, seconds**2 / 2], [seconds**2 / 2, seconds]]
    return np.kron(axis, np.eye(size))[:, :, None]
