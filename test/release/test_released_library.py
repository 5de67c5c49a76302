"""The exports of `plmb_tracker` take the calls, and have the members, that they did."""

import inspect
import operator

import numpy as np
import pytest
from released import VERSION_1, entries, names, version_name

import plmb_tracker


@pytest.fixture(scope="module")
def instances():
    tracker = plmb_tracker.Tracker({"sensor_names": ["front"]})
    return {
        "Tracker": tracker,
        "Scan": plmb_tracker.Scan("front", 10**8, np.zeros((1, 2))),
        "Rays": plmb_tracker.Rays(np.zeros(1)),
        "Tracks": tracker.step(0.1, {"front": np.zeros((1, 2))}),
    }


@pytest.mark.parametrize(("release", "name"), names("exports"), ids=version_name)
def test_a_name_is_exported(release, name):
    assert name in plmb_tracker.__all__
    assert inspect.isclass(getattr(plmb_tracker, name))


@pytest.mark.parametrize(("release", "owner", "member"), entries("members"), ids=version_name)
def test_an_object_has_its_released_member(release, owner, member, instances):
    assert hasattr(instances[owner], member)


@pytest.mark.parametrize(("release", "name"), names("signatures"), ids=version_name)
def test_arguments_keep_their_names_and_order_and_none_becomes_required(release, name):
    signature = inspect.signature(operator.attrgetter(name)(plmb_tracker))
    required = ["self"] * ("." in name) + release.surface["signatures"][name]["required"]
    released = required + release.surface["signatures"][name]["optional"]
    by_name = {argument: argument for argument in released}
    assert signature.bind(*released).arguments == by_name
    assert signature.bind(**by_name).arguments == by_name
    signature.bind(*required)


def test_bad_input_raises_an_input_error_that_is_a_value_error():
    with pytest.raises(plmb_tracker.InputError) as raised:
        plmb_tracker.Tracker({"period": "soon"})
    assert isinstance(raised.value, ValueError)


def test_run_yields_tracks_in_the_released_shapes():
    tracker = plmb_tracker.Tracker({"period": 0.1, "sensor_names": ["front"], "sensor.noise": 0.1})
    targets = np.array([[0.0, 0.0], [5.0, 0.0], [0.0, 5.0]])
    *_, tracks = tracker.run(plmb_tracker.Scan("front", n * 10**8, targets) for n in range(1, 31))
    assert isinstance(tracks, plmb_tracker.Tracks)
    assert tracks.stamp == 3 * 10**9
    assert len(tracks) > 0
    row_shapes = {"positions": (2,), "velocities": (2,), "covariances": (4, 4), "sizes": (3,)}
    for member in set(VERSION_1.surface["members"]["Tracks"]) - {"stamp"}:
        shape = np.shape(getattr(tracks, member))
        assert shape == (len(tracks), *row_shapes.get(member, ())), member
    assert [(use.name, use.contributed, use.fresh, use.last_scan) for use in tracks.sensors] == [
        ("front", True, True, 3 * 10**9)
    ]
    assert isinstance(tracker.drops, dict)
