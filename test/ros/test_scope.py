"""What is still in the executor's queue when a part of a node is closed."""

import time

from rclpy.qos import QoSProfile, ReliabilityPolicy
from rig import build
from std_srvs.srv import Trigger

from plmb_tracker.outputs.builder import generated_class
from plmb_tracker.ros.session import Scope

POINT = "geometry_msgs/msg/Point"
ARRIVAL = 0.3  # s in which DDS queues what was sent, while the node does not spin


def assert_still_hears(rig):
    heard = rig.listen("afterwards", POINT)
    rig.publisher("afterwards", POINT).publish(build(POINT, x=1.0))
    rig.wait(lambda: heard)
    assert [message.x for message in heard] == [1.0]


def test_a_waiting_message_does_not_reach_a_closed_scope(rig):
    scope, heard = Scope(rig.node), []
    answers = scope.node.create_publisher(generated_class(POINT), "answers", 5)

    def answer(message):
        heard.append(message.x)
        answers.publish(message)

    scope.node.create_subscription(generated_class(POINT), "questions", answer, 5)
    questions = rig.publisher("questions", POINT)
    questions.publish(build(POINT, x=1.0))
    rig.wait(lambda: heard)
    questions.publish(build(POINT, x=2.0))
    time.sleep(ARRIVAL)
    scope.close()
    assert_still_hears(rig)
    assert heard == [1.0]


def test_a_waiting_message_does_not_reach_a_subscription_that_was_let_go(rig):
    scope, heard = Scope(rig.node), []
    subscription = scope.node.create_subscription(
        generated_class(POINT), "old", lambda message: heard.append(message.x), 5
    )
    old = rig.publisher("old", POINT)
    old.publish(build(POINT, x=1.0))
    rig.wait(lambda: heard)
    old.publish(build(POINT, x=2.0))
    time.sleep(ARRIVAL)
    scope.destroy_subscription(subscription)
    assert_still_hears(rig)
    assert heard == [1.0]


def test_a_waiting_request_to_a_closed_scope_does_not_end_the_node(rig):
    scope = Scope(rig.node)
    scope.node.create_service(Trigger, "service", lambda _, response: response)
    client = rig.node.create_client(Trigger, "service")
    rig.wait(client.service_is_ready)
    rig.wait(client.call_async(Trigger.Request()).done)
    client.call_async(Trigger.Request())
    time.sleep(ARRIVAL)
    scope.close()
    assert_still_hears(rig)


def test_a_waiting_warning_of_qos_for_a_closed_scope_does_not_end_the_node(rig):
    scope = Scope(rig.node)
    scope.node.create_subscription(generated_class(POINT), "strict", lambda _: None, 5)
    rig.spin(ARRIVAL)
    loose = QoSProfile(depth=5, reliability=ReliabilityPolicy.BEST_EFFORT)
    rig.node.create_publisher(generated_class(POINT), "strict", loose)
    time.sleep(ARRIVAL)
    scope.close()
    assert_still_hears(rig)
