"""Livox's CustomMsg from its bytes. An object for each point would take as long as the sweep."""

from __future__ import annotations

from types import SimpleNamespace as Message

_PACKAGES = ("livox_ros_driver2", "livox_ros_driver", "livox_interfaces")
LIVOX_TYPES = tuple(f"{package}/msg/CustomMsg" for package in _PACKAGES)
_FIELDS = [
    Message(name=name, offset=offset, datatype=datatype)  # 6 is uint32, and 7 is float32.
    for name, offset, datatype in (("offset_time", 0, 6), ("x", 4, 7), ("y", 8, 7), ("z", 12, 7))
]


def livox_cloud(data: bytes, ros1: bool = False) -> Message:
    """Return the same points as a PointCloud2. If they do not fit, decoding that will say so."""

    def number(place: int) -> int:
        return int.from_bytes(data[place : place + 4], "little")

    # The stamp follows ROS 1's sequence number or CDR's preamble. It is the points' time base.
    stamp, end = Message(sec=number(4), nanosec=number(8)), 16 + number(12)
    header = Message(stamp=stamp, frame_id=bytes(data[16:end]).decode(errors="replace").strip("\0"))
    # CDR aligns the time base to 8 bytes, and each point to 4. The last one may lack its padding.
    start, step = (end + 20, 19) if ros1 else (end + (4 - end) % 8 + 20, 20)
    count = number(start - 4)
    fits = -1 <= len(data) - start - count * step < 4
    layout = {"height": 1, "width": count if fits else 1, "point_step": step * fits, "row_step": 0}
    points = bytes(data[start:]) + b"\0"
    return Message(header=header, fields=_FIELDS, is_bigendian=False, data=points, **layout)
