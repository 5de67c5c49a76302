"""Which tracks a round reports, and for how long after their last detection."""

from dataclasses import replace

import numpy as np
import pytest
from densities import NOW, SECOND, Track, context_of, density, labels_in, settings_of

from plmb_tracker.core.labels import first_label
from plmb_tracker.core.share import Share
from plmb_tracker.lifecycle.reporting import Reporter, believed_tracks
from plmb_tracker.models.view import Look

SECTOR = {"sensor.view": "sector", "sensor.view_angle": 1.0}


class Rounds:
    """Closes rounds with posteriors that are written out."""

    def __init__(self, changes=()):
        settings = settings_of({"sensor_names": ["a", "b"]} | dict(changes))
        self.reporter, self.context, self.now = Reporter(), context_of(settings), NOW

    def close(self, *tracks, sensors=(0,)):
        looks = tuple(Look(each, self.now * SECOND, np.zeros(2), 0.0, 0.9) for each in sensors)
        whole = Share(density(*tracks, now=self.now), 1.0, np.ones(2), looks)
        self.now += 1
        return self.reporter.close(whole, self.context)

    def watch(self, scans, every=1, **track):
        """Detect a track in some scans, and return the time of the last."""
        for _ in range(scans):
            for _ in range(every - 1):
                self.close(sensors=())
            self.close(Track(seen=self.now, **track))
        return self.now - 1

    def shown_for(self, track, sensors=(0,)):
        """Return the number of further rounds that report a track."""
        return next(n for n in range(500) if not len(self.close(track, sensors=sensors)[1]))


@pytest.mark.parametrize(
    ("hits", "speed", "noise", "rounds"),
    [(20, 9.0, 1.0, 3), (20, 0.6, 1.0, 8), (20, 0.6, 2.0, 16), (20, 0.0, 1.0, 42), (1, 0, 1, 4)],
    ids=["fast", "slow", "slow for its noise", "standing", "standing but seldom seen"],
)
def test_a_missed_track_is_shown_until_it_has_coasted_or_outlasted_its_hits(
    hits, speed, noise, rounds
):
    scene = Rounds()
    track = Track(vx=0.6 * speed, vy=0.8 * speed, noise=noise, seen=scene.watch(hits))
    assert scene.shown_for(track) == rounds


@pytest.mark.parametrize(
    ("x", "sensors", "rounds"), [(9, (0, 1), 3), (-9, (0,), 17), (9, (), 23)], ids=str
)
def test_a_scan_counts_less_if_it_could_not_see_the_track_or_did_not_come(x, sensors, rounds):
    scene = Rounds(SECTOR)
    assert scene.shown_for(Track(x, vx=9, seen=scene.watch(5)), sensors) == rounds


def test_silence_is_counted_in_the_sensors_own_intervals():
    scene = Rounds()
    assert scene.shown_for(Track(vx=9, seen=scene.watch(3, every=2)), sensors=()) == 46


def test_only_a_detection_shows_a_hidden_track_again():
    scene = Rounds()
    seen = scene.watch(50)
    scene.shown_for(Track(vx=9, seen=seen))
    assert not len(scene.close(Track(seen=seen))[1])
    previews = [density(Track(seen=time), now=scene.now) for time in (seen, scene.now)]
    assert [len(scene.reporter.preview(lmb, (), scene.context)) for lmb in previews] == [0, 1]
    assert len(believed_tracks(previews[0], scene.context)) == 1
    assert scene.shown_for(Track(vx=9, seen=scene.watch(1))) == 3


@pytest.mark.parametrize(("log_real", "rounds"), [(1.0, 0), (2.1, 1), (3.5, 7), (4.0, 42)])
def test_the_weaker_its_scores_the_sooner_a_missed_track_is_hidden(log_real, rounds):
    scene = Rounds()
    far, near = Track(50, log_real=log_real, seen=scene.watch(20), label=1), Track(9, label=2)
    shown = [len(scene.close(far, replace(near, seen=scene.now))[1]) - 1 for _ in range(50)]
    assert shown == [1] * rounds + [0] * (50 - rounds)


@pytest.mark.parametrize(("log_real", "rounds"), [(1.0, 0), (2.1, 42)])
def test_a_fairly_sure_person_who_is_hidden_before_the_robot_stays(log_real, rounds):
    scene = Rounds()
    assert scene.shown_for(Track(2, log_real=log_real, seen=scene.watch(20))) == rounds


def test_a_time_that_is_set_replaces_all_that():
    scene = Rounds({"filter.show": 6.0})
    assert scene.shown_for(Track(vx=9, seen=scene.watch(1))) == 6


def test_a_doubted_track_is_kept_and_not_reported():
    scene = Rounds()
    posterior, tracks = scene.close(Track(log_real=-0.1), Track(50))
    assert labels_in(posterior) == [1, 2]
    assert tracks.ids.tolist() == believed_tracks(posterior, scene.context).ids.tolist() == [2]


@pytest.mark.parametrize(("sensor", "kept"), [(1, [1, 1, 1, 0]), (0, [1, 1, 1, 1])])
def test_a_weak_newborn_is_kept_until_its_own_sensor_has_missed_it_twice(sensor, kept):
    scene = Rounds()
    track = Track(label=first_label(NOW, 2), born=NOW, confirmed=False, log_odds=-7.5)
    looks = [(1,), (sensor,), (0,), (sensor,)]
    assert [len(scene.close(track, sensors=each)[0].records) for each in looks] == kept
