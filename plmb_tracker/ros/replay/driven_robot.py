"""Playing a simulated robot's own topics to a tracker node that has no configuration."""

from __future__ import annotations

import contextlib
import time
from collections.abc import Callable, Iterable, Iterator
from typing import Any

from rosgraph_msgs.msg import Clock

from plmb_tracker.core.tracks import Tracks
from plmb_tracker.messages.builder import Builder
from plmb_tracker.messages.output.encode import tracks_from_message
from plmb_tracker.msg import TrackArray
from plmb_tracker.ros.session import Session
from plmb_tracker.ros.startup.node_plan import searching_node
from plmb_tracker.ros.startup.processes import Processes, stay_on_this_machine
from plmb_tracker.ros.topics import OUTPUT_QOS, STATIC_TF_QOS, TF_QOS
from plmb_tracker.sim.robot_messages import Published

_PATIENCE = 120.0  # s for the node to start


def track_robot(steps: Iterable[list[Published]], period: float) -> Iterator[Tracks]:
    """Publish each step's messages, and yield the tracks as they come.

    A step lasts `period` seconds, or less if the node answers sooner.
    """
    stay_on_this_machine()
    with (
        contextlib.closing(Processes()) as processes,
        contextlib.closing(Session("robot", processes.arguments, processes.domain)) as session,
    ):

        def wait(seconds: float, is_done: Callable[[], object]) -> None:
            give_up = time.monotonic() + seconds
            while not is_done() and time.monotonic() < give_up:
                processes.check()
                session.spin(0.01)

        node, build = session.node, Builder()
        answers: list[Any] = []
        publishers: dict[str, Any] = {}
        node.create_subscription(TrackArray, "tracks", answers.append, OUTPUT_QOS)
        clock = node.create_publisher(Clock, "/clock", 1)
        processes.start(searching_node(None, "*", use_sim_time=True))
        # This node has no use for the clock, so a subscriber is the tracker.
        wait(_PATIENCE, clock.get_subscription_count)
        for step in steps:
            clock.publish(Clock(clock=build.time(step[-1].stamp)))
            for topic, _, message in step:
                if topic not in publishers:
                    qos = STATIC_TF_QOS if topic == "/tf_static" else TF_QOS
                    publishers[topic] = node.create_publisher(type(message), topic[1:], qos)
                publishers[topic].publish(message)
            wait(period, lambda: answers)
            while answers:
                yield tracks_from_message(answers.pop(0), 2)
