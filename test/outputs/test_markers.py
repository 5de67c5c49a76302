import dataclasses

import numpy as np
import pytest
import yaml
from samples import S, build, wired

from plmb_tracker.core.tracks import Tracks
from plmb_tracker.files.bags.layouts import standard_store
from plmb_tracker.files.config_file import load_settings
from plmb_tracker.files.csv.writing import write_tracks
from plmb_tracker.models.poses import vectors_of
from plmb_tracker.models.scan import Rays, Scan
from plmb_tracker.models.truth import Truth
from plmb_tracker.outputs import encode
from plmb_tracker.outputs.boxes import Headings
from plmb_tracker.outputs.builder import Builder
from plmb_tracker.outputs.markers import Painter
from plmb_tracker.outputs.track_bytes import serialized
from plmb_tracker.settings import Settings
from plmb_tracker.shipped import shipped_folder

SETTINGS = Settings.from_dict({"sensor.view": "sector", "sensor.view_angle": 1.0, "frame": "odom"})
SPREAD = np.array([[4.0, 1.0], [1.0, 2.0]])
DELETE, DELETE_ALL, LINE_LIST = 2, 3, 5


def drawn(painter, found):
    return painter.tracks(Headings().boxes(found))


def tracks(second, ids):
    ids = np.array(ids, np.int64)
    ones = np.ones(len(ids))
    return Tracks(
        second * S,
        ids,
        positions=np.c_[ids, second * ones],
        velocities=np.c_[0 * ones, ids],
        covariances=ones[:, None, None] * np.kron([[1, 0.5], [0.5, 3]], SPREAD),
        presence=ones,
        absence=ones / 100,
        born=0 * ids + S // 2,
        last_seen=0 * ids + S,
        categories=np.array(["=car"] * len(ids), object),
        sizes=np.outer(ones, [4, 2, 1]),
    )


def pictures(builder):
    painter = Painter(builder, SETTINGS)
    for step in ((1, [0, 1, 2]), (2, [1, 2]), (3, []), (4, [5]), (1, [0])):
        yield drawn(painter, tracks(*step))
    yield drawn(painter, dataclasses.replace(tracks(2, [1, 2]), positions=np.diag([np.nan, 1])))
    yield painter.scan(Scan("sensor_1", S, np.array([[np.inf, 0], [1, 2]])))
    yield painter.scan(Scan("sensor_1", S, np.empty((0, 2)), rays=Rays(np.array([np.inf, 1]))))
    yield painter.scan(Scan("sensor_1", S, np.empty((0, 2)), np.array([1.0, 2.0]), 0.5))
    yield painter.truth(Truth(S, np.array([1]), np.ones((1, 2))))


def test_every_marker_keeps_rvizs_rules():
    names = set()
    for picture in map(wired, pictures(build)):
        keys = [(marker.ns, marker.id) for marker in picture.markers]
        assert len(set(keys)) == len(keys)
        assert {marker.header.frame_id for marker in picture.markers} == {"odom"}
        for marker in (marker for marker in picture.markers if marker.action == 0):
            names.add(marker.ns)
            assert np.isfinite(vectors_of([*marker.points, marker.pose.position])).all()
            assert (marker.pose.orientation.w, marker.color.a) == (1, 1)
            assert len(marker.colors) in (0, len(marker.points))
            if marker.type == LINE_LIST:
                assert marker.scale.x > 0 and len(marker.points) % 2 == 0
            else:
                assert vectors_of([marker.scale]).min() > 0
    assert names == {
        "boxes",
        *("tracks", "labels", "covariances", "velocities", "trails"),
        *("sensors", "views", "detections", "rays", "truth"),
    }


def displayed(received):
    """Return what rviz shows after each message."""
    shown, history = {}, []
    for picture in received:
        for marker in picture.markers:
            if marker.action == DELETE_ALL:
                shown.clear()
            elif marker.action == DELETE:
                shown.pop((marker.ns, marker.id), None)
            else:
                shown[marker.ns, marker.id] = marker
        history.append(dict(shown))
    return history


def test_nothing_stale_stays_on_the_display():
    history = displayed(pictures(build))
    assert [sum(ns == "labels" for ns, _ in state) for state in history[:5]] == [3, 2, 0, 1, 1]
    assert history[2] == {}
    assert history[0]["tracks", 0].colors[1:] == history[1]["tracks", 0].colors
    assert vectors_of(history[1]["trails", 0].points)[:2].tolist() == [[1, 1, 0], [1, 2, 0]]


@pytest.mark.parametrize("lost", range(1, 9))
def test_nothing_stale_stays_when_rviz_drops_messages(lost):
    painter = Painter(build, SETTINGS)
    sent = [drawn(painter, tracks(second, [1, 2, 3] * (second == 1))) for second in range(1, 11)]
    assert displayed([sent[0], sent[1 + lost]])[-1] == {}


@pytest.mark.parametrize(
    ("view", "config"),
    [
        ("tracking", {"sensor.noise": 0.01}),
        ("tracking", {}),
        ("simulation", "case_a"),
        ("simulation", "case_b"),
    ],
)
def test_a_shipped_view_has_legible_labels_and_keeps_up(view, config):
    settings = load_settings(config) if isinstance(config, str) else Settings.from_dict(config)
    shown = yaml.safe_load((shipped_folder("config") / f"{view}.rviz").read_text())
    shown = shown["Visualization Manager"]
    markers = drawn(Painter(build, settings), tracks(1, [1])).markers
    height = next(marker.scale.z for marker in markers if marker.ns == "labels")
    assert 14 < height * shown["Views"]["Current"]["Scale"] < 40, "pixels"
    # rviz2 takes one message a frame, so a full queue delays a display by its depth in frames.
    depths = [display["Topic"]["Depth"] for display in shown["Displays"] if "Topic" in display]
    assert max(depths) / shown["Global Options"]["Frame Rate"] < 0.5, "seconds"


def test_a_sensor_is_drawn_where_it_is_and_points_where_it_looks():
    look = Scan("sensor_1", S, np.empty((0, 2)), np.array([1.0, 2.0]), np.pi / 2)
    painter = Painter(build, SETTINGS)
    (head,) = (marker for marker in painter.scan(look).markers if marker.ns == "sensors")
    x, y, _ = vectors_of(head.points)[0]
    assert x == pytest.approx(1.0) and 2.0 < y < 3.0
    nowhere = Scan("sensor_1", S, np.empty((0, 2)))
    assert "sensors" not in {marker.ns for marker in painter.scan(nowhere).markers}


def test_a_jump_back_clears_the_display_and_the_trails():
    painter = Painter(build, SETTINGS)
    rounds = [drawn(painter, tracks(second, [1])).markers for second in (8, 9, 1)]
    assert [markers[0].action == DELETE_ALL for markers in rounds] == [True, False, True]
    assert [len(m.points) for markers in rounds for m in markers if m.ns == "trails"] == [0, 2, 0]


def test_the_ellipse_holds_95_percent():
    markers = drawn(Painter(build, SETTINGS), tracks(1, [3])).markers
    offsets = vectors_of(next(m for m in markers if m.ns == "covariances").points)[:, :2] - [3, 1]
    np.testing.assert_allclose((offsets @ np.linalg.inv(SPREAD) * offsets).sum(1), 5.9915, 1e-4)


@pytest.mark.parametrize(
    ("dimensions", "ends"),
    [
        (2, [[1, 2, 0], [1, 12, 0], [1, 2, 0], [-9, 2, 0]]),
        (3, [[1, 2, 3], [1, 2 + 75**0.5, 8], [1, 2, 3], [-9, 2, 3]]),
    ],
)
def test_rays_run_from_the_camera_to_the_end_of_its_range(dimensions, ends):
    settings = Settings.from_dict({"dimensions": dimensions, "sensor.view_range": [0.0, 10.0]})
    painter = Painter(build, settings)
    look = Scan("sensor_1", S, np.empty((0, 3)), np.array([1.0, 2, 3]), np.pi / 2)
    rays = Rays(np.array([0, np.pi / 2]), np.array([np.pi / 6, np.nan]))
    seen, unseen = (
        next(m for m in painter.scan(scan).markers if m.ns == "rays")
        for scan in (dataclasses.replace(look, rays=rays), look)
    )
    np.testing.assert_allclose(vectors_of(seen.points), ends, atol=1e-9)
    assert unseen.action == DELETE


def test_rclpy_takes_every_marker():
    pytest.importorskip("visualization_msgs.msg")
    serialization = pytest.importorskip("rclpy.serialization")
    for real, plain in zip(pictures(Builder()), pictures(build)):
        again = serialization.deserialize_message(serialization.serialize_message(real), type(real))
        assert [len(m.points) for m in again.markers] == [len(m.points) for m in plain.markers]


def test_tracks_as_messages_and_as_csv(tmp_path):
    given = tracks(2, [1, 2**62])
    message = standard_store().deserialize_cdr(serialized(given, "map"), encode.TRACKS_TYPE)
    for name, value in vars(encode.tracks_from_message(message, 2)).items():
        np.testing.assert_array_equal(value, getattr(given, name))
    first = message.tracks[0]
    assert first.covariance.reshape(6, 6).diagonal().tolist() == [4, 2, 0, 12, 6, 0]
    assert (first.age.sec, first.age.nanosec) == (1, S // 2)
    box = wired(encode.tracks_as_detections(build, Headings().boxes(given), "map")).detections[0]
    assert (box.id, box.bbox.size.x, box.bbox.center.position.y) == (first.label, 4, 2)
    write_tracks(tmp_path / "t.csv", [tracks(1, []), tracks(2, [1])])
    assert (tmp_path / "t.csv").read_text().splitlines() == [
        "time,label,x,y,vx,vy,gamma,tau,class,size_x,size_y,size_z,score,seen,last_seen",
        "1,,,,,,,,,,,,,,",
        f"2,{first.label},1.0,2.0,0.0,1.0,1,0.01,'=car,4.0,2.0,1.0,0.99,0,1",
    ]
