"""The entry point of every node: start, run until told to stop, and leave without a traceback."""

from __future__ import annotations

import contextlib
import gc
import os
import signal
import sys
import time
from collections.abc import Iterator
from typing import TYPE_CHECKING

from plmb_tracker.errors import InputError
from plmb_tracker.threads import keep_freed_memory, use_one_thread

if TYPE_CHECKING:
    from rclpy.node import Node

_LONGEST_WAIT = 0.1  # s; a signal is noticed only between waits


def main(executable: str, parent: int | None = None) -> int:
    """Run a tracker, fusion, simulator, player or finisher. It also stops if `parent` ends."""
    use_one_thread()
    keep_freed_memory()
    # rclpy's own handlers shut down under a running callback, which then fails to publish.
    signals: list[int] = []
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda received, _: signals.append(received))

    from plmb_tracker.ros.session import Session

    try:
        with contextlib.ExitStack() as stack:
            session = stack.enter_context(contextlib.closing(Session(executable, sys.argv)))
            waits = _started(executable, session.node, stack)
            gc.freeze()  # or each full collection walks all of NumPy and SciPy in mid-round
            for wait in waits:
                if signals or parent not in (None, os.getppid()):
                    break
                session.spin(min(wait, _LONGEST_WAIT))
    except InputError as error:
        print(f"{executable}: error: {error}", file=sys.stderr)
        return 2
    finally:
        # Python restores the default handlers on its way out, and launch repeats a Ctrl-C.
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, signal.SIG_IGN)
    return 0


def _started(executable: str, node: Node, stack: contextlib.ExitStack) -> Iterator[float]:
    """Return the node's work: each step does what is due, and gives the seconds to wait."""
    if executable in ("tracker", "fusion"):
        from plmb_tracker.ros.tracking.supervisor import Supervisor

        supervisor = stack.enter_context(contextlib.closing(Supervisor(node, executable)))
        return iter(supervisor.poll, None)
    if executable == "finisher":
        from plmb_tracker.ros.replay.finisher import Finisher

        return _paced(Finisher(node).script())
    from plmb_tracker.ros.replay import player

    start = player.simulator if executable == "simulator" else player.recording
    return _paced(start(node).script())


def _paced(script: Iterator[float]) -> Iterator[float]:
    """Give each of a script's pauses its whole length, although a callback ends a wait early."""
    for pause in script:
        resume_at = time.monotonic() + pause
        yield pause
        while (left := resume_at - time.monotonic()) > 0:
            yield left
