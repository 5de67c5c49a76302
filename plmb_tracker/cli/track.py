"""Track a recording offline, with all nodes in one process."""

from __future__ import annotations

import argparse
import json
import logging
from collections import Counter
from collections.abc import Iterator

from plmb_tracker.cli.progress import say, warn_of
from plmb_tracker.cli.recording import (
    add_tracking_arguments,
    counted_rounds,
    open_recording,
    write_output,
)
from plmb_tracker.core.tracks import Tracks
from plmb_tracker.drops import heavy_losses
from plmb_tracker.errors import InputError
from plmb_tracker.files.inputs import Input
from plmb_tracker.files.output import STANDARD_OUTPUT
from plmb_tracker.inputs.timeline.queue import Round
from plmb_tracker.models.scan import Scan, detection_count
from plmb_tracker.network.runner import Runner
from plmb_tracker.outputs.plausibility import checked
from plmb_tracker.outputs.symptoms import Barren
from plmb_tracker.sensor.findings import LONG_BLIND
from plmb_tracker.settings import Settings
from plmb_tracker.smoothing.smoother import Filtered, smoothed

_log = logging.getLogger(__name__)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    add_tracking_arguments(parser)
    parser.add_argument(
        "--node", metavar="SENSOR", help="in consensus, whose tracks to write (default: the first)"
    )
    parser.add_argument(
        "--smooth", action="store_true", help="use later scans too: the best whole trajectories"
    )
    parser.add_argument("--json", action="store_true", help="print a summary on standard output")


def run(arguments: argparse.Namespace) -> int:
    """Write the tracks, and report what was dropped or is implausible."""
    if arguments.json and arguments.out == STANDARD_OUTPUT:
        raise InputError("--json and --out - both print on standard output; give --out a file")
    recording = open_recording(arguments)
    settings = recording.settings
    tracking = _Tracking(recording, _reporting_node(settings, arguments.node))
    name = write_output(arguments.out, tracking.rounds(arguments.smooth), recording)
    runner = tracking.runner
    drops = dict(sorted((recording.drops + runner.drops).items()))
    warn_of("dropped or approximated", drops)
    lost = recording.drops.scans + runner.lost_scans()
    received = tracking.used + Counter(sensor for sensor, _ in recording.drops.scans.elements())
    warnings = heavy_losses(lost, received)
    warnings += [warning for node in runner.nodes.values() for warning in node.warnings()]
    if tracking.restarts:
        warnings.append(
            f"time went back {tracking.restarts} times, and tracking began anew each time"
        )
    warnings += tracking.warnings
    for warning in warnings:
        if warning not in recording.notes:  # The survey may have said it already.
            _log.warning("%s", warning)
    steps, tracks = max(runner.rounds, 1), len(tracking.labels)
    summary = {
        "mode": settings.mode,
        "sensors": len(settings.sensor_names),
        "steps": runner.rounds,
        "scans": tracking.used.total(),
        "detections": tracking.detections.total(),
        "tracks": tracks,
        "cpu_ms_per_step": 1000 * runner.cpu_seconds / steps,
        "bytes_per_step": runner.bytes_sent / steps,
        "drops": drops,
        "poses": {name: str(pose) for name, pose in runner.found_poses().items()},
        "warnings": warnings,
    }
    if arguments.json:
        print(json.dumps(summary))
    else:
        for line in tracking.sensor_lines():
            say(line)
        say(
            f"wrote {name}: {tracks} track{'s' * (tracks != 1)} in {runner.rounds} rounds,"
            f" from {tracking.detections.total()} detections in {tracking.used.total()} scans"
        )
    return 0


class _Tracking:
    """A run, with its tally."""

    def __init__(self, recording: Input, node: str) -> None:
        self.runner = Runner(recording.settings)
        self.used: Counter[str] = Counter()  # scans, by sensor
        self.detections: Counter[str] = Counter()  # likewise
        self._barren = Barren()
        self.restarts = 0
        self.warnings: list[str] = []  # of an implausible result
        self._recording = recording
        self._node = node
        self.labels: set[int] = set()

    def sensor_lines(self) -> list[str]:
        """Say what each of several sensors gave. One that is misplaced matches few tracks."""
        names, lines = self._recording.settings.sensor_names, []
        for name in names if len(names) > 1 else ():
            found = self.runner.tracker_of(name).findings().sensors[name]
            blind = found.longest_blindness
            lines.append(
                f"{name}: {self.detections[name]} detections in {self.used[name]} scans,"
                f" {found.matched:.0%} of them matched to a track"
                + (f"; blind for {blind} scans" if blind > LONG_BLIND else "")
            )
        lines += [f"{name}: corrected pose: {p}" for name, p in self.runner.found_poses().items()]
        return lines + [f"{heading}: {cause}" for heading, cause in self._barren.causes().items()]

    def rounds(self, smooth: bool) -> Iterator[tuple[list[Scan], Tracks]]:
        results = checked(self._filtered(), self._recording.settings, self.warnings)
        if smooth:
            tracker = self.runner.tracker_of(self._node)
            kept = (Filtered(round_, tracks, *tracker.knowledge()) for round_, tracks in results)
            results = smoothed(kept, self._recording.settings)
        for round_, tracks in results:
            self.labels.update(tracks.ids.tolist())
            yield round_.scans, tracks

    def _filtered(self) -> Iterator[tuple[Round, Tracks]]:
        for round_ in counted_rounds(self._recording):
            self.restarts += round_.follows_restart
            for scan in round_.scans:
                self._barren.add(scan)
                self.used[scan.sensor] += 1
                self.detections[scan.sensor] += detection_count(scan)
            tracks = self.runner.step(*round_)[self._node]
            yield round_._replace(scans=self.runner.as_placed(round_.scans)), tracks


def _reporting_node(settings: Settings, wanted: str | None) -> str:
    if settings.mode != "consensus":
        if wanted is not None:
            raise InputError("--node: only consensus has several views; add --mode consensus")
        return ""
    if wanted is not None and wanted not in settings.sensor_names:
        raise InputError(f"--node: {wanted!r} is not one of {', '.join(settings.sensor_names)}")
    return wanted or settings.sensor_names[0]
