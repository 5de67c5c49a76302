import numpy as np
import pytest
import textbook
from scipy.stats import multivariate_normal

from plmb_tracker.models.scan import Scan
from plmb_tracker.sim.scenes import Scene, play
from plmb_tracker.study.baselines import gm_lmb, kalman, probabilistic
from plmb_tracker.study.baselines.kalman import Gaussians

SCENE = Scene(view_sigma=500.0, detection=0.9)
BIRTH_DENSITY = 1e-6


def density(states, existence, rows=None, nodes=1):
    rows = np.arange(len(existence)) if rows is None else np.array(rows)
    labels = np.arange((rows.max() + 1) // nodes)
    return gm_lmb.GmLmb(nodes, labels, rows, np.array(existence), states)


def enumerated(prior, scan):
    """Return each track's existence and first moment, and each detection's chance to be a birth."""
    points, count = scan.positions, len(prior.labels)
    births = np.array([BIRTH_DENSITY * 0.9 * textbook.view(z, scan, SCENE) for z in points])
    other = births + [textbook.clutter(z, scan, SCENE) for z in points]
    terms = {(t, i): np.zeros(5) for t in range(count) for i in (None, *range(len(points)))}
    for component, (track, mass) in enumerate(zip(prior.row, prior.mass)):
        mean, cov = textbook.full(prior.states, component)
        chance = 0.9 * textbook.view(mean, scan, SCENE)
        terms[track, None] += mass * (1 - chance) * np.append(1, mean)
        for index, point in enumerate(points):
            after, _, peak, volume = textbook.correct(mean, cov, point, SCENE)
            terms[track, index] += (
                mass * chance * peak / volume / other[index] * np.append(1, after)
            )
    total, moments, free = 0.0, np.zeros((count, 5)), np.zeros(len(points))
    for choice in textbook.associations(count, len(points)):
        parts = np.array([terms[pair] for pair in enumerate(choice)])
        factors = parts[:, 0] + (1 - prior.existence()) * [index is None for index in choice]
        weight = factors.prod()
        total += weight
        moments += weight * parts / factors[:, None]
        free += weight * np.array([index not in choice for index in range(len(points))])
    return moments / total, free / total * births / other


def updated_and_enumerated(seed, tracks, detections, reach):
    rng = np.random.default_rng(seed)
    states = textbook.random_states(rng, 2 * tracks, reach)
    prior = density(states, rng.uniform(0.02, 0.49, 2 * tracks), np.arange(2 * tracks) // 2)
    scan = Scan("s", 0, rng.normal(0, reach, (detections, 2)), np.array([300.0, -200.0]))
    posterior, births = gm_lmb.updated(prior, [scan], SCENE, BIRTH_DENSITY)
    means = np.array([textbook.full(posterior.states, c)[0] for c in range(len(posterior.row))])
    moments = [posterior.by_row(posterior.mass * column) for column in (1, *means.T)]
    return np.transpose(moments), births.existence, *enumerated(prior, scan)


@pytest.mark.parametrize(("tracks", "detections"), [(1, 3), (4, 1), (2, 0)])
@pytest.mark.parametrize("seed", range(4))
def test_update_without_a_cycle_equals_enumeration(seed, tracks, detections):
    moments, births, exact, exact_births = updated_and_enumerated(seed, tracks, detections, 6.0)
    assert moments == pytest.approx(exact, rel=1e-6)
    assert births == pytest.approx(exact_births[exact_births >= gm_lmb.PRUNE], rel=1e-6)


def test_update_with_cycles_is_near_enumeration():
    runs = [updated_and_enumerated(seed, 3, 3, 12.0) for seed in range(30)]
    errors = np.abs([moments[:, 0] - exact[:, 0] for moments, _, exact, _ in runs])
    # Belief propagation is approximate here: 0.015 on average and 0.07 at worst, when converged.
    assert errors.mean() < 0.02
    assert errors.max() < 0.1


def test_nodes_updated_together_equal_nodes_updated_apart():
    rng = np.random.default_rng(0)
    prior = density(textbook.random_states(rng, 3), [0.9, 0.5, 0.1])
    scans = [Scan("s", 0, rng.normal(0, 12, (n, 2)), rng.normal(0, 300, 2)) for n in (0, 3, 1)]
    together, _ = gm_lmb.updated(prior.of_nodes([0] * 3), scans, SCENE, BIRTH_DENSITY)
    apart = [gm_lmb.updated(prior, [scan], SCENE, BIRTH_DENSITY)[0].existence() for scan in scans]
    assert together.existence() == pytest.approx(np.ravel(apart, "F"))


@pytest.mark.parametrize("weight", [0.5, 0.75])
@pytest.mark.parametrize("seed", range(4))
def test_gci_is_the_normalized_geometric_mean_of_two_bernoullis(seed, weight):
    rng = np.random.default_rng(seed)
    pair = density(textbook.random_states(rng, 2, 4.0), [0.9, 0.4], nodes=2)
    fused = gm_lmb.intersected(pair.of_nodes([0]), pair.of_nodes([1]), weight)

    def at(lmb, row, states):
        present = lmb.mass[row] * multivariate_normal(*textbook.full(lmb.states, row)).pdf(states)
        return np.append(present, 1 - lmb.mass[row])

    states = rng.normal(0, 2, (30, 4))
    ratio = at(fused, 0, states) / (
        at(pair, 0, states) ** weight * at(pair, 1, states) ** (1 - weight)
    )
    assert ratio == pytest.approx(ratio[0], rel=1e-9)


def test_merging_keeps_the_mass_the_mean_and_the_covariance_averaged_over_axes():
    states = textbook.random_states(np.random.default_rng(1), 4, 1.0)
    states.mean[:, 1] *= 0.2
    states.mean[0, 0, 3] += 500
    mass = np.array([0.1, 0.4, 0.2, 0.05])
    merged = gm_lmb.reduced(density(states, mass, [0, 0, 0, 0]))

    means, covs = map(np.array, zip(*(textbook.full(states, row) for row in range(3))))
    cov = np.average(covs, 0, mass[:3]) + np.cov(means.T, aweights=mass[:3], bias=True)
    assert merged.mass == pytest.approx([0.7, 0.05])
    assert textbook.full(merged.states, 0)[0] == pytest.approx(np.average(means, 0, mass[:3]))
    assert textbook.full(merged.states, 0)[1][::2, ::2] == pytest.approx(
        (cov[::2, ::2] + cov[1::2, 1::2]) / 2
    )


def test_consensus_tends_to_the_centre(monkeypatch):
    monkeypatch.setattr(probabilistic, "ITERATIONS", 25)
    tuning = probabilistic.LmbTuning(0.99, 0.1, 0.5, 0.1)
    sensors = np.array([[300.0, 0], [0, 400], [-600, 0], [0, -900]])
    scans = [Scan("s", 0, np.tile([2.0, 1], (n % 2, 1)), at) for n, at in enumerate(sensors)]
    prior = density(Gaussians.at_rest(np.zeros((1, 2)), 4.0, 1.0), [0.6])
    centre, ring = (
        probabilistic.LmbTracker(SCENE, tuning),
        probabilistic.LmbTracker(SCENE, tuning, 4),
    )
    centre.lmb, ring.lmb = prior, prior.of_nodes([0] * 4)
    centre.update_at_centre(scans)
    ring.update_on_ring(scans)
    assert centre.lmb.existence()[0] > 0.7
    assert ring.lmb.existence()[:4] == pytest.approx(centre.lmb.existence()[0], rel=1e-6)


def test_births_of_one_target_at_two_nodes_become_one():
    places = np.array([[0, 0], [500, 0], [0, 4], [900, 0]])
    births = gm_lmb.Births(np.array([0, 0, 1, 1]), places, np.array([0.1, 0.2, 0.3, 0.4]))
    points, existence = probabilistic.matched_births(births, noise=5.0)
    assert points.tolist() == [[0, 2], [500, 0], [900, 0]]
    assert existence.tolist() == [0.3, 0.2, 0.4]


def test_the_told_kalman_filter_equals_the_textbook_one():
    scene = Scene(view_sigma=1000.0, targets=3, steps=15, period=0.5)
    steps, tracks = list(play(scene, 0)), {}
    for step, report in zip(steps, kalman.track(steps, scene)):
        tracks = {i: textbook.predict(*t, scene) for i, t in tracks.items() if i in step.truth.ids}
        for scan, origins in zip(step.scans, step.origins):
            for point, origin in zip(scan.positions[origins >= 0], origins[origins >= 0]):
                if origin in tracks:
                    tracks[origin] = textbook.correct(*tracks[origin], point, scene)[:2]
                else:
                    tracks[origin] = np.append(point, [0, 0]), np.diag([25.0, 25, 9, 9])
        assert sorted(report.ids) == sorted(tracks)
        for identity, position in zip(report.ids, report.positions):
            assert position == pytest.approx(tracks[identity][0][:2])
    assert len(report.ids) == 3
