"""A stack on disk."""

from __future__ import annotations

import os
import pickle
import struct
from collections.abc import Iterable, Iterator
from tempfile import TemporaryFile
from typing import TypeVar

_Item = TypeVar("_Item")
_LENGTH = struct.Struct("<Q")


def last_first(items: Iterable[_Item]) -> Iterator[_Item]:
    """Yield the items in reverse, and hold only one in memory at a time."""
    with TemporaryFile() as file:  # it has no name, so nobody else can write what is unpickled
        for item in items:
            file.write(_LENGTH.pack(file.write(pickle.dumps(item, pickle.HIGHEST_PROTOCOL))))
        end = file.seek(0, os.SEEK_END)
        while end:
            file.seek(end - _LENGTH.size)
            (length,) = _LENGTH.unpack(file.read(_LENGTH.size))
            end = file.seek(end - _LENGTH.size - length)
            item = pickle.loads(file.read(length))
            file.truncate(end)
            yield item
