"""What a command shows on standard error: progress bars and single lines."""

from __future__ import annotations

import logging
import sys
from collections.abc import Iterable, Iterator, Mapping
from typing import TYPE_CHECKING, TypeVar

if TYPE_CHECKING:
    from plmb_tracker.inputs.timeline.queue import Round

_Item = TypeVar("_Item")


def progress(items: Iterable[_Item], total: int | None, unit: str) -> Iterator[_Item]:
    """Yield the items under a bar, which shows on a terminal once the work has taken a moment."""
    from tqdm import tqdm  # It is slow to import, and a run with no terminal may not need it.

    yield from tqdm(items, total=total, unit=f" {unit}", disable=None, leave=False, delay=0.5)


def counted(rounds: Iterable[Round], scans: int) -> Iterator[Round]:
    """Yield the rounds of a recording with so many scans, under a bar that counts those."""
    if sys.stderr is None or not sys.stderr.isatty():
        yield from rounds
        return
    from tqdm import tqdm

    with tqdm(total=scans, unit=" scans", disable=None, leave=False, delay=0.5) as bar:
        for round_ in rounds:
            bar.update(len(round_.scans))
            yield round_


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
