"""The filter's equations against their definitions: enumeration, quadrature and algebraic laws."""

import itertools

import numpy as np
import pytest
from densities import context_of
from hypothesis import given
from hypothesis import settings as hypothesis_settings
from hypothesis import strategies as st

from plmb_tracker.core import fusion
from plmb_tracker.core.association import associate
from plmb_tracker.core.lineage import UNRANGED
from plmb_tracker.core.lmb import RECORD, assembled
from plmb_tracker.core.mixture import Mixture, distinct, strongest
from plmb_tracker.core.predict import predicted, survived
from plmb_tracker.core.share import Share
from plmb_tracker.core.update import updated
from plmb_tracker.models.constant_velocity import ConstantVelocity
from plmb_tracker.models.gaussian import hellinger_squared
from plmb_tracker.models.measurement import Evidence, Position
from plmb_tracker.models.view import Look
from plmb_tracker.settings import Settings

EXACT = {"filter.prune": 1e-30, "filter.prune_component": 1e-30, "filter.max_components": 32}
SETTINGS = Settings.from_dict({**EXACT, "period": 1.0, "sensor_names": ["a", "b"]})
MOTION = ConstantVelocity(SETTINGS)
seeds = st.integers(0, 2**32)
quick = hypothesis_settings(max_examples=25, derandomize=True, deadline=None, database=None)


def random_covariances(rng, size, count):
    roots = rng.normal(size=(size, size, count))
    return np.einsum("ikn,jkn->ijn", roots, roots) / size + np.eye(size)[:, :, None]


def lmb_of(labels, track, weight, mean, cov):
    records = np.zeros(len(labels), RECORD)
    records["label"], records["born"], records["log_birth"] = labels, -(10**10), -8.0
    mixture = Mixture(
        np.asarray(track), np.asarray(weight, float), mean, cov, np.zeros(len(track), int)
    )
    return assembled(0, records, mixture)


def random_lmb(rng, tracks=3, dimensions=2):
    track = np.arange(tracks).repeat(rng.integers(1, 3, tracks))
    count, size = len(track), 2 * dimensions
    mean, cov = rng.normal(0, 0.8, (size, count)), random_covariances(rng, size, count)
    return lmb_of(np.arange(tracks), track, rng.normal(0, 2, count), mean, cov)


def log_gaussian(offset, cov):
    return -0.5 * offset @ np.linalg.solve(cov, offset)


def log_value(lmb, label, x):
    """log(γ f(x) / τ) of one track."""
    row = list(lmb.records["label"]).index(label)
    track, weight, mean, cov, _ = lmb.mixture
    return max(
        weight[c] + log_gaussian(x - mean[:, c], cov[:, :, c]) for c in (track == row).nonzero()[0]
    )


def enumerate_update(prior, evidence, volume):
    """Proposition 2 over every δ-GLMB hypothesis. Return log(γ f(x) / τ) as a function."""
    track, weight, mean, cov, _ = prior.mixture
    size, count = evidence.measured.shape
    z, noise = evidence.measured.T, evidence.noise.transpose(2, 0, 1)

    def term(c, j, x=None):
        """Component c given detection j (None: missed) at x, or at its supremum."""
        spread = 0.0 if x is None else log_gaussian(x - mean[:, c], cov[:, :, c])
        if j is None:
            return weight[c] + evidence.log_miss[c] + spread
        s = cov[:size, :size, c] + noise[j]
        fit = (
            log_gaussian(z[j] - mean[:size, c], s)
            if x is None
            else log_gaussian(z[j] - x[:size], noise[j])
        )
        kappa = (
            0.5 * np.log(np.linalg.det(2 * np.pi * (s if volume else noise[j])))
            - evidence.log_signal_to_clutter[j]
        )
        return weight[c] + spread + fit - kappa

    def track_term(t, j, x=None):
        return 0.0 if j == "absent" else max(term(c, j, x) for c in (track == t).nonzero()[0])

    births, tracks, options = (
        evidence.log_birth_density + evidence.log_signal_to_clutter,
        len(prior.first),
        ["absent", None, *range(count)],
    )
    table = {(t, j): track_term(t, j) for t in range(tracks) for j in options}
    hypotheses = []
    for choice in itertools.product(options, repeat=tracks):
        used = [j for j in choice if isinstance(j, int)]
        if len(set(used)) == len(used):
            free = [j for j in range(count) if j not in used]
            for born in itertools.chain(
                *(itertools.combinations(free, n) for n in range(len(free) + 1))
            ):
                total = sum(table[pair] for pair in enumerate(choice)) + births[list(born)].sum()
                hypotheses.append((choice, born, total))

    def value(t, x):
        best = {j: max(w for choice, _, w in hypotheses if choice[t] == j) for j in options}
        return (
            max(best[j] - table[t, j] + track_term(t, j, x) for j in options[1:]) - best["absent"]
        )

    newborn = [
        max(w for _, born, w in hypotheses if j in born)
        - max(w for _, born, w in hypotheses if j not in born)
        for j in range(count)
    ]
    return value, newborn


@quick
@given(seeds, st.sampled_from([2, 3]), st.booleans())
def test_update_equals_enumeration_of_the_glmb_hypotheses(seed, dimensions, volume):
    rng = np.random.default_rng(seed)
    settings = SETTINGS.updated({"dimensions": dimensions, "filter.innovation_volume": volume})
    prior, count = random_lmb(rng, 3, dimensions), rng.integers(0, 4)
    motion = ConstantVelocity(settings)
    evidence = Evidence(
        model=Position(motion),
        measured=rng.normal(0, 0.8, (dimensions, count)),
        noise=random_covariances(rng, dimensions, count),
        log_signal_to_clutter=rng.normal(6, 2, count),
        log_birth_density=rng.normal(-7, 2, count),
        log_miss=np.log(rng.uniform(0.05, 1, len(prior.mixture.track))),
        next_label=100,
    )
    posterior, _ = updated(prior, associate(prior, evidence, context_of(settings, motion)), motion)
    value, newborn = enumerate_update(prior, evidence, volume)
    for label, x in itertools.product(range(3), rng.normal(size=(4, 2 * dimensions))):
        assert log_value(posterior, label, x) == pytest.approx(value(label, x), abs=1e-9)
    np.testing.assert_allclose(posterior.log_odds()[3:], newborn, atol=1e-9)


def product(*lmbs, looks=()):
    shares = [
        Share(lmb, 1 / len(lmbs), np.zeros(2), looks if i else ()) for i, lmb in enumerate(lmbs)
    ]
    return fusion.product(shares, context_of(SETTINGS, MOTION)).lmb


@quick
@given(seeds)
def test_fusion_is_the_pointwise_product_in_any_order(seed):
    rng = np.random.default_rng(seed)
    lmbs, x = [random_lmb(rng) for _ in range(3)], rng.normal(size=4)
    for order in (lmbs, lmbs[::-1]):
        for label in range(3):
            wanted = sum(log_value(lmb, label, x) for lmb in lmbs)
            assert log_value(product(*order), label, x) == pytest.approx(wanted)


@quick
@given(seeds, st.floats(0.05, 0.95))
def test_discounted_shares_multiply_back_to_the_whole_prediction(seed, share):
    rng = np.random.default_rng(seed)
    lmb, x = random_lmb(rng), rng.normal(size=4)
    shares = [predicted(lmb.power(w), 10**9, MOTION, w) for w in (share, 1 - share)]
    whole = predicted(lmb, 10**9, MOTION)
    assert log_value(product(*shares), 1, x) == pytest.approx(log_value(whole, 1, x))


@quick
@given(seeds, st.integers(1, 10**9))
def test_prediction_composes_over_uneven_steps(seed, between):
    lmb = random_lmb(np.random.default_rng(seed))
    motion = ConstantVelocity(SETTINGS.updated({"motion.wander": 0.3}))
    twice = predicted(predicted(lmb, between, motion), 2 * 10**9, motion).mixture
    once = predicted(lmb, 2 * 10**9, motion).mixture
    np.testing.assert_allclose(twice.mean, once.mean)
    np.testing.assert_allclose(twice.cov, once.cov)


@pytest.mark.parametrize(("presence", "absence"), [(1, 1e-9), (1, 0.3), (0.01, 1)])
def test_absence_is_the_greater_of_itself_and_death_times_presence(presence, absence):
    lmb = lmb_of([0], [0], [np.log(presence / absence)], np.zeros((4, 1)), np.eye(4)[:, :, None])
    odds = survived(lmb, context_of(SETTINGS.updated({"motion.death": 0.05}))).log_odds()
    assert np.exp(odds) == pytest.approx([presence / max(absence, 0.05 * presence)])


@pytest.mark.parametrize(("x", "log_odds"), [(0.0, np.log(1e4)), (8.0, 2.0), (11.0, -0.5)])
def test_a_target_may_have_left_as_far_as_its_track_reaches_over_the_edge(x, log_odds):
    settings = SETTINGS.updated({"area": [-10, 10, -10, 10], "motion.death": 1e-4})
    assert survived(
        singles([0], [x], [20]), context_of(settings, MOTION)
    ).log_odds() == pytest.approx([log_odds])


def singles(labels, xs, weights):
    mean = np.zeros((4, len(xs)))
    mean[0] = xs
    return lmb_of(labels, range(len(xs)), weights, mean, np.eye(4)[:, :, None].repeat(len(xs), 2))


def test_matching_is_optimal_where_nearest_first_is_not_and_keeps_the_older_label():
    fused = product(singles([5, 1], [0, 3], [5, 5]), singles([2, 7], [2, 5], [5, 5]))
    assert dict(zip(fused.records["label"], fused.mixture.mean[0])) == pytest.approx(
        {2: 1.0, 1: 4.0}
    )


def test_tracks_below_the_similarity_threshold_meet_the_missed_detection_bernoulli():
    look = Look(1, 0, np.zeros(2), 0.0, detection=0.75)
    fused = product(singles([1], [0], [50]), singles([2], [7], [50]), looks=(look,))
    assert np.exp(-49 / 4) < SETTINGS.network.match
    wanted = {1: 50 - 8 / 2 + np.log(0.25), 2: 50 - 8 / 2}
    assert dict(zip(fused.records["label"], fused.log_odds())) == pytest.approx(wanted)
    np.testing.assert_allclose(fused.mixture.cov[:, :, 0], np.eye(4))


def test_hellinger_distance_equals_quadrature():
    rng = np.random.default_rng(0)
    offset, (first, second) = rng.normal(size=(2, 3)), (random_covariances(rng, 2, 3) for _ in "ab")
    grid = np.stack(np.meshgrid(*[np.linspace(-20, 20, 201)] * 2)).reshape(2, -1)
    rows = np.arange(offset.shape[1])
    both = np.hstack((offset, 0 * offset)), np.dstack((first, second))
    for n, got in enumerate(hellinger_squared(*both, rows, rows + len(rows))):
        f, g = (
            np.exp(-0.5 * (x * np.linalg.solve(cov[:, :, n], x)).sum(0))
            for x, cov in ((grid, first), (grid - offset[:, n, None], second))
        )
        assert got == pytest.approx(((f**0.5 - g**0.5) ** 2).sum() / (f + g).sum(), abs=1e-9)


def test_merging_drops_the_lighter_of_near_components_within_a_track_only():
    mean = np.zeros((4, 4))
    mean[0] = 0.0, 9.0, 9.2, 0.1
    lmb = lmb_of([0, 1], [0, 0, 0, 1], [3, 2, 1, 0], mean, np.eye(4)[:, :, None].repeat(4, 2))
    alive = np.ones(len(lmb.first), bool)
    assert distinct(lmb.mixture, lmb.first, 0.1, alive).tolist() == [True, True, False, True]
    assert not distinct(lmb.mixture, lmb.first, 0.1, ~alive).any()


def test_pruning_and_the_cap_keep_each_tracks_heaviest():
    track, weight = np.array([1, 0, 0, 0, 1, 2]), np.array([0.0, 1, 3, 2, -9, 5])
    kept = strongest(track, weight, np.array([3.0, 0, np.inf]), -5.0, 2, np.zeros(6, int))
    assert kept.tolist() == [2, 3, 0]
    along_a_ray = np.array([0, UNRANGED, 0, 0, 0, 0])
    kept = strongest(track, weight, np.array([3.0, 0, np.inf]), -5.0, 2, along_a_ray)
    assert kept.tolist() == [2, 3, 1, 0]
