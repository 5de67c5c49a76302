"""The one schema of all parameters. Private: import from `plmb_tracker`."""

from plmb_tracker.settings.groups import MAX_COMPONENTS, SensorSettings
from plmb_tracker.settings.schema import (
    MAX_DETECTIONS,
    MAX_SENSORS,
    MAX_TRACKS,
    MODES,
    SCHEMA,
    Settings,
)

__all__ = [
    "MAX_COMPONENTS",
    "MAX_DETECTIONS",
    "MAX_SENSORS",
    "MAX_TRACKS",
    "MODES",
    "SCHEMA",
    "SensorSettings",
    "Settings",
]
