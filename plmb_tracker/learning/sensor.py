"""A sensor's observers: one for its positions and one for its rays."""

from __future__ import annotations

from typing import Any, Protocol

from plmb_tracker.arrays import Floats
from plmb_tracker.core.association import Association, Evidence
from plmb_tracker.core.labels import Labeller
from plmb_tracker.core.lmb import Lmb
from plmb_tracker.learning.company import Company
from plmb_tracker.learning.findings import SensorFindings
from plmb_tracker.learning.observer import Observer
from plmb_tracker.learning.ray_observer import RayObserver
from plmb_tracker.learning.vetting import Verdict
from plmb_tracker.models.motion import MotionModel
from plmb_tracker.models.scan import Scan
from plmb_tracker.models.view import Look
from plmb_tracker.settings import Settings


class AnyObservation(Protocol):
    """What the filter needs of a scan as it was read."""

    @property
    def scan(self) -> Scan:
        """The detections, with their classes and sizes."""

    @property
    def look(self) -> Look:
        """What other nodes are told of it."""

    @property
    def evidence(self) -> Evidence:
        """The terms of the update."""


class AnyObserver(Protocol):
    """Turns scans into evidence, and learns from how they were explained."""

    def read(self, scan: Scan, prior: Lmb, round_end: int, witnesses: Floats | None) -> Any:
        """Return a scan's observation, given the prior at its stamp."""

    def learn(self, observation: Any, association: Association) -> Verdict | None:
        """Take note of its association. Return what it says of which tracks are real."""


class Sensor:
    """One that gives both counts as two, each of which detects a target only part of the time."""

    def __init__(
        self, settings: Settings, name: str, motion: MotionModel, company: Company
    ) -> None:
        labels = Labeller(settings.sensor_names.index(name) + 1)
        self._of_positions = Observer(settings, name, motion, company, labels)
        self._of_rays = RayObserver(settings, name, motion, company, labels)
        self._gives_positions = self._gives_rays = False

    def observers_of(self, scan: Scan) -> list[AnyObserver]:
        """Return those that are to read a scan: one for each kind that the sensor has given."""
        self._gives_positions |= len(scan.positions) > 0
        self._gives_rays |= scan.rays is not None
        if self._is_camera:
            return [self._of_rays]
        return [self._of_positions, self._of_rays] if self._gives_rays else [self._of_positions]

    def retune(self, settings: Settings) -> None:
        """Take new settings."""
        self._of_positions.retune(settings)
        self._of_rays.retune(settings)

    def findings(self) -> SensorFindings:
        """Return what has been learned so far: of the positions, if it gives any."""
        return (self._of_rays if self._is_camera else self._of_positions).findings()

    @property
    def deviation(self) -> float:
        """The noise on an axis at the usual range, m."""
        return (
            self._of_rays.errors if self._is_camera else self._of_positions.calibration.noise
        ).deviation

    @property
    def raw_speed(self) -> float:
        """The usual speed as the raw scans show it, or 0."""
        return self._of_positions.calibration.noise.raw.speed

    @property
    def _is_camera(self) -> bool:
        return self._gives_rays and not self._gives_positions
