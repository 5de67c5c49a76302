"""What all storage formats have in common."""

from __future__ import annotations

import bz2
import contextlib
import heapq
import sys
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator
from pathlib import Path
from typing import Any, NamedTuple, Protocol

import lz4.frame

from plmb_tracker.errors import InputError

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

MAX_CHUNK_BYTES = 1 << 30
ZSTD_MAGIC = b"\x28\xb5\x2f\xfd"
_DECOMPRESSORS: dict[str, Callable[[], Any]] = {
    "zstd": zstd.ZstdDecompressor,
    "lz4": lz4.frame.LZ4FrameDecompressor,
    "bz2": bz2.BZ2Decompressor,
}


class Topic(NamedTuple):
    """A topic, and how its messages are laid out."""

    name: str
    type: str  # such as geometry_msgs/msg/PoseArray
    definition: str  # empty if the bag stores none
    ros1: bool = False

    @classmethod
    def of(cls, name: str, type_name: str, definition: str, ros1: bool = False) -> Topic:
        """Make a topic with its name absolute and its type spelled as in ROS 2."""
        if type_name.count("/") == 1:
            type_name = type_name.replace("/", "/msg/")
        return cls("/" + name.strip("/"), type_name, definition, ros1)


class Record(NamedTuple):
    """A message as it was stored."""

    received: int  # ns
    topic: Topic
    data: bytes


class Storage(Protocol):
    """One file of a bag."""

    counts: Counter[Topic]  # with every topic, also one that has no message
    start: int  # ns, when its first message was received
    damaged: bool

    def records(self, topics: Collection[Topic]) -> Iterator[Record]:
        """Yield these topics' messages in order of receipt."""


def merged(sources: Iterable[tuple[int, Iterator[Record]]]) -> Iterator[Record]:
    """Merge ordered streams, each given with its start, and begin to read each only when due."""
    heap: list[tuple[int, int, Record | None, Iterator[Record]]] = [
        (start, number, None, stream) for number, (start, stream) in enumerate(sources)
    ]
    heapq.heapify(heap)
    while heap:
        _, number, record, stream = heapq.heappop(heap)
        if record is not None:
            yield record
        if (following := next(stream, None)) is not None:
            heapq.heappush(heap, (following.received, number, following, stream))


def decompressed(data: bytes, compression: str) -> bytes:
    """Return as much as can be had from data that may be cut off or damaged."""
    if compression in ("", "none"):
        return data
    if compression not in _DECOMPRESSORS:
        raise InputError(f"the compression {compression[:20]!r} is unknown")
    with contextlib.suppress(zstd.ZstdError, RuntimeError, OSError):
        return bytes(_DECOMPRESSORS[compression]().decompress(data, MAX_CHUNK_BYTES))
    return b""


def decompress_file(source: Path, target: Path) -> None:
    """Copy as much as can be had of a zstd file."""
    with (
        zstd.open(source) as packed,
        target.open("wb") as plain,
        contextlib.suppress(zstd.ZstdError, EOFError),
    ):
        while block := packed.read1(1 << 16):
            plain.write(block)
