"""Which of a camera's boxes take their range from the ground."""

import numpy as np
import pytest
from densities import NOW, SECOND, Track, density, settings_of

from plmb_tracker import Rays, Scan
from plmb_tracker.core.lineage import choice
from plmb_tracker.models.view import Look
from plmb_tracker.sensor.grounding import Grounding
from plmb_tracker.sensor.network import SensorNetwork
from plmb_tracker.settings.tuning import Current


@pytest.mark.parametrize("lag", [0.0, 0.1, 0.3])
def test_of_two_in_a_line_only_the_one_whom_the_laser_lacks_is_put_on_the_ground(lag):
    network = SensorNetwork(Current(settings_of({"sensor_names": ["camera", "laser"]})))
    for index in range(2):
        network.looks[index] = Look(index, NOW * SECOND, np.zeros(2), 0.0, 0.9, 1.0, index == 1)
    walker = Track(3.5, 0.3 - lag, tag=int(choice(1, np.array(0))))
    network.last_round = density(Track(2.5, 0.0), walker)
    grounds = np.array([[2.6, 2.0, 0.5, 1.7], [3.7, 2.0, 0.5, 1.7]])
    rays = Rays(np.arctan2([0.0, 0.3], [2.5, 3.5]), grounds=grounds)
    scan = Scan("camera", NOW * SECOND, np.empty((0, 2)), np.zeros(2), 0.0, rays=rays)
    scan = Grounding(network, 0).applied(scan)
    np.testing.assert_allclose(scan.positions, [[2.6, 0.0]])
    assert scan.rays.bearings.tolist() == [rays.bearings[1]]
