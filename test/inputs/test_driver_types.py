"""The types of particular drivers, filled as they fill them, and a user's own types."""

import contextlib
import sqlite3

import numpy as np
import pytest
from rosbags import rosbag1, rosbag2
from rosbags.typesys import Stores, get_types_from_msg, get_typestore
from samples import MS, S, as_next_scan, camera_info, mounted
from samples import build as standard_build

from plmb_tracker import Tracker
from plmb_tracker.errors import InputError
from plmb_tracker.files.bags.layouts import bag_builder
from plmb_tracker.files.bags.writer import BagWriter
from plmb_tracker.files.inputs import open_input
from plmb_tracker.inputs.decoding.decode import decode
from plmb_tracker.inputs.decoding.livox import livox_cloud
from plmb_tracker.inputs.definitions import FALLBACK_DEFINITIONS, KINDS, foreign_definitions
from plmb_tracker.inputs.intake import Intake
from plmb_tracker.models.scan import Scan, detection_count
from plmb_tracker.outputs.encode import scan_message
from plmb_tracker.settings import Settings

OPTICAL, BODY = "camera_optical", "camera_link"
MOUNTS = [
    mounted("map", "base_link", (10, 0, 0), yaw=np.pi / 2),
    mounted("base_link", BODY, (0, 0, 1)),
    mounted(BODY, OPTICAL, (0, 0, 0), optical=True),
]
PERSON = [9, 4, 1.5]  # in the map: 4 m ahead of the camera, 1 m to its left and 0.5 m above it
OWN = {
    "acme/msg/Thing": "float32[3] mm\nfloat32 yaw\nfloat32[2] extent\nbool is_real\nint32 kind\n"
    "geometry_msgs/Vector3 speed\nfloat64[9] spread\nint32[4] edges",
    "acme/msg/Things": "std_msgs/Header header\nstd_msgs/Header image\nThing[] things",
}
for package in ("livox_ros_driver2", "livox_interfaces", "livox_ros_driver"):
    OWN[f"{package}/msg/CustomPoint"] = (
        "uint32 offset_time\nfloat32 x\nfloat32 y\nfloat32 z\nuint8 reflectivity\n"
        "uint8 tag\nuint8 line"
    )
    OWN[f"{package}/msg/CustomMsg"] = (
        "Header header\nuint64 timebase\nuint32 point_num\nuint8 lidar_id\nuint8[3] rsvd\n"
        "CustomPoint[] points"
    )


def typestore(distribution):
    store, types = get_typestore(distribution), {}
    vision = {name: text for name, text in FALLBACK_DEFINITIONS.items() if "vision" in name}
    for name, text in (vision | foreign_definitions("drivers") | OWN).items():
        types |= get_types_from_msg(text, name)
    tf = "tf2_msgs/msg/TFMessage"
    store.register(types | get_types_from_msg(FALLBACK_DEFINITIONS[tf], tf))
    return store


STORES = {"ros1": typestore(Stores.ROS1_NOETIC), "ros2": typestore(Stores.ROS2_HUMBLE)}
build = bag_builder(STORES["ros2"])


def yolo(build, stamp, names=("person",), has_depth=True, package="yolo_msgs"):
    def make(name, **fields):
        return build(f"{package}/msg/{name}", **fields)

    centre = make("Pose2D", position=make("Point2D", x=220.0, y=190.0))
    boxes = {"bbox": make("BoundingBox2D", center=centre, size=make("Vector2", x=50.0, y=170.0))}
    if has_depth:
        solid = {"center": build.pose((4, 1, 1.5)), "size": build.vector((0.3, 0.5, 1.7))}
        boxes["bbox3d"] = make("BoundingBox3D", frame_id="base_link", **solid)
    found = [make("Detection", class_name=name, score=0.8, **boxes) for name in names]
    return make("DetectionArray", header=build.header(stamp, OPTICAL), detections=found)


def zed(build, stamp, label="Person", package="zed_msgs"):
    fields = {"label": label, "confidence": 80.0, "dimensions_3d": (0.5, 1.7, 0.3)}
    objects = [
        build(f"{package}/msg/Object", position=place, tracking_state=state, **fields)
        for state, place in ((1, (4, 1, 0.5)), (2, (6, 0, 0)), (3, (7, 0, 0)))
    ]
    return build(f"{package}/msg/ObjectsStamped", header=build.header(stamp, BODY), objects=objects)


def luxonis(build, stamp, name="SpatialDetection"):
    def make(**fields):
        return build(f"depthai_ros_msgs/msg/{name}", **fields)

    guesses = [
        build("vision_msgs/msg/ObjectHypothesis", class_id=number, score=score)
        for number, score in (("8", 0.1), ("15", 0.8))
    ]
    if name == "SpatialDetection":
        found = [make(results=guesses, position=build.point((-1, 0.5, 4)))]
    else:
        pose = build("geometry_msgs/msg/PoseWithCovariance", pose=build.pose((-1, 0.5, 4)))
        result = build("vision_msgs/msg/ObjectHypothesisWithPose", hypothesis=guesses[1], pose=pose)
        found = [make(results=[result], tracking_status=status) for status in (1, 2, 3)]
    header = build.header(stamp, OPTICAL)
    return build(f"depthai_ros_msgs/msg/{name}Array", header=header, detections=found)


def bare_boxes(build, stamp):
    solid = {"center": build.pose((4, 1, 0.5), 0.5), "size": build.vector((0.3, 0.5, 1.7))}
    boxes = [build("vision_msgs/msg/BoundingBox3D", **solid)]
    header = build.header(stamp, BODY)
    return build("vision_msgs/msg/BoundingBox3DArray", header=header, boxes=boxes)


def livox(build, stamp, package="livox_ros_driver2", frame=BODY):
    """The driver sends zeros for a beam with no return."""
    rows = [(0, 0.0, 0.0), (20 * MS, 4.0, 1.0), (90 * MS, 3.0, 2.0)]
    points = [build(f"{package}/msg/CustomPoint", offset_time=t, x=x, z=z) for t, x, z in rows]
    header = build.header(stamp, frame)
    return build(f"{package}/msg/CustomMsg", header=header, timebase=stamp, points=points)


WHOLE = {"categories": ["person"], "scores": [0.8], "sizes": [[0.3, 0.5, 1.7]]}
DETECTORS = {
    "yolo": (yolo, {}, WHOLE),
    "yolov8": (yolo, {"package": "yolov8_msgs"}, WHOLE),
    "zed": (zed, {}, WHOLE),
    "old_zed_bodies": (zed, {"label": "Body_12", "package": "zed_interfaces"}, WHOLE),
    "oak": (luxonis, {}, {"categories": ["15"], "scores": [0.8]}),
    "oak_tracklets": (luxonis, {"name": "TrackDetection2D"}, {"categories": ["15"]}),
    "boxes": (bare_boxes, {}, {"sizes": WHOLE["sizes"], "yaws": [0.5 + np.pi / 2]}),
}


def recorded(folder, form, message_at, **options):
    """Write three messages and tf, as ROS 1 does, or ROS 2 with or without definitions."""
    is_old, path = form == "ros1", folder / ("in.bag" if form == "ros1" else "in")
    with rosbag1.Writer(path) if is_old else rosbag2.Writer(path, version=8) as writer:
        store = STORES["ros1" if is_old else "ros2"]
        bag, make = BagWriter(writer, is_old), bag_builder(store)
        for mount in MOUNTS:
            data = STORES["ros2"].serialize_cdr(mount, mount.__msgtype__)
            bag.write_cdr("/tf_static", S, mount.__msgtype__, data)
        if not is_old:
            bag.write("/camera_info", S, camera_info(OPTICAL))
        messages = {stamp: message_at(make, stamp, **options) for stamp in (S, 2 * S, 3 * S)}
        name = messages[S].__msgtype__
        topic = writer.add_connection("/seen", name, typestore=store)
        serialize = store.serialize_ros1 if is_old else store.serialize_cdr
        for stamp, message in messages.items():
            writer.write(topic, stamp, serialize(message, name))
    if form == "humble":
        with contextlib.closing(sqlite3.connect(next(path.glob("*.db3")))) as database:
            database.execute("DROP TABLE message_definitions")
    return path


@pytest.mark.parametrize(
    ("detector", "form"),
    [(name, "humble") for name in DETECTORS] + [("yolo", "ros2"), ("oak", "ros1"), ("zed", "ros1")],
)
def test_a_detector_is_found_in_a_bag_and_placed(tmp_path, detector, form):
    message_at, options, carried = DETECTORS[detector]
    recording = open_input(recorded(tmp_path, form, message_at, **options), None)
    *_, scan = recording.scans()
    np.testing.assert_allclose(scan.positions, [PERSON], atol=1e-6)
    np.testing.assert_allclose([*scan.sensor_position, scan.sensor_yaw], [10, 0, 1, np.pi / 2])
    for name, values in carried.items():
        expected = values if name == "categories" else pytest.approx(np.ravel(values))
        assert getattr(scan, name).ravel().tolist() == expected
    assert not recording.drops


@pytest.mark.parametrize(
    ("package", "form"),
    [("livox_ros_driver2", "humble"), ("livox_interfaces", "ros2"), ("livox_ros_driver", "ros1")],
)
def test_livox_gives_a_raw_cloud_with_the_times_of_its_points(tmp_path, package, form):
    recording = open_input(recorded(tmp_path, form, livox, package=package), None)
    assert [scan.foreground is not None for scan in recording.scans()] == [True] * 3
    topics = list(recording.topics)
    _, _, message = next(recording.bag.messages(topics))
    raw = decode(KINDS[topics[0].type], message).raw
    assert raw.points.tolist() == [[4, 0, 1], [3, 0, 2]]
    np.testing.assert_allclose(raw.times, [0.02, 0.09])


@pytest.mark.parametrize("frame", ["livox_frame"[:length] for length in range(9)])
def test_livox_is_read_at_any_alignment_and_refused_if_it_does_not_fit(frame):
    message = livox(build, S + 7, frame=frame)
    data = bytes(STORES["ros2"].serialize_cdr(message, message.__msgtype__))
    for padding in (b"", b"\0"):
        reading = decode("raw_cloud", livox_cloud(data + padding))
        assert (reading.stamp, reading.frame) == (S + 7, frame)
        assert reading.raw.points.tolist() == [[4, 0, 1], [3, 0, 2]]
    for spoiled in (data[:-5], data[:10], data + bytes(12)):
        with pytest.raises(InputError, match="do not fit"):
            decode("raw_cloud", livox_cloud(spoiled))


def rig(**sensor):
    """Return what makes a message's scan, and the warnings so far."""
    warnings = []
    settings = Settings.from_dict({"sensor": {"image_boxes": "bearings"} | sensor})
    intake = Intake(settings, warnings.append)
    for mount in MOUNTS:
        intake.add_transforms(mount, True, S)
    intake.add_camera_info("/camera_info", camera_info(OPTICAL), S)
    return lambda message: as_next_scan(intake, KINDS[message.__msgtype__], message), warnings


def test_yolo_with_no_depth_is_a_camera_also_when_it_sees_nobody():
    place, warnings = rig()
    seen, empty = (place(yolo(build, S, names, has_depth=False)) for names in (["person"], []))
    assert seen.rays.bearings == pytest.approx([np.arctan(1 / 4)], abs=0.01)
    assert (seen.rays.categories.tolist(), seen.rays.scores.tolist()) == (["person"], [0.8])
    assert not (len(seen.positions) or len(empty.rays.bearings) or warnings)


def test_yolo_with_no_depth_is_found_in_a_bag_with_its_calibration(tmp_path):
    recording = open_input(recorded(tmp_path, "humble", yolo, has_depth=False), None)
    assert recording.assumed["sensors.seen.camera_info"] == "/camera_info"
    assert [detection_count(scan) for scan in recording.scans()] == [1, 1, 1]


@pytest.mark.parametrize("richest", ["detections", "detections_3d"])
def test_of_the_stages_of_yolo_ros_only_the_richest_is_a_sensor(tmp_path, richest):
    """Its tracker smooths each box and keeps its score. Nobody is in view at first."""
    rng, store = np.random.default_rng(0), STORES["ros2"]
    with rosbag2.Writer(tmp_path / "in", version=8) as writer:
        bag = BagWriter(writer, ros1=False)
        for mount in MOUNTS:
            bag.write("/tf_static", S, mount)
        bag.write("/camera_info", S, camera_info(OPTICAL))
        name, stages = "yolo_msgs/msg/DetectionArray", {"tracking", "detections", richest}
        topics = {s: writer.add_connection(f"/yolo/{s}", name, typestore=store) for s in stages}
        for step, score in enumerate(rng.uniform(0.5, 1, 20)):
            for stage, topic in topics.items():
                stamp = S + step * 100 * MS
                message = yolo(build, stamp, ["person"] * (step > 3), stage == "detections_3d")
                for found in message.detections:
                    found.score = score
                    found.bbox.center.position.x += rng.normal()
                writer.write(topic, stamp, store.serialize_cdr(message, name))
    assert [topic.name for topic in open_input(tmp_path / "in", None).topics] == [
        f"/yolo/{richest}"
    ]


def test_classes_are_chosen_also_among_the_scans_of_a_file_or_a_program():
    places, names = np.array([[0.0, 0], [5, 5]]), np.array(["chair", "person"], object)
    scans = (Scan("sensor_1", step * 100 * MS, places, categories=names) for step in range(1, 20))
    *_, tracks = Tracker({"sensor.classes": ["person"]}).run(scans)
    np.testing.assert_allclose(tracks.positions, [[5, 5]], atol=0.1)


@pytest.mark.parametrize("has_depth", [True, False])
def test_only_the_chosen_classes_are_kept_and_the_others_are_named(has_depth):
    place, warnings = rig(classes=["Person", "dog"])
    scan = place(yolo(build, S, ["chair", "person", "", "DOG"], has_depth))
    kept = scan if has_depth else scan.rays
    assert kept.categories.tolist() == ["person", "", "DOG"] and len(kept.scores) == 3
    assert len(warnings) == 1 and "chair" in warnings[0]


def things(build, stamp):
    fields = {"mm": (4000, 1000, 500), "yaw": 0.5, "extent": (0.3, 0.5), "kind": 7}
    fields |= {"speed": build.vector((2, 0, 0)), "spread": np.diag([4.0, 1, 1]).ravel()}
    fields["edges"] = (195, 105, 245, 275)
    found = [build("acme/msg/Thing", is_real=is_real, **fields) for is_real in (True, False)]
    headers = {"header": build.header(stamp, BODY), "image": build.header(stamp - MS, OPTICAL)}
    return build("acme/msg/Things", things=found, **headers)


ROW = ["list=things", "position = mm/1000", "skip=is_real False"]


def test_a_users_row_reads_a_type_of_their_own_from_a_bag(tmp_path):
    more = ["orientation=yaw", "size=extent", "class=kind", "velocity=speed", "covariance=spread"]
    path, settings = (
        recorded(tmp_path, "ros2", things),
        Settings.from_dict({"sensor.topic": "seen"}),
    )
    *_, scan = open_input(path, settings.updated({"sensor.fields": ROW + more})).scans()
    found = [*scan.positions, *scan.sizes, *scan.velocities, scan.covariances[0].diagonal()]
    np.testing.assert_allclose(found, [PERSON, (0.3, 0.5, 0), (0, 2, 0), (1, 4, 1)], atol=1e-6)
    assert (scan.categories.tolist(), *scan.yaws) == (["7"], pytest.approx(0.5 + np.pi / 2))
    with pytest.raises(InputError, match=r"describe it in sensors\.sensor_1\.fields"):
        open_input(path, settings)


def test_a_users_row_may_give_image_boxes_or_one_detection_and_spares_the_players_scans():
    scan = rig(fields=["list=things", "corners=edges", "header=image"])[0](things(build, 2 * S))
    assert scan.stamp == 2 * S - MS
    assert scan.rays.bearings == pytest.approx([np.arctan(1 / 4)] * 2, abs=0.01)
    place, _ = rig(fields=["position=point"])
    header, point = build.header(S, BODY), build.point((4, 1, 0.5))
    alone = place(build("geometry_msgs/msg/PointStamped", header=header, point=point))
    played = place(scan_message(standard_build, Scan("", 2 * S, np.array([PERSON])), "map"))
    np.testing.assert_allclose([*alone.positions, *played.positions], [PERSON] * 2, atol=1e-9)


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        (["place=mm"], "cannot use 'place=mm'"),
        (["position=mm/0.0"], "cannot use"),
        (["position=mm", "position=speed"], "at most once"),
        (["list=things"], "give the path of position, box or corners"),
        (["position=mm", "frame=name", "velocity=speed"], "frame moves only positions"),
    ],
)
def test_a_row_that_cannot_work_is_refused_with_the_configuration(fields, cause):
    with pytest.raises(InputError, match=cause):
        Settings.from_dict({"sensor.fields": fields})


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"position": "centre"}, "no attribute 'centre'"),
        ({"position": "edges"}, "position has 4 numbers, not 2 or 3"),
        ({"list": "header"}, "has no len"),
        ({"score": "yaw.0"}, "has no len"),
    ],
)
def test_a_row_that_does_not_fit_its_message_is_named(change, cause):
    with pytest.raises(InputError, match=f"fields does not fit acme/msg/Things .*{cause}"):
        decode("detection3d_array", things(build, S), {"list": "things", "position": "mm"} | change)
