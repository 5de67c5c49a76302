"""The matrices are tiny, so further threads of BLAS would only spin on cores that others need."""

import os


def use_one_thread() -> None:
    """Call this before NumPy is imported. Child processes inherit it."""
    for library in ("OPENBLAS", "OMP", "MKL"):
        os.environ.setdefault(f"{library}_NUM_THREADS", "1")
