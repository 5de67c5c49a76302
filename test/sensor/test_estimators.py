"""The running estimators, against batch formulas and the values that the samples were made with."""

import numpy as np
import pytest
from scipy.optimize import nnls

from plmb_tracker.sensor.errors import _are_clear
from plmb_tracker.sensor.estimators import LifeTable, Regression, VarianceModel, not_negative
from plmb_tracker.sensor.neighbours import nearest
from plmb_tracker.sensor.noise import LearnedNoise
from plmb_tracker.sensor.recurrence import Recurrence


def test_a_regression_is_the_gaussian_posterior():
    rng, start, deviations = np.random.default_rng(0), np.array([1.0, -2.0]), np.array([0.5, 3.0])
    features, values, variances = rng.normal(size=(2, 6)), rng.normal(size=6), rng.uniform(1, 4, 6)
    regression = Regression(start, deviations)
    regression.add(features, values, variances)
    covariance = np.linalg.inv(np.diag(deviations**-2) + features / variances @ features.T)
    mean = covariance @ (start / deviations**2 + features @ (values / variances))
    assert regression.values == pytest.approx(mean)
    assert regression.covariance == pytest.approx(covariance)


def test_a_regression_follows_a_change_and_keeps_a_term_that_is_given():
    regression, ones = Regression([0.0, 2.0], [10.0, 0.0]), np.ones(50)
    for true in [1.0] * 100 + [5.0] * 100:
        regression.add(np.array((ones, ones)), (true + 2.0) * ones, ones)
    assert regression.values == pytest.approx([5.0, 2.0], abs=0.05)


def test_the_terms_of_a_variance_are_told_apart():
    rng, model = np.random.default_rng(0), VarianceModel([4.0, 0.0, 1.0], [True] * 3)
    for _ in range(150):
        features = np.array((np.ones(20), rng.uniform(0, 10, 20) ** 2, np.zeros(20)))
        errors = rng.normal(0, np.sqrt(1.0 + 0.1 * features[1]))
        model.add(features, errors**2, model.values @ features)
    # It allows a quarter more, for errors that persist. No sample has a part in the last term.
    assert model.values == pytest.approx([1.25, 0.125, 0.0], rel=0.3)


def test_a_life_table_gives_the_chance_that_a_run_ends():
    rng, table = np.random.default_rng(0), LifeTable(0.5, 1.0, 1.0)
    # Runs end at once in 8 of 10 cases, and after that in 1 of 5 scans.
    lengths = np.where(rng.random(20_000) < 0.8, 1.0, 1.0 + rng.geometric(0.2, 20_000))
    table.add(np.zeros(len(lengths)), lengths, np.ones(len(lengths)))
    assert table.rates[:5] == pytest.approx([0.8, 0.2, 0.2, 0.2, 0.2], abs=0.02)
    assert table.band(np.array([0.0, 1.0, 2.0, 3.0, 4.0])).tolist() == [0, 1, 2, 2, 3]


def test_a_life_table_with_no_counts_fades():
    assert LifeTable(0.8, 0.5, 3.0).rates[:3] == pytest.approx([0.8, 0.4, 0.2])


def fed(raw, scans):
    """Return the raw noise after each scan."""
    found = []
    for step, points in enumerate(scans):
        raw.add(step * 10**8, points)
        raw.refit()
        found.append(raw.noise)
    return found


def test_raw_scans_show_noise_and_speed():
    rng, raw = np.random.default_rng(0), Recurrence()
    starts = 50.0 * np.indices((6, 6)).reshape(2, -1).T
    fed(raw, [rng.normal(starts + np.array([0.6, 0.8]) * step, 0.03) for step in range(20)])
    assert (raw.noise, raw.speed) == pytest.approx((0.03, 10.0), rel=0.12)
    assert 10 < raw.top_speed < 12 and raw.spacing == pytest.approx(50, rel=0.05)


@pytest.mark.parametrize("clutter", [0.3, 1, 2, 5, 40])
def test_clutter_alone_seldom_shows_a_noise(clutter):
    rng = np.random.default_rng(0)
    scans = [rng.uniform(0, 100, (rng.poisson(clutter), 2)) for _ in range(600)]
    assert np.count_nonzero(fed(Recurrence(), scans)) < 30


@pytest.mark.parametrize(("start", "least", "most"), [(0.001, 0.06, 0.1), (10.0, 0.25, 0.35)])
def test_a_noise_that_holds_no_track_follows_the_raw_scans(start, least, most):
    rng, noise = np.random.default_rng(0), LearnedNoise([start], [True])
    for step in range(15):
        noise.raw.add(step * 10**8, rng.normal(500.0 * np.indices((8, 8)).reshape(2, -1).T, 0.1))
        noise.refit()
    assert least < noise.deviation < most


@pytest.mark.parametrize("size", [5, 200])
def test_the_nearest_points_are_those_of_a_search(size):
    points, among = np.random.default_rng(0).normal(size=(2, size, 2))
    apart = np.linalg.norm(points[:, None] - among, axis=2)
    for count in (1, 2):
        distances, rows = nearest(points, among, count)
        assert distances == pytest.approx(np.sort(apart)[:, :count])
        assert (rows == apart.argsort()[:, :count]).all()


def test_the_spacing_is_that_of_the_denser_scans_but_not_of_one_alone():
    raw = Recurrence()
    fed(raw, [np.array([[0.0, 0.0], [apart, 0.0]]) for apart in [9, 9, 1, 1, 5, 5, 5, 5, 9, 9, 9]])
    assert 4 <= raw.spacing <= 5


def test_a_pairing_is_clear_only_if_no_other_track_was_predicted_near_its_detection():
    tracks = np.array([[0.0, 1.0, 9.0], [0.0, 0.0, 0.0]])
    detections = np.array([[0.45, 1.3, 9.4], [0.0, 0.0, 0.0]])
    assert _are_clear(detections, detections - tracks).tolist() == [False, True, True]


@pytest.mark.parametrize("count", [1, 2, 3, 4])
def test_terms_that_may_not_be_negative_are_those_of_scipy(count):
    rng = np.random.default_rng(count)
    for _ in range(20):
        features, values = rng.normal(size=(9, count)), rng.normal(size=9)
        found = not_negative(features.T @ features, features.T @ values)
        np.testing.assert_allclose(found, nnls(features, values)[0], atol=1e-9)
