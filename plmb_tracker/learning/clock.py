"""How late a sensor's stamps are, from where it shows moving targets."""

from __future__ import annotations

import math

from plmb_tracker.arrays import Floats, PointColumns
from plmb_tracker.settings import Settings

_KEPT = math.exp(-1.0 / 30.0)  # a memory of 30 scans
_PRIOR = 0.5  # deviation, in periods
_CORRELATED = 3.0  # errors persist from scan to scan, so this many count as one
_LEAK = 0.95  # only differences between sensors show, so what they all share must fade
# The squared shift over the innovation's variance at which an offset is taken up, and given up. A
# smaller shift does no harm, and cannot be told from a bias.
_TAKEN, _GIVEN_UP = 0.8, 0.3
_SHARP = 4.0  # unless targets move so far in a round: two deviations, squared


class Clock:
    """A late sensor shows a target behind its track, by the offset times the velocity.

    A stamp is late far more often than early, so the promptest sensor is taken to be right.
    """

    def __init__(self, settings: Settings, name: str) -> None:
        self.offset = self._start = settings.of_sensor(name).clock_offset
        self.learns = (
            settings.sensor_learns(name, "clock_offset") and len(settings.sensor_names) > 1
        )
        self._period = settings.period
        self._ridge = _CORRELATED / (_PRIOR * settings.period) ** 2
        self._information = self._evidence = self._count = 0.0
        self._shows = bool(self.offset)

    def count(
        self, innovation: PointColumns, velocity: PointColumns, variance: Floats
    ) -> PointColumns:
        """Add the innovations that remain with the present offset taken out.

        Return them without the lag that was just found, which is no noise.
        """
        weighted = velocity / variance
        information = float((weighted * velocity).sum())
        evidence = self.offset * information - float((weighted * innovation).sum())
        self._information = _KEPT * self._information + information
        self._evidence = _KEPT * self._evidence + evidence
        self._count = _KEPT * self._count + len(variance)
        found = (self._evidence + self._ridge * self._start) / (self._information + self._ridge)
        sharpness = self._information / self._count  # 1 / the variance that one detection leaves
        shows = self._shows = found**2 * sharpness > (_GIVEN_UP if self._shows else _TAKEN)
        shows |= sharpness * self._period**2 > _SHARP
        self.offset = max(_LEAK * found, min(self._start, 0.0)) if shows else self._start
        return innovation + (found - self.offset) * velocity if shows else innovation
