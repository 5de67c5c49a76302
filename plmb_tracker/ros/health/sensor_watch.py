"""What a node's diagnostics say of sensors whose scans do not reach the tracks as they are."""

from __future__ import annotations

import time
from collections import Counter, deque
from collections.abc import Collection, Iterable, Mapping

from plmb_tracker.core.tracks import SensorUse
from plmb_tracker.drops import SET_ASIDE, heavy_losses
from plmb_tracker.inputs.intake import Intake
from plmb_tracker.inputs.raw_scans import Surroundings
from plmb_tracker.network.membership import Announcement
from plmb_tracker.network.node import Node as Core
from plmb_tracker.times import CLOCK_TOLERANCE, SECOND

_PATIENCE = 3.0  # s of wall time, or that many periods
_REPORTS = 30  # over which losses are counted, so that those of a slow sensor add up too
_SWEEPS = 10  # with no return, of which a lidar that is spinning up sends some
_LATELY = 3  # reports; a loss that has stopped for so long is no longer warned of
_NO_RETURN = (
    "its scans hold no valid return; unless nothing is within its reach, uncover it, and check that"
    " its ranges are in metres and within range_min and range_max"
)


class SensorWatch:
    """Looks at a node's counts at each report of its diagnostics."""

    def __init__(self, core: Core, intake: Intake) -> None:
        self._settings, self._core, self._intake = core.current.settings, core, intake
        self._patience = _PATIENCE * max(self._settings.period, 1.0)
        # For each other tracker: its last stamp, and how far its clock was ahead at the last ones.
        self._leads: dict[str, tuple[int, list[int]]] = {}
        self._uses: tuple[SensorUse, ...] = ()
        self._first_tracks_at = self._last_tracks_at = 0.0
        self._totals: deque[tuple[Counter[tuple[str, str]], Counter[str]]] = deque(maxlen=_REPORTS)
        self._totals.append((Counter(), Counter()))
        self._resets = deque([0], maxlen=_LATELY)  # at the last reports
        self._empty_sweeps: Counter[str] = Counter()  # in a row, by sensor

    def note_sweep(self, seen: Surroundings) -> None:
        """Take what the detector has made of a raw scan."""
        name = seen.scan.sensor
        self._empty_sweeps[name] = 0 if len(seen.points) else self._empty_sweeps[name] + 1

    def note(self, uses: tuple[SensorUse, ...]) -> None:
        """Take the sensors of the tracks that were just published."""
        self._uses, self._last_tracks_at = uses, time.monotonic()
        self._first_tracks_at = self._first_tracks_at or self._last_tracks_at

    def note_clocks(self, others: Iterable[Announcement], now: int) -> None:
        """Take the other nodes' last announcements."""
        known, self._leads = self._leads, {}
        for other in (each for each in others if each.clocks):
            stamp, leads = known.get(other.node, (0, []))
            if other.stamp != stamp:
                leads = [*leads, other.stamp - now][-_LATELY:]
            # The nodes do not all see the clock jump back at once.
            self._leads[other.node] = other.stamp, [] if self.is_between_laps else leads

    @property
    def is_between_laps(self) -> bool:
        """Whether time had just gone back at the last call of `problems`."""
        return self._resets[0] != self._resets[-1] or self._intake.clocks.is_starting_over()

    def values(self) -> dict[str, str | float]:
        """Return each sensor's clock offset, and the last bad input."""
        report, last = self._intake.clocks.report, self._intake.last_problem
        values: dict[str, str | float] = {
            f"{name} stamps behind the clock, s": round(report(name).offset / SECOND, 3)
            for name in self._core.sensors
        }
        return values | {"last bad input": last} if last else values

    def wrong_clocks(self) -> list[str]:
        """Return a warning of each clock that is being corrected."""
        warnings = {name: self._intake.clocks.warning(name) for name in self._core.sensors}
        return [f"{name}: {text}" for name, text in warnings.items() if text]

    def problems(
        self, received: Mapping[str, int], away: Collection[str], is_overloaded: bool
    ) -> list[str]:
        """Return the warnings, given each sensor's count of messages, and who has left.

        What a node loses while it `is_overloaded` is not blamed on the sensors.
        """
        blind = [f"{name}: {_NO_RETURN}" for name, n in self._empty_sweeps.items() if n > _SWEEPS]
        if not self._core.sensors:  # A fusion node expects a share of each sensor in each round.
            blind = self._blind_spots(away)
            received = {use.name: self._core.rounds for use in self._uses}
        return blind + self._losses(received, is_overloaded) + self._fast_clocks()

    def _fast_clocks(self) -> list[str]:
        allowed = CLOCK_TOLERANCE + self._intake.clocks.resolution
        return [
            f"the clock of {node} is {min(leads) / SECOND:.1f} s ahead of this node's;"
            " synchronize the computers, and set use_sim_time alike on all nodes"
            for node, (_, leads) in self._leads.items()
            if len(leads) == _LATELY and min(leads) > allowed and not self.is_between_laps
        ]

    def _blind_spots(self, away: Collection[str]) -> list[str]:
        """Return why a fusion node's tracks may lack targets."""
        now = time.monotonic()
        if not self._uses:
            return []
        if now - self._last_tracks_at > self._patience:
            return ["no tracker sends its rounds, so no tracks are published"]
        has_waited = now - self._first_tracks_at > self._patience
        stale = [use for use in self._uses if not use.fresh]
        stopped = [use for use in stale if use.last_scan is not None]
        if len(stale) == len(self._uses) and (stopped or has_waited):
            names = ", ".join(use.name for use in stale)
            return [f"no sensor contributes ({names}), so empty tracks do not mean a free way"]
        # In consensus, a far sensor's scans arrive only within later rounds' priors.
        expects_all = has_waited and self._settings.mode != "consensus"
        return [
            f"{use.name} does not contribute to the tracks; see its tracker's diagnostics"
            for use in (stale if expects_all else stopped)
            if use.name not in away
        ]

    def _losses(self, received: Mapping[str, int], is_overloaded: bool) -> list[str]:
        lost = self._core.drops.scans.copy()
        self._resets.append(self._core.timeline.restarts)
        if self.is_between_laps or is_overloaded:
            self._totals = deque([(lost, Counter(received))], maxlen=_REPORTS)
        lost_then, received_then = self._totals[0]
        going_on = lost - self._totals[max(len(self._totals) - _LATELY, 0)][0]
        self._totals.append((lost, Counter(received)))
        aside = sorted((name, cause) for name, cause in going_on if cause in SET_ASIDE)
        # A fault of a sensor's clock also makes its scans late or repeated, and is the one to mend.
        faulty = {name for name, _ in aside}.union(
            name for name in self._core.sensors if self._intake.clocks.warning(name)
        )
        recent = {
            (name, cause): lost[name, cause] - lost_then[name, cause]
            for name, cause in going_on
            if name not in faulty or cause not in (*SET_ASIDE, "late scans", "repeated scans")
            if cause != "no transform" or self._has_lasted((name, cause))
        }
        named = [f"{name}: {SET_ASIDE[cause]}" for name, cause in aside]
        arrived = Counter(received) - received_then
        return named + heavy_losses(recent, arrived, self._intake.remedies)

    def _has_lasted(self, loss: tuple[str, str]) -> bool:
        """The first scans may come before the first transform, and nothing can be done about it."""
        return len({lost[loss] for lost, _ in self._totals}) > _LATELY
