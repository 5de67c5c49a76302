"""Putting a recording's scans in order of stamp, in constant memory."""

from __future__ import annotations

import heapq
from collections import deque
from collections.abc import Iterable, Iterator

from plmb_tracker.io.times import JUMP
from plmb_tracker.models.scan import Scan

_MAX_HELD = 20_000


def in_order(arrivals: Iterable[tuple[int, Scan]], hold: int, jump: int) -> Iterator[Scan]:
    """Sort scans, given with their time of receipt, that are at most `hold` ns late.

    A sensor whose stamps go back by more than `jump` has begun another lap of a loop. Each lap
    is sorted by itself.
    """
    heap: list[tuple[int, int, int, Scan]] = []
    held: deque[tuple[int, tuple[int, int, int]]] = deque()
    newest: dict[str, tuple[int, int]] = {}  # each sensor's lap and stamp
    lap = lap_began = 0
    for number, (received, scan) in enumerate(arrivals):
        own_lap, stamp = newest.get(scan.sensor, (lap, scan.stamp))
        if scan.stamp < stamp - jump:
            if own_lap == lap:
                lap, lap_began = lap + 1, received
            own_lap, stamp = lap, scan.stamp
        elif own_lap < lap and received > lap_began + JUMP:  # too late to be of the last lap
            own_lap = lap
        newest[scan.sensor] = (own_lap, max(stamp, scan.stamp))
        key = (own_lap, scan.stamp, number)
        heapq.heappush(heap, (*key, scan))
        held.append((received, key))
        while held[0][0] < received - hold or len(held) > _MAX_HELD:
            due = held.popleft()[1]
            while heap and heap[0][:3] <= due:
                yield heapq.heappop(heap)[3]
    yield from (entry[3] for entry in sorted(heap))
