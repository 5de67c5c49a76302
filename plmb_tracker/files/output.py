"""Writing output whole or not at all, and never over an input or a user's recording.

CSV files carry no mark, since users read them with plain CSV readers. Results are known by their
columns. Simulated data have the columns of real data, and are known by a checksum beside them.
"""

from __future__ import annotations

import contextlib
import hashlib
import os
import re
import shutil
import sys
import tempfile
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import TextIO

from plmb_tracker.errors import InputError

STANDARD_OUTPUT = "-"  # as text: the path ./- is a file
PICTURE_SUFFIXES = (".png", ".jpg", ".svg", ".pdf", ".gif")
_HARMLESS = (".csv", *PICTURE_SUFFIXES)  # in the folder of a bag
_BLOCK_BYTES = 1 << 16


def refuse_overwrite(out: str | Path, *inputs: str | Path | None) -> None:
    """Raise InputError if writing `out` would replace one of the inputs or change its bag."""
    if out == STANDARD_OUTPUT:
        return
    target = Path(os.path.realpath(out))
    for source in (Path(os.path.realpath(given)) for given in inputs if given):
        if source.name == "metadata.yaml":
            source = source.parent
        in_bag = source.is_dir() and source in target.parents and target.suffix not in _HARMLESS
        same = target.is_file() and source.is_file() and target.samefile(source)
        if in_bag or same or (target.is_dir() and source.is_relative_to(target)):
            raise InputError(f"{out}: would overwrite the input {source}; give another --out")


def is_stream(path: Path) -> bool:
    """Return whether a path is a device or a pipe, which can be written to but not replaced."""
    descriptor = path.parts[:2] == ("/", "dev") and path.is_symlink()  # such as /dev/stdout
    return descriptor or path.is_char_device() or path.is_fifo()


@contextlib.contextmanager
def whole_output(path: str | Path) -> Iterator[Path]:
    """Yield a scratch path of the same name, whose file or folder takes `path` on success."""
    if is_stream(Path(path)):
        raise InputError(f"{path}: is a device or a pipe; give the name of a file")
    target = Path(os.path.realpath(path))
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".plmb-", dir=target.parent) as folder:
            draft = Path(folder, "new", target.name)
            draft.parent.mkdir()
            yield draft
            if draft.is_dir() and target.is_dir():
                target.rename(Path(folder, "old"))
            elif target.is_file():
                shutil.copymode(target, draft)
            draft.replace(target)
    except BrokenPipeError:
        raise
    except OSError as error:
        raise InputError(f"{path}: cannot be written ({error.strerror or error})") from error


@contextlib.contextmanager
def text_output(path: str | Path) -> Iterator[TextIO]:
    """Yield a UTF-8 file that appears at `path` on success. A device or pipe is written to."""
    if path == STANDARD_OUTPUT:
        if sys.stdout is None:
            raise InputError("standard output is closed; give the name of a file")
        yield sys.stdout
        sys.stdout.flush()
        return
    path = Path(path)
    if path.is_dir():
        raise InputError(f"{path}: is a folder; give the name of a file")
    if is_stream(path):
        with path.open("a", encoding="utf-8", newline="") as file:
            yield file
    else:
        with whole_output(path) as draft, draft.open("w", encoding="utf-8", newline="") as file:
            yield file


def not_ours(path: str | Path) -> InputError:
    """Return the error for an output that would replace something of the user's."""
    return InputError(
        f"{path}: would replace data that plmb did not write; give another --out, or remove it"
    )


def refuse_other_table(path: Path, columns: Collection[str]) -> None:
    """Raise InputError if a file may be a recording: it has numbers, and lacks these columns."""
    if is_stream(path) or not path.is_file():
        return
    with path.open("rb") as file:
        start = file.read(_BLOCK_BYTES).decode(errors="replace")
    header = re.findall(r"\w+", start.partition("\n")[0])
    if re.search(r"\d", start) and not set(columns) <= set(header):
        raise not_ours(path)


def sign(path: Path) -> None:
    """Note that plmb wrote a file as it now is."""
    if path.is_file():
        _checksum_file(path).write_bytes(_checksum(path))


def refuse_unsigned(path: Path) -> None:
    """Raise InputError if there is a file that was never signed, or has been changed since."""
    noted = _checksum_file(path)
    if path.is_file() and not (noted.is_file() and noted.read_bytes() == _checksum(path)):
        raise not_ours(path)


def _checksum_file(path: Path) -> Path:
    return path.with_name(f".{path.name}.sha256")


def _checksum(path: Path) -> bytes:
    digest = hashlib.sha256()
    with path.open("rb") as file:
        while block := file.read(_BLOCK_BYTES):
            digest.update(block)
    return digest.hexdigest().encode()
