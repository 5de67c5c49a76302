"""Killing and restarting real processes, and feeding them bad messages from a peer."""

import copy
import math
from array import array

import pytest
from rig import SECOND, START, configured, labels, scan_of

from plmb_tracker.network.topology import relays
from plmb_tracker.ros.replay.player import ScanPublisher
from plmb_tracker.ros.startup.node_plan import as_played
from plmb_tracker.times import stamp_of

NAMES = ["a", "b", "c"]
FUSION = "plmb_tracker/msg/FusionMessage"


class Team:
    """Three sensors. The test turns the clock, so that a slow machine loses no round."""

    def __init__(self, rig, mode, network=None):
        values = {"period": 1.0, "latency": 0.01, "network": network or {"timeout": 0.1}}
        self.settings = as_played(configured(mode=mode, sensor_names=NAMES, **values))
        self.rig, self.stamp, self.blind = rig, START, set()
        self.outputs = {name: rig.listen(f"{name}/tracks") for name in NAMES}
        self.outputs["all"] = rig.listen("tracks")
        self.scans = ScanPublisher(rig.node, self.settings)
        rig.start(self.settings)
        rig.wait_watched(*rig.specs)
        rig.wait(self.scans.is_heard)

    def round(self, *reporters, targets=3):
        """Play a round, and return the labels of each reporter that answers it."""

        def answers():
            return {
                name: labels(message)
                for name in reporters
                for message in self.outputs[name][-3:]
                if stamp_of(message.header.stamp) == self.stamp
            }

        self.stamp += SECOND
        self.rig.set_clock(self.stamp)
        scans = [scan_of(name, self.stamp, targets) for name in NAMES if name not in self.blind]
        self.scans.publish(self.stamp, scans)
        for tenth in range(1, 10):
            self.rig.settle()
            if self.rig.within(
                0.3 if tenth == 9 else 0.01, lambda: len(answers()) == len(reporters)
            ):
                break
            self.rig.set_clock(self.stamp + tenth * SECOND // 10)
        return answers()

    def rounds(self, count, *reporters, targets=3):
        return [self.round(*reporters, targets=targets) for _ in range(count)]


def test_centralized_tracking_outlives_a_tracker_and_the_centre(rig):
    team = Team(rig, "centralized")
    known = team.rounds(6, "all")[-1]["all"]
    assert len(known) == 3

    rig.kill("tracker_b")
    assert team.rounds(4, "all") == [{"all": known}] * 4
    rig.wait(lambda: rig.values("fusion")["peer b (share)"] == "absent")
    assert "peer b" in rig.health["fusion"].message
    rig.restart("tracker_b")
    assert team.rounds(3, "all") == [{"all": known}] * 3
    assert rig.fresh("fusion")["peer b (share)"] == "alive"

    rig.kill("fusion")
    assert team.rounds(4, *NAMES) == [dict.fromkeys(NAMES, known)] * 4, "each goes on alone"
    rig.restart("fusion")
    assert team.rounds(3, "all")[-1] == {"all": known}
    grown = team.rounds(5, "all", targets=4)[-1]["all"]
    assert (grown[:3], len(grown)) == (known, 4)


def test_consensus_outlives_a_peer_and_a_tracker(rig):
    team = Team(rig, "consensus")
    everywhere = team.rounds(6, "all", *NAMES)[-1]
    known = everywhere["all"]
    assert len(known) == 3
    assert everywhere == dict.fromkeys(["all", *NAMES], known)
    agreed = dict.fromkeys(NAMES, known)

    for victim, peer in (("fusion_b", "b (exchange)"), ("tracker_a", "a (share)")):
        rig.kill(victim)
        assert team.rounds(4, *NAMES) == [agreed] * 4
        assert rig.fresh("fusion_a")[f"peer {peer}"] == "absent"
        rig.restart(victim)
        assert team.rounds(3, *NAMES)[-1] == agreed
        assert rig.fresh("fusion_a")[f"peer {peer}"] == "alive"
        assert rig.fresh(victim)["rounds"] != "0"


def _spoilt(message, **fields):
    spoilt = copy.deepcopy(message)
    parts = (spoilt, spoilt.density, spoilt.density.lmb, spoilt.density.lmb.header)
    for name, value in fields.items():
        setattr(next(part for part in parts if hasattr(part, name)), name, value)
    return spoilt


def test_bad_peer_messages_are_counted_and_change_nothing(rig):
    shares = rig.listen("a/share", FUSION)
    team = Team(rig, "centralized")
    known = team.rounds(6, "all")[-1]["all"]
    message = copy.deepcopy(shares[-1])
    good = message.density.lmb
    good.header.stamp.sec += 1
    message.poses = []
    report = next(report for each in shares for report in each.poses)
    report.noise = math.nan
    faults = {
        "bad poses": {"poses": [report]},
        "other version": {"version": "0.0.1"},
        "other frame": {"frame_id": "odom"},
        "other dimensions": {"dimensions": 7},
        "other sender than the topic's": {"sender": "b"},
        "other sensor_names": {"sensor_powers": [1.0]},
        "lengths disagree": {"means": good.means[:-1]},
        "too large": {"component_counts": array("B", [255] * len(good.labels))},
        "values not finite": {"means": array("d", [math.nan] * len(good.means))},
        "covariance not positive definite": {"covariances": [-c for c in good.covariances]},
    }
    publisher = rig.publisher("a/share", FUSION, subscribers=2)
    for fields in faults.values():
        publisher.publish(_spoilt(message, **fields))
    counted = {f"bad messages: {fault}": 1 for fault in faults}
    rig.wait(lambda: counted.items() <= rig.drops("fusion").items())
    assert team.rounds(2, "all") == [{"all": known}] * 2
    assert len(known) == 3
    assert team.outputs["all"][-1].tracks[0].position.x == pytest.approx(0.3 * 8, abs=0.05)


def test_real_nodes_relay_a_target_that_only_the_far_end_of_a_line_sees(rig):
    network = {"timeout": 0.1, "topology": "line", "iterations": 2}
    team = Team(rig, "consensus", network)
    assert relays(team.settings)
    team.blind = {"a", "b"}
    everywhere = team.rounds(6, *NAMES)[-1]
    assert len(everywhere["c"]) == 3
    assert everywhere == dict.fromkeys(NAMES, everywhere["c"])
    assert not [key for key in rig.fresh("fusion_a") if "relayed" in key or "bad" in key]
