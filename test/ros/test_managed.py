"""A managed node, driven as Nav2's lifecycle manager drives one."""

import time

import numpy as np
from rig import build, configured, labels

from plmb_tracker.models.scan import Scan
from plmb_tracker.outputs.encode import scan_message
from plmb_tracker.ros.startup.node_plan import tracking_nodes


def start_managed(rig, **values):
    (spec,) = tracking_nodes(configured(mode="sequential", **values))
    rig.processes.start(spec._replace(parameters=spec.parameters | {"managed": True}))


def change(rig, label):
    """Return whether the transition succeeded, and the state after it."""
    from lifecycle_msgs.msg import Transition
    from lifecycle_msgs.srv import ChangeState, GetState

    transition = Transition(id=getattr(Transition, f"TRANSITION_{label.upper()}"))
    answer = rig.call(ChangeState, "tracker/change_state", transition=transition)
    return answer.success, rig.call(GetState, "tracker/get_state").current_state.label


def test_it_tracks_and_keeps_its_bond_only_while_it_is_active(rig, optional_messages):
    tracks, beats = rig.listen("tracks"), rig.listen("bond", "bond/msg/Status")
    scans = rig.publisher("sensor_1/detections", subscribers=0)

    def sent_until(condition):
        scans.publish(scan_message(build, Scan("", time.time_ns(), np.zeros((1, 2))), "map"))
        rig.spin(0.1)
        return condition()

    start_managed(rig)
    rig.wait(lambda: rig.values("tracker").get("state") == "unconfigured")
    assert change(rig, "activate") == (False, "unconfigured")
    assert change(rig, "configure") == (True, "inactive")
    rig.wait(lambda: sent_until(lambda: "inactive" in rig.health["tracker"].message))
    assert not tracks and not beats
    seen = []
    for _ in range(2):
        assert change(rig, "activate") == (True, "active")
        rig.wait(lambda: sent_until(lambda: tracks and tracks[-1].tracks and len(beats) > 2))
        assert {(beat.id, beat.active) for beat in beats} == {("tracker", True)}
        values = rig.fresh("tracker")
        assert 0 <= float(values["latency median, ms"]) <= float(values["latency greatest, ms"])
        seen.append((labels(tracks[-1])[0], beats[0].instance_id))
        assert change(rig, "deactivate") == (True, "inactive")
        rig.wait(lambda: not beats[-1].active and not scans.get_subscription_count())
        rig.spin(0.2)
        del tracks[:], beats[:]
    assert len({name for pair in seen for name in pair}) == 4
    assert change(rig, "cleanup") == (True, "unconfigured")
    assert change(rig, "unconfigured_shutdown") == (True, "finalized")
    assert not tracks


def test_a_configuration_that_ros_refuses_fails_to_configure_with_its_cause(rig):
    start_managed(rig, **{"sensor.topic": "no such"})
    assert change(rig, "configure") == (False, "unconfigured")
    assert "'no such' is no topic name" in rig.processes.log("tracker")
