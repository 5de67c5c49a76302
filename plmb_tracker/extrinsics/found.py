"""A corrected pose, in words and as configuration."""

from __future__ import annotations

import math
import warnings
from typing import NamedTuple

from scipy.spatial.transform import Rotation

from plmb_tracker.models.poses import Pose
from plmb_tracker.models.rigid import UNMOVED, Rigid


class FoundPose(NamedTuple):
    """Where a sensor is in the team's frame."""

    believed: Rigid | None  # its pose by tf or the configuration; None if it states none
    correction: Rigid  # of the frame that it believes in
    mount: Rigid  # likewise, in its own frame
    deviations: tuple[float, float]  # m and rad

    @property
    def pose(self) -> Rigid:
        """The corrected pose, or the correction alone if there is no pose to correct."""
        return self.correction @ (self.believed or UNMOVED) @ self.mount

    def __str__(self) -> str:
        (x, y, yaw), (shift, turn) = self.pose.values, self.deviations
        words = f"x {x:.2f} m, y {y:.2f} m, yaw {math.degrees(yaw):.1f}°"
        words += f" (± {shift:.2f} m, {math.degrees(turn):.1f}°)"
        return words if self.believed else f"moved by {words}"

    def as_keys(self, fixed: Pose | None) -> dict[str, tuple[float, ...]]:
        """Return the sensor's keys for the next start. One that is `fixed` gets a whole `pose`."""
        if fixed is None or self.believed is None:
            motions = {"correction": self.correction, "mount_correction": self.mount}
            keys = {key: motion.values for key, motion in motions.items() if motion != UNMOVED}
            return {key: tuple(round(v, 4) for v in values) for key, values in keys.items()}
        pose = Pose.from_angles((self.pose @ self.believed.inverse()).values) @ fixed
        with warnings.catch_warnings():  # A sensor that looks straight down has a yaw like a roll.
            warnings.simplefilter("ignore")
            angles = Rotation.from_matrix(pose.rotation).as_euler("xyz")
        x, y, *tilt, yaw = (round(float(v), 4) + 0.0 for v in (*pose.translation, *angles))
        return {"pose": (x, y, *tilt, yaw) if any(tilt) else (x, y, yaw)}
