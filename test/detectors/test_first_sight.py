"""How soon people who walk round a driving robot are tracked."""

import numpy as np
import pytest
from samples import build, wired
from scipy.spatial.distance import cdist

from plmb_tracker.inputs.intake import Intake
from plmb_tracker.network.runner import Runner
from plmb_tracker.settings import Settings
from plmb_tracker.sim import robot
from plmb_tracker.sim.robot_messages import robot_messages


# With seed 4, one person walks abreast of the robot, and at first shows a single flat leg.
@pytest.mark.parametrize("seed", range(3, 6))
def test_everyone_is_found_within_two_seconds_of_the_start(seed):
    walk, found = robot.Walk(seed, 3, steps=45), np.zeros(3, bool)
    settings = Settings.from_dict({"frame": "odom", "mode": "sequential"})
    intake, runner = Intake(settings, pytest.fail), Runner(settings)
    for *transforms, laser in robot_messages(build, walk, ["laser"]):
        for topic, stamp, message in transforms:
            intake.add_transforms(wired(message), topic == "/tf_static", stamp, "/tf")
        for scan in intake.add("sensor_1", "laser_scan", wired(laser.message), laser.stamp):
            people, tracks = walk.at(scan.stamp).people, runner.step(scan.stamp, [scan])[""]
            found |= (cdist(people.positions, tracks.positions) < 0.4).any(axis=1)
        if laser.stamp >= 2e9:
            break
    assert found.all()
