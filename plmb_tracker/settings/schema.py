"""The one schema of all parameters, shared by the nodes, the command and the library."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from plmb_tracker.errors import InputError
from plmb_tracker.settings.parameters import declared_in, flatten, parameter, unknown_key

MAX_SENSORS = 255
MAX_DETECTIONS = 50_000  # in one scan
MAX_TRACKS = 200_000  # in one density, tentative ones included
MAX_COMPONENTS = 32  # of one track

MODES = ("centralized", "consensus", "sequential")
RELIABILITIES = ("best_effort", "reliable")
INPUT_TYPES = (
    "auto",
    "scan",
    "pose_array",
    "detection3d_array",
    "point_cloud2",
    "point_cloud",
    "radar_scan",
    "radar_tracks",
    "marker_array",
)
# The parameters that are learned unless they are set.
LEARNABLE = (
    "birth.initial",
    "birth.rate",
    "birth.speed",
    "filter.prune",
    "motion.acceleration",
    "motion.switch",
    "motion.wander",
    "sensor.bearing_noise",
    "sensor.clock_offset",
    "sensor.clutter",
    "sensor.detection",
    "sensor.learn_bias",
    "sensor.noise",
    "sensor.range_noise",
)


@dataclass(frozen=True)
class SensorSettings:
    """`sensor.KEY` holds for every sensor, and `sensors.NAME.KEY` for one."""

    topic: str = parameter("", "Topic of the detections. Empty: NAME/detections.")
    type: str = parameter(
        "auto", "Message type on that topic. auto: whatever is published.", choices=INPUT_TYPES
    )
    reliability: str = parameter(
        "best_effort", "QoS of the subscription to that topic.", choices=RELIABILITIES
    )
    frame: str = parameter(
        "",
        "The sensor's own frame: tf gives its pose, and detections with no frame are in it."
        " Empty: the frame of each message.",
    )
    pose: tuple[float, ...] = parameter(
        (),
        "Fixed pose in the world frame, used in place of tf: [x, y, yaw] or"
        " [x, y, z, roll, pitch, yaw], in m and rad.",
        element=float,
    )
    noise: float = parameter(
        0.2, "Standard deviation of a detection's position on each axis, m.", 1e-6, 1e6
    )
    range_noise: float = parameter(
        0.0, "Further standard deviation along the line of sight, m.", 0.0, 1e6
    )
    bearing_noise: float = parameter(
        0.0, "Further standard deviation across the line of sight, rad.", 0.0, 1.0
    )
    clock_offset: float = parameter(
        0.0, "How long before its stamp a scan shows the targets, s.", -10.0, 10.0
    )
    view: str = parameter(
        "unlimited", "Shape of the field of view.", choices=("unlimited", "gaussian", "sector")
    )
    view_sigma: float = parameter(
        10.0, "gaussian view: detection and clutter fade with this deviation (σ_s), m.", 1e-3, 1e9
    )
    view_angle: float = parameter(
        6.2832, "sector view: whole opening angle about the sensor's x axis, rad.", 1e-3, 6.2832
    )
    view_range: tuple[float, float] = parameter(
        (0.0, 30.0), "sector view: [nearest, farthest], m.", 0.0, 1e9, element=float, interval=True
    )
    detection: tuple[float, float] = parameter(
        (0.3, 1.0),
        "[low, high] bounds on the probability of detecting a target in full view.",
        0.0,
        1.0,
        element=float,
        interval=True,
    )
    clutter: tuple[float, float] = parameter(
        (0.1, 100.0),
        "[low, high] bounds on the mean number of false detections a scan.",
        1e-9,
        1e6,
        element=float,
        interval=True,
    )
    learn: bool = parameter(
        True,
        "Learn from the scans while running. false: keep every value, the detection bounds and"
        " the geometric mean of the clutter bounds, and ignore scores, classes and sizes as"
        " evidence. If no sensor learns, neither does the rest of the filter.",
    )
    learn_bias: bool = parameter(
        False,
        "Learn and remove errors in range and yaw. Needs poses, and overlapping or moving sensors.",
    )


@dataclass(frozen=True)
class MotionSettings:
    """How targets move and end."""

    acceleration: float = parameter(
        1.0, "Agility: deviation of the change in velocity over 1 s (σ_q), m/s.", 0.0, 1e6
    )
    wander: float = parameter(
        0.0, "Deviation of a further random walk in position over 1 s, m.", 0.0, 1e6
    )
    switch: float = parameter(
        0.0,
        "Possibility that a target stops, or sets off again, in a round."
        " 0: no model for standing still.",
        0.0,
        1.0,
    )
    death: float = parameter(0.0001, "Possibility that a target ends in a round (λ_d).", 1e-12, 1.0)


@dataclass(frozen=True)
class BirthSettings:
    """Where targets begin."""

    rate: tuple[float, float] = parameter(
        (0.05, 0.5),
        "[low, high] bounds on new targets a second in the area, or in a sensor's view if no area"
        " is set. The rate starts at the upper one and is learned between them.",
        0.0,
        1e6,
        element=float,
        interval=True,
    )
    initial: float = parameter(1.0, "Targets expected to be there at the start.", 0.0, 1e9)
    memory: float = parameter(
        30.0,
        "Rounds for which a target that no sensor has seen yet is still expected."
        " 1: only each round's own births, as in the paper.",
        1.0,
        1e6,
    )
    speed: float = parameter(1.0, "Deviation of a new target's velocity per axis, m/s.", 1e-6, 1e6)
    places: tuple[float, ...] = parameter(
        (), "Places where targets appear: [x1, y1, x2, y2, ...], with z in 3-D, m.", element=float
    )
    place_sigma: float = parameter(1.0, "Deviation of a birth about its place, m.", 1e-6, 1e6)
    place_presence: tuple[float, float] = parameter(
        (0.001, 0.05),
        "[low, high] bounds on the possibility of a birth at a place in a round (γ_b),"
        " learned like the rate.",
        1e-12,
        1.0,
        element=float,
        interval=True,
    )


@dataclass(frozen=True)
class FilterSettings:
    """The update, and what is kept and reported."""

    confirm: float = parameter(0.05, "Report a track once its absence τ is below this.", 1e-12, 1.0)
    prune: float = parameter(0.001, "Drop a track whose presence γ is below this.", 1e-30, 0.5)
    prune_component: float = parameter(
        0.001, "Drop a component whose weight in its track is below this.", 1e-30, 1.0
    )
    merge: float = parameter(
        0.5, "Merge a track's components within this Hellinger distance.", 0.0, 1.0
    )
    duplicate: float = parameter(
        0.4, "Two tracks whose similarity η_f reaches this are one target. 1: never.", 1e-6, 1.0
    )
    max_components: int = parameter(12, "Most components in a track.", 1, MAX_COMPONENTS)
    max_spread: float = parameter(
        0.0,
        "End a track whose position deviates by more than this, m."
        " 0: 20 times its detections' noise, and at least 5 rounds at birth.speed.",
        0.0,
        1e9,
    )
    show: float = parameter(
        0.0,
        "Longest time for which a track that no sensor detects is reported, s."
        " 0: for as long as most such tracks have come back.",
        0.0,
        1e9,
    )
    keep: float = parameter(
        10.0,
        "Time for which a lost track lies dormant, and can take its label back, s.",
        0.0,
        1e9,
    )
    association: str = parameter(
        "whole",
        "Associate under the whole prior, or under the sensor's share of it as the paper does.",
        choices=("whole", "share"),
    )
    innovation_volume: bool = parameter(
        True, "Give a wide track less credit for a hit than a sharp one. The paper does not."
    )
    detection_follows_view: bool = parameter(
        True, "Let the possibility of detection d_s fade with the view. The paper keeps it at 1."
    )


@dataclass(frozen=True)
class NetworkSettings:
    """Fusion, and the exchange between nodes."""

    match: float = parameter(
        1e-4, "Least similarity η_f at which two nodes' tracks may be one (T_n).", 1e-30, 1.0
    )
    topology: str = parameter(
        "ring",
        "Consensus neighbours, in the order of sensor_names.",
        choices=("ring", "line", "full", "links"),
    )
    links: tuple[str, ...] = parameter(
        (), 'Neighbours in the links topology: ["a b", "b c"].', element=str
    )
    iterations: int = parameter(3, "Consensus iterations a round.", 1, 200)
    partial: float = parameter(
        0.0,
        "Partial consensus: send neighbours only components whose possibility reaches this."
        " 0: all.",
        0.0,
        1.0,
    )
    timeout: float = parameter(0.25, "Longest wait for another node's message, s.", 1e-3, 3600.0)
    resends: int = parameter(5, "Times a message is repeated within one timeout.", 0, 100)
    reliability: str = parameter(
        "reliable", "QoS of the messages between nodes.", choices=RELIABILITIES
    )


@dataclass(frozen=True)
class Settings:
    """A whole configuration. Build it with `from_dict`, which checks every value."""

    mode: str = parameter("centralized", "How the sensors are combined.", choices=MODES)
    period: float = parameter(0.1, "Length of a round, s. Tracks come once a round.", 1e-3, 86400.0)
    latency: float = parameter(0.1, "How late or out of order a scan may arrive, s.", 0.0, 3600.0)
    tf_timeout: float = parameter(0.1, "Longest wait for a scan's transform, s.", 0.0, 3600.0)
    dimensions: int = parameter(2, "Track in the plane (2) or in space (3).", 2, 3)
    frame: str = parameter("map", "The world frame, in which tracks are reported.")
    area: tuple[float, ...] = parameter(
        (),
        "Tracks end outside [x_min, x_max, y_min, y_max], with z_min, z_max in 3-D, m."
        " Empty: no limit.",
        element=float,
    )
    sensor_names: tuple[str, ...] = parameter(
        ("sensor_1",), "The sensors, in the same order on every node.", element=str
    )
    learned: tuple[str, ...] = parameter(
        LEARNABLE,
        "Keys whose value is only a start for learning. Those that can be learned and are not set"
        " are always among them.",
        element=str,
    )
    sensor: SensorSettings = SensorSettings()
    motion: MotionSettings = MotionSettings()
    birth: BirthSettings = BirthSettings()
    filter: FilterSettings = FilterSettings()
    network: NetworkSettings = NetworkSettings()
    _overrides: tuple[tuple[str, str, Any], ...] = ()  # sensor name, key, value

    @classmethod
    def from_dict(cls, values: Mapping[str, Any]) -> Settings:
        """Return the defaults changed by nested or dotted keys. Raise InputError on a bad one."""
        changes: dict[str, dict[str, Any]] = {"": {}}
        overrides, given = [], flatten(values)
        for key, value in given.items():
            group, _, leaf = key.rpartition(".")
            if group.startswith("sensors."):
                if leaf not in _SENSOR_SCHEMA:
                    raise unknown_key(key, (f"{group}.{known}" for known in _SENSOR_SCHEMA))
                name = group.removeprefix("sensors.")
                overrides.append((name, leaf, _SENSOR_SCHEMA[leaf].convert(key, value)))
            elif key in SCHEMA:
                changes.setdefault(group, {})[leaf] = SCHEMA[key].convert(key, value)
            else:
                raise unknown_key(key, ["sensor_names"] if key == "sensors" else SCHEMA)
        top = changes.pop("")
        unset = (key for key in LEARNABLE if key not in given)
        top["learned"] = tuple(sorted({*top.get("learned", ()), *unset}))
        groups = {g: dataclasses.replace(getattr(cls, g), **v) for g, v in changes.items()}
        settings = cls(**top, **groups, _overrides=tuple(sorted(overrides)))
        _check_sensors(settings)
        _check_geometry(settings)
        _check_learned(settings)
        return settings

    def to_dict(self) -> dict[str, Any]:
        """Return every value by dotted key; `from_dict` reads it back."""
        values = {}
        for key in SCHEMA:
            group, _, leaf = key.rpartition(".")
            values[key] = getattr(getattr(self, group) if group else self, leaf)
        return values | {f"sensors.{name}.{leaf}": v for name, leaf, v in self._overrides}

    def updated(self, changes: Mapping[str, Any]) -> Settings:
        """Return a copy with some keys set. They are learned only if `changes` lists them so."""
        given = flatten(changes)
        learned = [key for key in self.learned if key not in given]
        learned += SCHEMA["learned"].convert("learned", given.get("learned"))
        return Settings.from_dict(self.to_dict() | given | {"learned": learned})

    def learns(self, key: str) -> bool:
        """Is this key of motion, birth or filter left to the tracker?"""
        return self.is_learning and key in self.learned

    def sensor_learns(self, name: str, leaf: str) -> bool:
        """Is this key of a sensor left to the tracker?"""
        has_own = any(override[:2] == (name, leaf) for override in self._overrides)
        common = f"sensor.{leaf}" in self.learned and not has_own
        return self.of_sensor(name).learn and (common or f"sensors.{name}.{leaf}" in self.learned)

    @cached_property
    def is_learning(self) -> bool:
        """Whether any sensor learns. If none does, the filter has only the paper's rules."""
        return any(self.of_sensor(name).learn for name in self.sensor_names)

    def of_sensor(self, name: str) -> SensorSettings:
        """Return the common sensor settings with this sensor's own on top."""
        own = {leaf: value for sensor, leaf, value in self._overrides if sensor == name}
        return dataclasses.replace(self.sensor, **own)

    @property
    def period_ns(self) -> int:
        """The period in nanoseconds."""
        return round(self.period * 1e9)


SCHEMA = declared_in(Settings)
_SENSOR_SCHEMA = declared_in(SensorSettings)


def _check_sensors(settings: Settings) -> None:
    names = settings.sensor_names
    if not 1 <= len(names) <= MAX_SENSORS:
        raise InputError(f"sensor_names: {len(names)} sensors; give 1 to {MAX_SENSORS}")
    if len(set(names)) < len(names) or "" in names:
        raise InputError("sensor_names: a name is empty or repeated; give each sensor its own")
    for name, leaf, _ in settings._overrides:
        if name not in names:
            raise unknown_key(f"sensors.{name}.{leaf}", (f"sensors.{n}.{leaf}" for n in names))
    network = settings.network
    if bool(network.links) != (network.topology == "links"):
        raise InputError("network.links: give links if, and only if, network.topology is links")
    for link in network.links:
        ends = set(link.split())
        if len(link.split()) != 2 or len(ends & set(names)) != 2:
            raise InputError(f"network.links: {link!r} is not two of sensor_names and a space")


def _check_learned(settings: Settings) -> None:
    own = [
        key.replace("sensor.", f"sensors.{n}.") for n in settings.sensor_names for key in LEARNABLE
    ]
    for key in set(settings.learned).difference(LEARNABLE, own):
        raise InputError(f"learned: {key!r} cannot be learned; use some of {', '.join(LEARNABLE)}")


def _check_geometry(settings: Settings) -> None:
    area, size = settings.area, settings.dimensions
    if area and (len(area) != 2 * size or any(a >= b for a, b in zip(area[::2], area[1::2]))):
        raise InputError(f"area: expected a minimum and a larger maximum for each of {size} axes")
    if len(settings.birth.places) % size:
        raise InputError(f"birth.places: expected {size} numbers for each place")
    if not settings.frame:
        raise InputError("frame: empty; name the world frame, such as map")
    if settings.birth.rate[1] == 0 and not settings.birth.places:
        raise InputError("birth.rate: 0 with no birth.places starts no track; set one of them")
    for name in settings.sensor_names:
        sensor = settings.of_sensor(name)
        if len(sensor.pose) not in (0, 3, 6):
            raise InputError(f"pose of {name}: expected [x, y, yaw] or [x, y, z, roll, pitch, yaw]")
        if sensor.view_range[0] == sensor.view_range[1]:
            raise InputError(f"view_range of {name}: expected [nearest, farthest], not one value")
        if sensor.detection[1] == 0:
            raise InputError(f"detection of {name}: the upper bound must be above 0")
