"""How one sensor's stamps compare with the clock that receives them."""

from __future__ import annotations

from collections import deque

from plmb_tracker.times import CLOCK_TOLERANCE, SECOND

PROOF = SECOND  # stamps that are off for this long are no stray, and no backlog being worked off
LEAP = SECOND // 2  # a lag that changes by more from one scan to the next has not drifted
_OFFSET_MEMORY, _DELAY_MEMORY = 2 * SECOND, 10 * SECOND
_MOST_SAMPLES = 2000
_JITTER = SECOND // 50  # an offset is not moved for less, or the stamps would jitter with it


class Lag:
    """A lag is the time of receipt less the stamp. Up to `longest_delay` it is a delay.

    Any other is the offset of a wrong clock, which the least of the recent lags gives.
    """

    def __init__(self, longest_delay: int, doubts_start: bool) -> None:
        self.longest_delay, self._doubts_start = longest_delay, doubts_start
        self.offset = 0
        self.extremes = (0, 0)  # the least and the greatest recent lag
        self._samples: deque[tuple[int, int]] = deque(maxlen=_MOST_SAMPLES)  # receipt and lag
        self._doubtful: deque[tuple[int, int]] = deque(maxlen=_MOST_SAMPLES)
        self.doubted_since: int | None = None  # the latest stamps do not agree with the offset
        self._moved_at: int | None = None
        self._offset_then = 0
        self.last: tuple[int, int] | None = None  # the latest receipt and stamp
        self.has_leapt = False  # the present doubt began with a leap, or has had one
        self.offset_is_from_leap = False
        self.on_trial_until: int | None = None  # the first stamps are off, and may only be stale
        self._first_stamp = 0

    @property
    def latest(self) -> int:
        """The lag of the latest stamp, or 0 before the first."""
        return 0 if self.last is None else self.last[0] - self.last[1]

    def fits(self, lag: int, resolution: int, offset: int) -> bool:
        """Does a delay explain this lag, on a clock with this offset?"""
        return -CLOCK_TOLERANCE - resolution <= lag - offset <= self.longest_delay

    def is_steady(self, now: int) -> bool:
        """Was it heard lately, at an offset that stays? In a replay at another speed it drifts."""
        rested = self._moved_at is None or now - self._moved_at > _OFFSET_MEMORY
        recent = bool(self._samples) and now - self._samples[-1][0] <= _OFFSET_MEMORY
        return recent and rested and self.doubted_since is None

    def add(
        self, stamp: int, now: int, resolution: int, *, expects_clock: bool, may_move: bool
    ) -> None:
        """Take a new stamp. The clock `now` may be behind the true time by its `resolution`.

        With `expects_clock`, a stamp that leaps back to the clock is believed at once. So is a
        right one while the first are on trial. Any other change of the offset needs PROOF, and
        after a leap also `may_move`.
        """
        lag = now - stamp
        is_right = self.fits(lag, resolution, 0)
        leaps = abs(lag - self.latest) > LEAP + resolution
        is_back = leaps and is_right and not self.fits(lag, resolution, self.offset)
        if (is_back and expects_clock) or (is_right and self.on_trial_until is not None):
            self._samples.clear()
        is_first = not self._samples
        self._follow_trial(stamp, now, is_right)
        self.last = now, stamp
        if is_first or self.fits(lag, resolution, self.offset):
            self._samples.append((now, lag))
        else:
            if self._doubtful and stamp < self._doubtful[0][0] - self._doubtful[0][1]:
                self._restart_proof(now)  # Stamps that go back prove nothing either.
            self._doubtful.append((now, lag))
            self.doubted_since = now if self.doubted_since is None else self.doubted_since
            self.has_leapt |= leaps
            if now - self.doubted_since < PROOF or (self.has_leapt and not may_move):
                return
            self._samples, self.offset_is_from_leap = self._doubtful.copy(), self.has_leapt
        self._doubtful.clear()
        self.doubted_since, self.has_leapt = None, False
        while self._samples[0][0] < now - _DELAY_MEMORY:
            self._samples.popleft()
        lags = [each for _, each in self._samples]
        self.extremes = (min(lags), max(lags))
        if self.offset or not is_right:
            self._follow(now, resolution, is_first)

    def repeat(self, now: int) -> None:
        """Take the last stamp again. One that stands still proves nothing, so proof begins anew."""
        if self.on_trial_until is not None:
            self.on_trial_until = now + PROOF
        if self.doubted_since is not None:
            self._restart_proof(now)

    def _restart_proof(self, now: int) -> None:
        self.doubted_since = now
        self._doubtful.clear()

    def _follow_trial(self, stamp: int, now: int, is_right: bool) -> None:
        if self.last is None and self._doubts_start and not is_right:
            self._first_stamp, self.on_trial_until = stamp, now + PROOF
        elif self.on_trial_until is not None and (
            is_right or now >= self.on_trial_until or stamp - self._first_stamp >= PROOF
        ):
            self.on_trial_until = None

    def _follow(self, now: int, resolution: int, is_first: bool) -> None:
        found = min(lag for received, lag in self._samples if received >= now - _OFFSET_MEMORY)
        if self.fits(found, resolution, 0):
            self.offset = 0
        elif abs(found - self.offset) > _JITTER:
            self.offset = found
        if abs(self.offset - self._offset_then) > CLOCK_TOLERANCE:
            self._moved_at, self._offset_then = None if is_first else now, self.offset
