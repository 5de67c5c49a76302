"""Writing scans, or tracks and markers, as a signed bag. Only such a bag is ever replaced."""

from __future__ import annotations

import contextlib
import logging
import re
import shutil
import sqlite3
import tempfile
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from mcap.reader import make_reader
from rosbags import rosbag1, rosbag2
from rosbags.interfaces import (
    Qos,
    QosDurability,
    QosHistory,
    QosLiveliness,
    QosReliability,
    QosTime,
)
from rosbags.typesys import Stores

from plmb_tracker.core.tracks import Tracks
from plmb_tracker.errors import InputError
from plmb_tracker.files.bags.layouts import bag_builder, standard_store
from plmb_tracker.files.bags.sqlite import connected
from plmb_tracker.files.inputs import BAG_SUFFIXES
from plmb_tracker.files.output import not_ours, whole_output
from plmb_tracker.inputs.topic_names import detection_topics
from plmb_tracker.models.scan import Scan
from plmb_tracker.models.truth import Truth
from plmb_tracker.models.view import Look, pose_of
from plmb_tracker.outputs.boxes import Headings
from plmb_tracker.outputs.encode import TRACKS_TYPE
from plmb_tracker.outputs.following import FOLLOWED, Follower
from plmb_tracker.outputs.markers import Painter
from plmb_tracker.outputs.own_robots import OwnRobots
from plmb_tracker.outputs.sensor_messages import sensor_messages
from plmb_tracker.outputs.track_bytes import serialized
from plmb_tracker.settings import Settings
from plmb_tracker.settings.tuning import Current
from plmb_tracker.times import seconds_text

_NO_LIMIT = QosTime(0, 0)
# rosbag2 plays a topic as it was offered, and tf takes static transforms only if they are kept.
_LATCHED = Qos(
    history=QosHistory.KEEP_LAST,
    depth=1,
    reliability=QosReliability.RELIABLE,
    durability=QosDurability.TRANSIENT_LOCAL,
    deadline=_NO_LIMIT,
    lifespan=_NO_LIMIT,
    liveliness=QosLiveliness.AUTOMATIC,
    liveliness_lease_duration=_NO_LIMIT,
    avoid_ros_namespace_conventions=False,
)
# It is a key of a ROS 2 bag's custom data, and the publisher of each topic in a ROS 1 bag.
SIGNATURE = "written_by_plmb"


class BagWriter:
    """An open bag. Make its messages with `build`."""

    def __init__(self, writer: Any, ros1: bool) -> None:
        self._writer, self._ros1 = writer, ros1
        self._store = standard_store(Stores.ROS1_NOETIC) if ros1 else standard_store()
        self._serialize = self._store.serialize_ros1 if ros1 else self._store.serialize_cdr
        self._connections: dict[str, Any] = {}
        self._signed = {"callerid": f"/{SIGNATURE}"} if ros1 else {}
        self._latched: dict[str, Any] = (
            {"latching": 1} if ros1 else {"offered_qos_profiles": [_LATCHED]}
        )
        self.build = bag_builder(self._store)

    def write(self, topic: str, received: int, message: Any) -> None:
        """Add a message."""
        type_name = message.__msgtype__
        self._add(topic, received, type_name, self._serialize(message, type_name))

    def write_cdr(self, topic: str, received: int, type_name: str, data: bytes) -> None:
        """Add a message that is serialized as ROS 2 sends it."""
        stored = standard_store().cdr_to_ros1(data, type_name) if self._ros1 else data
        self._add(topic, received, type_name, stored)

    def _add(self, topic: str, received: int, type_name: str, data: bytes | memoryview) -> None:
        if received < 0:
            raise InputError(f"a bag cannot hold the time {seconds_text(received)} s; write CSV")
        if topic not in self._connections:
            options = self._latched if topic.endswith("/tf_static") else {}
            self._connections[topic] = self._writer.add_connection(
                topic, type_name, typestore=self._store, **self._signed, **options
            )
        self._writer.write(self._connections[topic], received, data)


@contextlib.contextmanager
def bag_output(path: str | Path) -> Iterator[BagWriter]:
    """Yield a bag that appears on success: a .mcap, .db3 or ROS 1 .bag file, or else a folder."""
    path = Path(path)
    suffix = path.suffix.lower()
    single = suffix in BAG_SUFFIXES
    if path.exists() and (path.is_dir() == single or not is_replaceable(path)):
        raise not_ours(path)
    with whole_output(path) as draft:
        if suffix == ".bag":
            with rosbag1.Writer(draft) as old_writer:
                yield BagWriter(old_writer, ros1=True)
            return
        # rosbags gives SQLite the path as a URI, in which these characters mean something else.
        place = None if set("?#%") & set(str(draft)) else draft.parent
        with tempfile.TemporaryDirectory(dir=place) as scratch:
            folder = Path(scratch, re.sub("[?#%]", "_", draft.name))
            # SQLite and version 8 are what every distribution plays with no plugin.
            plugin = rosbag2.StoragePlugin["MCAP" if suffix == ".mcap" else "SQLITE3"]
            writer = rosbag2.Writer(folder, version=8, storage_plugin=plugin)
            writer.set_custom_data(SIGNATURE, "true")
            try:
                with writer:
                    yield BagWriter(writer, ros1=False)
            except sqlite3.Error as error:  # such as a full disk
                raise OSError(str(error)) from error
            shutil.move(next(folder.glob(f"*{suffix}")) if single else folder, draft)


def write_scans(
    path: str | Path,
    steps: Iterable[tuple[Truth | None, list[Scan]]],
    settings: Settings,
    kind: str,
) -> None:
    """Write scans as messages of one kind in the sensors' frames, with /tf and truth markers."""
    topics = detection_topics(settings)
    with bag_output(path) as bag:
        painter = Painter(bag.build, settings)
        for truth, scans in steps:
            for scan in scans:
                transforms, message = sensor_messages(bag.build, kind, scan, settings.frame)
                if transforms is not None:
                    bag.write("/tf", scan.stamp, transforms)
                bag.write("/" + topics[scan.sensor].lstrip("/"), scan.stamp, message)
            if truth is not None:
                bag.write("/markers", truth.stamp, painter.truth(truth))


def write_rounds(
    path: str | Path, rounds: Iterable[tuple[list[Scan], Tracks]], settings: Settings
) -> None:
    """Write each round's tracks on /tracks, its picture on /markers, and any followed track."""
    with bag_output(path) as bag:
        painter, headings = Painter(bag.build, settings), Headings()
        follower, robots = Follower(Current(settings), bag.build), OwnRobots(Current(settings))
        looks: dict[str, Look] = {}
        received = 0
        previous = None
        for scans, tracks in rounds:
            # Where the input loops, the bag's own time goes on, so that it plays in order.
            step = tracks.stamp - previous if previous is not None else tracks.stamp
            received += step if step > 0 or previous is None else settings.period_ns
            previous = tracks.stamp
            picture = painter.tracks(headings.boxes(tracks))
            for scan in {scan.sensor: scan for scan in scans}.values():
                picture.markers += painter.scan(scan).markers
                pose = pose_of(scan, settings.of_sensor(scan.sensor))
                looks[scan.sensor] = Look(0, scan.stamp, *pose, 1.0)
            bag.write_cdr("/tracks", received, TRACKS_TYPE, serialized(tracks, settings.frame))
            bag.write("/markers", received, picture)
            if settings.output.follow and follower.take(
                tracks, looks, robots.find(tracks, looks, ()).values()
            ):
                bag.write(f"/{FOLLOWED}", received, follower.pose_message())
                bag.write("/tf", received, follower.tf_message(FOLLOWED, tracks.stamp))
        if follower.problem and not follower.label:
            logging.getLogger(__name__).warning("%s", follower.problem)


def is_replaceable(path: Path) -> bool:
    """Return whether a file is empty or signed, or a folder holds only a signed bag or nothing."""
    try:
        if path.is_dir():
            # In a folder of ours, the storage file is beside its metadata.yaml and nothing else.
            files = list(path.iterdir())
            is_bag = len(files) == 2 and path / "metadata.yaml" in files
            return not files or (is_bag and all(map(_is_signed, files)))
        return not path.stat().st_size or _is_signed(path)
    except Exception:  # What cannot be read may be a recording that can still be repaired.
        return False


def _is_signed(file: Path) -> bool:
    suffix = file.suffix.lower()
    if suffix == ".bag":
        with rosbag1.Reader(file) as bag:
            return all(getattr(c.ext, "callerid", "") == f"/{SIGNATURE}" for c in bag.connections)
    if suffix == ".db3":
        with connected(file) as database:
            return SIGNATURE in str(database.execute("SELECT metadata FROM metadata").fetchall())
    if suffix == ".mcap":
        with file.open("rb") as opened:
            reader = make_reader(opened)
            # A tool that merges our file with a recording may copy the signature, but names itself.
            is_original = reader.get_header().library.startswith("rosbags")
            return is_original and any(SIGNATURE in str(m.metadata) for m in reader.iter_metadata())
    return file.name == "metadata.yaml" and SIGNATURE.encode() in file.read_bytes()
