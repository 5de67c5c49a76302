"""A whole configuration and its checks, shared by the nodes, the command and the library."""

from __future__ import annotations

import dataclasses
import operator
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from plmb_tracker.errors import InputError
from plmb_tracker.settings.field_paths import field_paths
from plmb_tracker.settings.groups import (
    BirthSettings,
    DetectorSettings,
    FilterSettings,
    MotionSettings,
    NetworkSettings,
    OutputSettings,
    SensorSettings,
)
from plmb_tracker.settings.parameters import declared_in, flatten, parameter, unknown_key

MAX_SENSORS = 255
MAX_DETECTIONS = 50_000  # in one scan
MAX_TRACKS = 200_000  # in one density, tentative ones included

_USUAL_SWITCH = 0.001

MODES = ("centralized", "consensus", "sequential")
AUTO = "auto"  # as the value of a learnable key, it is the same as leaving the key out
# The parameters that are learned unless they are set.
LEARNABLE = (
    "birth.initial",
    "birth.rate",
    "birth.speed",
    "latency",
    "motion.acceleration",
    "motion.switch",
    "motion.wander",
    "sensor.bearing_noise",
    "sensor.clock_offset",
    "sensor.clutter",
    "sensor.detection",
    "sensor.doppler_noise",
    "sensor.doppler_sign",
    "sensor.learn_bias",
    "sensor.noise",
    "sensor.range_noise",
)
# Stored configurations list this key under `learned` too, where it has no effect.
_ACCEPTED_AS_LEARNED = (*LEARNABLE, "filter.prune")


@dataclass(frozen=True)
class Settings:
    """A whole configuration. Build it with `from_dict`, which checks every value."""

    mode: str = parameter("centralized", "How the sensors are combined.", choices=MODES)
    period: float = parameter(0.1, "Length of a round, s. Tracks come once a round.", 1e-3, 86400.0)
    latency: float = parameter(
        0.1,
        "How late or out of order a scan may arrive, s. Unless it is set, a node waits for its"
        " slowest sensor, up to 1 s.",
        0.0,
        3600.0,
    )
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
        "Keys whose value is only a start for learning. Those that are auto are always among them.",
        element=str,
    )
    # The groups are frozen, so every configuration can share their defaults.
    # ruff: noqa: RUF009
    sensor: SensorSettings = SensorSettings()
    detector: DetectorSettings = DetectorSettings()
    motion: MotionSettings = MotionSettings()
    birth: BirthSettings = BirthSettings()
    filter: FilterSettings = FilterSettings()
    network: NetworkSettings = NetworkSettings()
    output: OutputSettings = OutputSettings()
    _overrides: tuple[tuple[str, str, Any], ...] = ()  # sensor name, key, value
    _guests: int = 0  # how many of the last sensors have joined a running team

    @classmethod
    def from_dict(cls, values: Mapping[str, Any]) -> Settings:
        """Return the defaults changed by nested or dotted keys. Raise InputError on a bad one."""
        changes: dict[str, dict[str, Any]] = {"": {}}
        overrides, flat = [], _without_empty_groups(flatten(values))
        automatic = [key for key, value in flat.items() if is_auto(key, value)]
        given = {key: value for key, value in flat.items() if key not in automatic}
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
        top["learned"] = tuple(sorted({*top.get("learned", ()), *unset, *automatic}))
        groups = {g: dataclasses.replace(getattr(cls, g), **v) for g, v in changes.items()}
        settings = cls(**top, **groups, _overrides=tuple(sorted(overrides)))
        _check_sensors(settings)
        _check_geometry(settings)
        _check_learned(settings)
        if settings.output.each_scan and settings.mode != "sequential":
            raise InputError("output.each_scan: fusion works in rounds; set mode to sequential")
        return settings

    def to_dict(self) -> dict[str, Any]:
        """Return every value by dotted key; `from_dict` reads it back."""
        values = dict(zip(SCHEMA, operator.attrgetter(*SCHEMA)(self)))
        return values | {f"sensors.{name}.{leaf}": v for name, leaf, v in self._overrides}

    def updated(self, changes: Mapping[str, Any]) -> Settings:
        """Return a copy with some keys set. They are learned only if `changes` lists them so."""
        given = flatten(changes)
        learned = [key for key in self.learned if key not in given]
        learned += SCHEMA["learned"].convert("learned", given.get("learned"))
        return Settings.from_dict(self.to_dict() | given | {"learned": learned})

    def with_founders(self, count: int) -> Settings:
        """Return a copy in which all sensors after the first `count` are guests."""
        return dataclasses.replace(self, _guests=len(self.sensor_names) - count)

    @property
    def founders(self) -> tuple[str, ...]:
        """The sensors that the team was configured with."""
        return self.sensor_names[: len(self.sensor_names) - self._guests]

    def learns(self, key: str) -> bool:
        """Is this key, which is no sensor's, left to the tracker?"""
        return self.is_learning and key in self.learned

    def sensor_learns(self, name: str, leaf: str) -> bool:
        """Is this key of a sensor left to the tracker?"""
        has_own = any(override[:2] == (name, leaf) for override in self._overrides)
        common = f"sensor.{leaf}" in self.learned and not has_own
        return self.of_sensor(name).learn and (common or f"sensors.{name}.{leaf}" in self.learned)

    @cached_property
    def is_learning(self) -> bool:
        """Whether any sensor learns. If none does, the filter has only the paper's rules."""
        return any(sensor.learn for sensor in self.of_sensors)

    @cached_property
    def least_switch(self) -> float:
        """The possibility that a target stops or sets off in a round. No change is rarer."""
        is_open = self.learns("motion.switch") and self.learns("motion.acceleration")
        return self.motion.switch or (_USUAL_SWITCH if is_open else 0.0)

    @cached_property
    def of_sensors(self) -> tuple[SensorSettings, ...]:
        """Each sensor's settings, in the order of `sensor_names`."""
        return tuple(map(self.of_sensor, self.sensor_names))

    def of_sensor(self, name: str) -> SensorSettings:
        """Return the common sensor settings with this sensor's own on top."""
        own = {leaf: value for sensor, leaf, value in self._overrides if sensor == name}
        return dataclasses.replace(self.sensor, **own)

    @cached_property
    def period_ns(self) -> int:
        """The period in nanoseconds."""
        return round(self.period * 1e9)


SCHEMA = declared_in(Settings)
_GROUPS = {key.partition(".")[0] for key in SCHEMA if "." in key}
_SENSOR_SCHEMA = declared_in(SensorSettings)


def common_key(key: str) -> str:
    """Return a key as the schema has it: sensor.KEY for sensors.NAME.KEY."""
    return f"sensor.{key.rpartition('.')[2]}" if key.startswith("sensors.") else key


def sensor_of_key(key: str) -> str:
    """Return the sensor that a key belongs to, or nothing if it is a common one."""
    return key.removeprefix("sensors.").rpartition(".")[0] if key.startswith("sensors.") else ""


def is_auto(key: str, value: Any) -> bool:
    """Does this value leave a key to be learned?"""
    return isinstance(value, str) and value.strip().lower() == AUTO and common_key(key) in LEARNABLE


def _without_empty_groups(values: dict[str, Any]) -> dict[str, Any]:
    """Leave out each group with no keys under it, to which YAML gives the value None."""
    names = SCHEMA["sensor_names"].convert("sensor_names", values.get("sensor_names"))
    groups = {*_GROUPS, "sensors", *(f"sensors.{name}" for name in names)}  # names may have dots
    groups |= {key for key in values if key.rpartition(".")[0] == "sensors"}
    return {key: value for key, value in values.items() if value is not None or key not in groups}


def _check_sensors(settings: Settings) -> None:
    names = settings.sensor_names
    if not 1 <= len(names) <= MAX_SENSORS:
        raise InputError(f"sensor_names: {len(names)} sensors; give 1 to {MAX_SENSORS}")
    if len(set(names)) < len(names) or "" in names:
        raise InputError("sensor_names: a name is empty or repeated; give each sensor its own")
    for name, leaf, _ in settings._overrides:
        if name not in names:
            raise unknown_key(f"sensors.{name}.{leaf}", (f"sensors.{n}.{leaf}" for n in names))
    for name in names:
        field_paths(settings.of_sensor(name).fields, f"fields of {name}")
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
    for key in set(settings.learned).difference(_ACCEPTED_AS_LEARNED, own):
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
        for leaf in ("correction", "mount_correction"):
            if len(getattr(sensor, leaf)) not in (0, 3):
                raise InputError(f"{leaf} of {name}: expected [x, y, yaw]")
        if sensor.view_range[0] == sensor.view_range[1]:
            raise InputError(f"view_range of {name}: expected [nearest, farthest], not one value")
        if sensor.detection[1] == 0:
            raise InputError(f"detection of {name}: the upper bound must be above 0")
