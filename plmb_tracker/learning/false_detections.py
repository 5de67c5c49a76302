"""How dense a sensor's false detections are at each detection of a scan."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from plmb_tracker.arrays import Floats, Indices, Mask, PointRows
from plmb_tracker.learning.clutter import ClutterMap, ClutterRate
from plmb_tracker.learning.neighbours import nearest
from plmb_tracker.learning.notes import Known
from plmb_tracker.learning.second_returns import SecondReturns, within_bodies
from plmb_tracker.models.area import area_volume
from plmb_tracker.models.motion import STILL
from plmb_tracker.models.view import Look, view_volume
from plmb_tracker.settings import Settings

_LEAST_EXTENT = 20.0  # noise deviations
_OUTLIER = 3.0  # deviations from its track, beyond which a detection may be a second return
_LOG_INSIDE_A_BODY = 15.0
_MOVED, _TURNED = 10.0, 0.3  # noise deviations and rad, beyond which a sensor is not a fixed one


class Suspicion(NamedTuple):
    """For each detection, the log of how much denser false detections are there than on average."""

    log_gathered: Floats  # counts against every track
    log_excess: Floats  # with second returns: against births, and tracks that are not established
    log_outlier: Floats  # against `owner`, which has no second return without a first
    owner: Indices  # the nearest host: an established track that has just been seen; or -1
    distance: Floats  # from it
    hosts: int


class FalseDetections:
    """Their rate, the places where they gather, and the second returns of tracked targets."""

    def __init__(self, settings: Settings, name: str) -> None:
        sensor = settings.of_sensor(name)
        self.rate, self._seconds = ClutterRate(settings, name), SecondReturns()
        self._volume = view_volume(sensor, settings.dimensions) or area_volume(settings.area)
        # A sector may reach far beyond where anything is ever detected. But births are spread over
        # an area, and would stand no chance against clutter that is gathered round one target.
        self._may_be_less = (
            sensor.view == "sector"
            and settings.sensor_learns(name, "clutter")
            and not settings.area
        )
        self._extent = np.full((2, settings.dimensions), np.inf) * [[1.0], [-1.0]]
        self.learns_places = sensor.learn and sensor.view != "gaussian"  # which says where they lie
        self._in_world, self._round_sensor = ClutterMap(), ClutterMap()
        self._first_look: Look | None = None
        self._moves = False

    def volume(self, positions: PointRows, noise: float) -> float:
        """Return the volume that clutter fills: the view or area, or the box round it all."""
        if self._volume and not self._may_be_less:
            return self._volume
        if len(positions):
            self._extent[0] = np.minimum(self._extent[0], positions.min(axis=0))
            self._extent[1] = np.maximum(self._extent[1], positions.max(axis=0))
        box = np.maximum(self._extent[1] - self._extent[0], _LEAST_EXTENT * noise).prod()
        return min(float(box), self._volume or math.inf)

    def suspicion(
        self,
        look: Look,
        points: PointRows,
        noise: Floats,
        usual: float,
        known: Known,
        hosts: Indices,
        noise_is_inflated: bool,
    ) -> Suspicion:
        """Weigh detections in the plane, of deviation `noise`, against the `usual` density."""
        density, none = np.full(len(points), usual), np.zeros(len(points))
        if len(points):
            density = np.maximum(density, self._in_world.density(points, noise, noise_is_inflated))
            if self._moves:
                density = np.maximum(
                    density,
                    self._round_sensor.density(_local(points, look), noise, noise_is_inflated),
                )
        log_gathered = np.log(density / usual)
        if not (len(hosts) and len(points)):
            return Suspicion(
                log_gathered, log_gathered, log_gathered, np.full(len(points), -1), none, 0
            )
        distance, index = nearest(points, known.positions[hosts, :2])
        distance, owner = distance[:, 0], hosts[index[:, 0]]
        seconds = np.maximum(self._seconds.density(distance, noise), usual)
        log_excess = np.log(np.maximum(density, seconds) / usual)
        outlying = distance**2 > _OUTLIER**2 * (known.variances[owner] + noise**2)
        log_outlier = np.where(outlying, log_excess, log_gathered)
        prior = known.prior
        sizes = prior.records["size"][owner]
        if sizes.any():
            offsets, velocities = points - known.positions[owner, :2], known.velocities[owner, :2]
            moving = prior.mixture.tag[prior.first[owner]] & STILL == 0
            log_excess += _LOG_INSIDE_A_BODY * within_bodies(offsets, velocities, sizes, moving)
        return Suspicion(log_gathered, log_excess, log_outlier, owner, distance, len(hosts))

    def count_places(self, look: Look, false_detections: PointRows, noise: float) -> None:
        """Add the detections of a scan that are more likely false than not."""
        first = self._first_look = self._first_look or look
        self._moves |= math.dist(look.position, first.position) > _MOVED * noise
        self._moves |= abs(look.yaw - first.yaw) > _TURNED
        self._in_world.add(false_detections)
        if self._moves:
            self._round_sensor.add(_local(false_detections, look))

    def count_second_returns(self, suspicion: Suspicion, strays: Mask, noise: Floats) -> None:
        """Add the detections of a scan that no established track took, and that did not recur."""
        if suspicion.hosts:
            self._seconds.count(suspicion.distance[strays], suspicion.hosts, noise[strays])


def _local(points: PointRows, look: Look) -> PointRows:
    cos, sin = math.cos(look.yaw), math.sin(look.yaw)
    return (points - look.position[:2]) @ np.array([[cos, -sin], [sin, cos]])
