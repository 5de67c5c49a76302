"""The tracks depend neither on the frame, nor on defaults being written out."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st
from stage import Run, scans_of, steady

from plmb_tracker.autoconfig.survey import survey
from plmb_tracker.settings import SCHEMA, Settings
from plmb_tracker.settings.tuning import retuned

TARGETS = [steady(-20, 5, 6), steady(10, -20, 0, 1.2, hidden=(2, 2.6)), steady(25, 30, begin=1)]
SCANS = [
    replace(scan, sensor_position=np.array([x + scan.stamp / 1e9, -30.0]), sensor_yaw=1.0)
    for seed, (name, x) in enumerate([("a", -30.0), ("b", 30.0)])
    for scan in scans_of(TARGETS, 4, clutter=5, sensor=name, seed=seed)
]
STARTS = {"sensor.noise": 0.2, "motion.acceleration": 1.0, "birth.speed": 1.0}
REFERENCE = (Path(__file__).resolve().parents[2] / "docs/reference/parameters.md").read_text(
    "utf-8"
)
DOCUMENTED = dict(re.findall(r"^\| `([\w.]+)` \| `(.*?)` \|", REFERENCE, re.MULTILINE))


def matrix(turn, unit):
    return unit * np.array([[np.cos(turn), np.sin(turn)], [-np.sin(turn), np.cos(turn)]])


def moved(scans, turn=0.0, unit=1.0, shift=(0.0, 0.0)):
    return [
        replace(
            scan,
            positions=scan.positions @ matrix(turn, unit) + shift,
            sensor_position=scan.sensor_position @ matrix(turn, unit) + shift,
            sensor_yaw=scan.sensor_yaw + turn,
        )
        for scan in scans
    ]


def assert_same_tracks(run, other, turn=0.0, unit=1.0, shift=(0.0, 0.0)):
    assert len(run.at(4)) == len(TARGETS)
    for one, two in zip(run.reports, other.reports, strict=True):
        assert one.labels == two.labels
        back = (two.positions - shift) @ matrix(-turn, 1 / unit)
        np.testing.assert_allclose(back, one.positions, atol=1e-3)


@settings(max_examples=8, derandomize=True, deadline=None, database=None)
@given(
    st.sampled_from(["sequential", "centralized"]),
    st.floats(-3.0, 3.0),
    st.sampled_from([1e-3, 0.3048, 1.0, 1e3]),
    st.tuples(st.floats(-1e4, 1e4), st.floats(-1e4, 1e4)),
)
def test_turning_shifting_and_scaling_the_world_gives_the_same_tracks(mode, turn, unit, shift):
    def run(scans, unit):
        starts = {key: unit * value for key, value in STARTS.items()}
        return Run(scans, starts | {"learned": list(starts), "mode": mode})

    shift = unit * np.array(shift)
    other = run(moved(SCANS, turn, unit, shift), unit)
    assert_same_tracks(run(SCANS, 1.0), other, turn, unit, shift)


@pytest.mark.parametrize("unit", [0.01, 10.0])
def test_with_no_configuration_the_unit_of_length_is_found(unit):
    run, other = (Run(s, survey(s).values) for s in (SCANS, moved(SCANS, unit=unit)))
    assert_same_tracks(run, other, unit=unit)


@pytest.mark.parametrize("key", SCHEMA)
def test_a_key_at_its_documented_default_changes_nothing(key):
    default, unset = yaml.safe_load(DOCUMENTED[key]), Settings.from_dict({})
    assert Settings.from_dict({key: default}) == unset
    # On a running node `learned` is the whole list, since every key has a value there.
    assert key == "learned" or retuned(unset, {key: default}) == unset


def test_auto_gives_a_key_back_to_learning():
    fixed = Settings.from_dict({"sensor_names": ["a", "b"], "sensor.noise": 0.5})
    assert retuned(fixed, {"sensor.noise": "auto"}).sensor_learns("b", "noise")
    one = Settings.from_dict(fixed.to_dict() | {"sensors.a.noise": "auto"})
    assert [one.sensor_learns(name, "noise") for name in "ab"] == [True, False]


def test_a_target_in_dense_clutter_is_reported_with_the_pruning_threshold_written_out():
    late = steady(0, 0, 2, begin=3)
    Run(scans_of([late], 6, clutter=30), {"filter.prune": 0.001}).label_of(late)
