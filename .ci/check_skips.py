"""Fail if pytest's JUnit report has a skipped test, but for those that need `ros2 launch`."""

from __future__ import annotations

import sys
from xml.etree import ElementTree

# It is in no registry that the set-up can install from.
EXCUSED = "`ros2 launch` is not installed"


def unexcused_skips(report: str) -> list[str]:
    """Return a line for each test or module that was skipped for another reason."""
    return [
        f"{case.get('classname')} {case.get('name')}: {skip.text}"
        for case in ElementTree.parse(report).iter("testcase")
        for skip in case.iter("skipped")
        if EXCUSED not in skip.get("message", "")
    ]


if __name__ == "__main__":
    if skips := unexcused_skips(sys.argv[1]):
        sys.exit("\n".join(["These tests were skipped, and must run in CI:", *skips]))
