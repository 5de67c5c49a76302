"""How long a laser's sweep takes, and in which direction it goes."""

from __future__ import annotations

from plmb_tracker.detectors.sweep import Fan
from plmb_tracker.times import SECOND

# The driver's word counts as much as the first of these sums of squared turns, rad². The estimate
# forgets beyond the second, so that it finds its way back from a wrong value.
_DRIVER, _MEMORY = 0.05**2, 0.5


class SweepTime:
    """The time from the first beam to the last, as a share of the time from sweep to sweep.

    It starts at what the driver states. But drivers leave that out, give it in the wrong unit, or
    store the beams backwards, which makes the share negative. So it is corrected by recursive
    least squares: the turn that registration finds within a sweep is the share times the turn
    from one sweep to the next.
    """

    def __init__(self, first_stamp: int) -> None:
        self.share = self.seconds = 0.0
        self._first_stamp, self._sweeps = first_stamp, 0
        self._stated = self._correction = self._last_error = 0.0
        self._squares = _DRIVER

    def hear(self, stamp: int, fan: Fan | None) -> None:
        """Take what the driver says of the next sweep."""
        if fan is not None and stamp > self._first_stamp:
            period = (stamp - self._first_stamp) / SECOND / max(self._sweeps, 1)
            self._stated = min(max(fan.duration / period, -1.0), 1.0)
            self.share = min(max(self._stated + self._correction, -1.0), 1.0)
            self.seconds = abs(self.share) * period
        self._sweeps += 1

    def learn(self, within: float, between: float) -> None:
        """Take the turn within the last sweep, and that from the sweep before to it."""
        error = within - self.share * between
        self._squares = min(self._squares + between**2, _MEMORY)
        # The turn between two sweeps lies half in each of them.
        change = (error + self._last_error) / 2 * between / self._squares
        self._correction, self._last_error = self.share - self._stated + change, error
