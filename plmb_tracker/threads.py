"""How a process is set up for many calls on small matrices, and some on large clouds."""

import contextlib
import os


def use_one_thread() -> None:
    """Call this before NumPy is imported. Child processes inherit it.

    The matrices are tiny, so further threads of BLAS would only spin on cores that others need.
    """
    for library in ("OPENBLAS", "OMP", "MKL"):
        os.environ.setdefault(f"{library}_NUM_THREADS", "1")


def keep_freed_memory() -> None:
    """Let each cloud reuse the last one's memory, which would be faulted in again page by page.

    glibc keeps free memory up to twice the largest mapped block that it has seen freed.
    """
    with contextlib.suppress(MemoryError):
        bytes(24 << 20)
