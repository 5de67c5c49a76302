"""The sensor's own motion, against the path that the ray caster was given."""

from dataclasses import replace

import numpy as np
import pytest
from raycast import Box, Cylinder, Sensor, flat
from scipy.spatial.transform import Rotation
from situations import HALL, RINGS_16, STREET, Situation, path, score, weaving

from plmb_tracker.detectors import icp
from plmb_tracker.detectors.ego_motion import EgoMotion
from plmb_tracker.detectors.sweep import Sweep
from plmb_tracker.detectors.viewpoint import errors, turned_by

COARSE, LIDAR = Sensor(step=1.0), replace(RINGS_16, step=1.0, rings=(-6.0, -2.0, 0.0, 2.0))
DRIVING = Situation(COARSE, HALL, robot=weaving(1.0), seconds=4.0)
CORRIDOR = tuple(Box(0, y, 200, 0.2) for y in (-1.5, 1.5))


def turning(time):
    return 0.0, 0.0, 2.0 * (1 - np.cos(max(time - 0.5, 0.0)))


def sweeps_of(situation):
    return [sweep for sweep, _ in situation.frames()]


class Followed:
    """Follows sweeps, and takes all that is above the ground for fixed."""

    def __init__(self, sweeps):
        self.ego, self.views = EgoMotion(sweeps[0]), []
        for sweep in map(self.ego.deskewed, sweeps):
            offsets = (sweep.points[sweep.points[:, 2] > 0.2] - sweep.origin) @ turned_by(sweep.yaw)
            level = self.ego.follow(sweep, offsets, np.ones(len(offsets), bool))
            offsets[:, 0], offsets[:, 1] = level.real, level.imag
            self.ego.remember(self.ego.view.placed(offsets))
            self.views.append(self.ego.view)
        self.points = self.ego.middle_of(sweep).placed(offsets)

    def error(self, robot, index=-1):
        view = self.views[index]
        return np.subtract((*view.origin[:2], view.yaw), robot(view.stamp / 1e9))

    def stated(self, first, second):
        return np.ravel(errors(self.views[first].column, self.views[second].column))


def wall_scatter(points):
    """Return the root mean square distance from the hall's side walls of the returns on them."""
    x, y, _ = points.T
    return np.sqrt(np.mean((np.abs(y[(np.abs(x) < 4) & (np.abs(y) > 3)]) - 3.9) ** 2))


@pytest.mark.parametrize("sensor", [COARSE, LIDAR], ids=["laser", "cloud"])
@pytest.mark.parametrize("drift", [0.1, None], ids=["poor odometry", "none"])
def test_registration_finds_the_true_path_and_states_its_error(sensor, drift):
    run = Followed(sweeps_of(replace(DRIVING, sensor=sensor, drift=drift)))
    assert not run.ego.is_lost and not run.ego.disagrees
    x, y, yaw = run.error(DRIVING.robot)
    shift, angle = run.stated(0, -1)
    assert np.hypot(x, y) < min(shift, 0.06) and abs(yaw) < min(angle, 0.01)
    assert (run.stated(-10, -1) < (0.06, 0.012)).all()


@pytest.mark.parametrize(
    ("sensor", "fixed", "speed"), [(COARSE, HALL, 8), (LIDAR, STREET, 25)], ids=["laser", "cloud"]
)
def test_a_sensor_that_is_fast_from_its_first_sweep_is_followed(sensor, fixed, speed):
    scene = Situation(sensor, fixed, robot=lambda t: (speed * t, 0, 0), drift=None, seconds=1.5)
    assert np.hypot(*Followed(sweeps_of(scene)).error(scene.robot)[:2]) < 0.02 * speed


def test_along_a_bare_corridor_odometry_holds_and_across_it_the_walls_do():
    scene = Situation(COARSE, CORRIDOR, robot=lambda t: (t, 0.0, 0.0), drift=0.05, seconds=6.0)
    along, across, yaw = Followed(sweeps_of(scene)).error(scene.robot)
    assert along == pytest.approx(0.05 * 5.9, abs=0.06)
    assert abs(across) < 0.03 and abs(yaw) < 0.01


def carried_along(speed):
    """Return the sweeps of a sensor whose odometry moves, and which always sees the same."""
    shifts = np.outer(np.arange(40) / 10, (speed, 0, 0))
    sweeps = sweeps_of(Situation(COARSE, HALL, seconds=4.0))
    moved = zip(sweeps, shifts, strict=True)
    return [replace(s, points=s.points + shift, origin=s.origin + shift) for s, shift in moved]


def test_scans_that_stand_still_do_not_overrule_odometry_that_drives():
    run = Followed(carried_along(6.0))
    assert run.ego.disagrees and run.ego.view.origin[0] == pytest.approx(6 * 3.9, rel=0.1)


def test_wheels_that_spin_slowly_are_corrected_but_not_in_silence():
    run = Followed(carried_along(0.8))
    assert run.ego.disagrees and abs(run.ego.view.origin[0]) < 0.1


def test_a_jump_of_the_pose_is_covered_by_the_errors_and_is_no_disagreement():
    run = Followed(sweeps_of(replace(DRIVING, correction=(0.4, -0.3, 0.08))))
    for index in range(20, 40):
        assert np.hypot(*run.error(DRIVING.robot, index)[:2]) < run.stated(0, index)[0]
    assert not run.ego.disagrees and run.stated(-5, -1)[0] < 0.06


@pytest.mark.parametrize("count", [1, 3])
def test_walkers_in_the_open_are_nothing_to_register_against(count):
    walkers = tuple(path((0, 3 + 0.7 * k, -1), (3, 3 + 0.7 * k, 2)) for k in range(count))
    scene = Situation(Sensor(height=1.1, glare=5.0), people=walkers, drift=None, seconds=3)
    run = Followed(sweeps_of(scene))
    assert run.ego.is_lost and not run.error(scene.robot).any() and not run.stated(0, -1).any()


def test_a_crowd_that_walks_one_way_does_not_carry_a_fixed_sensor_along():
    places = [(x, y) for x in (-4, -2.5, -1, 0.5) for y in (-1.8, -0.9, 0.9, 1.8)]
    crowd = tuple(path((0, x, y), (3, x + 3, y)) for x, y in places)
    scene = Situation(Sensor(height=1.1, step=1.0), HALL, crowd, drift=None, seconds=3.0)
    assert np.hypot(*Followed(sweeps_of(scene)).error(scene.robot)[:2]) < 0.05


@pytest.mark.parametrize(("blind", "vouches"), [(2, True), (10, False)], ids=["briefly", "long"])
def test_views_before_a_moving_sensor_was_lost_vouch_only_if_it_is_found_again(blind, vouches):
    sweeps = sweeps_of(replace(DRIVING, drift=None))
    sweeps[15 : 15 + blind] = [replace(s, points=s.points[:0]) for s in sweeps[15 : 15 + blind]]
    run = Followed(sweeps)
    assert run.stated(14, 16)[0] > 2 and (run.stated(14, -1)[0] < 0.2) == vouches
    assert not run.ego.is_lost and run.stated(-5, -1)[0] < 0.06


def test_a_sensor_whose_walls_never_fit_is_not_taken_to_stand():
    sweeps = sweeps_of(Situation(COARSE, HALL[:4], drift=None, seconds=0.3))
    grown = [replace(s, points=s.points * (2**k, 2**k, 1)) for k, s in enumerate(sweeps)]
    run = Followed(grown)
    assert run.ego.is_lost and run.stated(0, -1)[0] > 2


@pytest.mark.parametrize(
    ("scene", "most"),
    [
        (Situation(COARSE, HALL, (path((0, 3, -2), (2, 3, 0)),), seconds=2.0), 0),
        (Situation(COARSE, HALL, (path((0, 3, -2), (2, 3, 0)),), seconds=2.0, drift=None), 5),
        (replace(DRIVING, drift=None, seconds=1.0, rate=40), 13),
        (replace(DRIVING, robot=lambda t: (t, 0, 0)), 10),
    ],
    ids=["parked", "at rest with no odometry", "fast laser", "good odometry"],
)
def test_few_sweeps_are_registered_and_the_pose_is_right(scene, most, monkeypatch):
    fits, fit = [], icp.Surfaces.fit
    monkeypatch.setattr(icp.Surfaces, "fit", lambda *given: fits.append(1) or fit(*given))
    assert np.abs(Followed(sweeps_of(scene)).error(scene.robot)).max() < 0.03
    assert len(fits) <= most


def test_with_nothing_fixed_in_view_odometry_alone_shows_what_moves():
    post, walker = Cylinder(3, -1, 0.15), path((0, 4, 1), (4, 1, 3))
    result = score(replace(DRIVING, fixed=(post,), people=(walker,)).frames())
    assert result.found > 0.7 and result.false == 0


@pytest.mark.parametrize("sweep", [0.1, -0.1], ids=["forwards", "stored backwards"])
def test_the_turn_within_a_scan_is_undone(sweep):
    scene = Situation(COARSE, HALL[:4], robot=turning, sweep=sweep, seconds=5.2)
    assert wall_scatter(Followed(sweeps_of(scene)).points) < 0.04


def test_a_late_stamp_does_not_swing_the_scan_round_a_turning_robot():
    scene = Situation(COARSE, HALL[:4], robot=turning, lag=0.2, seconds=5.2)
    run = Followed(sweeps_of(scene))
    assert wall_scatter(run.points) < 0.15 and not run.ego.disagrees


@pytest.mark.parametrize("start", [0.0, -0.1], ids=["stamped first", "stamped last"])
@pytest.mark.parametrize("has_odometry", [True, False], ids=["odometry", "none"])
def test_the_motion_within_a_cloud_is_undone(has_odometry, start):
    def pose(time):
        time = np.maximum(time - 0.2, 0.0)
        return np.stack([time**2, 0 * time, 0 * time + 1], axis=-1), time**2 / 2

    rng, sweeps, beams = np.random.default_rng(0), [], COARSE.beams(0.0)
    times = start + np.arange(len(beams)) // 30 / 110
    for stamp in np.arange(15) / 10:
        ranges = np.zeros(len(beams))
        for time in np.unique(times):
            ranges[times == time] = COARSE.ranges(*pose(stamp + time), HALL[:4], flat, rng)[
                times == time
            ]
        origin, yaw = pose(stamp * has_odometry)
        is_hit = np.isfinite(ranges)
        points = origin + Rotation.from_euler("z", yaw).apply(beams[is_hit] * ranges[is_hit, None])
        sweeps.append(
            Sweep(round(stamp * 1e9), points, origin, yaw, None, None, has_odometry, times[is_hit])
        )
    run = Followed(sweeps)
    since_start = run.ego.view.pose() @ run.ego.middle_of(sweeps[-1]).pose().inverse()
    assert wall_scatter(run.points if has_odometry else since_start.apply(run.points)) < 0.04
    assert wall_scatter(Followed([replace(s, times=None) for s in sweeps]).points) > 0.06
