"""A configuration from a recording, with no ground truth: what the tracker learns on its start."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from plmb_tracker.autoconfig.one_robot import travel_together
from plmb_tracker.autoconfig.survey_geometry import by_sensor, period_from, scales_of, view_of
from plmb_tracker.autoconfig.survey_sample import RawViews, first_scans, sample, split_strays
from plmb_tracker.inputs.timeline.timeline import rounds
from plmb_tracker.models.scan import Scan, detection_count
from plmb_tracker.models.truth import look_like_pixels
from plmb_tracker.network.runner import Runner
from plmb_tracker.sensor.findings import Findings, SensorFindings, warnings
from plmb_tracker.settings import SCHEMA, Settings
from plmb_tracker.settings.schema import common_key
from plmb_tracker.times import seconds_text

_ALIKE = 1.5  # views within this ratio are taken for one
_NEARLY = 0.1  # one step in the second digit of a period
_ENOUGH = 20  # detections of confirmed tracks, or rounds with a moving one
_EXACT = 0.006  # m; less noise than this is no detector's
_VIOLENT = 50.0  # m/s over 1 s: five times gravity
_SELDOM = 0.3  # detection right after a hit


class Survey(NamedTuple):
    """Parameters by dotted key, and in sentences what else was found and what is in doubt."""

    values: dict[str, Any]
    notes: list[str]
    warnings: list[str]


def survey(
    scans: Sequence[Scan], raw_views: RawViews | None = None, played: float | None = None
) -> Survey:
    """Run the tracker on defaults, and return what it learned as values to go on learning from.

    `raw_views` has the sensors of raw scans, each with the view that it states, if it does. They
    report only what moves, so it is no fault if they report little. A period at which the scans
    were `played` stands if it is nearly right, so that they need not be made again.
    """
    raw = raw_views or {}
    period = period_from({scan.stamp for scan in own} for own in by_sensor(scans).values())
    if period and played and math.isclose(period, played, rel_tol=_NEARLY):
        period = played
    if period and raw and all(scan.sensor in raw for scan in scans):
        notes = ["raw scans need no start: their noise is learned at once"]
        return Survey(geometry_of(period, scans, raw), notes, [])
    if period is None or not any(detection_count(scan) for scan in scans):
        return Survey(geometry_of(period, scans, raw), [], ["too few scans to learn anything from"])
    scans, strays = split_strays(scans, period)
    geometry = geometry_of(period, scans, raw)
    sampled = sample(scans, period)
    starts = scales_of([scan for scan in sampled if scan.sensor not in raw], period)
    findings = _tracked(sampled, geometry | _as_learned(starts), sorted(by_sensor(scans)))
    result = Survey({}, [f"new targets a second: {findings.births:.2g}"], warnings(findings))
    if strays:
        result.warnings.append(
            f"scans far in time from all others are not learned from: {len(strays)}, the first of"
            f" {strays[0].sensor} at {seconds_text(strays[0].stamp)} s; check their stamps"
        )
    for name, sensor in findings.sensors.items():
        if name in raw and sensor.noise_samples < _ENOUGH:
            result.notes.append(
                f"{name}: little moves in its view; its noise is left to be learned"
            )
        else:
            _add_sensor(result, name, sensor)
    _add_motion(result, findings, any(look_like_pixels(scan.sizes) for scan in sampled))
    if all(f"sensors.{name}.noise" in result.values for name in findings.sensors):
        starts.pop("sensor.noise", None)
    # What the tracks were too few to show keeps the start that the raw scans gave.
    return result._replace(values=geometry | _as_learned(starts | result.values))


def is_one_robot(scans: Iterable[Scan], settings: Settings) -> bool:
    """Return whether there is one sensor, or the first scans show that all travel together."""
    if len(settings.sensor_names) == 1:
        return True
    streams = by_sensor(first_scans(scans, settings))
    return travel_together([streams[name] for name in settings.sensor_names])


def geometry_of(period: float | None, scans: Sequence[Scan], raw: RawViews) -> dict[str, Any]:
    """Return the period and the views. For those that lasers state, empty scans will do."""
    return _rounded(({"period": period} if period else {}) | _views(scans, raw))


def _as_learned(starts: dict[str, Any]) -> dict[str, Any]:
    return _rounded(starts) | ({"learned": tuple(starts)} if starts else {})


def _tracked(scans: Sequence[Scan], values: dict[str, Any], names: list[str]) -> Findings:
    fixed = {"mode": "sequential", "sensor_names": names, "dimensions": scans[0].positions.shape[1]}
    settings = Settings.from_dict(values | fixed)
    runner = Runner(settings)
    for round_ in rounds(scans, settings):
        runner.step(*round_)
    return runner.tracker_of(names[0]).findings()


def _add_sensor(result: Survey, name: str, sensor: SensorFindings) -> None:
    if sensor.noise_samples < _ENOUGH:
        result.warnings.append(
            f"{name}: too few data, since only {sensor.noise_samples} detections joined a track"
            " in the first scans; its noise is left to be learned"
        )
        return
    for leaf in ("noise", "range_noise", "bearing_noise", "clock_offset", "doppler_noise"):
        if value := getattr(sensor, leaf):
            result.values[f"sensors.{name}.{leaf}"] = float(value)
    if sensor.doppler_factor is not None and sensor.doppler_factor < 0:
        result.values[f"sensors.{name}.doppler_sign"] = -1
    scores = f", scores are {sensor.score_scale}" if sensor.score_scale else ""
    result.notes.append(
        f"{name}: {sensor.clutter:.2g} false detections a scan; it detects a target in"
        f" {sensor.detection[0]:.0%} of scans, or {sensor.detection_after_miss[0]:.0%} right after"
        f" missing it{scores}"
    )
    if sensor.unranged is None and math.hypot(sensor.noise, sensor.range_noise) < _EXACT:
        result.warnings.append(
            f"{name}: a noise of {sensor.noise:.2g} m is implausible; if its positions are rounded"
            " or already filtered, set sensor.noise"
        )
    if sensor.detection[0] < _SELDOM:
        result.warnings.append(
            f"{name}: a detection rate of {sensor.detection[0]:.2f} is implausible; check its"
            " frame, and that the detections of one scan share one stamp"
        )


def _add_motion(result: Survey, findings: Findings, in_pixels: bool) -> None:
    if findings.motion_samples < _ENOUGH:
        result.warnings.append("too few moving targets; speed and agility are left to be learned")
    elif findings.acceleration > _VIOLENT and not in_pixels:
        result.warnings.append(
            f"an acceleration of {findings.acceleration:.3g} m/s² is implausible, and is left out;"
            " check that positions are in metres and times in seconds"
        )
    else:
        result.values["motion.acceleration"] = findings.acceleration
        result.values["birth.speed"] = findings.speed


def _views(scans: Sequence[Scan], raw: RawViews) -> dict[str, Any]:
    """Return one view for all sensors if theirs are alike, and otherwise each one's own.

    A view keeps one robot's misses from ending what another robot sees. On a single platform the
    learned runs of misses do better than a view that is only estimated.
    """
    stated = {name: view for name, view in raw.items() if view is not None}
    streams = by_sensor(scans)
    is_team = not travel_together(streams.values())
    views = {name: view_of(stream) if is_team else {} for name, stream in streams.items()}
    views |= {name: view for name, view in stated.items() if name in streams}
    first = next(iter(views.values()), {})
    if all(view == first for view in views.values()):
        return {f"sensor.{key}": value for key, value in first.items()}
    if not stated and all(view.keys() == first.keys() for view in views.values()):
        sizes = {
            key: np.array([view[key] for view in views.values()]) for key in first if key != "view"
        }
        largest = [size.reshape(len(views), -1)[:, -1] for size in sizes.values()]
        if all(size.max() < _ALIKE * size.min() for size in largest):
            common = first | {key: size.mean(axis=0).tolist() for key, size in sizes.items()}
            return {f"sensor.{key}": value for key, value in common.items()}
    return {f"sensors.{n}.{key}": value for n, view in views.items() for key, value in view.items()}


def _rounded(found: dict[str, Any]) -> dict[str, Any]:
    """Return plain values of three digits, within their parameters' ranges."""

    def plain(key: str, value: Any) -> Any:
        if isinstance(value, (tuple, list)):
            return tuple(plain(key, item) for item in value)
        if not isinstance(value, float):
            return value
        declared = SCHEMA[common_key(key)]
        if value == declared.high:  # such as a whole turn, which must not fall short
            return value
        return min(max(float(f"{value:.3g}"), declared.low), declared.high)

    return {key: plain(key, value) for key, value in found.items()}
