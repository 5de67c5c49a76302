"""What a command shows on standard error: progress bars and single lines."""

from __future__ import annotations

import logging
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import TypeVar

_Item = TypeVar("_Item")


def progress(
    items: Iterable[_Item], total: int, unit: str, units_in: Callable[[_Item], int] = lambda _: 1
) -> Iterator[_Item]:
    """Yield the items under a bar, which shows on a terminal once the work has taken a moment."""
    if sys.stderr is None or not sys.stderr.isatty():
        yield from items
        return
    from tqdm import tqdm  # It is slow to import.

    with tqdm(total=total, unit=f" {unit}", leave=False, delay=0.5) as bar:
        for item in items:
            yield item
            bar.update(units_in(item))


def say(text: str) -> None:
    """Print one line."""
    print(f"plmb: {printable(text)}", file=sys.stderr)


def warn_of(heading: str, counts: Mapping[str, int]) -> None:
    """Warn in one line of what has been counted by cause, if anything."""
    if listed := ", ".join(f"{cause}: {count}" for cause, count in sorted(counts.items())):
        logging.getLogger(__name__).warning("%s: %s", heading, listed)


def printable(text: str) -> str:
    """Return text with no line break or control code, whatever an input has put into it."""
    return "".join(letter if letter.isprintable() else " " for letter in text)
