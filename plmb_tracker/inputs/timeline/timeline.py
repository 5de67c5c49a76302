"""Which stamps are believed, and whether time has jumped, for nodes, files and `Tracker` alike."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence

from plmb_tracker.drops import BEFORE_JUMP, LATE, SET_ASIDE, STRAY
from plmb_tracker.errors import InputError
from plmb_tracker.inputs.filters import of_classes
from plmb_tracker.inputs.timeline.clocks import Clocks
from plmb_tracker.inputs.timeline.queue import BAG_SCAN_WAIT, Round, ScanQueue, Source
from plmb_tracker.inputs.timeline.stream import Arrival, Located, Stream
from plmb_tracker.models.scan import Scan
from plmb_tracker.settings import Settings
from plmb_tracker.settings.tuning import Current
from plmb_tracker.times import STAMPS

MAX_ARRIVALS = 1000  # of one sensor, that wait for a pose


class Timeline(ScanQueue):
    """Lets only the scans whose stamps it believes into its queue. All after it trust time.

    When time goes back, each of `on_restart` is called with whether the clock itself did.
    `warn` is called with the sensor, the cause and a text when a sensor's clock costs it a scan.
    """

    def __init__(self, current: Current, sensors: Sequence[str], source: Source = "scans") -> None:
        super().__init__(current, sensors, source)
        self.clocks = Clocks(current, self._is_live, BAG_SCAN_WAIT * self._is_bag)
        self.restarts = 0
        self.on_restart: list[Callable[[bool], None]] = []
        self.warn: Callable[[str, str, str], None] = lambda *_: None
        self._suspects: list[Located] = []
        self._direction = 0  # in which the suspects have jumped
        self._may_hold_last_lap = False  # The node's queue has not been empty since a jump back.

    def set_clock(self, now: int) -> None:
        """Take the clock's reading. If that has jumped back, time restarts."""
        if now < self.now - self.timing.jump:
            self.restart(with_clock=True)
        self.now = now

    def add(self, arrival: Arrival, queued: int = 0) -> None:
        """Queue a message, which may have been in the node's own queue for up to `queued` ns."""
        sensor, stamp, now = arrival[:3]
        self.set_clock(now)
        self._may_hold_last_lap &= queued > 0
        if self._may_hold_last_lap and self._corrected(arrival) > now + self.timing.jump:
            self.drops[BEFORE_JUMP] += 1
            return
        # A promise sets the time itself, and a simulated clock reads 0 until it starts.
        is_timed = now and arrival.locate and arrival.promise is None
        if is_timed and (cause := self.clocks.hear(sensor, stamp, now, queued)):
            self._set_aside(sensor, cause)
        else:
            self._streams.setdefault(sensor, Stream()).arrivals.append(arrival)

    def add_scan(self, scan: Scan, now: int = 0) -> None:
        """Queue a scan that is in the world frame already, and whose sensor's clock is right."""
        if scan.sensor not in self._streams:
            raise InputError(f"sensor {scan.sensor!r} is not in sensor_names; add it there")
        self.set_clock(now)
        if classes := self._settings.of_sensor(scan.sensor).classes:
            scan = of_classes(scan, classes)[0]
        self._judge(Located(scan.sensor, scan.stamp, now, lambda _: scan))

    def promise(self, sensor: str, stamp: int, now: int) -> None:
        """Note that no further scan of this sensor stamped up to `stamp` will come."""
        self.set_clock(now)
        self._believe_suspects()
        stream = self._streams[sensor]
        if stream.promised is not None and stamp < stream.promised - self.timing.jump:
            self.restart()
        stream.promised = stamp if stream.promised is None else max(stream.promised, stamp)
        self._note(stamp)

    def admits_round(self, stamp: int, has_restarted: bool) -> bool:
        """Is another node's round of this time? While the own sensors are silent, it sets that."""
        closed, jump = self.closed, self.timing.jump
        if not (self.now and self.is_silent()):
            return closed is None or stamp <= closed + jump
        if has_restarted and closed is not None and stamp < closed - jump:
            self.restart()
        if self._anchor is None or stamp > self._data_time(self.now):
            self._anchor = (stamp, self.now)
            self.closed = stamp if self.closed is None else self.closed
        return True

    def advance(self, now: int) -> None:
        """Make scans of the messages that can be placed, and give up those that are overdue."""
        self.set_clock(now)
        if self._is_live:
            self.timing.allow(self.clocks.delay())
        for sensor, stream in self._streams.items():
            is_undecided = stream.arrivals and now < self.clocks.undecided_until(sensor)
            while stream.arrivals and (not is_undecided or len(stream.arrivals) > MAX_ARRIVALS):
                if not self._place(stream.arrivals[0], len(stream.arrivals) > MAX_ARRIVALS):
                    break
                if (promise := stream.arrivals.popleft().promise) is not None:
                    self.promise(sensor, promise, now)

    def restart(self, with_clock: bool = False) -> None:
        """Begin anew. A recording's last rounds are finished first, and a node's are dropped."""
        if not self._is_live:
            self._finished += iter(self._flush, None)
        for stream in self._streams.values():
            if lost := len(stream.scans) + with_clock * len(stream.arrivals):
                self.drops[BEFORE_JUMP] += lost
            stream.restart()
            if with_clock:
                stream.arrivals.clear()
        if with_clock:
            self.clocks.clear()
            self._may_hold_last_lap = True
        self.restarts, self._follows_restart, self._suspects = self.restarts + 1, True, []
        self._forget_time()
        for listener in self.on_restart:
            listener(with_clock)

    def rounds(self, scans: Iterable[Scan]) -> Iterator[Round]:
        """Yield the rounds of scans that are in order up to `latency`, the last one too."""
        for scan in scans:
            self.add_scan(scan)
            yield from iter(self.pop, None)
        yield from self.finish()

    def finish(self) -> Iterator[Round]:
        """Yield the rounds that are left at the end of the data."""
        while (due := self.placing_deadline()) is not None:
            self.advance(due)
        self._believe_suspects()
        yield from iter(self.pop, None)
        yield from iter(self._flush, None)

    def placing_deadline(self) -> int | None:
        """Return when `advance` is next due, if any message waits."""
        firsts = (stream.arrivals[0] for stream in self._streams.values() if stream.arrivals)
        waits = (
            (a.received + self._tf_wait, self.clocks.undecided_until(a.sensor)) for a in firsts
        )
        return min(map(max, waits), default=None)

    def _set_aside(self, sensor: str, cause: str) -> None:
        self.drops.add_scan(sensor, cause)
        if cause in SET_ASIDE:
            self.warn(sensor, cause, SET_ASIDE[cause])

    def _corrected(self, arrival: Arrival) -> int:
        return arrival.stamp + self.clocks.correction(arrival.sensor)

    def _place(self, arrival: Arrival, must_go: bool) -> bool:
        """Make a message's scan, or drop it. Return False if it is to wait on."""
        if arrival.locate is None:
            return True
        sensor, stamp = arrival.sensor, self._corrected(arrival)
        # A node publishes under its scans' stamps, so it cannot use one that ROS cannot hold.
        if self.clocks.is_stray(*arrival[:3]) or (self._is_live and stamp not in STAMPS):
            self._set_aside(sensor, STRAY)
            return True
        waited = self.now - arrival.received
        is_last_try = must_go or waited >= self._tf_wait
        if make := arrival.locate(waited, is_last_try):
            self._judge(Located(sensor, stamp, arrival.received, make))
        return bool(make) or is_last_try

    def _judge(self, located: Located) -> None:
        """Sort a scan in. One whose stamp has jumped is a suspect, until another bears it out."""
        direction, suspects = self._jump_of(located), self._suspects
        if direction and self._runs_with_clock():
            self.drops.add_scan(located.sensor, LATE if direction < 0 else STRAY)
            return
        # In a bag, one sensor's last scans of a lap may come after another's first of the next.
        is_turning = self._is_bag and self._direction < 0 and bool(suspects)
        is_turning = is_turning and self.now - suspects[0].received <= self.timing.jump
        behind = {name for name, stream in self._streams.items() if is_turning and stream.recent}
        behind -= {each.sensor for each in suspects}
        if direction != self._direction and (direction or located.sensor not in behind):
            while suspects:
                self.drops.add_scan(suspects.pop().sensor, STRAY)
        if not direction:
            self._insert(located)
            return
        suspects.append(located)
        self._direction = direction
        if len(suspects) > 1 and behind <= {located.sensor}:
            self._believe_suspects()

    def _believe_suspects(self) -> None:
        suspects, self._suspects = self._suspects, []
        if suspects and self._direction < 0:
            self.restart()
        elif suspects and self._is_live and self.now and not any(self._promises()):
            self.skip_gap()
        for located in suspects:
            self._insert(located)

    def _jump_of(self, located: Located) -> int:
        """Return 1 or -1 if a stamp has jumped forward or back, and else 0."""
        if self._anchor is None:
            return 0
        stamp, stream, jump = located.stamp, self._streams[located.sensor], self.timing.jump
        if stamp > self._data_time(self.now) + jump + stream.usual_interval + self._read_ahead():
            return 1
        if stamp < min(stream.recent, default=stamp) - jump:
            return -1
        # Rounds ran on while a source without a clock was paused.
        is_overtaken = self.closed is not None and stamp < self.closed - jump
        return -1 if is_overtaken and self.is_silent() else 0

    def _runs_with_clock(self) -> bool:
        """Is the time of the data the node's own? Then it jumps only if that clock does."""
        is_near = abs(self._data_time(self.now) - self.now) <= self.timing.jump
        return self._is_live and bool(self.now) and is_near and not any(self._promises())


def rounds(scans: Iterable[Scan], settings: Settings) -> Iterator[Round]:
    """Yield the rounds of scans that are in order up to `latency`."""
    return Timeline(Current(settings), settings.sensor_names).rounds(scans)
