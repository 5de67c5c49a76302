"""Estimating a configuration from a recording, with no ground truth.

The detections give a first guess. The tracker runs with it, and its tracks give a better one.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from plmb_tracker.files.survey_geometry import (
    by_sensor,
    disagreement,
    first_noise_and_step,
    period_of,
    view_of,
)
from plmb_tracker.files.survey_tracks import Trial, trial
from plmb_tracker.models.scan import Scan
from plmb_tracker.settings import SCHEMA, Settings

_PASSES = 2
_ALIKE = 1.5  # views within this ratio are taken for one
_MAX_DETECTIONS = 8_000  # tracked in one pass, though never fewer than _LEAST_ROUNDS rounds
_LEAST_ROUNDS, _MAX_ROUNDS = 20, 400
# The gate cuts off the tails of the errors, a bias takes time to learn, and tracks are smoother
# than their targets. So what a trial measures is too small.
_NOISE_MARGIN, _BIASED_MARGIN, _AGILITY_MARGIN = 1.05, 1.35, 1.25
_POLAR_MARGIN = 0.6


def survey(scans: Sequence[Scan]) -> dict[str, Any]:
    """Return what the scans suggest, by dotted key. Too few of them suggest nothing."""
    period = period_of(scans)
    if period is None:
        return {}
    found: dict[str, Any] = {"period": period}
    first = first_noise_and_step(scans)
    if first is None:
        return found
    noise, step = first
    # Sensors that disagree by far more than each one scatters are biased.
    apart = min(disagreement(scans, period), 4 * noise)
    if apart > 1.5 * noise and all(scan.sensor_position is not None for scan in scans):
        found["sensor.learn_bias"] = True
    noise = max(noise, 0.8 * apart)
    speed = max(step, noise / 10) / period
    found |= _views(scans) | {
        "sensor.noise": noise,
        "sensor.clutter": (0.01, max(100.0, 2.0 * max(len(scan.positions) for scan in scans))),
        "sensor.detection": (0.0, 1.0),
        "motion.acceleration": 0.3 * speed / math.sqrt(period),
        "birth.speed": speed,
        "birth.rate": (0.01 / period, 0.1 / period),
    }
    names, size = sorted(by_sensor(scans)), scans[0].positions.shape[1]
    fixed = {"mode": "sequential", "sensor_names": names, "dimensions": size}
    sample = _sample(scans, period)
    for _ in range(_PASSES):
        result = trial(sample, Settings.from_dict(_rounded(found) | fixed))
        if result is None:
            break
        found |= _refined(result, period, found)
    return _rounded(found)


def _views(scans: Sequence[Scan]) -> dict[str, Any]:
    """Return one view for all sensors if theirs are alike, and otherwise each one's own."""
    views = {name: view_of(stream) for name, stream in by_sensor(scans).items()}
    first = next(iter(views.values()))
    if all(view.keys() == first.keys() for view in views.values()):
        sizes = {
            key: np.array([view[key] for view in views.values()]) for key in first if key != "view"
        }
        largest = [size.reshape(len(views), -1)[:, -1] for size in sizes.values()]
        if all(size.max() < _ALIKE * size.min() for size in largest):
            common = first | {key: size.mean(axis=0).tolist() for key, size in sizes.items()}
            return {f"sensor.{key}": value for key, value in common.items()}
    return {f"sensors.{n}.{key}": value for n, view in views.items() for key, value in view.items()}


def _sample(scans: Sequence[Scan], period: float) -> list[Scan]:
    ordered, sample, detections = sorted(scans, key=lambda scan: scan.stamp), [], 0
    start = next(scan.stamp for scan in ordered if len(scan.positions))
    for scan in ordered:
        rounds = (scan.stamp - start) / 1e9 / period
        if rounds > _MAX_ROUNDS or (rounds > _LEAST_ROUNDS and detections > _MAX_DETECTIONS):
            break
        sample.append(scan)
        detections += len(scan.positions)
    return sample


def _refined(result: Trial, period: float, found: dict[str, Any]) -> dict[str, Any]:
    learn_bias = result.biased or found.get("sensor.learn_bias", False)
    standing = result.standing > 0.1 or "motion.switch" in found
    crowded = result.crowding > 0.1
    # A standing target repeats its error. A moving one's long errors are mostly wrong pairings.
    margin = _BIASED_MARGIN if learn_bias and (standing or not crowded) else _NOISE_MARGIN
    polar = _BIASED_MARGIN if standing else _POLAR_MARGIN if learn_bias else 1.0
    noise, range_noise, bearing_noise = np.multiply(result.noise, (margin, polar, polar))
    births = max(result.births, 1e-3) / period
    refined = {
        "sensor.noise": noise,
        "sensor.range_noise": range_noise,
        "sensor.bearing_noise": bearing_noise,
        "sensor.learn_bias": learn_bias,
        "sensor.clutter": (max(result.clutter / 4, 0.01), max(10 * result.clutter, 1.0)),
        "sensor.detection": (0.8 * result.detection**2, 1.0),
        "birth.rate": (births / 2, 3 * births),
        "birth.initial": result.initial + 2.0,
    }
    if result.speed is not None:
        refined |= {
            "motion.acceleration": _AGILITY_MARGIN * result.agility,
            "birth.speed": _AGILITY_MARGIN * result.speed,
        }
    if standing or crowded:
        refined |= {
            "filter.max_components": 8,
            "filter.prune_component": 1e-4,
            "filter.duplicate": 0.5,
        }
    if standing:
        # Things that stand are there for good, may stand close together, and stay hidden for long.
        refined |= {
            "motion.switch": 1e-3,
            "motion.wander": 0.05 * noise / math.sqrt(period),
            "motion.death": 1e-9,
            "sensor.detection": (0.0, 1.0),
            "filter.duplicate": 0.9,
            "filter.merge": 0.1,
        }
    return refined


def _rounded(found: dict[str, Any]) -> dict[str, Any]:
    """Return plain values of three digits, within their parameters' ranges."""

    def plain(key: str, value: Any) -> Any:
        if isinstance(value, (tuple, list)):
            return tuple(plain(key, item) for item in value)
        if not isinstance(value, float):
            return value
        declared = SCHEMA.get(key) or SCHEMA["sensor." + key.rpartition(".")[2]]
        return min(max(float(f"{value:.3g}"), declared.low), declared.high)

    return {key: plain(key, value) for key, value in found.items()}
