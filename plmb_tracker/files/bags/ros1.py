"""ROS 1 bags. rosbags would hold an index of every message, and refuses a bag that has none."""

from __future__ import annotations

import contextlib
import io
import struct
from collections import Counter
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import BinaryIO, NamedTuple

from plmb_tracker.errors import InputError
from plmb_tracker.files.bags.records import MAX_CHUNK_BYTES, Record, Topic, decompressed, merged
from plmb_tracker.times import SECOND

MAGIC = b"#ROSBAG V2.0\n"
_MESSAGE, _CHUNK, _CHUNK_INFO, _CONNECTION = b"\x02", b"\x05", b"\x06", b"\x07"
_MALFORMED = (KeyError, struct.error)

_Header = dict[bytes, bytes]


class _Chunk(NamedTuple):
    start: int
    offset: int
    counts: dict[int, int]  # messages of each connection


class Ros1Storage:
    """A .bag file."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._topics: dict[int, Topic] = {}
        with path.open("rb") as file:
            file.seek(len(MAGIC))
            _, header, _ = next(_records(file), (0, {}, b""))
            if header.get(b"encryptor", b"").replace(b"rosbag/NoEncryptor", b""):
                raise InputError("it is encrypted; run `rosbag decrypt` on it")
            first = file.tell()
            indexed = self._read_index(file, header)
            self.damaged = indexed is None
            self._chunks = self._rebuild_index(file, first) if indexed is None else indexed
        self.start = min((chunk.start for chunk in self._chunks), default=0)
        self.counts = Counter(dict.fromkeys(self._topics.values(), 0))
        for chunk in self._chunks:
            for key in chunk.counts.keys() & self._topics.keys():
                self.counts[self._topics[key]] += chunk.counts[key]

    def records(self, topics: Collection[Topic]) -> Iterator[Record]:
        """Yield these topics' messages in order of receipt."""
        keys = {key for key, topic in self._topics.items() if topic in topics}
        with self._path.open("rb") as file:
            yield from merged(
                (chunk.start, self._chunk_records(file, chunk, keys))
                for chunk in self._chunks
                if keys & chunk.counts.keys()
            )

    def _chunk_records(self, file: BinaryIO, chunk: _Chunk, keys: set[int]) -> Iterator[Record]:
        file.seek(min(chunk.offset, self._path.stat().st_size))
        _, header, packed = next(_records(file), (0, {}, b""))
        found = [
            Record(received, self._topics[key], data)
            for key, received, data in self._messages(header, packed)
            if key in keys
        ]
        yield from sorted(found, key=lambda record: record.received)

    def _messages(self, chunk: _Header, packed: bytes) -> Iterator[tuple[int, int, bytes]]:
        """Yield the connection, time and data of a chunk's messages, and note its connections."""
        with contextlib.suppress(*_MALFORMED, InputError):
            content = decompressed(packed, chunk[b"compression"].decode(errors="replace"))
            for _, header, data in _records(io.BytesIO(content)):
                if header[b"op"] == _MESSAGE:
                    yield _number(header[b"conn"]), _time(header[b"time"]), data
                elif header[b"op"] == _CONNECTION:
                    self._note_connection(header, data)

    def _read_index(self, file: BinaryIO, bag: _Header) -> list[_Chunk] | None:
        """Return the chunks as the end of the file lists them, or None if it is not whole."""
        chunks = []
        with contextlib.suppress(*_MALFORMED):
            if not 0 < _number(bag[b"index_pos"]) <= self._path.stat().st_size:
                return None
            file.seek(_number(bag[b"index_pos"]))
            for _, header, data in _records(file):
                if header[b"op"] == _CONNECTION:
                    self._note_connection(header, data)
                elif header[b"op"] == _CHUNK_INFO:
                    start, offset = _time(header[b"start_time"]), _number(header[b"chunk_pos"])
                    chunks.append(_Chunk(start, offset, dict(struct.iter_unpack("<II", data))))
            if len(chunks) == _number(bag[b"chunk_count"]):
                return chunks
        return None

    def _rebuild_index(self, file: BinaryIO, first: int) -> list[_Chunk]:
        chunks = []
        file.seek(first)
        for offset, header, packed in _records(file):
            if header.get(b"op") == _CHUNK and (found := list(self._messages(header, packed))):
                keys, times, _ = zip(*found)
                chunks.append(_Chunk(min(times), offset, Counter(keys)))
        return chunks

    def _note_connection(self, header: _Header, data: bytes) -> None:
        details = _fields(data)
        texts = (header[b"topic"], details[b"type"], details[b"message_definition"])
        name, type_name, definition = (text.decode(errors="replace") for text in texts)
        self._topics.setdefault(
            _number(header[b"conn"]), Topic.of(name, type_name, definition, True)
        )


def _records(file: BinaryIO) -> Iterator[tuple[int, _Header, bytes]]:
    """Yield the offset, header and data of each whole record, and of a chunk that is cut off."""
    while 0 < (size := _number(file.read(4))) < 1 << 20:
        offset = file.tell() - 4
        header, size_field = _fields(file.read(size)), file.read(4)
        size, is_chunk = _number(size_field), header.get(b"op") == _CHUNK
        # A chunk gets its size when it is closed, which a killed recorder never does.
        data = file.read(min(size or is_chunk * MAX_CHUNK_BYTES, MAX_CHUNK_BYTES))
        if len(size_field) < 4 or (len(data) != size and not is_chunk):
            return
        yield offset, header, data


def _fields(data: bytes) -> _Header:
    fields, offset = {}, 0
    while offset < len(data):
        end = offset + 4 + _number(data[offset : offset + 4])
        name, _, fields[name] = data[offset + 4 : end].partition(b"=")
        offset = end
    return fields


def _number(data: bytes) -> int:
    return int.from_bytes(data, "little")


def _time(data: bytes) -> int:
    return _number(data[:4]) * SECOND + _number(data[4:8])
