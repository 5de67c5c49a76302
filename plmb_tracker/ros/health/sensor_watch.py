"""What a node's diagnostics say of sensors whose scans do not reach the tracks as they are."""

from __future__ import annotations

import time
from collections import Counter, deque
from collections.abc import Mapping

from plmb_tracker.core.tracks import SensorUse
from plmb_tracker.drops import heavy_losses
from plmb_tracker.messages.input.intake import Intake
from plmb_tracker.network.node import Node as Core
from plmb_tracker.settings import Settings
from plmb_tracker.times import SECOND

_PATIENCE = 3.0  # s of wall time, or that many periods
_REPORTS = 30  # over which losses are counted, so that those of a slow sensor add up too
_LATELY = 3  # reports; a loss that has stopped for so long is no longer warned of


class SensorWatch:
    """Looks at a node's counts at each report of its diagnostics."""

    def __init__(self, settings: Settings, core: Core, intake: Intake) -> None:
        self._settings, self._core, self._intake = settings, core, intake
        self._patience = _PATIENCE * max(settings.period, 1.0)
        self._uses: tuple[SensorUse, ...] = ()
        self._first_tracks_at = self._last_tracks_at = 0.0
        self._totals: deque[tuple[Counter[tuple[str, str]], Counter[str]]] = deque(maxlen=_REPORTS)
        self._totals.append((Counter(), Counter()))

    def note(self, uses: tuple[SensorUse, ...]) -> None:
        """Take the sensors of the tracks that were just published."""
        self._uses, self._last_tracks_at = uses, time.monotonic()
        self._first_tracks_at = self._first_tracks_at or self._last_tracks_at

    def values(self) -> dict[str, str | float]:
        """Return each sensor's clock offset, and the last bad input."""
        reports, last = self._intake.clocks.reports, self._intake.last_problem
        values: dict[str, str | float] = {
            f"{name} stamps behind the clock, s": round(reports[name].offset / SECOND, 3)
            for name in self._core.sensors
        }
        return values | {"last bad input": last} if last else values

    def wrong_clocks(self) -> list[str]:
        """Return a warning of each clock that is being corrected."""
        warnings = {name: self._intake.clocks.warning(name) for name in self._core.sensors}
        return [f"{name}: {text}" for name, text in warnings.items() if text]

    def problems(self, received: Mapping[str, int]) -> list[str]:
        """Return the warnings, given how many messages each of the node's sensors has sent."""
        if self._core.sensors:
            return self._losses(received)
        rounds = int(self._core.status()["rounds"])
        return self._blind_spots() + self._losses(
            dict.fromkeys(self._settings.sensor_names, rounds)
        )

    def _blind_spots(self) -> list[str]:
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
        ]

    def _losses(self, received: Mapping[str, int]) -> list[str]:
        lost = self._core.drops.scans + self._intake.drops.scans
        lost_then, received_then = self._totals[0]
        going_on = lost - self._totals[max(len(self._totals) - _LATELY, 0)][0]
        self._totals.append((lost, Counter(received)))
        recent = {key: lost[key] - lost_then[key] for key in going_on}
        return heavy_losses(recent, Counter(received) - received_then)
