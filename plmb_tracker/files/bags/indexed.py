"""Files that rosbags reads by their index: ROS 1 bags, and MCAP files that were closed well."""

from __future__ import annotations

import functools
import shlex
import weakref
from collections.abc import Callable, Collection, Iterator
from pathlib import Path
from typing import Any

from rosbags import rosbag1
from rosbags.interfaces import Connection, ConnectionExtRosbag1

from plmb_tracker.autoconfig.topics import Topic
from plmb_tracker.errors import InputError
from plmb_tracker.files.bags.records import Channel, Record, Storage


class IndexedFile(Storage):
    """A file of chunks. One that is damaged is passed over."""

    def __init__(self, new_reader: Callable[[], Any], chunks: list[tuple[int, int]]) -> None:
        """Take what makes a reader of the file, and when each chunk starts and ends."""
        super().__init__()
        self._new_reader, self._ends = new_reader, [end for _, end in chunks]
        self.start = min((start for start, _ in chunks), default=0)
        for connection in _opened(new_reader).connections:
            self.counts[_channel(connection).topic] += connection.msgcount

    def records(self, topics: Collection[Topic]) -> Iterator[Record]:
        """Yield these topics' messages in order of receipt."""
        wanted = [c for c in _opened(self._new_reader).connections if _channel(c).topic in topics]
        by_id = {connection.id: _channel(connection) for connection in wanted}
        reached, last = 0, max(self._ends)
        while reached < last:
            reader = _opened(self._new_reader)
            try:
                for connection, received, data in reader.messages(wanted, reached):
                    reached = received
                    yield Record(received, by_id[connection.id], data)
                return
            except Exception:  # rosbags lets many kinds of error out of a file that it dislikes
                self.damaged = True
                reached = min((end for end in self._ends if end > reached), default=last)
                _opened.cache_clear()  # A reader that has failed cannot reread its last chunk.


def ros1_bag(path: Path) -> IndexedFile:
    """Open a ROS 1 bag, or raise InputError. No library reads one that lacks its index."""
    new_reader = functools.partial(rosbag1.Reader, path)
    try:
        chunks = _opened(new_reader).chunk_infos
    except PermissionError:
        raise
    except Exception as error:
        is_encrypted = "encryption" in str(error)
        cause = "it is encrypted" if is_encrypted else "its index is missing or damaged"
        repair = f"rosbag {'decrypt' if is_encrypted else 'reindex'} {shlex.quote(str(path))}"
        raise InputError(f"{cause}; run `{repair}`") from error
    return IndexedFile(new_reader, [(chunk.start_time, chunk.end_time) for chunk in chunks])


def indexed_mcap(path: Path) -> IndexedFile | None:
    """Open an MCAP file, if rosbags will find all of its messages."""
    from rosbags.rosbag2.storage_mcap import McapReader  # It is slow to import.

    new_reader = functools.partial(McapReader, path)
    try:
        chunks = _opened(new_reader).chunks
    except Exception:
        return None
    spans = [(chunk.message_start_time, chunk.message_end_time + 1) for chunk in chunks]
    file = IndexedFile(new_reader, spans)
    # rosbags passes over a chunk with no message index, and counts none if the statistics do not.
    indexed = [sum(chunk.channel_count.values()) for chunk in chunks]
    return file if indexed and all(indexed) and sum(indexed) == file.counts.total() else None


# A bag is read many times, and its index is slow to load. A split bag may have too many to keep.
@functools.lru_cache(maxsize=2)
def _opened(new_reader: Callable[[], Any]) -> Any:
    reader = new_reader()
    reader.open()
    weakref.finalize(reader, reader.bio.close)
    return reader


def _channel(connection: Connection) -> Channel:
    ros1 = isinstance(connection.ext, ConnectionExtRosbag1)
    return Channel.of(connection.topic, connection.msgtype, connection.msgdef.data, ros1)
