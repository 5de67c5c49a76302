"""What stands beside an Lmb comes through ROS's own serializer unchanged."""

import numpy as np
from densities import NOW, SECOND, Track, density

from plmb_tracker.core.share import Share
from plmb_tracker.models.view import Look
from plmb_tracker.network.messages import SHARE, Message


def test_the_epoch_the_relayed_the_cameras_and_the_boxes_arrive():
    from rclpy.serialization import deserialize_message, serialize_message

    from plmb_tracker.ros.tracking.lmb_message import from_ros, to_ros

    plain, turned = (density(Track(label=1), Track(label=2)) for _ in range(2))
    names = ["box", "box_variance", "box_drift", "box_stamps", "front_votes", "log_real"]
    turned.records["sensors"] = 1, 2**63 + 2
    turned.records[names][1] = (4, 2, 1.5, -2.5), (1, 2, 3, 4), (5, 6, 7, 8), (9, 8, 7, 6), 3, 1.5
    looks = tuple(Look(n, NOW * SECOND, np.zeros(2), 0.0, 0.9, has_range=n == 0) for n in (0, 1))
    first, second = Share(turned, 0.5, np.ones(2), looks), Share(plain, 1.0, np.zeros(2))
    sent = to_ros(Message(SHARE, "a", 7, first, relayed=(second,), epoch=3), "map")
    assert len(sent.relayed[0].boxes) == 0, "tracks with no box cost nothing"

    got = from_ros(deserialize_message(serialize_message(sent), type(sent)), "map")
    assert (got.session, got.epoch) == (7, 3)
    assert got.share.lmb.records["sensors"].tolist() == [1, 2**63 + 2]
    assert [(look.detection, look.has_range) for look in got.share.looks] == [
        (0.9, True),
        (0.9, False),
    ]
    assert got.share.lmb.records["box"][:, 3].tolist() == [0, -2.5]
    np.testing.assert_array_equal(got.share.lmb.records, turned.records)
    np.testing.assert_array_equal(got.relayed[0].lmb.records, plain.records)
