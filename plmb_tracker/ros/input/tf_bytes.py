"""A TFMessage read straight from its CDR. rclpy's own objects cost as much as all else about it."""

from __future__ import annotations

import contextlib
import struct
from types import SimpleNamespace
from typing import Any

from rclpy.serialization import deserialize_message

from plmb_tracker.inputs.definitions import TF_TYPE
from plmb_tracker.inputs.odometry import stamped
from plmb_tracker.outputs.builder import generated_class
from plmb_tracker.outputs.track_bytes import LITTLE_ENDIAN


def tf_message(data: bytes) -> Any:
    """Return what has the fields of the message. One that is cut off keeps its whole transforms."""
    if data[:2] != LITTLE_ENDIAN[:2]:
        return deserialize_message(data, generated_class(TF_TYPE))
    body, at, transforms = data[len(LITTLE_ENDIAN) :], 4, []
    with contextlib.suppress(struct.error):
        for _ in range(*struct.unpack_from("<I", body)):
            sec, nanosec = struct.unpack_from("<iI", body, at)
            parent, at = _text(body, at + 8, 4)
            child, at = _text(body, at, 8)
            x, y, z, *turn = struct.unpack_from("<7d", body, at)
            at += 7 * 8
            stamp, shift = SimpleNamespace(sec=sec, nanosec=nanosec), SimpleNamespace(x=x, y=y, z=z)
            rotation = SimpleNamespace(x=turn[0], y=turn[1], z=turn[2], w=turn[3])
            transforms.append(stamped(stamp, parent, child, shift, rotation))
    return SimpleNamespace(transforms=transforms)


def _text(body: bytes, at: int, next_alignment: int) -> tuple[str, int]:
    end = at + 4 + struct.unpack_from("<I", body, at)[0]
    return body[at + 4 : end - 1].decode(errors="replace"), end + -end % next_alignment
