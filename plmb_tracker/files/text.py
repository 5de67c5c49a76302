"""Reading text in whatever encoding it was saved."""

from __future__ import annotations

import codecs
import logging
import re
import unicodedata
from pathlib import Path

from plmb_tracker.errors import InputError

_log = logging.getLogger(__name__)
_MARKS = (  # UTF-32 first: its little-endian mark begins with that of UTF-16
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
# For the bytes that are not UTF-8. The rest stays UTF-8, since files get pasted together.
_WINDOWS_1252 = {
    0xDC00 + byte: bytes([byte]).decode("cp1252", "backslashreplace") for byte in range(128, 256)
}
_INVISIBLE = re.compile("[\ufeff\u200b\u200e\u200f\u2060]")
_WIDE_SPACES = re.compile("[\u00a0\u2007\u2009\u202f\u3000]")


def read_text(path: Path, max_bytes: int) -> str:
    """Return a file's text with plain spaces and line ends, and no invisible characters."""
    try:
        with path.open("rb") as file:
            too_large = path.stat().st_size > max_bytes
            blocks = iter(lambda: file.read(1 << 20), b"")  # a pipe has no size to check
            data = bytearray()
            while not too_large and (block := next(blocks, None)):
                data += block
                too_large = len(data) > max_bytes
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}; give the path of a readable file") from error
    if too_large:
        raise InputError(f"{path}: over the limit of {max_bytes >> 20} MiB for this kind of file")
    text = _decoded(data, path).rstrip("\x1a")  # the end-of-file mark of DOS
    if not text.isascii():
        text = unicodedata.normalize("NFC", _WIDE_SPACES.sub(" ", _INVISIBLE.sub("", text)))
    return re.sub("\r+\n|\r", "\n", text) if "\r" in text else text


def _decoded(data: bytearray, path: Path) -> str:
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    start = data[:200]
    if encoding is None and start.count(0) > len(start) / 4:
        encoding = "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding or 0 in data:
            raise _not_text(path) from error
        line = data.count(b"\n", 0, error.start) + 1
        _log.warning(
            "%s:%d: not UTF-8, so read as Windows-1252; if names look wrong, save it as UTF-8",
            path,
            line,
        )
        text = data.decode("utf-8", "surrogateescape").translate(_WINDOWS_1252)
    if "\0" in text:
        raise _not_text(path)
    return text


def _not_text(path: Path) -> InputError:
    return InputError(f"{path}: not a text file, or a damaged one; save it as plain UTF-8 text")
