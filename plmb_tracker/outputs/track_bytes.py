"""A TrackArray written straight as CDR, which rclpy publishes and a bag stores as it is.

Making six Python objects for each track takes nine times as long: for a thousand tracks, as long
as the round itself. A test holds these bytes against ROS's own.
"""

from __future__ import annotations

import struct

import numpy as np

from plmb_tracker.arrays import Array
from plmb_tracker.core.tracks import Tracks
from plmb_tracker.models.poses import in_space
from plmb_tracker.times import SECOND

LITTLE_ENDIAN = b"\0\1\0\0"  # alignment counts from after these bytes
_BETWEEN_TEXTS = np.dtype([("id", "<i8"), ("numbers", "<f8", 44), ("times", "<i4", 4)])


def serialized(tracks: Tracks, frame: str) -> bytes:
    """Return the bytes of a TrackArray."""
    data = bytearray(struct.pack("<iI", *divmod(tracks.stamp, SECOND)))
    _add_text(data, frame, 4)
    data += struct.pack("<I", len(tracks))
    if not len(tracks):
        return LITTLE_ENDIAN + data
    rows = np.empty(len(tracks), _BETWEEN_TEXTS)
    rows["id"] = tracks.ids
    motion = (in_space(tracks.positions), in_space(tracks.velocities))
    existence = (tracks.presence, tracks.absence)
    rows["numbers"] = np.column_stack([*motion, _covariances(tracks), *existence])
    age, last_seen = tracks.stamp - tracks.born, np.maximum(tracks.last_seen, 0)
    rows["times"] = np.column_stack([*divmod(age, SECOND), *divmod(last_seen, SECOND)])
    sizes = tracks.sizes.astype("<f8")
    for label, row, category, size in zip(tracks.labels, rows, tracks.categories, sizes):
        _add_text(data, label, 8)
        data += row.tobytes()
        _add_text(data, str(category), 8)
        data += size.tobytes()
    return LITTLE_ENDIAN + data


def _covariances(tracks: Tracks) -> Array:
    """Return each as 36 numbers, with zeros for a z that is not tracked."""
    count, size = tracks.positions.shape
    blocks = np.zeros((count, 2, 3, 2, 3))
    blocks[:, :, :size, :, :size] = tracks.covariances.reshape(count, 2, size, 2, size)
    return blocks.reshape(count, 36)


def _add_text(data: bytearray, text: str, next_alignment: int) -> None:
    encoded = text.encode().partition(b"\0")[0]
    data += struct.pack("<I", len(encoded) + 1) + encoded + b"\0"
    data += bytes(-len(data) % next_alignment)
