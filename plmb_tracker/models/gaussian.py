"""Gaussian possibility functions N̄(x; m, P) = exp(−½ (x − m)ᵀ P⁻¹ (x − m)), many at once."""

from __future__ import annotations

import math

import numpy as np

from plmb_tracker.arrays import Array, Covariances, Floats, Indices, Matrices, States, Vectors

_TINY = 1e-150  # its square is still a float


def transformed(matrix: Matrices, cov: Covariances) -> tuple[Matrices, Covariances]:
    """Return A P and A P Aᵀ."""
    if matrix.ndim == 2:
        cross = (matrix @ cov).swapaxes(0, 1)
        return cross, matrix @ cross
    cross = np.einsum("ijn,jkn->ikn", matrix, cov)
    return cross, np.einsum("ikn,jkn->ijn", cross, matrix)


def trace(cov: Covariances) -> Floats:
    """Return each matrix's trace. For so few rows, NumPy's own takes several times as long."""
    total: Floats = cov[0, 0]
    for axis in range(1, len(cov)):
        total = total + cov[axis, axis]
    return total


def whitened(cov: Covariances, *columns: Matrices) -> tuple[Array, Vectors]:
    """With cov = L Lᵀ, return L⁻¹ [columns] and L's diagonal: a Cholesky solve across the batch."""
    size = len(cov)
    rows = np.concatenate((cov, *columns), axis=1)
    pivots = np.empty(cov.shape[1:])
    for i in range(size):
        row = rows[i, i + 1 :]
        row /= np.sqrt(np.maximum(rows[i, i], _TINY), pivots[i])
        if i + 1 < size:
            rest = rows[i + 1 :, i + 1 :]
            rest -= row[: size - i - 1, None] * row
    return rows[:, size:], pivots


def log_root(cov: Covariances) -> Floats:
    """Return log √|cov|."""
    if len(cov) != 2:
        return 0.5 * np.log(np.maximum(np.linalg.det(cov.T), _TINY))
    return 0.5 * np.log(np.maximum(cov[0, 0] * cov[1, 1] - cov[0, 1] ** 2, _TINY))


def log_peak(offset: Vectors, cov: Covariances) -> tuple[Floats, Floats]:
    """Return log N̄(offset; 0, cov) and log √|cov|."""
    if len(cov) != 2:
        white, pivots = whitened(cov, offset[:, None])
        return -0.5 * np.add.reduce(white[:, 0] ** 2), np.log(np.multiply.reduce(pivots))
    # The plane is the hot path, where the factorization written out takes half the time.
    first = np.maximum(cov[0, 0], _TINY)
    slope = cov[0, 1] / first
    second = np.maximum(cov[1, 1] - slope * cov[0, 1], _TINY)
    x, rest = offset[0], offset[1] - slope * offset[0]
    return -0.5 * (x * x / first + rest * rest / second), 0.5 * np.log(first * second)


def log_density(offset: Vectors, cov: Covariances) -> Floats:
    """Return the log of the probability density N(offset; 0, cov)."""
    peak, root = log_peak(offset, cov)
    return peak - root - len(cov) / 2 * math.log(math.tau)


def conditioned(
    mean: States, cov: Covariances, innovation: Vectors, cross: Matrices, spread: Covariances
) -> tuple[States, Covariances, Floats]:
    """Return the Kalman update m + Cᵀ S⁻¹ ν and P − Cᵀ S⁻¹ C, and log N̄(ν; 0, S).

    ν is the `innovation`, C = H P is `cross`, and S = H P Hᵀ + R is `spread`.
    """
    white, _ = whitened(spread, cross, innovation[:, None])
    gram = np.einsum("kin,kjn->ijn", white, white)
    return mean + gram[:-1, -1], cov - gram[:-1, :-1], -0.5 * gram[-1, -1]


def product(
    mean: States, cov: Covariances, other_mean: States, other_cov: Covariances
) -> tuple[States, Covariances, Floats]:
    """Return the mean, the covariance and the log of the peak of the product of two Gaussians."""
    return conditioned(mean, cov, other_mean - mean, cov, cov + other_cov)


def hellinger_squared(mean: States, cov: Covariances, first: Indices, second: Indices) -> Floats:
    """Return ∫(√f − √g)² / (∫f + ∫g) for these pairs of the Gaussians."""
    count, is_used = len(first), np.zeros(mean.shape[1], bool)
    is_used[first] = is_used[second] = True
    used, between = is_used.nonzero()[0], (cov.take(first, 2) + cov.take(second, 2)) / 2
    offsets = np.concatenate((mean.take(first, 1) - mean.take(second, 1), mean.take(used, 1)), 1)
    peaks, roots = log_peak(offsets, np.concatenate((between, cov.take(used, 2)), axis=2))
    middle, (one, two) = roots[:count], roots[count + used.searchsorted((first, second))]
    overlap: Floats = np.exp(one + two - middle + peaks[:count] / 4 - np.logaddexp(one, two))
    return 1.0 - 2.0 * overlap
