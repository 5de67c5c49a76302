"""A radar's returns, joined into one detection for each target."""

import numpy as np
import pytest

from plmb_tracker.detectors.radar_clusters import RadarClusters
from plmb_tracker.models.scan import Scan

POSTS = np.column_stack([np.full(6, 9.0), np.linspace(-3, 3, 6)])


def last_scans(places, returns, spread, scale=1.0, clutter=0, detection=1.0):
    """Walk away from the radar for 4 s. Return the later scans: given, joined and true."""
    rng, radar, results = np.random.default_rng(0), RadarClusters(), []
    for step in range(40):
        truth = np.add(np.reshape(places, (-1, 2)), (0.1 * step, 0.0))
        counts = (1 + rng.poisson(returns - 1, len(truth))) * (rng.random(len(truth)) < detection)
        moving = rng.normal(np.repeat(truth, counts, axis=0), spread)
        points = np.vstack([rng.normal(POSTS, 0.03), moving, rng.uniform(1, 9, (clutter, 2))])
        rates = np.r_[
            rng.normal(0, 0.05, len(POSTS)),
            rng.normal(1, 0.2, len(moving)),
            rng.normal(0, 2, clutter),
        ]
        points = scale * np.column_stack([points, np.zeros(len(points))])
        scan = Scan("radar", step * 10**8, points, np.zeros(3), 0.0, range_rates=scale * rates)
        results.append((scan, radar.joined(scan), scale * truth))
    return results[20:]


@pytest.mark.parametrize(("returns", "scale"), [(3, 1.0), (6, 1.0), (40, 1.0), (6, 20.0)])
def test_many_returns_are_one_detection_at_any_size(returns, scale):
    scans = last_scans([3.0, 0.0], returns, 0.12, scale)
    assert np.mean([len(joined.positions) == len(POSTS) + 1 for _, joined, _ in scans]) >= 0.9
    _, joined, truth = scans[-1]
    row = joined.range_rates.argmax()
    np.testing.assert_allclose(joined.positions[row, :2], truth[0], atol=0.25 * scale)
    assert joined.range_rates[row] == pytest.approx(scale, rel=0.4)


def test_two_who_walk_side_by_side_stay_two():
    scans = last_scans([[3.0, 0.0], [3.0, 0.7]], 6, 0.12)
    assert np.mean([len(joined.positions) == len(POSTS) + 2 for _, joined, _ in scans]) >= 0.9


@pytest.mark.parametrize(
    "scene",
    [
        {"places": [[3.0, 0.0], [3.0, 0.5], [3.4, 0.2]], "detection": 0.8},
        {"places": [], "clutter": 100},
    ],
    ids=["a group", "clutter"],
)
def test_a_radar_with_one_return_for_each_target_is_left_alone(scene):
    assert all(given is joined for given, joined, _ in last_scans(returns=1, spread=0.03, **scene))
