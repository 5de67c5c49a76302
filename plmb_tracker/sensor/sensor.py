"""One sensor, with a model for its positions and one for its rays."""

from __future__ import annotations

from plmb_tracker.models.scan import Scan
from plmb_tracker.sensor.bearings import BearingSensor
from plmb_tracker.sensor.grounding import Grounding
from plmb_tracker.sensor.model import SensorModel
from plmb_tracker.sensor.network import SensorNetwork
from plmb_tracker.sensor.positions import PositionSensor
from plmb_tracker.sensor.standing import RangingSensor


class Sensor:
    """One that gives both counts as two, each of which detects a target only part of the time."""

    def __init__(self, network: SensorNetwork, name: str) -> None:
        self.positions, self.rays = PositionSensor(network, name), BearingSensor(network, name)
        self._network = network
        self.grounding = Grounding(network, network.current.settings.sensor_names.index(name))
        self.models: list[SensorModel] = [self.positions]
        self._gives_positions = self._gives_rays = False

    def models_for(self, scan: Scan) -> list[SensorModel]:
        """Return those that are to read a scan: one for each kind that the sensor has given."""
        if scan.foreground is not None and not isinstance(self.positions, RangingSensor):
            self.positions = self.models[0] = RangingSensor(self._network, scan.sensor)
        self._gives_positions |= len(scan.positions) > 0
        self._gives_rays |= scan.rays is not None
        if self._gives_rays:
            self.models = [self.positions, self.rays] if self._gives_positions else [self.rays]
        # To the others, a camera whose positions are only guesses from the ground gives no range.
        return self.models[::-1] if scan.rays and scan.rays.grounds is not None else self.models

    @property
    def deviation(self) -> float:
        """The noise on an axis at the usual range, m."""
        is_camera = self.models[0] is self.rays
        return self.rays.deviation if is_camera else self.positions.errors.noise.deviation
