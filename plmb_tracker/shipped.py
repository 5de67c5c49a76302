"""Finding the files that come with the package."""

from __future__ import annotations

from pathlib import Path

_PACKAGE = Path(__file__).absolute().parent


def shipped_folder(name: str) -> Path:
    """Return the folder `config` or `msg`, of the installed package or else of the checkout."""
    installed = _PACKAGE / "_data" / name
    return installed if installed.is_dir() else Path(__file__).resolve().parents[1] / name
