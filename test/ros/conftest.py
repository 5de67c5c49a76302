"""Fixtures: a rig of real nodes, and the message packages that this ROS 2 lacks."""

import contextlib
import ctypes
import hashlib
import os
import runpy
import subprocess
import sys
from importlib.machinery import PathFinder
from pathlib import Path

import pytest

SCRIPT = Path(__file__).resolve().parents[2] / "scripts" / "message_packages.py"


@pytest.fixture
def rig():
    from rig import Rig

    with contextlib.closing(Rig()) as made:
        yield made


@pytest.fixture
def optional_messages(_built_messages, monkeypatch):
    """Let this test and its nodes import tf2_msgs, vision_msgs, radar_msgs and bond."""
    for variable, folder in _built_messages:
        paths = filter(None, [str(folder), os.environ.get(variable)])
        monkeypatch.setenv(variable, os.pathsep.join(paths))
        if variable == "PYTHONPATH":
            monkeypatch.syspath_prepend(folder)


@pytest.fixture(scope="session")
def _built_messages(request):
    """Build what is missing, once. That is nothing after `make setup`, unlike under colcon."""
    missing = runpy.run_path(str(SCRIPT))["missing_definitions"]()
    if not missing:
        return []
    ros = PathFinder.find_spec("rclpy")  # another distribution may have taken its place
    built_for = (missing, sys.prefix, sys.version, ros and os.path.getmtime(ros.origin))
    key = hashlib.sha256(repr(built_for).encode()).hexdigest()[:12]
    cache = request.config.cache
    make_folder = getattr(cache, "mkdir", None) or cache.makedir  # pytest 6 has only the latter
    workspace = Path(make_folder(f"messages-{key}"))
    if not (workspace / "done").exists():
        _build(workspace, missing)
        (workspace / "done").touch()
    libraries = workspace / "install" / "lib"
    _preload(sorted(libraries.glob("*.so")))
    return [("LD_LIBRARY_PATH", libraries), ("PYTHONPATH", *libraries.glob("python*/*-packages"))]


def _build(workspace, definitions):
    runpy.run_path(str(SCRIPT))["write_packages"](workspace / "src", definitions)
    command = ["colcon", "build", "--merge-install", "--cmake-args", "-DBUILD_TESTING=OFF"]
    subprocess.run([*command, f"-DPython3_EXECUTABLE={sys.executable}"], cwd=workspace, check=True)


def _preload(libraries):
    """A running process ignores a new LD_LIBRARY_PATH. Each pass loads the next level of needs."""
    for _ in libraries:
        for library in libraries:
            with contextlib.suppress(OSError):
                ctypes.CDLL(str(library))
