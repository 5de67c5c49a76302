"""A configuration from some seconds of a running robot's topics."""

from __future__ import annotations

from collections.abc import Callable, Collection

import numpy as np

from plmb_tracker.autoconfig.choice import Choice
from plmb_tracker.autoconfig.survey import period_and_stated_views
from plmb_tracker.autoconfig.topics import Topic, Topics
from plmb_tracker.models.scan import Scan
from plmb_tracker.settings import Settings


def live_choice(
    source: Topics, given: Settings, in_use: Collection[Topic], warn: Callable[[str], object]
) -> Choice:
    """Choose as for a bag, or raise NoSensorError. Some topics may be `in_use` already.

    All sensors are heard here, so one sequential tracker takes them. A few seconds show too little
    to estimate noise or a view from, and those are left to be learned.
    """
    choice = Choice(source, given, warn)
    choice.choose_sensors(in_use)
    choice.place_sensors()
    choice.foresee_period()
    looks = [Scan(name, 0, np.empty((0, 2))) for name in choice.chosen]
    found = period_and_stated_views(choice.period, looks, choice.raw_views)
    if given.period != Settings.period:
        found.pop("period", None)
    if given.sensor.view != Settings.sensor.view:
        found = {key: value for key, value in found.items() if key == "period"}
    choice.assume(found | {"mode": "sequential"})
    choice.notes.append(f"publishing tracks every {choice.settings.period:g} s")
    return choice
