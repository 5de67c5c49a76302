"""The timeline's queue: which round a scan is in, and when that round closes."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator, Sequence
from typing import Literal, NamedTuple

from plmb_tracker.drops import LATE, Drops
from plmb_tracker.inputs.timeline.stream import Located, Stream
from plmb_tracker.models.scan import Scan
from plmb_tracker.settings.timing import Timing
from plmb_tracker.settings.tuning import Current, Part, rebuilt
from plmb_tracker.times import CLOCK_TOLERANCE, SECOND

Source = Literal["node", "bag", "scans"]

# A bag can be read ahead at no cost, so it waits longer for tf and for scans than a node does.
BAG_TF_WAIT, BAG_SCAN_WAIT = 2 * SECOND, 3 * SECOND
_MAX_SCANS = 4096  # of one sensor, that wait for their rounds
_MAX_IDLE_ROUNDS = 1000  # A longer gap in the data is skipped, and not filled with empty rounds.


class Round(NamedTuple):
    """The scans that are stamped in (end − period, end], in order."""

    end: int
    scans: list[Scan]
    follows_restart: bool = False  # Time has gone back since the round before.


class ScanQueue(Part):
    """A round closes when every sensor's scans are in, or `latency` after its end.

    The time of the data is the newest stamp plus the time since it came, so stamps need not be on
    the clock. That is a node's clock or a bag's time of receipt, and reads 0 where there is none.
    """

    def __init__(self, current: Current, sensors: Sequence[str], source: Source) -> None:
        super().__init__(current)
        self.drops = Drops()
        self._is_live, self._is_bag = source == "node", source == "bag"
        self._tf_wait = max(round(self._settings.tf_timeout * SECOND), BAG_TF_WAIT * self._is_bag)
        self._streams, self.sensor_count = {name: Stream() for name in sensors}, len(sensors)
        self._finished: deque[Round] = deque()  # the last rounds before a recording's time restarts
        self.now, self._follows_restart = 0, False
        self._forget_time()

    def _forget_time(self) -> None:
        self.closed: int | None = None  # the end of the last round
        self._taken: int | None = None  # the stamp of the last scans that were given out early
        self._held_until: int | None = None
        self._start: int | None = None
        self._anchor: tuple[int, int] | None = None  # a stamp, and the clock when it was current
        self._heard_at: int | None = None
        self._skips_gap = False
        self._resumes_at = 0  # No empty round is made on the way to the scan with this stamp.

    @rebuilt()
    def timing(self) -> Timing:
        """The waits, which follow the sensors' delays unless `latency` is set."""
        return Timing(self._settings)

    def skip_gap(self) -> None:
        """Make no empty rounds before the next scans. A node's consumers have no use for them."""
        self._skips_gap = True

    def pop(self, ticked: int = 0) -> Round | None:
        """Return the next round if it can close. A node's deadlines have passed up to `ticked`."""
        if self._finished:
            return self._finished.popleft()
        if self._anchor is None:
            return None
        if self._anchor[1] == 0 < ticked:  # A simulated clock reads 0 until it starts.
            self._anchor = (self._anchor[0], ticked)
        end, self._held_until = self._next_end(ticked), None
        if not self._is_settled(end, ticked):
            return None
        if self._is_ahead_of_clock(end):  # Its tracks would be stamped in the future.
            self._held_until = end
            return None
        return self._close(end)

    def pop_early(self, ticked: int) -> Round | None:
        """Return the open round's next scans, once no other sensor's can come before them."""
        first = self._first_waiting()
        if first is None or self._next_end(ticked) < first or not self._is_settled(first, ticked):
            return None
        self._taken = first
        return Round(self._next_end(ticked), self._take(first))

    def round_deadline(self) -> int | None:
        """Return when the next round closes with whatever it has."""
        if self._anchor is None or self._held_until is not None or all(self._promises()):
            return self._held_until
        return self.overdue_at(self._next_end(self._anchor[1]))

    def scan_deadline(self) -> int | None:
        """Return when `pop_early` stops waiting for scans before the first that is here."""
        first = self._first_waiting()
        return None if first is None or any(self._promises()) else self.overdue_at(first)

    def overdue_at(self, stamp: int) -> int:
        """Return the clock's time at which scans up to `stamp` are no longer waited for."""
        current, arrival = self._anchor or (stamp, self.now)
        return arrival + stamp - current + self.timing.latency + 1

    def is_silent(self) -> bool:
        """Has no sensor been heard for a long time?"""
        return self._heard_at is None or self.now - self._heard_at > self.timing.jump

    def is_promised(self, sensor: str) -> bool:
        """Does this sensor give promises, as the player of a recording does?"""
        return sensor in self._streams and self._streams[sensor].promised is not None

    def _insert(self, located: Located) -> None:
        sensor, stamp, received, make = located
        stream = self._streams[sensor]
        stream.recent.append(stamp)
        self._note(stamp)
        is_closed = self.closed is not None and stamp <= self.closed
        if is_closed or (self._taken is not None and stamp < self._taken):
            self.drops.add_scan(sensor, LATE)
        elif stream.has(stamp):
            self.drops.add_scan(sensor, "repeated scans")
        elif len(stream.scans) >= _MAX_SCANS:
            self.drops.add_scan(sensor, "scans over the queue limit")
        else:
            stream.insert(make(stamp), received)
            if self._skips_gap:
                self._resumes_at = max(self._resumes_at, stamp)

    def _note(self, stamp: int) -> None:
        self._heard_at = self.now
        self._start = stamp if self._start is None else min(self._start, stamp)
        if self._anchor is None or stamp >= self._anchor[0]:
            self._anchor = (stamp, self.now)

    def _promises(self) -> Iterator[bool]:
        return (stream.promised is not None for stream in self._streams.values())

    def _read_ahead(self) -> int:
        """Return for how long a bag is read on, until a scan's round may close."""
        return self._is_bag * (self._tf_wait + BAG_SCAN_WAIT + self.timing.latency)

    def _data_time(self, now: int) -> int:
        stamp, arrival = self._anchor or (0, 0)
        return stamp + max(now - arrival, 0) if arrival and not all(self._promises()) else stamp

    def _is_overdue(self, end: int, ticked: int) -> bool:
        # A source that promises is waited for, unless it has fallen far behind the others.
        allowance = 8 * self.timing.jump if any(self._promises()) else self.timing.latency
        if self._data_time(ticked) - allowance <= end:
            return False
        if not self._is_bag or any(len(s.scans) > _MAX_SCANS / 2 for s in self._streams.values()):
            return True
        receipts = [stream.scans[0][1] for stream in self._streams.values() if stream.scans]
        return min(receipts, default=self.now) < self.now - self._read_ahead()

    def _is_settled(self, stamp: int, ticked: int) -> bool:
        """Are all scans up to this stamp in, or no longer waited for?"""
        has_all = all(self._has_all(stream, stamp) for stream in self._streams.values())
        return has_all or self._is_overdue(stamp, ticked)

    def _has_all(self, stream: Stream, stamp: int) -> bool:
        """Only a node trusts a steady rate. Scans that are reported at once cannot be reordered."""
        if self._settings.output.each_scan and max(stream.recent, default=-1) >= stamp:
            return self._is_live
        if stream.promised is not None:
            return stream.promised >= stamp
        return self._is_live and stream.looks_complete(stamp)

    def _is_ahead_of_clock(self, end: int) -> bool:
        """Is a round's end still to come, on a node's clock that the stamps agree with?"""
        stamps = [stamp for stream in self._streams.values() for stamp in stream.recent]
        agree = bool(stamps) and max(stamps) <= self.now + CLOCK_TOLERANCE
        return self._is_live and agree and 0 < self.now < end

    def _first_waiting(self) -> int | None:
        return min((s.scans[0][0].stamp for s in self._streams.values() if s.scans), default=None)

    def _next_end(self, now: int) -> int:
        timing = self.timing
        if self._taken is not None and (self.closed is None or self._taken > self.closed):
            return timing.round_end(self._taken)
        if self.closed is None:
            return timing.round_end(self._start or 0)
        first = self._first_waiting()
        resumes = timing.round_end(self._data_time(now) if first is None else first)
        is_long = resumes - self.closed > _MAX_IDLE_ROUNDS * timing.period
        skips = is_long or (first is not None and 0 < first <= self._resumes_at)
        return resumes if skips else self.closed + timing.period

    def _flush(self) -> Round | None:
        return None if self._first_waiting() is None else self._close(self._next_end(0))

    def _close(self, end: int) -> Round:
        closing = Round(end, self._take(end), self._follows_restart)
        self._skips_gap &= self._resumes_at <= (self.closed or 0)  # until that scan has come
        self.closed, self._held_until, self._follows_restart = end, None, False
        return closing

    def _take(self, end: int) -> list[Scan]:
        scans = [scan for stream in self._streams.values() for scan in stream.take(end)]
        return sorted(scans, key=lambda scan: scan.stamp)
