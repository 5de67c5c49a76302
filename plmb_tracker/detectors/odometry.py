"""The recent poses by odometry, and by how long a sweep is older than the pose at its stamp."""

from __future__ import annotations

import math

import numpy as np

from plmb_tracker.arrays import Array, Floats
from plmb_tracker.detectors.sweep import Sweep
from plmb_tracker.times import SECOND

LATEST = 0.6  # s: no stamp is later than this
MEMORY = 100  # sweeps or registrations that whatever is learned is averaged over
_LAGS = np.linspace(-LATEST / 3, LATEST, 41)  # those that are compared; one of them is 0


class Odometry:
    """Finds the lag at which its turns fit registration's: cheap drivers stamp on arrival."""

    def __init__(self, first: Sweep) -> None:
        self.exists = first.has_odometry  # a pose that changes shows that there is some, too
        self.stands = True  # the pose has been the same for longer than any stamp is late
        self.period = self.middle = 0.0  # s from a sweep's stamp to the next, and to its middle
        self.poses = np.array([[0.0, *first.origin, first.yaw]])  # time, x, y, z and yaw
        self._start, self._moved, self._span = first.stamp, -math.inf, np.zeros((2, 1))
        self._costs, self._last_fit = np.zeros(len(_LAGS)), (self._span, 0.0)
        self.learn(0.0, 1.0)

    def pose_of(self, sweep: Sweep) -> Floats:
        """Return the next sweep's row of `poses`."""
        time, *_, yaw = self.poses[-1].tolist()
        time = max((sweep.stamp - self._start) / SECOND, math.nextafter(time, math.inf))
        return np.array([time, *sweep.origin, yaw + math.remainder(sweep.yaw - yaw, math.tau)])

    def add(self, sweep: Sweep) -> None:
        """Take the pose at the next sweep's stamp."""
        pose = self.pose_of(sweep)
        if not math.isclose(math.dist(pose[1:], self.poses[-1, 1:]) + 1, 1):
            self.exists, self._moved = True, pose[0]
        self.stands = pose[0] - self._moved > LATEST
        if sweep.stamp != self._start:
            self.period = (pose[0] - self.poses[0, 0]) / len(self.poses)
            self.poses = np.concatenate([self.poses[-MEMORY:], [pose]])
        if not self.stands:  # Beyond either end of the poses, the step there goes on.
            first, last = self.poses[:2], self.poses[-2:]
            steps = MEMORY * np.array([first[-1] - first[0], last[-1] - last[0]])
            steps[:, 0] = MEMORY * self.period  # two stamps may be as good as equal
            self._path = np.concatenate([first[:1] - steps[0], self.poses, last[-1:] + steps[1]]).T

    def step(self, sweeps: int) -> tuple[Floats, Floats]:
        """Return the motion over the last sweeps, and the m and rad that the lag leaves open."""
        self._span = self.poses[[max(-1 - sweeps, -len(self.poses)), -1], :1] + self.middle
        x, y, _, yaw = self._at(self._span - _LAGS)
        shifts = (x[1] - x[0] + 1j * (y[1] - y[0])) * np.exp(-1j * yaw[0])
        steps = np.array([shifts, yaw[1] - yaw[0]]).T.copy()
        return steps[self._best].view(float)[:3], abs(steps[self._near] - steps[self._best]).max(0)

    def learn(self, turn: float, resolution: float) -> None:
        """Take the turn of the last `step` as registration found it, to within so many rad."""
        # It is compared next time, when the poses after its stamp are known.
        (span, turn), self._last_fit = self._last_fit, (self._span, turn)
        before, after = np.interp(span - _LAGS, self.poses[:, 0], self.poses[:, -1])
        self._costs += np.log1p(((after - before - turn) / resolution) ** 2) - self._costs / MEMORY
        # One sweep must decide nothing, and the greater a lag, the better it must fit.
        costs = (self._costs + 1) * (1 + (2 * _LAGS / LATEST) ** 2)
        self._best, self._near = costs.argmin(), costs < 2 * costs.min()

    def true_pose(self) -> Floats:
        """Return x, y, z and yaw in the middle of the last sweep."""
        time = self.poses[-1, 0] + self.middle - _LAGS[self._best]
        return self.poses[-1, 1:] if self.stands else np.array(self._at(time))

    def _at(self, times: Array) -> list[Array]:
        """Return x, y, z and yaw at some times, for a sensor that does not stand."""
        return [np.interp(times, self._path[0], values) for values in self._path[1:]]
