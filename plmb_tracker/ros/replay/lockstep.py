"""Sending a recording through the nodes with the result of the offline run, however slow they are.

The nodes' clock stands still, so no deadline passes. Promises close the rounds, nothing is sent
before every link is connected, and a round is sent only when the last has been answered.
"""

from __future__ import annotations

import contextlib
import time
from collections import Counter
from collections.abc import Callable, Generator, Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from diagnostic_msgs.msg import DiagnosticArray

from plmb_tracker.core.labels import first_label
from plmb_tracker.core.tracks import Tracks, taken
from plmb_tracker.inputs.timeline.queue import Round
from plmb_tracker.models.scan import Scan
from plmb_tracker.msg import TrackArray, TrackDetails
from plmb_tracker.network.runner import in_rounds
from plmb_tracker.outputs.encode import tracks_from_message
from plmb_tracker.ros.health.diagnostics import DROPPED, SUBSCRIBERS, UNCONNECTED, values_of
from plmb_tracker.ros.replay.player import ScanPublisher, shift_to_zero, shifted
from plmb_tracker.ros.session import Session
from plmb_tracker.ros.startup.node_plan import as_played, tracking_nodes
from plmb_tracker.ros.startup.processes import Processes, stay_on_this_machine
from plmb_tracker.ros.topics import DIAGNOSTICS, OUTPUT_QOS, topic_of
from plmb_tracker.settings import Settings

_PATIENCE = 120.0  # s for the nodes to start, or to answer one round
_APPROXIMATED = "approximated: "


def track_live(
    rounds: Iterable[Round],
    settings: Settings,
    drops: Counter[str],
) -> Generator[tuple[Round, Tracks], None, None]:
    """Yield each round with its tracks (in consensus, the first sensor's). Count `drops`."""
    stay_on_this_machine()
    settings = as_played(in_rounds(settings)).updated({"network.reliability": "reliable"})
    with (
        contextlib.closing(Processes()) as processes,
        contextlib.closing(Session("player", processes.arguments, processes.domain)) as session,
    ):
        network = _Network(processes, session, settings)
        shift = None
        for round_ in rounds:
            end, scans, _ = round_
            shift = shift_to_zero(end, scans, settings) if shift is None else shift
            tracks = network.step(end + shift, [shifted(scan, shift) for scan in scans])
            yield round_, _shifted_back(tracks, shift, settings.period_ns) if shift else tracks
        drops.update(network.final_drops())


def _shifted_back(tracks: Tracks, shift: int, period: int) -> Tracks:
    """Return the tracks on the recording's own time. A label holds its round of birth."""
    ids = (tracks.ids - first_label(shift // period, 0)) & np.iinfo(np.int64).max
    born, last_seen = tracks.born - shift, tracks.last_seen - shift
    moved = replace(tracks, stamp=tracks.stamp - shift, ids=ids, born=born, last_seen=last_seen)
    if tracks.yaw_stamps is not None:
        moved = replace(moved, yaw_stamps=tracks.yaw_stamps - shift)
    return taken(moved, ids.argsort())


class _Network:
    def __init__(self, processes: Processes, session: Session, settings: Settings) -> None:
        self._processes, self._session, self._settings = processes, session, settings
        self._health: dict[str, dict[str, str]] = {}
        self._answers: dict[str, Any] = {}  # of this round, by topic
        self._topics: list[str] = []  # on which each round is answered
        self._rounds = 0
        specs = tracking_nodes(settings, use_sim_time=True)
        reporters = [spec for spec in specs if spec.executable == "fusion"] or specs
        self._reporters = [spec.name for spec in reporters]
        first, *others = (topic_of(settings, s.parameters["sensor_name"], "") for s in reporters)
        self._tracks_topic, self._details_topic = f"{first}tracks", f"{first}track_details"
        # The nodes count only the subscribers of their tracks, so those come last.
        self._listen(TrackDetails, self._details_topic)
        self._listen(TrackArray, self._tracks_topic)
        for prefix in others:  # Their tracks only say that they are done.
            self._listen(TrackArray, f"{prefix}tracks", raw=True)
        for spec in specs:
            processes.start(spec)
        session.node.create_subscription(DiagnosticArray, DIAGNOSTICS, self._on_health, OUTPUT_QOS)
        self._scans = ScanPublisher(session.node, settings)
        self._wait("find each other", self._is_connected)

    def step(self, end: int, scans: Sequence[Scan]) -> Tracks:
        self._answers.clear()
        self._rounds += 1
        self._scans.publish(end, scans)
        self._wait(f"answer round {self._rounds}", lambda: len(self._answers) == len(self._topics))
        tracks = tracks_from_message(self._answers[self._tracks_topic], self._settings.dimensions)
        details = self._answers[self._details_topic]
        scores, yaws, stamps = map(np.array, (details.scores, details.yaws, details.yaw_stamps))
        return replace(tracks, scores=scores, yaws=yaws, yaw_stamps=stamps)

    def final_drops(self) -> Counter[str]:
        reports = self._health.values()
        self._wait("report", lambda: all(int(r["rounds"]) >= self._rounds for r in reports))
        total: Counter[str] = Counter()
        for key, value in (item for report in reports for item in report.items()):
            if key.startswith((DROPPED, _APPROXIMATED)):
                total[key.removeprefix(DROPPED)] += int(value)
        return total

    def _listen(self, kind: Any, topic: str, raw: bool = False) -> None:
        self._topics.append(topic)
        self._session.node.create_subscription(
            kind, topic, lambda message: self._answers.update({topic: message}), OUTPUT_QOS, raw=raw
        )

    def _on_health(self, report: Any) -> None:
        for status in report.status:
            name, values = status.name.rpartition("/")[2], values_of(status)
            self._health[name] = values
            # With no deadline to end the wait, a round would never close without that message.
            if any(key.startswith(f"{DROPPED}bad message") for key in values):
                raise ChildProcessError(f"{name}: {values.get('last bad input', status.message)}")

    def _is_connected(self) -> bool:
        health = self._health
        return (
            all(health.get(name, {}).get(UNCONNECTED) == "0" for name in self._processes.running)
            and all(health[name][SUBSCRIBERS] != "0" for name in self._reporters)
            and self._scans.is_heard()
        )

    def _wait(self, purpose: str, is_done: Callable[[], bool]) -> None:
        give_up = time.monotonic() + _PATIENCE
        while not is_done():
            self._processes.check()
            if time.monotonic() > give_up:
                raise TimeoutError(
                    f"the nodes did not {purpose} in {_PATIENCE:g} s; `plmb track` needs none"
                )
            self._session.spin(0.1)
