"""All sensors together are as good as the best, and whoever one of them sees is tracked."""

from dataclasses import replace

import numpy as np
import pytest
from raycast import Cylinder
from rigs import Mount, Rig, drawn, outcomes, tracks_of
from situations import path

MODES = ["sequential", "centralized", "consensus"]
LASER, BOXES = Mount("laser", 0.0, 4.0, 0.25), Mount("boxes", 0.0, 1.2, 0.9)
STANDING = Rig((LASER, BOXES), (path((0, 3.5, 0.6), (9, 3.5, 0.6)),), (), 0.0, 1)


@pytest.mark.parametrize(("seed", "mode"), list(enumerate(MODES * 2)))
def test_no_sensor_takes_away_on_a_random_robot(seed, mode):
    (found, false), alone = outcomes(drawn(seed), mode)
    least = min((false_ - found_.sum(axis=1)).mean() for found_, false_ in alone)
    assert (false - found.sum(axis=1)).mean() <= least + 0.15
    by_any = np.any([found_ for found_, _ in alone], axis=0)
    assert (by_any & ~found).mean(axis=0).max() <= 0.15


@pytest.mark.parametrize("mode", MODES)
def test_one_who_never_moved_has_the_cameras_class_at_the_lasers_range_also_in_the_dark(mode):
    # The camera is lower than it says, so the ground would put the person a third too far out.
    rig = replace(STANDING, mounts=(LASER, replace(BOXES, fault="blind", ground=-0.3)))
    later = tracks_of(rig, mode)[15:]
    assert len({label for tracks in later for label in tracks.labels}) == 1
    for tracks in later:
        assert list(tracks.categories) == ["person"]
        np.testing.assert_allclose(tracks.positions, [[3.5, 0.6]], atol=0.15)


def test_one_whom_the_laser_cannot_see_stands_where_the_ground_says():
    rig = replace(STANDING, mounts=(replace(LASER, yaw=np.pi, view=3.0), BOXES))
    for tracks in tracks_of(rig, "sequential")[20:]:
        np.testing.assert_allclose(tracks.positions, [[3.5, 0.6]], atol=0.3)


def test_stray_boxes_make_no_person_of_a_post():
    posts = tuple(Cylinder(4.0, y, 0.1) for y in np.arange(-2.0, 2.1, 0.8))
    rig = replace(STANDING, people=(path((0, -5, 0), (9, -5, 0)),), posts=posts)
    assert not any(len(tracks.ids) for tracks in tracks_of(rig, "sequential"))
