"""What a tracker has learned, as plain values for diagnostics and for `plmb init`."""

from __future__ import annotations

from typing import NamedTuple

from plmb_tracker.sensor.estimators import PRIOR_SAMPLES

_MOSTLY = 0.7  # of a camera's targets
_NOISE_OVER_RAW = 15.0  # Errors that persist, and sensors that disagree, explain less than this.
_WIDE_TURN = 0.1  # rad; a mounting that is off by more was not measured
LONG_BLIND = 3 * PRIOR_SAMPLES  # scans; a target that passes behind something is back sooner
_FAR_OFF = 1.5  # the factor is known to a fifth, so this is beyond chance


class SensorFindings(NamedTuple):
    """The names are those of the sensor's parameters, where it has one."""

    clutter: float
    detection: tuple[float, float]  # after a hit
    detection_after_miss: tuple[float, float]
    score_scale: str  # empty if the sensor gives no scores
    withheld: int  # tracks of the last scan that are not reported, for their weak scores
    matched: float = 0.0  # the part of all its detections that went to a confirmed track
    blind_scans: int = 0  # of a camera, that have been empty while others saw targets in its view
    longest_blindness: int = 0  # the most that those have been
    noise: float = 0.0
    range_noise: float = 0.0
    bearing_noise: float = 0.0
    noise_samples: float = 0  # detections that the noise was learned from
    noise_over_raw: float = 0.0  # the noise over that of the raw scans; 0 if they show none
    clock_offset: float = 0.0
    bias: tuple[float, ...] = ()  # range, yaw and depth; empty if it is not learned
    speeds_lack_pose: bool = False
    unranged: float | None = None  # for a camera: the part of its targets that have no range
    doppler_noise: float | None = None  # None if the sensor has given no speeds
    doppler_factor: float | None = None  # true speed over reported; None unless it was learned

    @property
    def speeds_fit(self) -> bool:
        """Whether the speeds are those of the targets, but for their sign, as far as is known."""
        return self.doppler_factor is None or 1 / _FAR_OFF < abs(self.doppler_factor) < _FAR_OFF


class Findings(NamedTuple):
    """Those of one node."""

    sensors: dict[str, SensorFindings]
    acceleration: float
    speed: float
    motion_samples: int  # rounds that those two were learned from
    births: float  # a second


def warnings(findings: Findings) -> list[str]:
    """Return what the findings show to be wrong with the sensors or their settings."""
    found = []
    for name, sensor in findings.sensors.items():
        if sensor.unranged is not None and sensor.unranged > _MOSTLY:
            found.append(
                f"{name}: most of what it sees has no range, and is not reported; that takes"
                " a second camera elsewhere, a sensor of positions, or image_boxes: ground"
            )
        if sensor.blind_scans > LONG_BLIND:
            found.append(
                f"{name}: it seems blind: it detects nothing while other sensors see targets in its"
                " view, so its misses are not counted; check its lens, the light and its detector"
            )
        # Until the detections far outnumber it, a wide start is still on its way down.
        is_learned = sensor.noise_samples > 10 * PRIOR_SAMPLES
        if is_learned and sensor.noise_over_raw > _NOISE_OVER_RAW:
            found.append(
                f"{name}: its learned noise is {sensor.noise_over_raw:.0f} times the scatter of its"
                " own scans; if its positions are already filtered, or its pose is right and"
                " targets merge, set its noise"
            )
        if sensor.bias and abs(sensor.bias[1]) > _WIDE_TURN:
            found.append(
                f"{name}: it is turned by {sensor.bias[1]:.2f} rad against the other sensors, which"
                " is being corrected; check its pose"
            )
        if sensor.speeds_lack_pose:
            found.append(
                f"{name}: its range rates are not used, since they need the sensor's pose; give"
                " sensor_x and sensor_y, tf, or sensor.pose"
            )
        if not sensor.speeds_fit:
            found.append(
                f"{name}: its speeds do not fit its targets' motion, and count little; check that"
                " they are in m/s, its pose, and doppler_compensated"
            )
    return found


def described(findings: Findings) -> dict[str, str | int | float]:
    """Return the findings as the keys and values of a node's diagnostics."""
    values: dict[str, str | int | float] = {
        "births a second": round(findings.births, 4),
        "usual acceleration": float(f"{findings.acceleration:.3g}"),
        "usual speed": float(f"{findings.speed:.3g}"),
    }
    for name, sensor in findings.sensors.items():
        values[f"{name} noise"] = (
            f"{sensor.noise:.3g} m, range {sensor.range_noise:.3g} m,"
            f" bearing {sensor.bearing_noise:.3g} rad"
        )
        values[f"{name} detections matched to a track, %"] = round(100 * sensor.matched)
        values[f"{name} clock offset"] = round(sensor.clock_offset, 4)
        values[f"{name} clutter a scan"] = round(sensor.clutter, 3)
        for when, bounds in (("hit", sensor.detection), ("miss", sensor.detection_after_miss)):
            values[f"{name} detection after a {when}"] = "{:.2f} to {:.2f}".format(*bounds)
        if sensor.longest_blindness > LONG_BLIND:
            values[f"{name} most scans in a row while blind"] = sensor.longest_blindness
        if sensor.bias:
            terms = "range {:.3f} m, yaw {:.4f} rad, depth {:.2f}"
            values[f"{name} bias"] = terms.format(*sensor.bias)
        if sensor.unranged is not None:
            values[f"{name} part of its targets with no range"] = round(sensor.unranged, 2)
        if sensor.doppler_noise is not None:
            values[f"{name} doppler noise"] = float(f"{sensor.doppler_noise:.3g}")
        if sensor.doppler_factor is not None:
            values[f"{name} true speed over reported"] = round(sensor.doppler_factor, 2)
        if sensor.score_scale:
            values[f"{name} scores"] = sensor.score_scale
            values[f"{name} tracks withheld for their scores"] = sensor.withheld
    return values
