"""The entry point of every node: start, run until told to stop, and leave without a traceback."""

from __future__ import annotations

import contextlib
import gc
import os
import signal
import sys
from collections.abc import Callable
from typing import TYPE_CHECKING

from plmb_tracker.errors import InputError

if TYPE_CHECKING:
    from rclpy.node import Node

_THREAD_LIMITS = ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS")
_LONGEST_WAIT = 0.1  # s; a signal is noticed only between waits


def main(executable: str, parent: int | None = None) -> int:
    """Run a tracker, fusion, simulator, player or finisher. It also stops if `parent` ends."""
    # The matrices are tiny, and idle BLAS threads would spin on the other nodes' cores.
    for name in _THREAD_LIMITS:
        os.environ.setdefault(name, "1")
    # rclpy's own handlers shut down under a running callback, which then fails to publish.
    signals: list[int] = []
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda received, _: signals.append(received))

    from plmb_tracker.ros.session import Session

    try:
        with contextlib.ExitStack() as stack:
            session = stack.enter_context(contextlib.closing(Session(executable, sys.argv)))
            poll = _started(executable, session.node, stack)
            gc.freeze()  # or each full collection walks all of NumPy and SciPy in mid-round
            while not signals and parent in (None, os.getppid()) and (wait := poll()) is not None:
                session.spin(min(wait, _LONGEST_WAIT))
    except InputError as error:
        print(f"{executable}: error: {error}", file=sys.stderr)
        return 2
    finally:
        # Python restores the default handlers on its way out, and launch repeats a Ctrl-C.
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, signal.SIG_IGN)
    return 0


def _started(
    executable: str, node: Node, stack: contextlib.ExitStack
) -> Callable[[], float | None]:
    """Return the function that does what is due, and gives the seconds to wait or None to end."""
    if executable in ("tracker", "fusion"):
        from plmb_tracker.ros.tracking.supervisor import Supervisor

        return stack.enter_context(contextlib.closing(Supervisor(node, executable))).poll
    if executable == "finisher":
        from plmb_tracker.ros.replay.finisher import Finisher

        return Finisher(node).poll
    from plmb_tracker.ros.replay import player

    return (player.simulator if executable == "simulator" else player.recording)(node).poll
