import itertools
import math

import numpy as np
import pytest
from scipy import stats

from plmb_tracker.errors import InputError
from plmb_tracker.sim.scenes import Scene, play, simulate


def detections(name, seed, **changes):
    return [s.positions.tolist() for _, scans in simulate(name, seed, **changes) for s in scans]


def test_a_seed_fixes_the_run_and_a_longer_run_continues_it():
    assert detections("case_b", 1, steps=5) == detections("case_b", 1, steps=9)[:20]
    assert detections("case_b", 1, steps=5) != detections("case_b", 2, steps=5)


def test_case_a_has_the_papers_sensors_births_and_death():
    steps = list(simulate("case_a", 0))
    corners = [[-1000, -1000], [-1000, 1000], [1000, -1000], [1000, 1000]]
    assert [scan.sensor_position.tolist() for scan in steps[-1][1]] == corners
    assert [len(truth.ids) for truth, _ in steps] == [1] * 9 + [2] * 10 + [3] * 30 + [2] * 51
    starts = [steps[step][0].positions[-1].tolist() for step in (0, 9, 19)]
    assert starts == [[800, 500], [-800, 500], [0, -800]]


def test_detection_noise_and_clutter_follow_the_model():
    scene = Scene(view_sigma=800.0, detection=0.6, targets=200, steps=40)
    chances, seen, errors, clutter = [], [], [], []
    for truth, scans, origins in play(scene, 0):
        for scan, origin in zip(scans, origins):
            ranges = np.linalg.norm(truth.positions - scan.sensor_position, axis=1)
            chances += list(0.6 * np.exp(-((ranges / 800) ** 2) / 2))
            seen += list(np.isin(truth.ids, origin))
            sources = truth.positions[truth.ids.searchsorted(origin[origin >= 0])]
            errors += list(scan.positions[origin >= 0] - sources)
            clutter += list(scan.positions[origin < 0] - scan.sensor_position)
    chances, seen = np.array(chances), np.array(seen)
    for band in (chances < 0.1, chances > 0.3):
        assert abs(seen[band].sum() - chances[band].sum()) < 4 * math.sqrt(chances[band].sum())
    assert stats.kstest(np.ravel(errors) / 5, "norm").pvalue > 1e-3
    assert stats.kstest(np.ravel(clutter) / 800, "norm").pvalue > 1e-3
    assert abs(len(clutter) - 1600) < 4 * 40


@pytest.mark.parametrize("period", [1.0, 0.05])
def test_agility_is_the_same_at_any_period(period):
    scene = Scene(1.0, steps=round(1 / period) + 1, period=period, targets=3000, half_width=1e8)
    first, *_, last = (step.truth for step in play(scene, 0))
    assert last.stamp - first.stamp == 10**9
    assert (last.velocities - first.velocities).std() == pytest.approx(0.2, rel=0.04)
    assert last.positions - first.positions == pytest.approx(first.velocities, abs=0.6)


def test_moving_sensors_keep_their_speed_and_stay_in_the_area():
    run = simulate("case_b", 0, sensors=7, steps=200)
    places = np.array([[scan.sensor_position for scan in scans] for _, scans in run])
    assert np.abs(places).max() <= 1000
    assert np.linalg.norm(np.diff(places, axis=0), axis=2) == pytest.approx(50, abs=0.01)


def test_births_stop_at_30_s_unless_endless_and_a_long_run_streams():
    def born_after_30_s(**changes):
        run = itertools.islice(simulate("case_b", 0, steps=10**9, sensors=1, **changes), 530)
        ids = [set(truth.ids) for truth, _ in run]
        return len(set.union(*ids) - set.union(*ids[:30]))

    assert born_after_30_s() == 0
    assert born_after_30_s(births_until=math.inf) == pytest.approx(150, abs=45)


def test_an_unknown_scene_is_refused_with_the_known_ones():
    with pytest.raises(InputError, match="case_b_dim"):
        simulate("case_c", 0)
