"""Births in clutter, dormant tracks, and what is shown of a track that nobody sees."""

from dataclasses import replace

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


def seconds_shown_after_its_end(target, **changes):
    run = Run(scans_of([target], target.end + 6, noise=0.05, clutter=0), changes)
    last = next(tracks for tracks in reversed(run.reports) if len(tracks))
    return (last.stamp - last.last_seen[0]) / 1e9


@pytest.mark.parametrize(
    ("speed", "watched", "least", "most"),
    [(2.0, 5.0, 0.3, 0.3), (0.0, 1.0, 1.5, 2.2), (0.0, 2.0, 3.4, 4.2)],
)
def test_a_mover_is_shown_for_three_misses_and_a_post_for_twice_its_hits(
    speed, watched, least, most
):
    # With this detection no number of misses speaks against a track.
    changes = {"sensor.detection": [0.0, 0.001], "sensor.clutter": 1e-6}
    shown = seconds_shown_after_its_end(steady(0, 0, speed, end=watched), **changes)
    assert least <= shown <= most


def test_a_standing_track_that_has_left_every_view_ends():
    ahead = [
        replace(scan, sensor_position=np.zeros(2), sensor_yaw=np.pi * (scan.stamp > 10**9))
        for scan in scans_of([steady(5, 0, end=1)], 25, clutter=0)
    ]
    view = {"sensor.view": "sector", "sensor.view_angle": 1.0, "mode": "sequential"}
    run = Run(ahead, view | {"filter.show": 1e3})
    assert (len(run.at(15)), len(run.at(25))) == (1, 0)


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


def test_few_of_the_first_scans_false_detections_become_tracks():
    start = {"mode": "sequential", "sensor.noise": 0.5, "learned": ["sensor.noise"]}
    false = [len(Run(scans_of([], 2, clutter=60, seed=seed), start).labels) for seed in range(6)]
    assert np.mean(false) < 60 / 15
