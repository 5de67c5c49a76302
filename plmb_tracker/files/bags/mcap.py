"""Bags in MCAP files: through rosbags, or from front to back if it refuses the file."""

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


class McapStorage:
    """An .mcap file."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self.damaged = False
        self.counts: Counter[Topic] = Counter()
        self.start = 2**63
        try:
            with Reader(path) as reader:
                for connection in reader.connections:
                    self.counts[_topic(connection)] += connection.msgcount
                self.start, self._indexed = reader.start_time, True
        except Exception:  # rosbags lets many kinds of error out of a file that it dislikes
            self._indexed = False
            for record in self._in_file_order():
                self.counts[record.topic] += 1
                self.start = min(self.start, record.received)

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
