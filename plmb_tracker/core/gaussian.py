"""Gaussian possibility functions N̄(x; m, P), many at once, counted along the last axis."""

from __future__ import annotations

import numpy as np

from plmb_tracker.models.scan import Array

_TINY = 1e-300


def whitened(cov: Array, *columns: Array) -> tuple[Array, Array]:
    """With cov = L Lᵀ, return L⁻¹ [columns] and log √|cov|: a Cholesky solve across the batch."""
    size = len(cov)
    rows = np.concatenate((cov, *columns), axis=1)
    root_determinant = 1.0
    for i in range(size):
        pivot = np.sqrt(np.maximum(rows[i, i], _TINY))
        root_determinant = root_determinant * pivot
        row = rows[i, i + 1 :]
        row /= pivot
        if i + 1 < size:
            rows[i + 1 :, i + 1 :] -= row[: size - i - 1, None] * row
    return rows[:, size:], np.log(root_determinant)


def log_peak(offset: Array, cov: Array) -> tuple[Array, Array]:
    """Return log N̄(offset; 0, cov) and log √|cov|."""
    white, log_root = whitened(cov, offset[:, None])
    return -0.5 * (white * white).sum(axis=(0, 1)), log_root


def conditioned(mean: Array, cov: Array, seen: Array, noise: Array) -> tuple[Array, Array, Array]:
    """Multiply N̄(x; mean, cov) by N̄(seen; x[:k], noise). Return the mean, cov and log peak.

    This is the Kalman update if `seen` is a position, and the product if it is a whole state.
    """
    size = len(seen)
    white, _ = whitened(cov[:size, :size] + noise, cov[:size], (seen - mean[:size])[:, None])
    gram = np.einsum("kin,kjn->ijn", white, white)
    return mean + gram[:-1, -1], cov - gram[:-1, :-1], -0.5 * gram[-1, -1]


def hellinger_squared(offset: Array, first: Array, second: Array) -> Array:
    """Return ∫(√f − √g)² / (∫f + ∫g) for Gaussians whose means differ by `offset`."""
    count = offset.shape[1]
    peaks, roots = log_peak(
        np.concatenate((offset,) * 3, axis=1),
        np.concatenate(((first + second) / 2, first, second), axis=2),
    )
    middle, one, two = roots.reshape(3, count)
    overlap: Array = np.exp(one + two - middle + peaks[:count] / 4 - np.logaddexp(one, two))
    return 1.0 - 2.0 * overlap
