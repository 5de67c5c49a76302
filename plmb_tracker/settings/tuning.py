"""Which settings apply on a running node, and how its parts follow a change."""

from __future__ import annotations

import functools
import operator
from collections.abc import Callable, Mapping
from typing import Any, Generic, TypeVar
from weakref import WeakSet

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


class Current:
    """The settings in force on one node. To change them, assign new ones."""

    def __init__(self, settings: Settings) -> None:
        self._settings, self.parts = settings, WeakSet[Part]()

    @property
    def settings(self) -> Settings:
        """Assigning them tells every part."""
        return self._settings

    @settings.setter
    def settings(self, settings: Settings) -> None:
        self._settings = settings
        for part in self.parts:
            part._settings = settings
            for name in part._built:  # Each is compared with the new settings at its next use.
                vars(part).pop(name, None)


class Part:
    """Has its node's settings as they are now, so it needs no code of its own for a change."""

    _name = ""  # of the sensor that it serves, if any

    def __init__(self, current: Current) -> None:
        self.current, self._settings = current, current.settings
        self._built: dict[str, tuple[object, Any]] = {}  # by name, after the values of its keys
        current.parts.add(self)

    def rebuild(self, name: str) -> None:
        """Have a `rebuilt` property built anew at its next use."""
        vars(self).pop(name, None)
        self._built.pop(name, None)


class _Rebuilt(Generic[_Value]):
    def __init__(self, keys: tuple[str, ...], build: Callable[[Any], _Value]) -> None:
        self._keys, self._build, self._name = keys, build, build.__name__

    def __get__(self, part: Part, _: type) -> _Value:
        now = [_value_of(key, part._settings, part._name) for key in self._keys] or part._settings
        values, built = part._built.get(self._name, (None, None))
        built = built if now == values else self._build(part)
        part._built[self._name], vars(part)[self._name] = (now, built), built
        return built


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
