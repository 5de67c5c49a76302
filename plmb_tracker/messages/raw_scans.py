"""From a laser scan or a dense cloud to a scan of detections, through the built-in detector."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from plmb_tracker.detectors.raw import RawDetector, Sweep
from plmb_tracker.messages.placing import Placement
from plmb_tracker.messages.reading import RawPoints
from plmb_tracker.models.scan import Scan
from plmb_tracker.settings import Settings
from plmb_tracker.times import JUMP


class RawScans:
    """Keeps a detector for each sensor of raw points."""

    def __init__(self, settings: Settings, warn_once: Callable[[str, str, str], None]) -> None:
        self._settings, self._warn_once = settings, warn_once
        self._detectors: dict[str, tuple[RawDetector, int]] = {}  # with its last stamp

    def clear(self) -> None:
        """Forget what the detectors have seen."""
        self._detectors.clear()

    def make(self, look: Scan, raw: RawPoints, where: Placement) -> Scan:
        """Return the scan `look` with the targets that the detector finds in the points."""
        detector, last = self._detectors.get(look.sensor, (None, look.stamp))
        if detector is None or look.stamp < last - JUMP:
            detector = RawDetector(self._settings.detector)
        self._detectors[look.sensor] = (detector, look.stamp)
        origin = np.zeros(3) if look.sensor_position is None else look.sensor_position
        yaw = look.sensor_yaw or 0.0
        points = where.pose.rotation @ raw.points.T  # along the long axis, and in place, for speed
        points += where.pose.translation[:, None]
        found = detector.detect(Sweep(look.stamp, points.T, origin, yaw, raw.beam_step))
        return Scan(
            look.sensor,
            look.stamp,
            found.positions,
            origin,
            yaw,
            sizes=found.sizes,
            yaws=found.yaws,
        )
