"""The commands of the tutorial and the how-to pages, run as they are written."""

import os
import shlex
import subprocess
import sys

import pytest
from manual import GUIDES, ROOT, blocks, file_name, page_name

pytest.importorskip("rosbags")

PLMB = f'plmb() {{ {shlex.quote(sys.executable)} -m plmb_tracker.cli "$@"; }}\n'


def needs_ros_tools(commands):
    """`plmb init --live` needs a robot, or rosbag2 in its place. test_live_start.py runs it."""
    return "ros2 " in commands or "--live" in commands


RUNNABLE = [
    page
    for page in GUIDES
    if any(kind == "bash" and not needs_ros_tools(text) for kind, text in blocks(page))
]


@pytest.mark.parametrize("page", RUNNABLE, ids=page_name)
def test_a_page_runs_in_an_empty_folder_and_prints_what_it_shows(page, tmp_path):
    paths = os.pathsep.join(filter(None, [str(ROOT), os.environ.get("PYTHONPATH")]))
    printed = ""
    for kind, text in blocks(page):
        if kind == "yaml":
            (tmp_path / file_name(text)).write_text(text, encoding="utf-8")
        elif kind == "bash" and not needs_ros_tools(text):
            result = subprocess.run(
                ["bash", "-ec", PLMB + text],
                cwd=tmp_path,
                env=os.environ | {"PYTHONPATH": paths},
                capture_output=True,
                encoding="utf-8",
                check=False,
            )
            printed = result.stdout + result.stderr
            assert result.returncode == 0, printed
            assert "warning" not in printed or page.name == "troubleshooting.md", printed
        elif kind == "text":
            for line in text.splitlines():
                assert line in printed
