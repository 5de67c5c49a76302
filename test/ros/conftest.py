"""Fixtures: a rig of real nodes, and the message packages that the ROS 2 wheels lack."""

import contextlib
import ctypes
import hashlib
import os
import re
import subprocess
import sys
from importlib.machinery import PathFinder
from pathlib import Path

import pytest

from plmb_tracker.messages.definitions import FALLBACK_DEFINITIONS

PACKAGE_XML = """<package format="3"><name>{name}</name><version>0.0.0</version>
<description>For tests</description><license>Apache-2.0</license>
<maintainer email="nobody@example.org">Nobody</maintainer>
<buildtool_depend>ament_cmake</buildtool_depend>
<member_of_group>rosidl_interface_packages</member_of_group>
<export><build_type>ament_cmake</build_type></export></package>
"""
BOND = {
    "bond/msg/Status": "std_msgs/Header header\nstring id\nstring instance_id\nbool active\n"
    "float32 heartbeat_timeout\nfloat32 heartbeat_period\n"
}
CMAKE_LISTS = """cmake_minimum_required(VERSION 3.16)
project({name})
foreach(package ament_cmake rosidl_default_generators {needs})
  find_package(${{package}} REQUIRED)
endforeach()
rosidl_generate_interfaces({name} {messages} DEPENDENCIES {needs})
ament_package()
"""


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
    """Build what is not installed from the definitions for bags, once for each checkout."""
    missing = {
        name: text
        for name, text in (FALLBACK_DEFINITIONS | BOND).items()
        # By the path alone, since an earlier test may have imported what was built here.
        if PathFinder.find_spec(name.partition("/")[0]) is None
    }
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
    for package in {name.partition("/")[0] for name in definitions}:
        folder = workspace / "src" / package
        (folder / "msg").mkdir(parents=True, exist_ok=True)
        own = {n.split("/")[2]: t for n, t in definitions.items() if n.startswith(f"{package}/")}
        for name, text in own.items():
            (folder / "msg" / f"{name}.msg").write_text(text)
        needs = " ".join(set(re.findall(r"(\w+)/", "\n".join(own.values()))) - {package})
        messages = " ".join(f"msg/{name}.msg" for name in own)
        (folder / "package.xml").write_text(PACKAGE_XML.format(name=package))
        (folder / "CMakeLists.txt").write_text(
            CMAKE_LISTS.format(name=package, needs=needs, messages=messages)
        )
    command = ["colcon", "build", "--merge-install", "--cmake-args", "-DBUILD_TESTING=OFF"]
    subprocess.run([*command, f"-DPython3_EXECUTABLE={sys.executable}"], cwd=workspace, check=True)


def _preload(libraries):
    """A running process ignores a new LD_LIBRARY_PATH. Each pass loads the next level of needs."""
    for _ in libraries:
        for library in libraries:
            with contextlib.suppress(OSError):
                ctypes.CDLL(str(library))
