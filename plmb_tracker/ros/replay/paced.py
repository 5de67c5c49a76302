"""A node whose work is one script, written as a generator of the pauses in it."""

from __future__ import annotations

import time
from collections.abc import Iterator


class Paced:
    """Runs the script against the wall clock. It yields the seconds to wait."""

    def __init__(self, script: Iterator[float]) -> None:
        self._waits, self._resume_at = script, 0.0

    def poll(self) -> float | None:
        """Do what is due. Return the seconds to wait, or None at the end."""
        if time.monotonic() >= self._resume_at:
            wait = next(self._waits, None)
            if wait is None:
                return None
            self._resume_at = time.monotonic() + wait
        return self._resume_at - time.monotonic()
