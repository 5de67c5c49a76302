"""Nodes and time: disorder, a paused clock, a loop, and the speed of playback."""

import re
import signal
from pathlib import Path

import numpy as np
import pytest
from rig import SECOND, START, build, configured, labels, scan_of

from plmb_tracker.files.config_file import load_settings
from plmb_tracker.files.csv.writing import write_detections
from plmb_tracker.inputs.definitions import MESSAGE_TYPES
from plmb_tracker.network.runner import track
from plmb_tracker.outputs.encode import scan_message, tracks_from_message
from plmb_tracker.ros.outputs import Outlet
from plmb_tracker.ros.startup.node_plan import as_played, source_node
from plmb_tracker.sim.scenes import simulate
from plmb_tracker.times import stamp_of

PERIOD = SECOND // 10
DELETE_ALL = 3


def assert_same(messages, offline):
    assert len(messages) == len(offline)
    assert len(offline[-1]) > 0
    for message, expected in zip(messages, offline):
        live = tracks_from_message(message, 2)
        assert (live.stamp, live.labels) == (expected.stamp, expected.labels)
        np.testing.assert_allclose(live.positions, expected.positions, atol=1e-9)
        np.testing.assert_allclose(live.covariances, expected.covariances, atol=1e-9)


@pytest.mark.parametrize("mode", ["sequential", "centralized"])
def test_sensors_at_10_7_and_1_hz_with_disorder_lose_no_scan(mode, rig):
    rates = {"fast": 10, "odd": 7, "slow": 1}
    settings = configured(mode=mode, sensor_names=list(rates), latency=0.2)
    scans = [
        scan_of(name, START + 1 + n * SECOND // rate)
        for name, rate in rates.items()
        for n in range(4 * rate)
    ]
    delays = np.random.default_rng(0).integers(0, PERIOD, len(scans)).tolist()
    arrivals = {scan.stamp + delay: scan for scan, delay in zip(scans, delays)}
    stamps = [arrivals[arrival].stamp for arrival in sorted(arrivals)]
    assert stamps != sorted(stamps)
    tracks = rig.listen("tracks")
    rig.start(settings)
    publishers = {name: rig.publisher(f"{name}/detections") for name in rates}
    rig.wait_watched("tracker" if mode == "sequential" else "fusion")
    for now in sorted({*arrivals, *range(START, START + 5 * SECOND, SECOND // 50)}):
        rig.set_clock(now)
        if scan := arrivals.get(now):
            publishers[scan.sensor].publish(scan_message(build, scan, "map"))
    rig.wait(lambda: len(tracks) >= 39)
    for name in rig.specs:
        rig.fresh(name)
        assert not any("scans" in cause for cause in rig.drops(name))
    assert len(tracks[38].tracks) == 3
    if mode == "sequential":
        offline = list(track(sorted(scans, key=lambda scan: scan.stamp), settings))
        assert_same(tracks[:39], offline[:39])


def test_rounds_follow_the_simulated_clock_and_wait_for_it_only_when_a_scan_is_missing(rig):
    tracks = rig.listen("tracks")
    rig.start(configured(mode="sequential", latency=5.0))
    publisher = rig.publisher("sensor_1/detections")
    rig.wait_watched("tracker")
    for step in range(80):
        rig.set_clock(START + step * PERIOD)
        publisher.publish(scan_message(build, scan_of("", START + step * PERIOD), "map"))
    rig.wait(lambda: len(tracks) == 80)  # a steady sensor is not waited for, though 5 s are allowed
    rig.fresh("tracker")
    rig.fresh("tracker")
    assert len(tracks) == 80, "no round passes while the clock is paused"
    rig.set_clock(START + 80 * PERIOD + 5 * SECOND + PERIOD // 2)
    rig.wait(lambda: len(tracks) > 80)
    assert labels(tracks[80]) == labels(tracks[79]), "silence is not an empty scan"
    assert len(tracks[80].tracks) == 3


@pytest.mark.parametrize("rate", [4.0, 1000.0])
def test_the_player_gives_the_offline_tracks_at_any_rate(rate, rig, tmp_path):
    settings = configured(mode="sequential", sensor={"topic": "in/the/bag", "type": "radar_scan"})
    scans = [scan_of("sensor_1", START + step * PERIOD // 2) for step in range(41)]
    scans = [type(scan)(scan.sensor, scan.stamp, scan.positions.round(3)) for scan in scans]
    write_detections(tmp_path / "in.csv", scans)
    tracks, clocks = rig.listen("tracks"), rig.listen("/clock", "rosgraph_msgs/msg/Clock")
    rig.start(as_played(settings))
    rig.wait_watched("tracker")
    options = {"input": str(tmp_path / "in.csv"), "rate": rate, "clock_rate": 5.0}
    # The player begins once it has found the tracker, which must not be before it has found us.
    rig.processes.running["tracker"].send_signal(signal.SIGSTOP)
    try:
        rig.processes.start(source_node("player", settings, **options))
        rig.wait(lambda: rig.node.count_publishers(rig.node.resolve_topic_name("/clock")) > 1)
    finally:
        rig.processes.running["tracker"].send_signal(signal.SIGCONT)
    player = rig.processes.running.pop("player")
    rig.wait(lambda: player.poll() is not None and len(tracks) >= 21)
    assert player.returncode == 0
    assert_same(tracks, list(track(scans, settings)))
    assert 21 <= len(clocks) < 70, "about two for each round, and five a second between them"


def test_a_loop_starts_afresh_and_clears_the_markers(rig):
    settings = load_settings("case_a").updated(
        {"sensor_names": ["left", "right"], "period": 4.0, "network.timeout": 30.0}
    )
    tracks, truth = rig.listen("tracks"), rig.listen("truth")
    drawings = rig.listen("markers", MESSAGE_TYPES["marker_array"])
    rig.start(as_played(settings, "simulator"))
    rig.wait_watched("fusion")
    options = {"scene": "case_a", "seed": 3, "rate": 60.0, "loop": True}
    rig.processes.start(source_node("simulator", settings, **options))
    rig.wait(lambda: len(tracks) >= 50)
    assert_same(tracks[25:50], [tracks_from_message(message, 2) for message in tracks[:25]])

    true = {t.stamp: t for t, _ in simulate("case_a", 3, sensors=2, period=4.0, steps=25)}
    expected = true[stamp_of(truth[20].header.stamp)]
    assert len(expected.ids) > 0
    np.testing.assert_array_equal(tracks_from_message(truth[20], 2).positions, expected.positions)

    reference = (Path(__file__).parents[2] / "docs/reference/ros.md").read_text(encoding="utf-8")
    topics = [name for name, _ in rig.node.get_topic_names_and_types()]
    ours = {name.rpartition("/")[2] for name in topics if name.startswith(rig.processes.namespace)}
    assert {"share", "fused", "truth"} <= ours
    assert [name for name in ours if not re.search(f"[`/]{name}`", reference)] == []

    markers = [marker for drawing in drawings for marker in drawing.markers]
    assert sum(marker.action == DELETE_ALL for marker in markers) == 2
    assert {marker.header.frame_id for marker in markers} == {"map"}
    assert {"tracks", "labels", "detections", "views", "truth"} <= {m.ns for m in markers}
    for drawing in drawings:
        assert len({(m.ns, m.id) for m in drawing.markers}) == len(drawing.markers)


def test_a_message_is_built_only_while_somebody_watches(rig):
    made = []

    def make():
        made.append(build("std_msgs/msg/String"))
        return made[-1]

    outlet = Outlet(rig.node, "std_msgs/msg/String", ["costly"])
    outlet.offer(make)
    assert not made
    received = rig.listen("costly", "std_msgs/msg/String")
    rig.wait(outlet.subscribers)
    outlet.offer(make)
    rig.wait(lambda: received)
    assert len(made) == 1


def test_what_a_replay_on_the_wall_clock_loses_at_the_end_of_a_lap_is_no_fault(rig):
    rig.start(configured(mode="sequential", latency=0.4), use_sim_time=False)
    publisher, said = rig.publisher("sensor_1/detections"), []
    rig.listen(
        "/diagnostics", "diagnostic_msgs/msg/DiagnosticArray", lambda r: said.extend(r.status)
    )
    for step in [*range(20), *range(20)]:
        uneven = step * PERIOD + step % 3 * PERIOD // 3  # so that scans are waiting at the jump
        publisher.publish(scan_message(build, scan_of("", START + 2 * uneven), "map"))
        rig.spin(0.08)
    assert rig.fresh("tracker")["resets"] == "1" and rig.drops("tracker")
    assert {status.message for status in said} == {"OK"}
