"""The sequential tracker that reports after each scan, and does not wait for the round's end."""

from __future__ import annotations

import itertools
from collections.abc import Sequence

from plmb_tracker.filter.round import Progress
from plmb_tracker.models.scan import Scan
from plmb_tracker.network.messages import Output
from plmb_tracker.network.trackers import SequentialTracker


class PromptTracker(SequentialTracker):
    """Its rounds and posteriors are the sequential tracker's. Only the reports come sooner."""

    def deadline(self) -> int | None:
        """Return when the next scan has waited long enough for earlier ones, or a round closes."""
        times = (super().deadline(), self._queue.scan_deadline())
        return min((time for time in times if time is not None), default=None)

    def _forget_tracks(self) -> None:
        super()._forget_tracks()
        self._progress: Progress | None = None
        self._scans: list[Scan] = []  # of the open round
        # What is left of this round would give labels that its first part has used.
        self._spent_round = self._queue.taken_round()

    def _advance(self, now: int) -> Output:
        output: Output = []
        while True:
            if (early := self._queue.pop_early(self._ticked)) is not None:
                end, scans, is_closed = early
            elif (closed := self._queue.pop(self._ticked, now)) is not None:
                (end, scans), is_closed = closed, True
            else:
                return output
            if end != self._spent_round:
                output += self._applied(end, scans)
            if is_closed:
                output += self._closed(end, now)

    def _applied(self, end: int, scans: Sequence[Scan]) -> Output:
        """Apply scans, with one report for all that share a stamp."""
        self._scans += scans
        output: Output = []
        for stamp, together in itertools.groupby(scans, lambda scan: scan.stamp):
            progress = self._progress or self._filter.begin(self._previous(end), end, stamp)
            self._progress = self._filter.advanced(progress, end, list(together))
            output.append(self._reporter.preview(*self._progress))
        return output

    def _closed(self, end: int, now: int) -> Output:
        """Close a round. It is reported only while no scans come, so that silence shows."""
        progress = self._progress or self._filter.begin(self._previous(end), end, end)
        self._posterior, tracks = self._reporter.close(self._filter.ended(progress, end))
        self._check(self._scans)
        self._progress, self._scans = None, []
        self._rounds += 1
        return [tracks] if not progress.looks and self._queue.is_silent(now) else []
