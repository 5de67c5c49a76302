import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from samples import S, tf
from scipy.spatial.transform import Rotation, Slerp

from plmb_tracker.frames.transforms import MissingTransformError, TransformBuffer


@settings(derandomize=True, deadline=None, max_examples=30)
@given(st.integers(0, 10**6), st.integers(S, 2 * S))
def test_a_lookup_across_branches_equals_scipys_interpolation(seed, stamp):
    random, buffer, matrices = np.random.default_rng(seed), TransformBuffer(), {}
    for parent, child in (("odom", "base"), ("base", "lidar"), ("odom", "dock")):
        turns, places = Rotation.from_quat(random.normal(size=(2, 4))), random.normal(size=(2, 3))
        for step in (1, 0):  # out of order
            buffer.add(
                tf((1 + step) * S, parent, child, places[step], turns[step].as_quat()), False, 0
            )
        share, matrices[child] = stamp / S - 1, np.eye(4)
        matrices[child][:3, :3] = Slerp([0, 1], turns)(share).as_matrix()
        matrices[child][:3, 3] = (1 - share) * places[0] + share * places[1]
    expected = np.linalg.inv(matrices["dock"]) @ matrices["base"] @ matrices["lidar"]
    pose = buffer.lookup("dock", "lidar", stamp)
    np.testing.assert_allclose(np.c_[pose.rotation, pose.translation], expected[:3], atol=1e-9)


def test_history_is_bounded_and_a_cycle_is_no_trap():
    buffer = TransformBuffer()
    for second in range(1, 31):
        buffer.add(tf(second * S, "map", "base"), False, 0)
    with pytest.raises(MissingTransformError, match=r"begins 14\.000 s after"):
        buffer.lookup("map", "base", 5 * S)
    buffer.add(tf(0, "p", "q"), True, 0)
    buffer.add(tf(0, "q", "p"), True, 0)
    with pytest.raises(MissingTransformError, match="does not connect 'p'"):
        buffer.lookup("map", "p", 5 * S)
