"""The syntax of `sensor.fields`, whose entries are PART=PATH.

A path has names of fields with dots between. In a list, a number picks an element and `best` the
one with the highest score. Of `a|b`, the first that exists is read. `a/1000` divides. Several paths
with spaces between give their numbers in turn.
"""

from __future__ import annotations

import re
from collections.abc import Sequence

from plmb_tracker.errors import InputError

# How many numbers each part may have.
WIDTHS = {
    "position": (2, 3),
    "box": (4, 5),
    "corners": (4,),
    "score": (1,),
    "size": (2, 3),
    "orientation": (1, 4),
    "covariance": (6, 9, 36),
    "range_rate": (1,),
    "velocity": (2, 3),
    "velocity_covariance": (6, 9, 36),
}
_PATH = r"\w+([.|]\w+)*"
_TERM = rf"{_PATH}(/-?(?=[\d.]*[1-9])\d+(\.\d+)?)?"
_SYNTAX = dict.fromkeys(("list", "header", "frame", "class"), _PATH) | {"skip": rf"{_PATH}( \S+)+"}
_SYNTAX |= dict.fromkeys(WIDTHS, rf"{_TERM}( {_TERM})*")


def field_paths(entries: Sequence[str], where: str) -> dict[str, str]:
    """Return the path of each part, or raise InputError."""
    paths: dict[str, str] = {}
    for entry in entries:
        part, _, path = (" ".join(side.split()) for side in entry.partition("="))
        if part not in _SYNTAX or part in paths or not re.fullmatch(_SYNTAX[part], path):
            raise InputError(
                f"{where}: cannot use {entry!r}; write PART=PATH, such as position=pose.position,"
                f" at most once for each of {', '.join(_SYNTAX)}"
            )
        paths[part] = path
    if paths and not paths.keys() & {"position", "box", "corners"}:
        raise InputError(f"{where}: give the path of position, box or corners")
    if "frame" in paths and paths.keys() & {"orientation", "covariance", "velocity"}:
        raise InputError(f"{where}: frame moves only positions; leave it out, or give header")
    return paths
