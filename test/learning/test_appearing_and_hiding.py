"""Births in clutter, dormant tracks, and what is shown of a track that nobody sees."""

import numpy as np
import pytest
from stage import Run, scans_of, steady

from plmb_tracker import Scan, Tracker
from plmb_tracker.files.config_file import load_settings
from plmb_tracker.settings import MODES


def test_a_target_is_found_after_a_quiet_minute_in_clutter():
    late = steady(0, 0, 5, begin=60)
    run = Run(scans_of([late], 63, clutter=10), {"birth.rate": [0.001, 0.1]})
    run.label_of(late)


@pytest.mark.parametrize(
    ("config", "sensor", "period", "speed", "patience"),
    [
        ("street", "lidar", 0.1, 10.0, 0.5),
        ("people_laser", "laser", 0.1, 1.0, 1.0),
        ("harbour", "radar", 1.7, 3.0, 20.0),
        ("harbour", "radar", 1.7, 0.0, 20.0),
    ],
)
def test_a_shipped_configuration_reports_a_newcomer(config, sensor, period, speed, patience):
    rng, scans = np.random.default_rng(0), []
    scale = load_settings(config).sensor.noise
    for step in range(1, 61):
        points = rng.uniform(-300 * scale, 300 * scale, (1, 2))
        if step > 30:
            points = np.vstack([points, rng.normal([speed * (step - 30) * period, 0], scale / 2)])
        scans.append(Scan(sensor, round(step * period * 1e9), points))
    first = next(
        tracks.stamp / 1e9
        for tracks in Tracker(config).run(scans)
        if (np.abs(tracks.positions[:, 1]) < 3 * scale).any()
    )
    assert 0 < first - 30 * period <= patience


def test_a_crowd_that_is_there_from_the_start_is_reported_at_once():
    crowd = [steady(10 * (n % 10) - 45, 10 * (n // 10) - 45, 1) for n in range(100)]
    assert 95 <= len(Run(scans_of(crowd, 0.5, clutter=10)).at(0.5)) <= 102


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("seconds", [0.5, 4.0])
def test_a_hidden_target_takes_its_label_back(mode, seconds):
    walker = steady(0, 0, 1.2, hidden=(6, 6 + seconds))
    scans = [s for n in "abc" for s in scans_of([walker], 12, sensor=n, seed=ord(n))]
    run = Run(scans, {"mode": mode})
    assert run.labels == {run.label_of(walker)}


@pytest.mark.parametrize(("keep", "labels"), [(1.0, 2), (10.0, 1)])
def test_a_lost_label_is_kept_for_as_long_as_is_set(keep, labels):
    walker = steady(0, 0, 1.2, hidden=(5, 8))
    changes = {"filter.keep": keep, "sensor.detection": 0.95}
    assert len(Run(scans_of([walker], 10, clutter=0), changes).labels) == labels


def test_a_stranger_elsewhere_does_not_get_a_dormant_label():
    gone, new = steady(0, 0, 1.2, end=5), steady(6, 12, -1.2, begin=7)
    run = Run(scans_of([gone, new], 10))
    assert run.label_of(gone) != run.label_of(new)


@pytest.mark.parametrize(("show", "last"), [(0.25, 5.2), (1.05, 6.0)])
def test_an_unseen_track_is_shown_for_as_long_as_is_set(show, last):
    scans = scans_of([steady(0, 0, 1.2, end=5)], 8, clutter=0, seed=1)
    assert len(scans[49].positions) == 1
    run = Run(scans, {"filter.show": show, "motion.death": 1e-12})
    assert max(tracks.stamp for tracks in run.reports if len(tracks)) / 1e9 == last


def test_gaps_are_bridged_only_where_targets_usually_come_back_soon():
    def shown_after_seven_misses(targets):
        last = steady(0, -30, 1.0, begin=20, end=30)
        tracks = Run(scans_of([*targets, last], 31)).at(30.7)
        return bool((np.abs(tracks.positions[:, 1] + 30) < 2).any())

    def blinking(row, gap):
        return steady(0, 4 * row, 1.0, returns=lambda t: [] if t % 4 > 3.95 - gap else [(0, 0)])

    returning = [blinking(row, gap) for row, gap in enumerate([0.2, 0.4, 0.4, 0.8, 0.8] * 2)]
    leaving = [steady(0, 4 * n, 1.0, end=5 + 2 * n) for n in range(10)]
    assert shown_after_seven_misses(returning)
    assert not shown_after_seven_misses(leaving)
    assert not shown_after_seven_misses([])


def test_only_a_detection_shows_a_hidden_track_again():
    leaver = steady(3, 0, 1, end=4.0)
    walkers = [steady(-6, y, 0.3) for y in range(-4, 6, 2)]
    view = {"sensor.view": "sector", "sensor.view_range": [0, 9], "sensor.noise": 0.05}
    run = Run(scans_of([leaver, *walkers], 7, noise=0.05, clutter=0), view)
    label = run.label_of(leaver)
    shown = [label in tracks.labels for tracks in run.reports[30:]]
    assert shown == sorted(shown, reverse=True) and not shown[-1]


def test_a_target_that_walks_out_of_a_wide_sector_is_soon_no_longer_shown():
    leaving = steady(1, 0, 1, end=4.5)
    run = Run(
        scans_of([leaving], 8, clutter=0), {"sensor.view": "sector", "sensor.view_range": [0, 5.5]}
    )
    assert (len(run.at(4)), len(run.at(7))) == (1, 0)
