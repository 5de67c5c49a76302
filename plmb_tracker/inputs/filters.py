"""Keeping a sensor's own part of a topic: the messages in its frame, and the classes it wants."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence
from typing import Any

import numpy as np

from plmb_tracker.inputs.frames.transforms import frame_name
from plmb_tracker.models.scan import Detected, Scan, selected

_PATIENCE = 100  # messages of other frames; no sensor is that much slower than its neighbour


def frame_of(message: Any) -> str | None:
    """Return the frame in which a sensor published a message, or None if it does not show."""
    for inner in ("oriented", "extended", "scan"):
        message = getattr(message, inner, message)
    message = next(iter(getattr(message, "markers", ())), message)
    # The player, which gives a promise with each scan, has put it in the world frame.
    if getattr(message, "has_promise", False) or not hasattr(message, "header"):
        return None
    return frame_name(message.header.frame_id)


class FrameFilter:
    """Picks one sensor's messages by its `only_frame`, and notices when that key is wrong."""

    def __init__(self, sensor: str, only_frame: str) -> None:
        self._key, self._wanted = f"sensors.{sensor}.only_frame", frame_name(only_frame)
        self._refused, self._other = 0, ""
        self._raw_frames: list[str] = []  # the last two that differ

    def takes(self, message: Any) -> bool:
        """Return whether a message on the sensor's topic is the sensor's own."""
        frame = frame_of(message) if self._wanted else None
        if frame is None or frame == self._wanted:
            self._refused = 0
            return True
        self._refused, self._other = self._refused + 1, frame
        return False

    def mismatch(self) -> str:
        """Return what is wrong if the latest message was another sensor's."""
        if not self._refused:
            return ""
        return (
            f"its messages are in {self._other!r}, and not in {self._wanted!r}; check {self._key}"
        )

    def is_starved(self) -> bool:
        """Return whether only other sensors' messages have come for long."""
        return self._refused >= _PATIENCE

    def alternation(self, frame: str) -> str:
        """Take the frame of a raw scan. Return a warning if it has changed and changed back."""
        if self._raw_frames[-1:] == [frame]:
            return ""
        earlier, self._raw_frames = self._raw_frames, [*self._raw_frames[-1:], frame]
        if earlier[:1] != [frame]:
            return ""
        return (
            f"its scans alternate between the frames {frame!r} and {earlier[1]!r}, so the detector"
            f" mixes two sensors; configure one for each frame, and set {self._key}"
        )


def of_classes(scan: Scan, classes: Sequence[str]) -> tuple[Scan, set[str]]:
    """Return the scan without detections of other classes, and those. No classes stand for all."""
    if not classes:
        return scan, set()
    wanted = {"", *map(str.lower, classes)}
    others: set[str] = set()

    def kept(found: Detected) -> Detected:
        names = [] if found.categories is None else [str(name).lower() for name in found.categories]
        others.update(set(names) - wanted)
        return found if wanted.issuperset(names) else selected(found, np.isin(names, [*wanted]))

    filtered = dataclasses.replace(kept(scan), rays=scan.rays and kept(scan.rays))
    return filtered if others else scan, others  # A tape knows a sweep by its scan's identity.
