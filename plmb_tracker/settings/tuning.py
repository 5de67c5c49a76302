"""Which settings apply on a running node, and how its parts follow a change."""

from __future__ import annotations

import functools
import operator
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from plmb_tracker.errors import InputError
from plmb_tracker.settings.schema import Settings, common_key, is_auto

_Value = TypeVar("_Value")
NOISE_KEYS = ("sensor.noise", "sensor.range_noise", "sensor.bearing_noise", "sensor.clock_offset")
DOPPLER_KEYS = ("sensor.doppler_noise", "sensor.doppler_sign", "sensor.doppler_compensated")
COMPANY = "company"  # As a key for `rebuilt`: whether there is more than one sensor.
MOTION_KEYS = ("motion.acceleration", "motion.wander", "motion.switch", "birth.speed")
# The others decide which nodes, topics and rounds there are, or what all nodes must agree on.
_TUNABLE = {
    "latency",
    "learned",
    *NOISE_KEYS,
    *DOPPLER_KEYS,
    *(f"sensor.{leaf}" for leaf in ("detection", "clutter")),
    *(f"motion.{leaf}" for leaf in ("acceleration", "wander", "switch", "death")),
    *(f"birth.{leaf}" for leaf in ("rate", "speed")),
    *(f"filter.{leaf}" for leaf in ("confirm", "prune", "prune_component", "merge", "duplicate")),
    *(f"filter.{leaf}" for leaf in ("max_components", "max_spread", "show", "keep")),
    *(f"output.{leaf}" for leaf in ("horizon", "size", "spacing", "height")),
    *(f"output.{leaf}" for leaf in ("follow", "follow_gap", "ahead")),
}


def is_tunable(key: str) -> bool:
    """Can this key be set on a running node?"""
    return common_key(key) in _TUNABLE


def retuned(settings: Settings, changes: Mapping[str, Any]) -> Settings:
    """Return the settings with new values, which are no longer learned. Raise InputError if bad.

    A value that stays the same stays learned, so that loading a node's own dump changes nothing.
    """
    values = settings.to_dict()
    new = Settings.from_dict(values | dict(changes))
    changed = {key for key, value in new.to_dict().items() if values.get(key) != value}
    for key in sorted(changed):
        if not is_tunable(key):
            raise InputError(f"{key}: cannot change while the node runs; restart it")
    if "learned" in changes:
        return new
    fixed = changed.difference(key for key, value in changes.items() if is_auto(key, value))
    return Settings.from_dict(new.to_dict() | {"learned": sorted(set(new.learned) - fixed)})


@dataclass
class Current:
    """The settings in force on one node. To change them, assign new ones."""

    settings: Settings


class Part:
    """Reads its node's settings at each use, so it needs no word of a change."""

    _name = ""  # of the sensor that it serves, if any

    def __init__(self, current: Current) -> None:
        self.current = current

    @property
    def _settings(self) -> Settings:
        return self.current.settings


_UNBUILT: tuple[Any, Any, Any] = None, None, None


class _Rebuilt(Generic[_Value]):
    def __init__(self, keys: tuple[str, ...], build: Callable[[Any], _Value]) -> None:
        self._keys, self._build, self._slot = keys, build, f"_built_{build.__name__}"

    def __get__(self, part: Part, _: type) -> _Value:
        settings = part.current.settings
        seen, values, built = getattr(part, self._slot, _UNBUILT)
        if seen is not settings:
            now = [_value_of(key, settings, part._name) for key in self._keys] or settings
            built = built if now == values else self._build(part)
            setattr(part, self._slot, (settings, now, built))
        return built

    def __delete__(self, part: Part) -> None:
        setattr(part, self._slot, _UNBUILT)


def rebuilt(*keys: str) -> Callable[[Callable[[Any], _Value]], _Rebuilt[_Value]]:
    """Make a cached property of a Part, which is built anew when one of these keys changes.

    So only what was learned under a changed key is forgotten. With no keys, any change counts.
    """
    return functools.partial(_Rebuilt, keys)


def _value_of(key: str, settings: Settings, sensor: str) -> object:
    if key == COMPANY:
        return len(settings.sensor_names) > 1
    if (leaf := key.removeprefix("sensor.")) != key:
        return getattr(settings.of_sensor(sensor), leaf), settings.sensor_learns(sensor, leaf)
    return operator.attrgetter(key)(settings), settings.learns(key)
