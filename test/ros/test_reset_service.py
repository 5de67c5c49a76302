"""The reset service, on real nodes."""

import pytest
from rig import SECOND, START, configured, labels, scan_of
from std_srvs.srv import Trigger

from plmb_tracker.ros.replay.player import ScanPublisher
from plmb_tracker.ros.startup.node_plan import as_played

NAMES = ["a", "b"]


@pytest.mark.parametrize(
    ("mode", "reporters", "other"),
    [
        ("sequential", ["tracker"], "tracker"),
        ("centralized", ["fusion"], "tracker_b"),
        ("consensus", ["fusion_a", "fusion_b"], "fusion_b"),
    ],
)
def test_one_call_on_any_node_ends_the_tracks_everywhere(mode, reporters, other, rig):
    settings = as_played(configured(mode=mode, sensor_names=NAMES, period=1.0))
    outputs = [rig.listen(topic) for topic in ["tracks", "b/tracks"][: len(reporters)]]
    scans = ScanPublisher(rig.node, settings)
    rig.start(settings)
    rig.wait_watched(*reporters)
    rig.wait(scans.is_heard)

    def play(rounds):
        for _ in range(rounds):
            done = len(outputs[0])
            stamp = START + done * SECOND
            scans.publish(stamp, [scan_of(name, stamp) for name in NAMES])
            rig.wait(lambda done=done: all(len(output) > done for output in outputs))
        assert all(labels(output[-1]) == labels(outputs[0][-1]) for output in outputs)
        assert len(outputs[0][-1].tracks) == 3
        return {label for output in outputs for each in output[-rounds:] for label in labels(each)}

    seen = play(6)
    for service in ("reset", f"{other}/reset"):
        assert rig.call(Trigger, service).success
        since = play(6)
        assert not since & seen
        seen |= since
    servers = [
        name
        for name in rig.specs
        for service, _ in rig.node.get_service_names_and_types_by_node(
            name, rig.processes.namespace
        )
        if service == f"{rig.processes.namespace}/reset"
    ]
    assert servers == reporters[:1]
