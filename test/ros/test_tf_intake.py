"""Transforms as a node takes them: read from their bytes, and several at a time."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from rclpy.serialization import serialize_message
from rig import START, build

from plmb_tracker.inputs.definitions import TF_TYPE
from plmb_tracker.models.poses import Pose, xyz, xyzw
from plmb_tracker.outputs.builder import generated_class
from plmb_tracker.outputs.sensor_messages import pose_transform
from plmb_tracker.ros.input.tf_input import tf_message
from plmb_tracker.times import stamp_of

POINT = "geometry_msgs/msg/Point"
NAME = st.text("ab/é道", max_size=9)
POSE = st.lists(st.floats(-3, 3), min_size=6, max_size=6).map(Pose.from_angles)


def fields(message):
    return [
        (
            (stamp_of(each.header.stamp), each.header.frame_id, each.child_frame_id),
            (xyz(each.transform.translation), xyzw(each.transform.rotation)),
        )
        for each in message.transforms
    ]


@pytest.mark.usefixtures("optional_messages")
def test_what_ros_serializes_is_read_back():
    @settings(max_examples=30, deadline=None)
    @given(st.lists(st.tuples(st.integers(0, START), NAME, NAME, POSE), max_size=4))
    def check(links):
        message = build(TF_TYPE, transforms=[pose_transform(build, *link) for link in links])
        data = serialize_message(message)
        assert fields(tf_message(data)) == fields(message)
        assert not links or fields(tf_message(data[:-30])) == fields(message)[:-1]

    check()


def test_a_muted_subscription_keeps_its_messages_until_they_are_asked_for(rig):
    node, heard = rig.node, []
    muted = node.create_subscription(
        generated_class(POINT), "points", lambda m: heard.append(m.x), 9
    )
    witnessed = rig.listen("points", POINT)
    publisher = rig.publisher("points", POINT, subscribers=2)

    def send_unheard(*values):
        node.mute(muted)
        rig.spin(0.01)
        before = list(heard)
        for x in values:
            publisher.publish(build(POINT, x=x))
        rig.wait(lambda: witnessed and witnessed[-1].x == values[-1])
        assert heard == before

    send_unheard(1.0, 2.0)
    rig.wait(lambda: node.catch_up(muted) or heard == [1.0, 2.0])
    send_unheard(3.0)
    node.mute(muted, False)
    rig.wait(lambda: heard == [1.0, 2.0, 3.0])
