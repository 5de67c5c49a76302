"""A configuration from some seconds of a running robot's topics."""

from __future__ import annotations

from collections.abc import Callable, Collection

import numpy as np

from plmb_tracker.autoconfig.choice import Choice
from plmb_tracker.autoconfig.survey import period_and_stated_views
from plmb_tracker.autoconfig.topics import Topics
from plmb_tracker.models.scan import Scan
from plmb_tracker.settings import Settings

# The start for a laser's noise, m: half the width of a leg. From the far wider default, the first
# walker would pass for standing during a second.
_LASER_NOISE = 0.05


def live_choice(
    source: Topics, given: Settings, reliable: Collection[str], warn: Callable[[str], object]
) -> Choice:
    """Choose as for a bag, or raise NoSensorError. `reliable` topics are published so.

    All sensors are heard here, so one sequential tracker takes them. A few seconds show too little
    to estimate noise or a view from, and those are left to be learned.
    """
    choice = Choice(source, given, warn)
    choice.choose_sensors()
    choice.place_sensors()
    choice.foresee_period()
    looks = [Scan(name, 0, np.empty((0, 2))) for name in choice.chosen]
    found = period_and_stated_views(choice.period, looks, choice.raw_views)
    if given.period != Settings.period:
        found.pop("period", None)
    if given.sensor.view != Settings.sensor.view:
        found = {key: value for key, value in found.items() if key == "period"}
    for name, sensor in choice.chosen.items():
        # Raw scans are large, and a tracker that falls behind should skip to the newest.
        if sensor.topic.name in reliable and name not in choice.raw_views:
            found[f"sensors.{name}.reliability"] = "reliable"
    lasers = [name for name, view in choice.raw_views.items() if view is not None]
    if lasers and "sensor.noise" in given.learned and given.sensor.noise == Settings.sensor.noise:
        starts = {f"sensors.{name}.noise": _LASER_NOISE for name in lasers}
        found |= starts | {"learned": tuple(starts)}
    choice.assume(found | {"mode": "sequential"})
    choice.notes.append(f"publishing tracks every {choice.settings.period:g} s")
    return choice
