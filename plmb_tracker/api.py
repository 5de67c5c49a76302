"""Tracking from Python."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from plmb_tracker.core.tracks import Tracks
from plmb_tracker.errors import InputError
from plmb_tracker.files.config_file import load_settings
from plmb_tracker.models.scan import MAX_STAMP, Scan, cleaned
from plmb_tracker.network.runner import Runner, rounds
from plmb_tracker.network.timing import Timing
from plmb_tracker.settings import Settings


class Tracker:
    """All nodes of a configuration, in this process.

    `config` is a shipped name, a parameters file, or a mapping of parameters, nested or dotted.
    `changes` are applied on top of it.
    """

    def __init__(
        self,
        config: str | os.PathLike[str] | Mapping[str, Any] | None = None,
        changes: Mapping[str, Any] | None = None,
    ) -> None:
        if config is None or isinstance(config, Mapping):
            settings = Settings.from_dict(config or {})
        else:
            settings = load_settings(os.fspath(config))
        self._settings = settings.updated(changes or {})
        self._timing = Timing(self._settings)
        self._runner = Runner(self._settings)
        self._closed: int | None = None
        self._last_step = 0

    @property
    def drops(self) -> dict[str, int]:
        """What was dropped or approximated so far, by cause."""
        return dict(self._runner.drops)

    def step(self, time: float, detections: Mapping[str, Any]) -> Tracks:
        """Run the round that holds `time` (s), given each sensor's (n, d) detections at that time.

        A sensor that is left out did not look; one with no detections looked and saw nothing.
        """
        if not abs(time) * 1e9 < MAX_STAMP:
            raise InputError(f"time {time!r} is not a finite number of seconds")
        # Beyond the microsecond, a float's digits are noise that could tip it into the next round.
        stamp = round(time * 1e6) * 1000
        end = self._timing.round_end(stamp - 1000)
        if self._closed is not None and end <= self._closed:
            # Jitter can put two calls in one round. The second then counts as just after its end.
            if stamp > max(self._closed - self._timing.period // 2, self._last_step + 1000):
                stamp, end = self._closed + 1, self._closed + self._timing.period
            else:
                raise InputError(
                    f"time {time} s is in a round that has closed; call step once a period"
                    f" ({self._settings.period} s), in order, or shorten the period"
                )
        self._last_step = stamp
        scans = [Scan(name, min(stamp, end), points) for name, points in detections.items()]
        return self._round(end, [self._checked(scan) for scan in scans])

    def run(self, scans: Iterable[Scan]) -> Iterator[Tracks]:
        """Yield the tracks of every round, for scans that are in order up to `latency`."""
        checked = map(self._checked, scans)
        for end, batch in rounds(checked, self._settings, self._runner.input_drops):
            yield self._round(end, batch)

    def _checked(self, scan: Scan) -> Scan:
        """Raise for a scan that a node would only count."""
        if scan.sensor not in self._settings.sensor_names:
            known = ", ".join(self._settings.sensor_names)
            raise InputError(f"unknown sensor {scan.sensor!r}; sensor_names has {known}")
        cleaned(scan, self._settings.dimensions)
        return scan

    def _round(self, end: int, scans: list[Scan]) -> Tracks:
        self._closed = end
        return next(iter(self._runner.step(end, scans).values()))
