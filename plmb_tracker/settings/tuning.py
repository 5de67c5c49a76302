"""Changing the settings of a running node."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from plmb_tracker.errors import InputError
from plmb_tracker.settings.schema import SCHEMA, Settings, common_key, is_auto

NOISE_KEYS = ("noise", "range_noise", "bearing_noise", "clock_offset")
DOPPLER_KEYS = ("doppler_noise", "doppler_sign", "doppler_compensated")
MOTION_KEYS = ("motion.acceleration", "motion.wander", "motion.switch", "birth.speed")
# The others decide which nodes, topics and rounds there are, or what all nodes must agree on.
_TUNABLE = {
    "latency",
    "learned",
    *(f"sensor.{leaf}" for leaf in (*NOISE_KEYS, *DOPPLER_KEYS, "detection", "clutter")),
    *(f"motion.{leaf}" for leaf in ("acceleration", "wander", "switch", "death")),
    *(f"birth.{leaf}" for leaf in ("rate", "speed")),
    *(f"filter.{leaf}" for leaf in ("confirm", "prune", "prune_component", "merge", "duplicate")),
    *(f"filter.{leaf}" for leaf in ("max_components", "max_spread", "show", "keep")),
    *(f"output.{leaf}" for leaf in ("horizon", "size", "spacing", "height")),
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
    learned = SCHEMA["learned"].convert("learned", sorted(set(new.learned) - fixed))
    return Settings.from_dict(new.to_dict() | {"learned": learned})


def differ(old: Settings, new: Settings, *keys: str) -> bool:
    """Has one of these keys another value, or is it learned in only one?"""
    before, after = old.to_dict(), new.to_dict()
    return any(before[key] != after[key] or old.learns(key) != new.learns(key) for key in keys)


def company_differs(old: Settings, new: Settings) -> bool:
    """Has a sensor that was alone got company?"""
    return (len(old.sensor_names) > 1) != (len(new.sensor_names) > 1)


def sensor_differs(old: Settings, new: Settings, name: str, *leaves: str) -> bool:
    """Has one of a sensor's keys another value, or is it learned in only one?"""
    return any(
        getattr(old.of_sensor(name), leaf) != getattr(new.of_sensor(name), leaf)
        or old.sensor_learns(name, leaf) != new.sensor_learns(name, leaf)
        for leaf in leaves
    )
