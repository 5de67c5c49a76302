"""Running all nodes of a configuration in one process, a round at a time."""

from __future__ import annotations

import time
from collections import Counter, defaultdict, deque
from collections.abc import Iterable, Iterator, Sequence

from plmb_tracker.core.tracks import Tracks
from plmb_tracker.extrinsics.found import FoundPose
from plmb_tracker.inputs.timeline.queue import Round
from plmb_tracker.inputs.timeline.timeline import rounds
from plmb_tracker.models.rigid import Rigid
from plmb_tracker.models.scan import Scan
from plmb_tracker.network.messages import Message, Output
from plmb_tracker.network.node import Address
from plmb_tracker.network.nodes import Role, make_node, plan
from plmb_tracker.network.trackers import SequentialTracker
from plmb_tracker.settings import Settings


def in_rounds(settings: Settings) -> Settings:
    """Return settings under which there are tracks once a round, as a file has them."""
    return settings.updated({"output.each_scan": False}) if settings.output.each_scan else settings


class Runner:
    """The nodes of a configuration on a perfect network. No clock runs, so no deadline passes."""

    def __init__(self, settings: Settings) -> None:
        settings = in_rounds(settings)
        self.nodes = {role: make_node(settings, role, 0) for role in plan(settings)}
        self.cpu_seconds = 0.0
        self.rounds = 0
        self.bytes_sent = 0
        self._listeners: dict[Address, list[Role]] = defaultdict(list)
        self._trackers = {r: n for r, n in self.nodes.items() if isinstance(n, SequentialTracker)}
        for role, node in self.nodes.items():
            node.is_live = False
            for address in node.subscribes:
                self._listeners[address].append(role)

    @property
    def drops(self) -> Counter[str]:
        """What all nodes dropped or approximated, by cause."""
        total: Counter[str] = Counter()
        for node in self.nodes.values():
            total.update(node.drops)
            total.update({f"approximated: {cause}": n for cause, n in node.approximations.items()})
        return total

    def tracker_of(self, sensor: str) -> SequentialTracker:
        """Return the node that takes a sensor's scans; for no name, the first sensor's."""
        return next(node for node in self._trackers.values() if sensor in ("", *node.sensors))

    def found_poses(self) -> dict[str, FoundPose]:
        """Return the poses that are corrected, by sensor."""
        return {k: v for node in self._trackers.values() for k, v in node.own_poses.found().items()}

    def motion_of(self, scan: Scan) -> Rigid | None:
        """Return what takes a scan to the team's frame, or None if its sensor is kept out."""
        return self.tracker_of(scan.sensor).own_poses.shown(scan)

    def as_placed(self, scans: Iterable[Scan]) -> list[Scan]:
        """Return scans at their sensors' corrected poses, without those that are kept out."""
        return [s for scan in scans for s in self.tracker_of(scan.sensor).own_poses.as_placed(scan)]

    def has_open_poses(self) -> bool:
        """Is any sensor's pose still unknown or in doubt?"""
        poses = (p for node in self._trackers.values() for p in node.own_poses.sensors.values())
        return any(pose.state.is_apart or pose.state.is_doubted for pose in poses)

    def lost_scans(self) -> Counter[tuple[str, str]]:
        """Return the scans that were dropped, by sensor and cause."""
        return sum((node.drops.scans for node in self.nodes.values()), Counter())

    def step(
        self, end: int, scans: Sequence[Scan], follows_restart: bool = False
    ) -> dict[str, Tracks]:
        """Run a `Round`. Return the tracks of each node that reports them."""
        start = time.process_time()
        pending: deque[tuple[Role, Output]] = deque()
        if follows_restart:
            for node in self.nodes.values():
                node.timeline.restart()
        for role, tracker in self._trackers.items():
            own = [scan for scan in scans if role.sensor in ("", scan.sensor)]
            pending.append((role, tracker.step(end, own)))
        reports = {}
        while pending:
            sender, output = pending.popleft()
            for item in output:
                if isinstance(item, Message):
                    self.bytes_sent += item.size()
                    for role in self._listeners[item.channel, item.sender]:
                        pending.append((role, self.nodes[role].receive(item, 0)))
                else:
                    reports[sender.sensor] = item
        self.rounds += 1
        self.cpu_seconds += time.process_time() - start
        return {role.sensor: reports[role.sensor] for role in self.nodes if role.sensor in reports}

    def tracks_of(self, round_: Round) -> Tracks:
        """Run a round, and return its tracks; in consensus, the first sensor's."""
        return next(iter(self.step(*round_).values()))


def track(scans: Iterable[Scan], settings: Settings) -> Iterator[Tracks]:
    """Yield the tracks of each round; in consensus, the first sensor's."""
    return map(Runner(settings).tracks_of, rounds(scans, settings))
