"""Which odometry topic moves a sensor that tf leaves on its robot."""

from __future__ import annotations

import contextlib
import re

from plmb_tracker.autoconfig.candidates import Candidate
from plmb_tracker.autoconfig.tf_trees import TfTrees
from plmb_tracker.autoconfig.topics import Topics, first_messages
from plmb_tracker.errors import InputError
from plmb_tracker.inputs.definitions import ODOMETRY_TYPE, RAW_KINDS
from plmb_tracker.inputs.frames.fixed import is_body_frame, is_fixed_frame
from plmb_tracker.inputs.frames.transforms import TransformBuffer
from plmb_tracker.inputs.odometry import OdometryLink, mount_at_origin, odometry_link

_TRUTH = re.compile(r"[/_]truth($|[/_])")  # a simulator's, which the real robot will not have


def odometry_links(source: Topics) -> list[OdometryLink]:
    """Return the first pose on each odometry topic that is a robot's own estimate."""
    links = []
    for topic in source.topics:
        if topic.type == ODOMETRY_TYPE and not _TRUTH.search(topic.name.lower()):
            with contextlib.suppress(InputError, StopIteration):
                links.append(odometry_link(topic.name, next(first_messages(source, topic))))
    return links


def odometry_for(
    sensor: Candidate, tree: TransformBuffer, links: list[OdometryLink]
) -> OdometryLink | None:
    """Return the odometry that gives a sensor a fixed frame, unless tf does."""
    line = tree.ancestry(sensor.frame)
    if any(map(is_fixed_frame, line)):
        return None
    for link in sorted(links, key=lambda link: _distance(link, sensor)):
        if link.child in line and link.parent not in line and tree.is_rigid(link.child, line[-1]):
            return link
    return None


def add_odometry(tf: TfTrees, sensors: list[Candidate], world: str) -> None:
    """Find the odometry that each sensor needs, and complete its tree with it as `Intake` will."""
    links = odometry_links(tf.source)
    loose = [s for s in sensors if not tf.whole(s.tree).connects(s.frame, world)]
    for sensor in loose:
        sensor.odometry = odometry_for(sensor, tf.whole(sensor.tree), links)
    above = (frame for sensor in loose for frame in tf.whole(sensor.tree).ancestry(sensor.frame))
    is_any_placed = any(s.odometry for s in loose) or any(map(is_fixed_frame, above))
    if loose == sensors and not is_any_placed:
        _assume_mount(tf, sensors, links)
    for sensor in sensors:
        link = sensor.odometry
        if link and link.parent not in tf.whole(sensor.tree).ancestry(link.child):
            tf.start.add(sensor.tree, link, False, 1)


def _assume_mount(tf: TfTrees, sensors: list[Candidate], links: list[OdometryLink]) -> None:
    """Take a raw sensor that tf puts on no robot to ride on one, with those that tf joins to it.

    Only one rigid body can be at the base: lasers that tf does not join face other ways.
    """
    for raw in (sensor for sensor in sensors if sensor.kind in RAW_KINDS and sensor.frame):
        tree = tf.whole(raw.tree)
        root = tree.ancestry(raw.frame)[-1]
        own = [k for k in links if _may_carry(k, raw) and not tree.connects(k.child, root)]
        if own and tree.is_rigid(root, raw.frame):
            link = min(own, key=lambda link: _distance(link, raw))
            for sensor in [s for s in sensors if tf.whole(s.tree).connects(s.frame, root)]:
                sensor.odometry = link
                tf.start.add(sensor.tree, mount_at_origin(link.child, root), True, 0)
            return


def _may_carry(link: OdometryLink, sensor: Candidate) -> bool:
    """Return whether odometry is in the sensor's namespace, or of a base that names no robot."""
    has_no_prefix = is_body_frame(link.child) and link.child.startswith("base_")
    return has_no_prefix or sensor.topic.name.startswith(link.topic.rpartition("/")[0] + "/")


def _distance(link: OdometryLink, sensor: Candidate) -> tuple[int, int, str]:
    """Return a key that puts the sensor's own namespace first, and then the plainest name."""
    shared = set(link.topic.split("/")[:-1]) & set(sensor.topic.name.split("/")[:-1])
    return -len(shared), len(link.topic), link.topic
