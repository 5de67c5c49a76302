"""Fitting a configuration to the sensors that an input has."""

from __future__ import annotations

import logging
from collections.abc import Collection
from pathlib import Path

from plmb_tracker.errors import InputError
from plmb_tracker.settings import Settings
from plmb_tracker.settings.schema import sensor_of_key

_log = logging.getLogger(__name__)


def with_sensors(settings: Settings, found: Collection[str], source: Path | str) -> Settings:
    """Return the settings with the input's sensors, the configured ones first."""
    values = settings.to_dict()
    owners = {key: sensor_of_key(key) for key in values if sensor_of_key(key)}
    if absent := sorted(set(owners.values()) - set(found)):
        _log.warning(
            "%s: the settings of %s match none of its sensors (%s)",
            source,
            ", ".join(absent),
            ", ".join(found),
        )
    added = [name for name in found if name not in settings.sensor_names]
    if settings.network.links:  # a sensor that is silent still passes messages along its links
        if added:
            raise InputError(f"{source}: add {added[0]!r} to sensor_names and network.links")
        return settings
    kept = {key: value for key, value in values.items() if owners.get(key) not in absent}
    names = [name for name in settings.sensor_names if name in found] + added
    learned = [key for key in settings.learned if sensor_of_key(key) in ("", *found)]
    return Settings.from_dict(kept | {"sensor_names": names, "learned": learned})
