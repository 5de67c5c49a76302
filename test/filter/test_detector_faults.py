"""Classes, sizes, scores and second returns as evidence, on defaults."""

import numpy as np
import pytest
from stage import Run, scans_of, steady

PERSON, CAR, BUS = (0.6, 0.6, 1.7), (4.5, 1.8, 1.5), (12.0, 2.5, 3.0)


def every(count, length=1):
    return lambda time: time > 1 and round(10 * time) % count < length


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ({"kind": "person"}, {"kind": "car"}),
        ({"kind": "7"}, {"kind": "12"}),
        ({"size": PERSON}, {"size": CAR}),
    ],
)
def test_no_label_passes_from_a_person_to_a_car(first, second):
    person, car = steady(0, 0, 1.2, end=5, **first), steady(6.1, 0, 1.2, begin=5.1, **second)
    run = Run(scans_of([person, car], 10))
    label = run.label_of(person)
    assert label != run.labels_of(car).most_common(1)[0][0]
    seen = [t.last_seen[t.labels.index(label)] for t in run.reports if label in t.labels]
    assert max(seen) <= 5 * 10**9


@pytest.mark.parametrize(
    ("names", "flickers"), [(("car", "truck"), every(30, 12)), (("3", "8"), every(4))]
)
def test_a_class_that_flickers_does_no_harm(names, flickers):
    van = steady(-30, 0, 5, kind=lambda time: names[flickers(time)])
    run = Run(scans_of([van], 12))
    assert run.labels == {run.label_of(van)}


@pytest.mark.parametrize(
    "target",
    [
        steady(-30, 0, 5, returns=lambda t: [(-2, 0), (2, 0)] if every(9, 3)(t) else [(0, 0)]),
        steady(-30, 0, 5, returns=lambda t: [(0, 0)] * (1 + every(5, 2)(t))),
        steady(-30, 0, 5, size=BUS, returns=lambda t: [(0, 0), (-1, 0)][: 1 + every(3)(t)]),
    ],
    ids=["cut in two", "boxed twice", "a part of a bus"],
)
def test_a_second_return_starts_no_track(target):
    run = Run(scans_of([target], 12))
    assert run.labels == {run.label_of(target)}


def test_two_who_were_taken_for_one_get_a_track_each_when_they_part():
    pair = steady(0, 0, 1.2, returns=lambda t: [(0, -0.5), (0, 0.5)] if t > 4 else [(0, 0)])
    assert len(Run(scans_of([pair], 8, noise=0.05)).at(7)) == 2


def test_a_person_beside_a_bus_is_tracked():
    bus, person = steady(0, 0, 1.2, size=BUS), steady(3, 2, 1.2, begin=3, size=PERSON)
    Run(scans_of([bus, person], 8)).label_of(person)


def test_people_who_score_far_below_cars_are_tracked():
    cars = [steady(-30, 5 * n, 5, score=0.97, kind="car") for n in range(4)]
    person = steady(0, -9, 1.2, begin=5, score=0.35, kind="person")
    Run(scans_of([*cars, person], 9, clutter=3, false_score=0.2)).label_of(person)


@pytest.mark.parametrize(
    ("scale", "convert"),
    [
        ("logits", lambda logit: logit),
        ("probabilities", lambda logit: 1 / (1 + np.exp(-logit))),
        ("percentages", lambda logit: 100 / (1 + np.exp(-logit))),
    ],
)
def test_a_false_detection_that_persists_is_withheld_for_its_scores(scale, convert):
    rng = np.random.default_rng(0)

    def scores(mean):
        return lambda _: convert(rng.normal(mean, 0.7))

    car, post = steady(-30, 0, 5, score=scores(5)), steady(0, 9, begin=3, score=scores(-1))
    run = Run(scans_of([car, post], 10, clutter=3, false_score=scores(-1)))
    run.label_of(car)
    assert run.labels_of(post)[None] > 65  # of 71 rounds: a lucky score may show it briefly
    status = run.trackers[0].status()
    assert (status["sensor_1 scores"], status["sensor_1 tracks withheld for their scores"]) == (
        scale,
        1,
    )


def test_what_scores_like_clutter_but_moves_is_reported_in_the_end():
    car, weak = steady(-30, 0, 5, score=0.95), steady(0, 9, 1.5, begin=3, score=0.2)
    rng = np.random.default_rng(0)
    run = Run(scans_of([car, weak], 10, clutter=3, false_score=lambda _: rng.uniform(0.1, 0.3)))
    run.label_of(weak, most_missed=25)


def test_scores_that_tell_nothing_hide_nothing():
    rng, standing = np.random.default_rng(0), steady(0, 9, begin=3, score=0.3)
    others = [steady(-30, -5 * n, 5, score=lambda _: rng.random()) for n in range(3)]
    Run(scans_of([standing, *others], 8, clutter=3, false_score=lambda _: rng.random())).label_of(
        standing
    )


def test_of_two_detections_a_track_takes_the_one_with_the_better_score():
    def run(score):
        car = steady(-30, 0, 5, score=0.95, end=5.95)
        sides = [
            steady(0, y, 5, begin=6, end=6, score=each) for y, each in [(0.1, score), (-0.2, 0.95)]
        ]
        return Run(scans_of([car, *sides], 6, noise=1e-3, clutter=0), {"sensor.noise": 0.15}).at(6)

    assert run(0.95).positions[0, 1] > 0 > run(0.2).positions[0, 1]


def test_a_class_of_another_family_counts_against_another_sensors_track():
    def side_taken(near):
        person = steady(-6, 0, 1, kind="pedestrian", end=5.95)
        sides = [
            steady(0, y, 1, begin=6, end=6, kind=kind)
            for y, kind in [(0.1, near), (-0.2, "person")]
        ]
        scans = scans_of([person], 5.9, noise=1e-3, clutter=0, sensor="a")
        scans += scans_of(sides, 6, noise=1e-3, clutter=0, sensor="b")[-1:]
        return np.sign(Run(scans, {"sensor.noise": 0.15}).at(6).positions[0, 1])

    assert (side_taken("person"), side_taken("car")) == (1, -1)
