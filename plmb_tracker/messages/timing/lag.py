"""How one sensor's stamps compare with the clock that receives them."""

from __future__ import annotations

from collections import deque

from plmb_tracker.times import CLOCK_TOLERANCE, SECOND

PROOF = SECOND  # stamps that are off for this long are no stray, and no backlog being worked off
_OFFSET_MEMORY, _DELAY_MEMORY = 2 * SECOND, 10 * SECOND
_MOST_SAMPLES = 2000
_JITTER = SECOND // 50  # an offset is not moved for less, or the stamps would jitter with it


class Lag:
    """A lag is the time of receipt less the stamp. Up to `longest_delay` it is a delay.

    Any other is the offset of a wrong clock, which the least of the recent lags gives.
    """

    def __init__(self, longest_delay: int) -> None:
        self.longest_delay = longest_delay
        self.offset = 0
        self.extremes = (0, 0)  # the least and the greatest recent lag
        self._samples: deque[tuple[int, int]] = deque(maxlen=_MOST_SAMPLES)  # receipt and lag
        self._doubtful: deque[tuple[int, int]] = deque(maxlen=_MOST_SAMPLES)
        self.doubted_since: int | None = None  # the latest stamps do not agree with the offset
        self._moved_at: int | None = None
        self._offset_then = 0

    @property
    def is_heard(self) -> bool:
        """Has there been a stamp?"""
        return bool(self._samples)

    def is_steady(self, now: int) -> bool:
        """Was it heard lately, at an offset that stays? In a replay at another speed it drifts."""
        rested = self._moved_at is None or now - self._moved_at > _OFFSET_MEMORY
        recent = self.is_heard and now - self._samples[-1][0] <= _OFFSET_MEMORY
        return recent and rested and self.doubted_since is None

    def add(self, stamp: int, now: int, resolution: int) -> None:
        """Take a stamp. The clock `now` may be behind the true time by its `resolution`."""
        lag, least = now - stamp, -CLOCK_TOLERANCE - resolution
        is_first = not self._samples
        if is_first or least <= lag - self.offset <= self.longest_delay:
            self._samples.append((now, lag))
        else:
            self._doubtful.append((now, lag))
            self.doubted_since = now if self.doubted_since is None else self.doubted_since
            if now - self.doubted_since < PROOF:
                return
            self._samples = self._doubtful.copy()
        self._doubtful.clear()
        self.doubted_since = None
        while self._samples[0][0] < now - _DELAY_MEMORY:
            self._samples.popleft()
        lags = [each for _, each in self._samples]
        self.extremes = (min(lags), max(lags))
        if self.offset or not least <= lag <= self.longest_delay:
            self._follow(now, least, is_first)

    def _follow(self, now: int, least: int, is_first: bool) -> None:
        found = min(lag for received, lag in self._samples if received >= now - _OFFSET_MEMORY)
        if least <= found <= self.longest_delay:
            self.offset = 0
        elif abs(found - self.offset) > _JITTER:
            self.offset = found
        if abs(self.offset - self._offset_then) > CLOCK_TOLERANCE:
            self._moved_at, self._offset_then = None if is_first else now, self.offset
