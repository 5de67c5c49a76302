"""`Tracker` under the calls of a real program: reused buffers, batches and imperfect clocks."""

import numpy as np
import pytest

from plmb_tracker import InputError, Scan, Tracker

TENTH = 10**8
CONFIG = {"period": 0.1, "sensor.noise": 0.05}


def seen(time):
    return {"sensor_1": np.array([[time, 2.0]])}


def scans(numbers, offset=0):
    return [Scan("sensor_1", n * TENTH + offset, [[n / 10, 2.0]]) for n in numbers]


def test_run_does_not_keep_the_callers_arrays():
    def reusing():
        positions, sizes, place = np.zeros((1, 2)), np.zeros((1, 3)), np.zeros(2)
        for n in range(1, 30):
            positions[:], sizes[:], place[:] = (n / 10, 2), 1, 0
            yield Scan("sensor_1", n * TENTH, positions, place, sizes=sizes)
            positions[:], sizes[:], place[:] = -50, 9, np.nan

    tracker = Tracker(CONFIG)
    *_, tracks = tracker.run(reusing())
    np.testing.assert_allclose(tracks.positions, [[2.9, 2]], atol=0.01)
    assert (tracks.sizes.tolist(), tracker.drops) == ([[1, 1, 1]], {})


def test_a_second_run_in_one_round_counts_its_scans_as_late_and_goes_on(caplog):
    tracker = Tracker(CONFIG)
    *_, first = tracker.run(scans(range(1, 21), -1000))
    assert list(tracker.run(scans([20]))) == []
    later = list(tracker.run(scans(range(19, 23))))
    assert [tracks.stamp // TENTH for tracks in later] == [21, 22]
    assert later[-1].labels == first.labels != []
    assert tracker.drops == {"late scans": 3} and len(caplog.records) == 1


def test_a_second_run_from_the_start_begins_anew():
    tracker = Tracker(CONFIG)
    runs = [[tracks.stamp for tracks in tracker.run(scans(range(1, 31)))] for _ in range(2)]
    assert runs[0] == runs[1] and len(runs[0]) == 30


@pytest.mark.parametrize("jitter", [0, 0.02])
@pytest.mark.parametrize("rate", [0.99, 0.999, 1.01])
def test_step_follows_a_clock_that_drifts(rate, jitter):
    tracker, random, labels = Tracker(CONFIG), np.random.default_rng(0), set()
    count = 600 if rate == 0.999 else 300
    for n in range(1, count):
        time = n * 0.1 * rate + random.uniform(-jitter, jitter)
        tracks = tracker.step(time, seen(time))
        labels.update(tracks.labels)
        assert -1e-5 < tracks.stamp / 1e9 - time < 0.2
    assert len(labels) == 1
    assert tracker.drops.get("late scans", 0) <= max(count * (1 - rate), 0) + 1


def test_step_still_refuses_another_rate():
    tracker = Tracker(CONFIG)
    with pytest.raises(InputError, match="shorten the period"):
        for n in range(1, 10):
            tracker.step(n * 0.05, {})


@pytest.mark.parametrize("mode", ["centralized", "consensus", "sequential"])
@pytest.mark.parametrize(("before", "stray"), [(1, 1.7e9), (15, 1.7e9), (15, 9.0)])
def test_one_time_far_in_the_future_leaves_no_trace(mode, before, stray):
    tracker, clean = Tracker(CONFIG, {"mode": mode}), Tracker(CONFIG, {"mode": mode})
    for n in range(1, 25):
        if n == before:
            tracker.step(stray, seen(0))
        tracks, expected = (each.step(n / 10, seen(n / 10)) for each in (tracker, clean))
    assert (tracks.labels, len(tracks)) == (expected.labels, 1)
    np.testing.assert_array_equal(tracks.covariances, expected.covariances)
    assert tracker.drops == {"steps with a stray time": 1}


def test_reset_starts_anew():
    tracker = Tracker(CONFIG)
    for time in (100.0, 100.1):
        tracker.step(time, {"sensor_1": [[np.nan, 0], [5, 5]]})
    with pytest.raises(InputError, match="call reset"):
        tracker.step(0.1, {})
    tracker.reset()
    (*_, tracks), (*_, expected) = (t.run(scans(range(20))) for t in (tracker, Tracker(CONFIG)))
    np.testing.assert_array_equal(tracks.covariances, expected.covariances)
    assert (len(tracks), tracker.drops) == (1, {})


@pytest.mark.parametrize("stamp", [0.1, np.float32(2.5), 1712345678.1, np.nan, "1", None])
def test_a_stamp_that_is_not_nanoseconds_is_refused(stamp):
    with pytest.raises(InputError, match="the stamp"):
        list(Tracker().run([Scan("sensor_1", stamp, [[0, 0]])]))


@pytest.mark.parametrize("stamp", [3e8, 0.1 * 3 * 1e9, np.float64(3e8), np.int64(3 * TENTH)])
def test_a_whole_stamp_may_be_a_float(stamp):
    (tracks,) = Tracker().run([Scan("sensor_1", stamp, [[0, 0]])])
    assert tracks.stamp == 3 * TENTH
