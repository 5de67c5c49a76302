"""Converting between the network's messages and plmb_tracker/msg/FusionMessage, without loss."""

from __future__ import annotations

from functools import cache
from typing import Any

import numpy as np

from plmb_tracker.arrays import Array
from plmb_tracker.core.boxes import sizes_of
from plmb_tracker.core.lmb import RECORD, Lmb
from plmb_tracker.core.mixture import Mixture
from plmb_tracker.core.share import Share
from plmb_tracker.errors import InputError
from plmb_tracker.extrinsics.reports import PoseReport
from plmb_tracker.models.rigid import Rigid
from plmb_tracker.models.view import Look
from plmb_tracker.msg import Density, FusionMessage
from plmb_tracker.msg import Lmb as LmbMessage
from plmb_tracker.msg import PoseReport as PoseReportMessage
from plmb_tracker.network.messages import Message
from plmb_tracker.outputs.builder import packed
from plmb_tracker.settings import MAX_COMPONENTS, MAX_SENSORS, MAX_TRACKS
from plmb_tracker.shipped import version

_ROUTING = ("channel", "sender", "session", "iteration", "degree", "next_share", "request")
_MOTIONS = ("pose", "motion", "correction", "jumps")
_RECORD_FIELDS = {
    "labels": ("label", "q"),
    "born": ("born", "q"),
    "last_seen": ("seen", "q"),
    "log_births": ("log_birth", "d"),
    "noises": ("noise", "f"),
    "confirmed": ("confirmed", "B"),
}
_BOX_FIELDS = {
    "boxes": ("box", "f"),
    "box_variances": ("box_variance", "f"),
    "box_drifts": ("box_drift", "f"),
    "box_stamps": ("box_stamps", "q"),
    "front_votes": ("front_votes", "f"),
}
_LOOK_FIELDS = {
    "look_sensors": "B",
    "look_stamps": "q",
    "look_positions": "d",
    "look_yaws": "d",
    "look_detections": "d",
    "look_powers": "d",
}


def to_ros(message: Message, frame: str) -> Any:
    """Return the ROS message."""
    first, *relayed = (_density(message, s, frame) for s in (message.share, *message.relayed))
    fields = {"density": first, "relayed": relayed, "poses": list(map(_written, message.poses))}
    return FusionMessage(version=version(), epoch=message.epoch, **fields)


def from_ros(given: Any, frame: str) -> Message:
    """Return the network's message. Raise InputError if it is not one that this node can use."""
    if given.version != version():
        raise InputError("other version")
    if max(len(given.relayed), len(given.poses)) > MAX_SENSORS:
        raise InputError("too large")
    share, *relayed = (_share(each, frame) for each in (given.density, *given.relayed))
    if any(each.lmb.stamp != share.lmb.stamp for each in relayed):
        raise InputError("parts of another round")
    lmb = given.density.lmb
    routing = {name: getattr(lmb, name) for name in _ROUTING}
    routing.update(epoch=given.epoch, poses=tuple(map(_report, given.poses)))
    return Message(share=share, relayed=tuple(relayed), **routing)


def _written(report: PoseReport) -> Any:
    fields = report._asdict() | {"labels": packed(report.labels, "q"), "agrees": [*report.agrees]}
    for name in ("points", *_MOTIONS):
        values = () if fields[name] is None else fields[name]
        fields[name] = packed(np.array(values, complex).view(float))
    return PoseReportMessage(**fields)


def _report(given: Any) -> PoseReport:
    fields = {name: getattr(given, name) for name in PoseReport._fields}
    fields.update(labels=np.array(given.labels, np.int64), agrees=tuple(given.agrees), pose=None)
    fields["points"] = _shaped(given.points, 2 * len(given.labels)).view(complex)
    for name in _MOTIONS if len(given.pose) else _MOTIONS[1:]:
        fields[name] = Rigid(*_shaped(getattr(given, name), 4).view(complex).tolist())
    return PoseReport(**fields)


def _density(message: Message, share: Share, frame: str) -> Any:
    lmb = share.lmb
    records, mixture = lmb.records, lmb.mixture
    out = LmbMessage()
    out.header.stamp.sec, out.header.stamp.nanosec = divmod(lmb.stamp, 10**9)
    out.header.frame_id = frame
    for name in _ROUTING:
        setattr(out, name, getattr(message, name))
    out.prior_power, out.dimensions = float(share.prior_power), message.dimensions
    out.sensor_powers = packed(share.sensor_powers)
    for column, (name, code) in enumerate(_LOOK_FIELDS.items()):
        setattr(out, name, packed([look[column] for look in share.looks], code))
    for name, (field, code) in _RECORD_FIELDS.items():
        setattr(out, name, packed(records[field], code))
    out.component_counts = packed(np.bincount(mixture.track), "B")
    if sizes_of(records).any():
        out.sizes = packed(sizes_of(records), "f")
    if (records["category"] != b"").any():
        names, classes = np.unique(records["category"], return_inverse=True)
        out.class_names = [name.decode(errors="ignore") for name in names]
        out.classes, out.class_votes = packed(classes, "I"), packed(records["votes"], "f")
    out.log_weights, out.means = packed(mixture.log_weight), packed(mixture.mean.T)
    out.tags = packed(mixture.tag, "q")
    out.covariances = packed(mixture.cov[_triangle(len(mixture.cov))].T)
    density = Density(lmb=out, look_has_range=[look.has_range for look in share.looks])
    density.log_reals = packed(records["log_real"], "f")
    density.detected_by = packed(records["sensors"], "Q")
    for name, (field, code) in _BOX_FIELDS.items() if records["box_variance"].any() else ():
        setattr(density, name, packed(records[field], code))
    return density


def _share(density: Any, frame: str) -> Share:
    given = density.lmb
    if given.header.frame_id != frame:
        raise InputError("other frame")
    if given.dimensions not in (2, 3):
        raise InputError("other dimensions")
    counts = np.asarray(given.component_counts, np.intp)
    if len(counts) > MAX_TRACKS or counts.max(initial=0) > MAX_COMPONENTS:
        raise InputError("too large")
    if not counts.all():
        raise InputError("lengths disagree")
    size, total = 2 * given.dimensions, int(counts.sum())
    rows, columns = _triangle(size)
    cov = np.empty((size, size, total))
    cov[rows, columns] = cov[columns, rows] = _shaped(given.covariances, total, len(rows)).T
    mixture = Mixture(
        np.arange(len(counts)).repeat(counts),
        _shaped(given.log_weights, total),
        np.ascontiguousarray(_shaped(given.means, total, size).T),
        cov,
        _shaped(given.tags, total).astype(np.int64),
    )
    stamp = given.header.stamp.sec * 10**9 + given.header.stamp.nanosec
    lmb = Lmb(stamp, _records(density, len(counts)), mixture, counts.cumsum() - counts)
    return Share(lmb, given.prior_power, np.array(given.sensor_powers, float), _looks(density))


def _records(density: Any, count: int) -> Array:
    given, records = density.lmb, np.zeros(count, RECORD)
    for name, (field, _) in _RECORD_FIELDS.items():
        records[field] = _shaped(getattr(given, name), count)
    records["log_real"] = _shaped(density.log_reals, count)
    records["sensors"] = _shaped(density.detected_by, count)
    if len(given.classes):
        classes = _shaped(given.classes, count)
        if classes.max() >= len(given.class_names):
            raise InputError("lengths disagree")
        names = np.array([name.encode() for name in given.class_names], RECORD["category"])
        records["category"], records["votes"] = names[classes], _shaped(given.class_votes, count)
    for name, (field, _) in _BOX_FIELDS.items() if len(density.boxes) else ():
        records[field] = _shaped(getattr(density, name), *records[field].shape)
    return records


def _looks(density: Any) -> tuple[Look, ...]:
    given, count = density.lmb, len(density.look_has_range)
    columns = [
        list(_shaped(given.look_positions, count, given.dimensions))
        if name == "look_positions"
        else _shaped(getattr(given, name), count).tolist()
        for name in _LOOK_FIELDS
    ]
    return tuple(Look(*values) for values in zip(*columns, density.look_has_range))


def _shaped(values: Any, *shape: int) -> Array:
    try:
        return np.array(values).reshape(shape)
    except ValueError:
        raise InputError("lengths disagree") from None


@cache
def _triangle(size: int) -> tuple[Array, ...]:
    return np.triu_indices(size)
