"""The columns of the CSV files, their other names, and what is said of those that are not read."""

from __future__ import annotations

import logging

from plmb_tracker.files.csv.header import Header, Layout, plain_name

POSITION = ("x", "y", "z")
VELOCITY = ("vx", "vy", "vz")
SENSOR_POSITION = ("sensor_x", "sensor_y", "sensor_z")
SIZE = ("size_x", "size_y", "size_z")
_SENSOR_POSE = (*SENSOR_POSITION, "sensor_yaw")
_log = logging.getLogger(__name__)
_MAX_NAMED = 12

_OTHER_NAMES = {
    "time": ("time_s", "timestamp", "stamp", "t"),
    "sensor": ("sensor_name", "sensor_id", "camera", "camera_id"),
    **{axis: (f"{axis}_m", f"position_{axis}", f"pos_{axis}") for axis in POSITION},
    "bearing": ("bearing_rad", "bearing_angle", "azimuth", "azimuth_rad", "azimuth_angle"),
    "elevation": ("elevation_rad", "elevation_angle"),
}
DETECTIONS = Layout(
    required=("time", "x", "y"),
    numeric=("time", *_SENSOR_POSE, *POSITION, "score", *SIZE),
    others=("sensor", "class", "yaw", "range_rate", "bearing", "elevation"),
    other_names=_OTHER_NAMES,
)
TARGETS = Layout(
    required=("time", "id", "x", "y"),
    numeric=("time", *POSITION, *VELOCITY),
    others=("id", "label", *SIZE),
    other_names={"id": ("label",)},
)
# A file is tracked without these, so reading them would change the tracks of stored files.
_SUGGESTED = {
    "score": ("confidence", "conf", "probability"),
    "class": ("category", "class_name", "class_id"),
    "range_rate": ("doppler", "doppler_velocity", "radial_velocity", "radial_speed"),
    "sensor_yaw": ("sensor_yaw_rad", "sensor_heading", "camera_yaw"),
}
_IN_DEGREES = {
    "bearing": ("bearing_deg", "azimuth_deg"),
    "elevation": ("elevation_deg",),
    "sensor_yaw": ("sensor_yaw_deg",),
}


def report_headings(header: Header, has_rays: bool) -> None:
    """Name the columns that are read under another name, and those that are ignored."""
    renamed, ignored = dict(header.renamed), list(header.ignored)
    if not has_rays:
        ignored += [renamed.pop(name) for name in ("bearing", "elevation") if name in renamed]
    if renamed:
        pairs = (f"{heading!r} as {name}" for name, heading in renamed.items())
        _log.warning("%s: reading %s", header.path, ", ".join(pairs))
    if ignored:
        named = [f"{cell[:40]!r}{_advice(cell, header)}" for cell in ignored[:_MAX_NAMED]]
        more = f" and {len(ignored) - _MAX_NAMED} more" if len(ignored) > _MAX_NAMED else ""
        _log.warning("%s: ignored columns: %s%s", header.path, ", ".join(named), more)


def _advice(heading: str, header: Header) -> str:
    for names, remedy in ((_SUGGESTED, ""), (_IN_DEGREES, "convert from degrees to rad and ")):
        for column, others in names.items():
            if column not in header.places and plain_name(heading) in map(plain_name, others):
                return f" (to use it, {remedy}name it {column})"
    return ""
