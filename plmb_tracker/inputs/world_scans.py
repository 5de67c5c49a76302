"""From a placed reading to a scan in the world frame, through a detector where it needs one."""

from __future__ import annotations

import dataclasses

import numpy as np

from plmb_tracker.arrays import Array
from plmb_tracker.detectors.camera import Camera
from plmb_tracker.detectors.image_boxes import (
    BoxRange,
    ImageBoxes,
    Sightings,
    in_pixels,
    view_angle,
)
from plmb_tracker.detectors.radar_clusters import RadarClusters
from plmb_tracker.inputs.decoding.cloud_geometry import looks_along
from plmb_tracker.inputs.decoding.covariances import completed
from plmb_tracker.inputs.decoding.reading import RawPoints, Reading
from plmb_tracker.inputs.frames import optical
from plmb_tracker.inputs.placing import Placement, WarnOnce, heading
from plmb_tracker.inputs.raw_scans import RawScans
from plmb_tracker.models.poses import IDENTITY, Pose, angles_of, directions_of, wrapped
from plmb_tracker.models.scan import Rays, Scan
from plmb_tracker.settings import SensorSettings, Settings

_LEVEL = 1 - 1e-12  # cosine of a tilt that is only rounding


class WorldScans:
    """Makes the scans of one sensor. Each reading is to be given once."""

    def __init__(self, name: str, settings: Settings, warn: WarnOnce) -> None:
        self._name, self._sensor = name, settings.of_sensor(name)
        self._settings, self._warn = settings, warn
        self.raw, self._box_range = RawScans(name, settings, warn), BoxRange()
        self._radar: RadarClusters | None = None
        self._is_body_frame: dict[str, bool] = {}  # by frame
        self._has_other_axes: dict[str, bool | None] = {}  # likewise

    def clear(self) -> None:
        """Forget what the detectors have seen."""
        self.raw.detector = self._radar = None

    def make(self, stamp: int, reading: Reading, where: Placement, camera: Camera | None) -> Scan:
        """Return the scan. Image boxes need their `camera`, and positions take its view."""
        origin = None if where.sensor is None else where.sensor.translation
        look = Scan(
            self._name, stamp, np.empty((0, 3)), origin, where.yaw, view_angle=reading.view_angle
        )
        if reading.warning:
            self._warn(reading.warning, reading.warning)
        with np.errstate(all="ignore"):  # bad detections are counted by the tracker
            if camera is not None:
                pose = self._optical_pose(where) @ camera.mount
                look = dataclasses.replace(look, view_angle=view_angle(camera, pose))
                if reading.image_boxes is not None:
                    return self._from_boxes(look, reading.image_boxes, camera, pose)
            if reading.raw is not None:
                raw = self._in_named_axes(reading.raw, reading.frame, where)
                return self.raw.make(look, raw, reading.frame, where)
            if look.view_angle is None and optical.is_optical(where.sensor_frame):
                look = dataclasses.replace(look, view_angle=0.0)
            if self._radar is None and self._sensor.learn and _has_radar_returns(reading):
                self._radar = RadarClusters()
            scan = _moved(look, reading, where, self._sensor)
            return self._radar.joined(scan) if self._radar else scan

    def _in_named_axes(self, raw: RawPoints, frame: str, where: Placement) -> RawPoints:
        """Return a camera's points in the axes of their frame. Simulators mix up its two frames."""
        is_optical, is_open = optical.is_optical(frame), self._has_other_axes.get(frame) is None
        if is_open and raw.fan is None and where.sensor_frame == frame:
            # If the frame's pose belies its name as well, the two mistakes cancel.
            is_as_named = is_optical != optical.stands_like_a_body(where.pose)
            axes = (0, 2) if is_optical else (2, 0)
            self._has_other_axes[frame] = is_as_named and looks_along(raw.points, *axes)
        if not self._has_other_axes.get(frame):
            return raw
        self._warn(
            "axes",
            f"{frame!r} is {'an' if is_optical else 'no'} optical frame, but its points have"
            f" {'x' if is_optical else 'z'} forward, so they are turned to fit it; give the cloud"
            f" the frame_id of the camera's {'body' if is_optical else 'optical frame'}",
        )
        turn = optical.OPTICAL_IN_LEVEL.rotation.astype(raw.points.dtype)
        return raw._replace(points=((turn.T if is_optical else turn) @ raw.points.T).T)

    def _from_boxes(self, look: Scan, boxes: ImageBoxes, camera: Camera, pose: Pose) -> Scan:
        boxes = in_pixels(boxes, camera.size)
        seen = Sightings(boxes, camera, pose)
        if self._box_range.looks_resized(boxes, camera.size):
            self._warn(
                "resized",
                "its boxes keep within the top left {:.0f} x {:.0f} pixels of an image of {:g} x"
                " {:g}; if the detector resizes the image, the tracks are wrong: scale the boxes"
                " back, or set camera_info to a CameraInfo of the resized image".format(
                    *self._box_range.corner, *camera.size
                ),
            )
        if seen.outside.any():
            self._warn(
                "outside",
                "a box is outside the image of its CameraInfo, {:g} x {:g}, and is dropped;"
                " give boxes in that image's pixels".format(*camera.size),
            )
        look = dataclasses.replace(look, sensor_position=pose.translation, sensor_yaw=seen.yaw)
        if self._uses_ground(pose):
            return seen.standing(look, self._sensor.ground_z)
        if self._sensor.image_boxes == "auto":
            return seen.standing(look, self._sensor.ground_z, as_rays=True)
        return dataclasses.replace(look, rays=seen.rays())

    def _optical_pose(self, where: Placement) -> Pose:
        """Return the pose of a camera's optical frame. Many drivers name its body's instead."""
        pose, frame = where.sensor or IDENTITY, where.sensor_frame
        if frame not in self._is_body_frame:
            is_sure = optical.is_optical(frame) and not self._sensor.pose
            self._is_body_frame[frame] = not is_sure and optical.stands_like_a_body(pose)
        return pose @ optical.OPTICAL_IN_LEVEL if self._is_body_frame[frame] else pose

    def _uses_ground(self, pose: Pose) -> bool:
        sensor, is_alone = self._sensor, len(self._settings.sensor_names) == 1
        if sensor.image_boxes not in ("ground", "auto" if is_alone else ""):
            return False
        if pose.translation[2] > sensor.ground_z:
            return True
        self._warn(
            "ground",
            "the camera is not above the ground, so its boxes give bearings and no range; set"
            f" ground_z, which is {sensor.ground_z:g}, to the ground's z in {self._settings.frame}",
        )
        return False


def _has_radar_returns(reading: Reading) -> bool:
    """Are they bare points with Doppler? A player, which sends promises, has joined its own."""
    is_bare = reading.covariances is None and reading.sizes is None
    return reading.range_rates is not None and is_bare and reading.complete_until is None


def _moved(look: Scan, reading: Reading, where: Placement, sensor: SensorSettings) -> Scan:
    pose = where.pose

    def turned(vectors: Array | None) -> Array | None:
        return vectors if vectors is None or pose is IDENTITY else vectors @ pose.rotation.T

    def spread(given: Array | None, deviation: float) -> Array | None:
        covariances = completed(given, deviation)
        return covariances if covariances is None or pose is IDENTITY else pose.turn(covariances)

    positions = reading.positions.copy() if pose is IDENTITY else pose.apply(reading.positions)
    for frame, other in where.others.items():
        rows = reading.frames == frame
        positions[rows] = other.apply(reading.positions[rows])
    axes, found = turned(reading.axes), reading.foreground
    if found is not None and pose is not IDENTITY:
        # The bearings of a frame that is upside down run clockwise in the world.
        clear = found.clear if pose.rotation[2, 2] > 0 else np.roll(found.clear[::-1], 1)
        found = dataclasses.replace(found, points=pose.apply(found.points), clear=clear)
    scan = dataclasses.replace(
        look,
        positions=positions,
        covariances=spread(reading.covariances, sensor.noise),
        scores=reading.scores,
        categories=reading.categories,
        sizes=_upright_sizes(reading, where),
        yaws=None if axes is None else angles_of(axes)[0],
        range_rates=reading.range_rates,
        velocities=turned(reading.velocities),
        velocity_covariances=spread(reading.velocity_covariances, sensor.doppler_noise),
        sensor_velocity=turned(reading.sensor_velocity),
        foreground=found,
    )
    return scan if reading.rays is None else _with_rays(scan, reading.rays, reading.frame, where)


def _upright_sizes(reading: Reading, where: Placement) -> Array | None:
    """A box that is not turned against a camera's optical frame has its height along y."""
    if reading.sizes is None:
        return None
    ups = np.tile(abs(where.pose.rotation[2]), (len(reading.sizes), 1))
    for frame, other in where.others.items():
        ups[reading.frames == frame] = abs(other.rotation[2])
    is_unturned = True if reading.axes is None else reading.axes[:, :1] > 1 - 1e-6
    return np.where(
        is_unturned & (ups[:, 1:2] > ups[:, 2:]), reading.sizes[:, [0, 2, 1]], reading.sizes
    )


def _with_rays(scan: Scan, rays: Rays, frame: str, where: Placement) -> Scan:
    """Add rays whose angles are in the plane of a frame, which may be tilted against the world."""
    plane = where.pose
    if optical.is_optical(frame) and plane is not IDENTITY:
        plane = plane @ optical.OPTICAL_IN_LEVEL.inverse()
    if plane.rotation[2, 2] > _LEVEL:
        return dataclasses.replace(scan, rays=rays)
    ahead, yaw = 0.0, heading(plane)
    if where.sensor is not None and where.yaw is not None:
        ahead = heading(plane.inverse() @ where.sensor, optical.is_optical(where.sensor_frame))
        yaw = where.yaw
    given = np.full(len(rays.bearings), np.nan) if rays.elevations is None else rays.elevations
    local = directions_of(ahead + rays.bearings, np.where(np.isnan(given), 0.0, given))
    bearings, elevations = angles_of(local @ plane.rotation.T)
    rays = dataclasses.replace(
        rays,
        bearings=wrapped(bearings - yaw),
        elevations=np.where(np.isnan(given), np.nan, elevations),
    )
    return dataclasses.replace(scan, sensor_yaw=yaw, rays=rays)
