"""Bags in MCAP files: through rosbags, or from front to back if that would lose messages."""

from __future__ import annotations

import io
import struct
from collections import Counter
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import BinaryIO

from rosbags.interfaces import Connection
from rosbags.rosbag2 import Reader

from plmb_tracker.files.bags.records import MAX_CHUNK_BYTES, Record, Topic, decompressed

MAGIC = b"\x89MCAP0\r\n"
_SCHEMA, _CHANNEL, _MESSAGE, _CHUNK, _DATA_END = 0x03, 0x04, 0x05, 0x06, 0x0F
_CHUNK_INDEX = 0x08
_FOOTER_BYTES = 28  # from the summary's offset to the end of the file


class McapStorage:
    """An .mcap file."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self.damaged = False
        self.counts: Counter[Topic] = Counter()
        self.start = 2**63
        self._indexed = self._count_by_index()
        if not self._indexed:
            self.counts.clear()
            for record in self._in_file_order():
                self.counts[record.topic] += 1
                self.start = min(self.start, record.received)

    def _count_by_index(self) -> bool:
        """Count the messages through rosbags, and return whether it will find them all."""
        try:
            with Reader(self._path) as reader:
                for connection in reader.connections:
                    self.counts[_topic(connection)] += connection.msgcount
                self.start = reader.start_time
            return _index_covers(self._path, self.counts.total())
        except Exception:  # rosbags lets many kinds of error out of a file that it dislikes
            return False

    def records(self, topics: Collection[Topic]) -> Iterator[Record]:
        """Yield these topics' messages in order of receipt."""
        reached = -1
        if self._indexed:
            try:
                with Reader(self._path) as reader:
                    wanted = [item for item in reader.connections if _topic(item) in topics]
                    by_id = {connection.id: _topic(connection) for connection in wanted}
                    for connection, reached, data in reader.messages(wanted) if wanted else ():
                        yield Record(reached, by_id[connection.id], data)
                return
            except Exception:  # a damaged chunk: those after it may still be good
                self.damaged = True
        for record in self._in_file_order():
            if record.topic in topics and record.received > reached:
                yield record

    def _in_file_order(self) -> Iterator[Record]:
        schemas: dict[int, tuple[str, str]] = {}
        channels: dict[int, Topic] = {}
        with self._path.open("rb") as file:
            file.seek(len(MAGIC))
            for code, body in _unpacked(file):
                if code == _DATA_END:
                    return
                try:
                    (key,) = struct.unpack_from("<H", body)
                    if code == _SCHEMA:
                        name, _, definition = _strings(body, 2, 3)
                        schemas[key] = (name, definition)
                    elif code == _CHANNEL:
                        name, encoding = _strings(body, 4, 2)
                        schema = schemas.get(struct.unpack_from("<H", body, 2)[0], ("", ""))
                        channels[key] = Topic.of(name, *schema, encoding == "ros1")
                    elif code == _MESSAGE and key in channels:
                        yield Record(struct.unpack_from("<Q", body, 6)[0], channels[key], body[22:])
                except struct.error:
                    self.damaged = True
        self.damaged = True


def _topic(connection: Connection) -> Topic:
    return Topic.of(connection.topic, connection.msgtype, connection.msgdef.data)


def _index_covers(path: Path, count: int) -> bool:
    """Return whether the optional indexes lead to all of the messages that rosbags has counted.

    It passes over a chunk that has no message index, and counts none if the statistics do not.
    """
    indexed = []
    with path.open("rb") as file:
        file.seek(-_FOOTER_BYTES, io.SEEK_END)
        if summary := struct.unpack("<Q", file.read(8))[0]:
            file.seek(summary)
            for code, body in _unpacked(file):
                if code == _CHUNK_INDEX:
                    (map_bytes,) = struct.unpack_from("<I", body, 32)
                    (index_bytes,) = struct.unpack_from("<Q", body, 36 + map_bytes)
                    # A channel takes 10 bytes in the map; its index 15, and 16 for each message.
                    indexed.append((index_bytes - 15 * (map_bytes // 10)) // 16 if map_bytes else 0)
    return count > 0 and (not indexed or (all(indexed) and sum(indexed) == count))


def _unpacked(file: BinaryIO, nested: bool = False) -> Iterator[tuple[int, bytes]]:
    """Yield each whole record, and those inside chunks, of which the last may be cut off."""
    while len(head := file.read(9)) == 9:
        code, size = struct.unpack("<BQ", head)
        if not code or size > MAX_CHUNK_BYTES:
            return
        body = file.read(size)
        if code == _CHUNK and not nested and len(body) > 40:
            (compression,) = _strings(body, 28, 1)
            content = decompressed(body[40 + len(compression) :], compression)
            yield from _unpacked(io.BytesIO(content), nested=True)
        elif len(body) == size:
            yield code, body


def _strings(body: bytes, offset: int, count: int) -> Iterator[str]:
    for _ in range(count):
        (size,) = struct.unpack_from("<I", body, offset)
        offset += 4 + size
        yield body[offset - size : offset].decode(errors="replace")
