"""Putting a recording's scans in order of stamp, in constant memory."""

from __future__ import annotations

import heapq
from collections import deque
from collections.abc import Iterable, Iterator

from plmb_tracker.models.scan import Scan
from plmb_tracker.times import JUMP

_MAX_HELD = 20_000


def in_order(arrivals: Iterable[tuple[int, Scan]], hold: int, jump: int) -> Iterator[Scan]:
    """Sort scans, given with their time of receipt, that are at most `hold` ns late.

    A sensor whose stamps go back by more than `jump` has begun another lap of a loop. Each lap
    is sorted by itself.
    """
    heap: list[tuple[int, int, int, Scan]] = []
    held: deque[tuple[int, tuple[int, int, int]]] = deque()
    for number, (received, lap, scan) in enumerate(_with_laps(arrivals, jump)):
        key = (lap, scan.stamp, number)
        heapq.heappush(heap, (*key, scan))
        held.append((received, key))
        while held[0][0] < received - hold or len(held) > _MAX_HELD:
            due = held.popleft()[1]
            while heap and heap[0][:3] <= due:
                yield heapq.heappop(heap)[3]
    yield from (entry[3] for entry in sorted(heap))


def _with_laps(arrivals: Iterable[tuple[int, Scan]], jump: int) -> Iterator[tuple[int, int, Scan]]:
    """Add each scan's lap. One stray stamp, early or late, begins none: it takes two."""
    laps: dict[str, int] = {}
    recent: dict[str, deque[int]] = {}
    suspects: dict[str, Scan] = {}
    lap = lap_began = received = 0
    for received, scan in arrivals:
        sensor = scan.sensor
        own_lap = laps.get(sensor, lap)
        stamps = recent.setdefault(sensor, deque(maxlen=2))
        went_back = scan.stamp < min(stamps, default=scan.stamp) - jump
        suspect = suspects.pop(sensor, None)
        if went_back and own_lap == lap:
            if suspect is None:
                suspects[sensor] = scan
                continue
            lap, lap_began = lap + 1, received
        if went_back or received > lap_began + JUMP:  # too late to be of the last lap
            own_lap = lap
        if went_back:
            stamps.clear()
        stamps.append(scan.stamp)
        laps[sensor] = own_lap
        if suspect is not None:
            yield received, own_lap, suspect
        yield received, own_lap, scan
    yield from ((received, lap + 1, suspect) for suspect in suspects.values())
