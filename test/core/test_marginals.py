"""Max-marginals and the assignment against enumeration."""

from collections import Counter

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

from plmb_tracker.core import assignment
from plmb_tracker.core.gating import near_pairs
from plmb_tracker.core.marginals import max_marginals


@pytest.fixture(params=["lap", "scipy"], autouse=True)
def solver(request, monkeypatch):
    if request.param == "scipy":
        monkeypatch.setattr(assignment, "lap", None)
    elif assignment.lap is None:
        pytest.skip("lap is not installed")


def enumerated(gain):
    """The best total of all partial assignments, one by one."""
    if 0 in gain.shape:
        return 0.0
    options = [gain[0, j] + enumerated(np.delete(gain[1:], j, 1)) for j in range(gain.shape[1])]
    return max(enumerated(gain[1:]), *options)


def solved(gain):
    positive = np.maximum(gain, 0)
    return positive[linear_sum_assignment(positive, maximize=True)].sum()


def expected(gain, best):
    without_row = [np.delete(gain, i, 0) for i in range(len(gain))]
    rivalry, taken = np.full(gain.shape, np.nan), np.full(gain.shape[1], -np.inf)
    for i, j in zip(*np.isfinite(gain).nonzero()):
        rest = best(np.delete(without_row[i], j, 1))
        rivalry[i, j] = rest - best(without_row[i])
        taken[j] = max(taken[j], gain[i, j] + rest - best(np.delete(gain, j, 1)))
    return rivalry, taken


def random_gains(rng, shape, density):
    return np.where(rng.random(shape) < density, rng.normal(2, 3, shape), -np.inf)


def check(gain, rivalry, taken):
    rows, columns = np.isfinite(gain).nonzero()
    # Every pair comes twice, as it does when two components of a track gate one detection.
    gains = np.r_[gain[rows, columns] - 0.7, gain[rows, columns]]
    rows, columns, counted = np.tile(rows, 2), np.tile(columns, 2), Counter()
    got = max_marginals(rows, columns, gains, gain.shape, counted)
    np.testing.assert_allclose(got[0], rivalry[rows, columns], atol=1e-9)
    np.testing.assert_allclose(got[1], taken, atol=1e-9)
    assert not counted


def test_small_problems_equal_enumeration():
    rng = np.random.default_rng(0)
    for _ in range(120):
        gain = random_gains(rng, rng.integers(1, 5, 2), rng.uniform(0.2, 1))
        check(gain, *expected(gain, enumerated))


def test_ties_are_exact():
    gain = np.full((3, 3), 2.0)
    check(gain, *expected(gain, enumerated))


def test_many_clusters_at_once_equal_each_alone():
    rng = np.random.default_rng(1)
    blocks = [random_gains(rng, (n, n + 1), min(0.8, 4 / n)) for n in [2, 3, 6, 25] * 6]
    shape = np.sum([block.shape for block in blocks], axis=0)
    gain, rivalry, taken = np.full(shape, -np.inf), np.zeros(shape), np.zeros(shape[1])
    rows, columns = rng.permutation(shape[0]), rng.permutation(shape[1])
    for block in blocks:
        (i, rows), (j, columns) = np.split(rows, [len(block)]), np.split(columns, [len(block) + 1])
        gain[np.ix_(i, j)] = block
        rivalry[np.ix_(i, j)], taken[j] = expected(block, solved)
    check(gain, rivalry, taken)


def test_a_giant_cluster_is_approximated_and_counted():
    rng, size, counted = np.random.default_rng(2), 700, Counter()
    rows = np.arange(size).repeat(6)
    columns, gains = rng.integers(size, size=len(rows)), rng.uniform(1, 5, len(rows))
    chosen = assignment.best_matching(rows, columns, gains, counted)
    assert len(set(rows[chosen])) == len(set(columns[chosen])) == len(chosen)
    dense = np.zeros((size, size))
    np.maximum.at(dense, (rows, columns), gains)
    assert gains[chosen].sum() > 0.85 * solved(dense)
    rivalry, _ = max_marginals(rows, columns, gains, (size, size), counted)
    assert np.isfinite(rivalry).all() and (rivalry <= 0).all()
    assert set(counted) == {"greedy assignments", "short repairs"}


@pytest.mark.parametrize("dimensions", [2, 3])
def test_the_index_finds_what_measuring_every_pair_finds(dimensions):
    rng = np.random.default_rng(dimensions)
    centres, points = (
        rng.uniform(-60, 60, (dimensions, 400)),
        rng.uniform(-50, 50, (dimensions, 300)),
    )
    squared = rng.exponential(6, 400) ** 2
    wanted = (((centres[:, :, None] - points[:, None]) ** 2).sum(0) < squared[:, None]).nonzero()
    assert sorted(zip(*near_pairs(centres, squared, points, Counter()))) == sorted(zip(*wanted))


def test_a_dense_clump_keeps_each_nearest_point_and_few_others():
    points, counted = np.random.default_rng(3).normal(size=(2, 1000)), Counter()
    centre, point = near_pairs(points, np.full(1000, 100.0), points, counted)
    assert len(centre) <= 8000 and (centre == point).sum() == 1000
    assert counted == {"crowded gates": 1}
