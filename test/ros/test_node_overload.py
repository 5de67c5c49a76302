"""A node that cannot keep up, and one whose input would have it publish negative stamps."""

import contextlib
import signal
import sys
import time

import numpy as np
import pytest
from rig import SECOND, START, build, configured, scan_of

from plmb_tracker.drops import SHED
from plmb_tracker.files.csv.writing import write_detections
from plmb_tracker.inputs.definitions import MESSAGE_TYPES
from plmb_tracker.models.scan import Scan
from plmb_tracker.outputs.encode import scan_message
from plmb_tracker.ros import session
from plmb_tracker.ros.startup.node_plan import as_played, source_node
from plmb_tracker.ros.tracking.backlog import Backlog
from plmb_tracker.times import stamp_of

PERIOD = SECOND // 10
CLOCK = "rosgraph_msgs/msg/Clock"
# This runs `python -m MODULE ...`, and holds up its main thread from SIGUSR1 until SIGUSR2. SIGSTOP
# would also stop the threads of DDS, which then loses scans and has them sent again seconds later.
WITH_PAUSES = """
import runpy, signal, sys
signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGUSR2])
signal.signal(signal.SIGUSR1, lambda *_: signal.sigwait([signal.SIGUSR2]))
del sys.argv[:3]
runpy.run_module(sys.argv[0], run_name="__main__", alter_sys=True)
"""


@pytest.fixture(params=["usual", "plain"])
def either_executor(request, monkeypatch):
    """The plain executor is the only one that Humble has."""
    from rclpy.executors import SingleThreadedExecutor

    if request.param == "plain":
        monkeypatch.setattr(session, "Executor", SingleThreadedExecutor)


def test_a_wait_counts_until_the_queue_has_been_worked_off(either_executor, rig):
    waits = []

    def take(_):
        backlog.note_message()
        waits.append(backlog.longest_wait())

    def spin_until(condition):
        rig.wait(lambda: backlog.poll() or condition())

    rig.listen("queue", CLOCK, take)
    publisher = rig.publisher("queue", CLOCK)
    rig.spin(0.01)  # The events executor learns of a subscription only when it spins.
    with contextlib.closing(session.Scope(rig.node)) as scope:
        backlog = Backlog(scope.node, 0.1)
        for _ in range(30):
            publisher.publish(build(CLOCK))
        time.sleep(1.1)  # The node is busy, and takes nothing meanwhile.
        spin_until(lambda: len(waits) == 30)
        assert min(waits) > SECOND and backlog.is_overloaded()
        spin_until(lambda: not backlog.longest_wait())


def test_a_tracker_that_falls_behind_says_so_and_blames_no_clock(rig):
    tracks = rig.listen("tracks")
    rig.start(configured(sensor_names=["a", "b"]), prefix=[sys.executable, "-c", WITH_PAUSES])
    publishers = {name: rig.publisher(f"{name}/detections") for name in "ab"}
    rig.wait_watched("fusion")
    slow, step = rig.processes.running["tracker_b"], 0

    def play(rounds, names):
        nonlocal step
        for _ in range(rounds):
            step += 1
            rig.set_clock(START + step * PERIOD)
            rig.spin(0.02)
            for name in names:
                scan = scan_of(name, START + step * PERIOD)
                publishers[name].publish(scan_message(build, scan, "map"))
            rig.spin(0.03)

    play(30, "ab")
    # Each time that it wakes, its clock is current and its first scan is seconds old.
    while "cannot keep up" not in rig.processes.log("tracker_b") or step < 120:
        slow.send_signal(signal.SIGUSR1)
        try:
            play(15, "ab")
            play(15, "a")
        finally:
            slow.send_signal(signal.SIGUSR2)
        play(3, "a")
        assert step < 1000
    assert rig.fresh("tracker_b")["b stamps behind the clock, s"] == "0.0"
    assert "its clock is" not in rig.processes.log("tracker_b") and tracks


def test_a_tracker_that_cannot_keep_up_sheds_scans_counts_them_and_stays_current(rig):
    tracks, step = rig.listen("tracks"), SECOND // 100
    settings = configured(mode="sequential", sensor_names=["fast", "slow"], period=0.01)
    rig.start(settings, use_sim_time=False, prefix=[sys.executable, "-c", WITH_PAUSES])
    publishers = {name: rig.publisher(f"{name}/detections") for name in settings.sensor_names}
    rig.wait_watched("tracker")
    tracker, stamps = rig.processes.running["tracker"], []

    def play(count, name="fast"):
        for _ in range(count):
            rig.spin(step / SECOND)
            stamps.append(time.time_ns())
            scan = Scan(name, stamps[-1], np.array([[(stamps[-1] - stamps[0]) / SECOND, 0.0]]))
            publishers[name].publish(scan_message(build, scan, "map"))

    play(50)
    rig.wait(lambda: tracks and stamp_of(tracks[-1].header.stamp) >= stamps[-1])
    tracker.send_signal(signal.SIGUSR1)
    try:
        play(200)
        play(1, "slow")
        play(3)
    finally:
        tracker.send_signal(signal.SIGUSR2)
    rig.wait(lambda: stamp_of(tracks[-1].header.stamp) >= stamps[-1])
    rig.fresh("tracker")
    assert int(rig.fresh("tracker")[f"dropped: {SHED}"]) >= 190
    assert sum(stamps[70] < stamp_of(m.header.stamp) < stamps[245] for m in tracks) == 0
    assert len({track.id for message in tracks for track in message.tracks}) == 1
    log = rig.processes.log("tracker")
    assert "cannot keep up" in log and "sequential" not in log
    assert rig.values("tracker")["slow detections matched to a track, %"] != "0", (
        "its newest is kept"
    )


def test_scans_from_before_time_zero_are_neither_tracked_nor_drawn(rig):
    tracks, drawings = rig.listen("tracks"), rig.listen("markers", MESSAGE_TYPES["marker_array"])
    rig.start(configured(mode="sequential"))
    publisher = rig.publisher("sensor_1/detections")
    rig.wait_watched("tracker")
    rig.wait(lambda: rig.node.count_publishers(rig.node.resolve_topic_name("markers")))
    for step in range(-5, 10):
        stamp = step * PERIOD + PERIOD // 4
        message = scan_message(build, Scan("", 0, np.ones((1, 2))), "map", 0)
        for field in (message.header.stamp, message.complete_until):
            field.sec, field.nanosec = divmod(stamp, SECOND)
        publisher.publish(message)
    rig.wait(lambda: drawings and tracks and stamp_of(tracks[-1].header.stamp) >= 9 * PERIOD)
    headers = [m.header for m in tracks] + [m.header for each in drawings for m in each.markers]
    assert min(stamp_of(header.stamp) for header in headers) >= 0
    assert rig.fresh("tracker")["dropped: scans with a stray stamp"] == "5"


def test_the_player_moves_a_recording_from_before_time_zero_and_no_sensor_seems_silent(
    rig, tmp_path
):
    settings = configured(mode="sequential")
    scans = [Scan("sensor_1", step * PERIOD, np.ones((1, 2))) for step in range(-12, 3)]
    write_detections(tmp_path / "in.csv", scans)
    tracks = rig.listen("tracks")
    rig.start(as_played(settings))
    rig.wait_watched("tracker")
    for _ in range(3):  # A player may take as long to open a bag.
        rig.fresh("tracker")
    assert "silent" not in rig.processes.log("tracker")
    rig.processes.start(source_node("player", settings, input=str(tmp_path / "in.csv"), loop=True))
    rig.wait(lambda: len(tracks) >= len(scans))
    stamps = [stamp_of(message.header.stamp) for message in tracks[: len(scans)]]
    assert stamps == [(1 + step) * PERIOD for step in range(len(scans))]
