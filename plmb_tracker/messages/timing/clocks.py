"""Which sensors' clocks are wrong, and how long the slowest sensor must be waited for.

The clock of receipt is trusted. But if all sensors agree with each other and not with it, as in a
replay without simulated time, their stamps are kept. A tracker hears only its own sensors, so
trackers tell each other what they find.
"""

from __future__ import annotations

from typing import NamedTuple

from plmb_tracker.messages.timing.lag import PROOF, Lag
from plmb_tracker.settings import Settings
from plmb_tracker.times import SECOND

LONGEST_DELAY = SECOND  # that is learned; unless `latency` is longer, more is a wrong clock
_FIRST_WAIT = 2 * SECOND  # for word of the other sensors, before a wrong-looking clock is judged
_DELAY_MARGIN = 1.25  # the next delay may be a little longer than any so far


class ClockReport(NamedTuple):
    """The fields of a SensorClock message."""

    sensor: str
    heard: bool = False
    settled: bool = False
    steady: bool = False
    corrected: bool = False
    offset: int = 0
    least_delay: int = 0
    greatest_delay: int = 0


class Clocks:
    """The clocks of all sensors: of those heard here, and of the others by their reports."""

    def __init__(self, settings: Settings) -> None:
        self.resolution = 0  # of the clock of receipt, ns; a simulated one moves in steps
        self._lags: dict[str, Lag] = {}
        self.reports = {name: ClockReport(name) for name in settings.sensor_names}
        self._first_heard: int | None = None
        self.retune(settings)

    def retune(self, settings: Settings) -> None:
        """Take a new `latency`."""
        self._longest_delay = max(LONGEST_DELAY, round(settings.latency * SECOND))
        for lag in self._lags.values():
            lag.longest_delay = self._longest_delay

    def clear(self) -> None:
        """Forget all, since the clock of receipt jumped back."""
        self._lags, self._first_heard = {}, None
        self.reports = {name: ClockReport(name) for name in self.reports}

    def hear(self, sensor: str, stamp: int, now: int) -> None:
        """Take the stamp of a sensor's message."""
        if self._first_heard is None:
            self._first_heard = now
        lag = self._lags.setdefault(sensor, Lag(self._longest_delay))
        lag.add(stamp, now, self.resolution)
        self.judge(now)

    def hear_of(self, report: ClockReport, now: int) -> None:
        """Take another tracker's report on one of sensor_names."""
        if report.sensor not in self._lags:
            self.reports[report.sensor] = report
            self.judge(now)

    def judge(self, now: int) -> None:
        """Bring the reports on the sensors heard here up to date."""
        reports = self.reports
        for sensor, lag in self._lags.items():
            reports[sensor] = reports[sensor]._replace(
                heard=True,
                settled=lag.doubted_since is None,
                steady=lag.is_steady(now),
                corrected=reports[sensor].corrected and bool(lag.offset),
                offset=lag.offset,
            )
        steady = [report.offset for report in reports.values() if report.steady]
        disagree = max(steady, default=0) - min(steady, default=0) > self._longest_delay
        trusted = disagree or any(map(_is_on_the_clock, reports.values()))
        for sensor, lag in self._lags.items():
            corrected = reports[sensor].corrected or (trusted and bool(lag.offset))
            least, greatest = (extreme - lag.offset * corrected for extreme in lag.extremes)
            reports[sensor] = reports[sensor]._replace(
                corrected=corrected, least_delay=least, greatest_delay=greatest
            )

    def correction(self, sensor: str) -> int:
        """Return what to add to a sensor's stamps."""
        return self.reports[sensor].offset * self.reports[sensor].corrected

    def undecided_until(self, sensor: str) -> int | None:
        """Return until when the sensor's scans should wait, if its correction may soon change."""
        lag, own, reports = self._lags.get(sensor), self.reports[sensor], self.reports.values()
        if lag is None or self._first_heard is None:
            return None
        if lag.doubted_since is not None:
            matters = own.corrected or any(map(_is_on_the_clock, reports))
            return lag.doubted_since + 2 * PROOF if matters else None
        if own.offset and not own.corrected and not all(report.heard for report in reports):
            return self._first_heard + _FIRST_WAIT
        return None

    def delay(self) -> int:
        """Return how much later than the promptest scan another may come, up to LONGEST_DELAY."""
        heard = [report for report in self.reports.values() if report.heard]
        greatest = max((report.greatest_delay for report in heard), default=0)
        least = min((report.least_delay for report in heard), default=0)
        return min(round(_DELAY_MARGIN * (greatest - least)), LONGEST_DELAY)

    def warning(self, sensor: str) -> str:
        """Return what is wrong with a sensor's clock, if anything."""
        seconds = self.correction(sensor) / SECOND
        if not seconds:
            return ""
        way, other_cause = "ahead of", ""
        if seconds > 0:
            way, other_cause = "behind", ", or set latency if its scans do take that long"
        return (
            f"its clock is {abs(seconds):.1f} s {way} the time of receipt, so that offset is taken"
            f" out of its stamps; synchronize the clocks{other_cause}"
        )


def _is_on_the_clock(report: ClockReport) -> bool:
    """Are this sensor's stamps, as they are used, on the clock of receipt?"""
    return report.corrected or (report.settled and not report.offset)
