"""Progress bars, which show on a terminal once the work has taken a moment."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import TypeVar

from tqdm import tqdm

_Item = TypeVar("_Item")


def progress(items: Iterable[_Item], total: int | None, unit: str) -> Iterator[_Item]:
    """Yield the items under a bar on standard error."""
    yield from tqdm(items, total=total, unit=f" {unit}", disable=None, leave=False, delay=0.5)
