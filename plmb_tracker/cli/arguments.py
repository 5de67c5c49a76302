"""Types of arguments that several commands share."""

from __future__ import annotations

import argparse
from pathlib import Path

from plmb_tracker.files.output import STANDARD_OUTPUT


def output_path(text: str) -> Path:
    """Return the path of a folder or a picture, which standard output cannot take."""
    if text == STANDARD_OUTPUT:
        raise argparse.ArgumentTypeError("this cannot go to standard output, so give a path")
    return Path(text)
