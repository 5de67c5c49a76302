"""A bag of any format, as one stream of messages."""

from __future__ import annotations

import functools
import heapq
import io
import itertools
import logging
import shlex
import shutil
import tempfile
import weakref
from collections import Counter
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import Any

import yaml
import zstandard

from plmb_tracker.autoconfig.topics import MOST_BYTES, Topic
from plmb_tracker.errors import InputError
from plmb_tracker.files.bags.layouts import deserialized
from plmb_tracker.files.bags.records import ZSTD_MAGIC, Record, Storage, unpacked
from plmb_tracker.files.bags.sqlite import SqliteStorage
from plmb_tracker.inputs.topic_names import natural_order

_log = logging.getLogger(__name__)
_MOST_SAMPLES = 1000
_ENDINGS = (".mcap", ".db3", ".bag", ".bag.active", ".mcap.zstd", ".db3.zstd")


class Bag:
    """A bag's folder, or one of its files.

    The storage files are opened directly: metadata.yaml may be missing, old or at odds with them,
    and is only used to tell whether something is lost.
    """

    def __init__(self, path: Path) -> None:
        self.path = path.parent if path.name == "metadata.yaml" else path
        self.name = str(self.path)
        self._scratch = Path(tempfile.mkdtemp(prefix="plmb-"))
        weakref.finalize(self, shutil.rmtree, self._scratch, ignore_errors=True)
        self._warn_once = functools.cache(functools.partial(_log.warning, "%s"))
        self._samples: dict[bytes, bytes] = {}  # the first compressed messages, and them unpacked
        self._sampled_bytes, self._zstd = 0, zstandard.ZstdDecompressor()
        self._files = self._opened_files()
        self.topics: Counter[Topic] = Counter()
        for storage in self._files.values():
            self.topics.update(storage.counts)
        self._warn_of_loss(self.topics.total(), _declared_count(self.path))

    def listing(self) -> str:
        """Return the topics on one line."""
        entries = [f"{t.name} ({t.type}, {count})" for t, count in sorted(self.topics.items())]
        more = f" and {len(entries) - 40} more" if len(entries) > 40 else ""
        return f"its topics are {', '.join(entries[:40])}{more}" if entries else "it has no topics"

    def messages(self, topics: Collection[Topic]) -> Iterator[tuple[int, Topic, Any]]:
        """Yield each time of receipt and topic with its message, or the InputError that it gave."""
        # Each file is led by its time of start, so that it is not opened until it is due.
        streams = [
            itertools.chain([(storage.start,)], storage.records(topics))
            for storage in self._files.values()
            if any(storage.counts[topic] for topic in topics)
        ]
        count = 0
        for entry in heapq.merge(*streams, key=lambda entry: entry[0]):
            if isinstance(entry, Record):
                count += 1
                message = deserialized(entry.channel, self._plain(entry))
                yield entry.received, entry.channel.topic, message
        self._warn_of_loss(count, sum(self.topics[topic] for topic in topics))

    def receipts(self, topic: Topic) -> Iterator[int]:
        """Yield when each of a topic's messages was received, file by file."""
        files = (storage for storage in self._files.values() if storage.counts[topic])
        return (record.received for storage in files for record in storage.records([topic]))

    def _plain(self, record: Record) -> bytes:
        """Undo compression by message. The first are kept, since several choices sample them."""
        data = record.data
        if record.channel.ros1 or not data.startswith(ZSTD_MAGIC):
            return data
        if (plain := self._samples.get(data)) is None:
            try:  # For a small message, a new decompressor would take longer than its work.
                plain = self._zstd.decompressobj().decompress(data)
            except zstandard.ZstdError:
                plain = b"".join(unpacked(io.BytesIO(data), "zstd"))
            if self._sampled_bytes < MOST_BYTES and len(self._samples) < _MOST_SAMPLES:
                self._samples[data] = plain
                self._sampled_bytes += len(plain)
        return plain

    def _opened_files(self) -> dict[Path, Storage]:
        files = [self.path]
        if self.path.is_dir():
            names = {file.name for file in self.path.iterdir() if file.name.endswith(_ENDINGS)}
            # Playing a compressed bag leaves a plain copy beside each file.
            kept = (name for name in names if f"{name}.zstd" not in names and name[0] != ".")
            files = [self.path / name for name in sorted(kept, key=natural_order)]
        opened, problems = {}, []
        for file in files:
            try:
                opened[file] = self._storage(file)
            except (InputError, OSError) as error:
                problems.append(f"{file}: cannot be read as a bag: {error}")
        if not opened:
            nothing = f"{self.path}: no .mcap, .db3 or .bag file here; give a bag or a CSV file"
            raise InputError(problems[0] if problems else nothing)
        for problem in problems:
            self._warn_once(f"{problem}; going on without it")
        return opened

    def _storage(self, file: Path) -> Storage:
        with file.open("rb") as opened:
            start = opened.read(16)
        if start.startswith(ZSTD_MAGIC) and file.parent != self._scratch:
            return self._unpacked_storage(file)
        # The readers are slow to import, so each is imported only for its own format.
        if start.startswith(b"\x89MCAP"):
            from plmb_tracker.files.bags.indexed import indexed_mcap
            from plmb_tracker.files.bags.unindexed import UnindexedMcap

            return indexed_mcap(file) or UnindexedMcap(file)
        if start.startswith(b"#ROSBAG V"):
            from plmb_tracker.files.bags.indexed import ros1_bag

            return ros1_bag(file)
        if start.startswith(b"SQLite format 3"):
            return SqliteStorage(file, self._scratch)
        raise InputError("it is not MCAP, SQLite or a ROS 1 bag" if start else "it is empty")

    def _unpacked_storage(self, file: Path) -> Storage:
        with file.open("rb") as packed, (self._scratch / file.stem).open("wb") as plain:
            plain.writelines(unpacked(packed, "zstd"))
        try:
            return self._storage(self._scratch / file.stem)
        except InputError as error:  # Its remedy names the copy, which will be gone.
            command = f"zstd -dc {shlex.quote(str(file))} > unpacked"
            raise InputError(f"it is cut off or damaged; run `{command}`, and give that") from error

    def _warn_of_loss(self, found: int, declared: int) -> None:
        for file, storage in self._files.items():
            if storage.damaged:
                self._warn_once(f"{file}: cut off or damaged; using what can be read")
        if found < declared and not self._warn_once.cache_info().currsize:
            self._warn_once(f"{self.path}: declares {declared} messages, but {found} can be read")


def _declared_count(folder: Path) -> int:
    try:
        metadata = yaml.safe_load((folder / "metadata.yaml").read_bytes())
        return int(metadata["rosbag2_bagfile_information"]["message_count"])
    except (OSError, yaml.YAMLError, KeyError, TypeError, ValueError):
        return 0
