"""Epochs: how a requested reset reaches every node, inside the session number of each message.

A reset begins a later epoch. A node that hears of a later epoch than its own resets too, and none
takes tracks from an earlier one. Every message says it again, so no loss or split can undo a reset.
"""

from __future__ import annotations

_HAS_EPOCH = 1 << 63  # a node's first session is a random number of fewer bits
_RUN_BITS, _EPOCH_BITS = 31, 32


def session_of(run: int, epoch: int) -> int:
    """Return the session number. Until the first reset the epoch is 0, and it is just the run."""
    return _HAS_EPOCH | epoch << _RUN_BITS | run_of(run) if epoch else run


def run_of(session: int) -> int:
    """Return the part that changes when the sender restarts or its time jumps back."""
    return session % (1 << _RUN_BITS)


def epoch_of(session: int) -> int:
    """Return the part that grows with each reset."""
    return (session >> _RUN_BITS) % (1 << _EPOCH_BITS) if session >= _HAS_EPOCH else 0
