"""Norfair for peers.py, given the true motion and noise, and updated once a scan."""

import filterpy.kalman
import norfair
import numpy as np
from peers_worker import motion

# Gate in m, credit for a hit, credit needed to be reported, and most credit. A scan costs 1.
TUNED = {
    "case_a": (35, 4, 12, 20),
    "case_b": (20, 8, 28, 100),
    "crowd_100": (25, 2, 3, 8),
    "crowd_1000": (25, 2, 3, 8),
}


class Tracker(norfair.filter.FilterFactory):
    """Norfair predicts at every update, so all filters share a motion that can be switched off."""

    def __init__(self, scene):
        gate, self._credit, needed, most = TUNED[scene.family]
        self._measured, self._noise = np.eye(2, 4), scene.noise**2 * np.eye(2)
        self._prior = np.diag(np.repeat([scene.noise, scene.birth_speed], 2) ** 2)
        self._still = np.array([np.eye(4), np.zeros((4, 4))])
        self._moving = np.array(motion(scene))
        self._motion = self._still.copy()
        self._tracker = norfair.Tracker(
            distance_function="euclidean",
            distance_threshold=gate,
            initialization_delay=needed,
            hit_counter_max=most,
            past_detections_length=0,
            filter_factory=self,
        )

    def create_filter(self, initial_detection):
        """Return the Kalman filter of a new track."""
        kalman = filterpy.kalman.KalmanFilter(dim_x=4, dim_z=2)
        kalman.x[:2] = initial_detection.T
        kalman.F, kalman.Q = self._motion[0], self._motion[1]
        kalman.H, kalman.R, kalman.P = self._measured, self._noise, self._prior
        return kalman

    def step(self, _time, scans):
        """Run one round."""
        self._motion[:] = self._moving
        for _, points in scans:
            detections = list(map(norfair.Detection, points[:, None]))
            reported = self._tracker.update(detections, self._credit)
            self._motion[:] = self._still
        return [track.id for track in reported], [track.estimate[0] for track in reported]
