"""Set up whatever is missing in .venv: the Python packages, ROS 2, and the nodes' messages.

A sourced ROS 2 installation is used if there is one, and pinned wheels otherwise: those of the
distribution that is the one argument, or else of the last set-up. Everything goes into .venv,
which colcon and rosdep skip, so the checkout can also sit in a workspace.
"""

from __future__ import annotations

import hashlib
import os
import re
import shlex
import shutil
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
VENV = ROOT / ".venv"
PYTHON = VENV / "bin" / "python"
WORKSPACE = VENV / "workspace"
WHEELS = ROOT / "scripts" / "ros-wheels"
DEFAULT_DISTRIBUTION = "kilted"
CHOICE = VENV / "distribution"
MESSAGE_PACKAGES = ROOT / "scripts" / "message_packages.py"
LOG = VENV / "setup.log"
# The interpreter behind any active virtual environment, which may be the one about to be replaced.
BASE_PYTHON = os.path.realpath(getattr(sys, "_base_executable", sys.executable))
PIP = (PYTHON, "-m", "pip", "install", "--disable-pip-version-check", "--no-compile")


class SetupError(Exception):
    """A step that failed, and why."""


def main() -> int:
    """Run the steps that are out of date."""
    if sys.version_info < (3, 10):  # noqa: UP036
        sys.exit("Python 3.10 or later is needed; choose one with make PYTHON=python3.12")
    # The wheels mark an environment whose library path they have set; a new one needs its own.
    os.environ.pop("_ROS_WHEELS_BOOTSTRAP_COMPLETE", None)
    sourced = answer(BASE_PYTHON, "import rclpy; print(rclpy.__file__)")
    try:
        wheels = chosen_wheels(" ".join(sys.argv[1:]), sourced)
        if wheels.stem != last_distribution():  # the two have files of the same names
            (VENV / "environment.stamp").unlink(missing_ok=True)
        step("environment", [BASE_PYTHON, sourced], lambda: make_environment(bool(sourced)))
        CHOICE.write_text(wheels.stem)
        step("packages", [ROOT / "setup.cfg", ROOT / "setup.py"], install_packages)
    except SetupError as error:
        sys.exit(f"Set-up failed: {error}")
    underlay = "" if sourced else prepend(VENV, "AMENT_PREFIX_PATH", "CMAKE_PREFIX_PATH")
    try:
        if not sourced:
            step("wheels", [wheels], lambda: install_wheels(wheels))
        step("build", build_inputs(wheels), lambda: build(underlay))
        write_environment(
            f"{underlay}COLCON_CURRENT_PREFIX={quoted(WORKSPACE / 'install')}\n"
            '. "$COLCON_CURRENT_PREFIX/local_setup.sh"\nunset COLCON_CURRENT_PREFIX\n'
        )
    except SetupError as error:
        write_environment("")
        print(f"No ROS 2 here: {error}", file=sys.stderr)
        print("plmb works without the nodes, and the demo runs in one process.", file=sys.stderr)
    return 0


def last_distribution() -> str:
    """Return the distribution that .venv was set up for."""
    return CHOICE.read_text() if CHOICE.exists() else DEFAULT_DISTRIBUTION


def chosen_wheels(asked: str, sourced: str) -> Path:
    """Return the list of wheels of the distribution that is asked for, or else of the last."""
    known = sorted(path.stem for path in WHEELS.glob("*.txt"))
    if asked and asked not in known:
        raise SetupError(f"there are no wheels for ROS={asked}; use {' or '.join(known)}")
    if asked and sourced:
        raise SetupError(
            f"ROS={asked} asks for wheels, and a ROS 2 is sourced; leave it out, or use a new shell"
        )
    return WHEELS / f"{asked or last_distribution()}.txt"


def step(name: str, inputs: list[str | Path], action: Callable[[], None]) -> None:
    """Run an action, unless it has succeeded here with these texts and file contents."""
    digest = hashlib.sha256(bytes(ROOT))
    for item in inputs:
        digest.update(item.read_bytes() if isinstance(item, Path) else item.encode())
    stamp = VENV / f"{name}.stamp"
    if not stamp.exists() or stamp.read_text() != digest.hexdigest():
        stamp.unlink(missing_ok=True)
        action()
        stamp.write_text(digest.hexdigest())


def make_environment(sourced: bool) -> None:
    """Start afresh. A sourced ROS 2 needs the system's Python packages beside its own."""
    shutil.rmtree(VENV, ignore_errors=True)
    VENV.mkdir()
    options = ["--system-site-packages"] if sourced else []
    doing = "Making .venv" + (" on the sourced ROS 2" if sourced else "")
    run(doing, BASE_PYTHON, "-m", "venv", *options, VENV, hint="Is python3-venv installed?")


def install_packages() -> None:
    """Install this package, editable. Keep the NumPy that ROS 2's messages were compiled for."""
    numpy = answer(PYTHON, "import numpy; print(numpy.__version__)")
    pins = [f"numpy=={numpy}"] if numpy else []
    install("Installing the Python packages", "--editable", f"{ROOT}[test]", *pins)


def install_wheels(wheels: Path) -> None:
    """Install ROS 2, and point its CMake files at this environment instead of their builder's."""
    hint = "They exist for x86-64 Linux and Python 3.10 to 3.13; elsewhere, source a ROS 2."
    install(
        f"Installing the ROS 2 {wheels.stem.title()} wheels", "--requirement", wheels, hint=hint
    )
    python = answer(PYTHON, "import sysconfig; print(sysconfig.get_path('include'))")
    numpy = answer(PYTHON, "import numpy; print(numpy.get_include())")
    for path in (VENV / "share").glob("*/cmake/*.cmake"):
        text = path.read_text()
        if "/opt/python/cp3" in text:
            builder = r'/opt/python/cp3[^";]*'
            path.write_text(re.sub(builder, lambda m: numpy if "numpy" in m[0] else python, text))


def install(doing: str, *arguments: str | Path, hint: str = "") -> None:
    """Run pip. Compile afterwards, since pip would use one core and compile tests as well."""
    run(doing, *PIP, *arguments, hint=hint)
    compiler = [PYTHON, "-m", "compileall", "-qq", "-j", "0", "-x", "/tests/", VENV / "lib"]
    subprocess.run(compiler, capture_output=True, check=False)


def build_inputs(wheels: Path) -> list[str | Path]:
    """Return what the build depends on. Other files are linked, so only their names count."""
    linked = sorted(str(path) for path in [*ROOT.glob("config/*"), *ROOT.glob("launch/*.py")])
    messages = sorted(ROOT.glob("msg/*.msg"))
    compiled = [ROOT / "CMakeLists.txt", ROOT / "package.xml", wheels, *messages]
    others = [MESSAGE_PACKAGES, ROOT / "msg" / "layouts.yaml"]
    return [*linked, *map(str, messages), *compiled, *others, missing_packages()]


def missing_packages() -> str:
    """Return the message packages that ROS 2 lacks, whether or not an earlier build is active."""
    paths = os.environ.get("PYTHONPATH", "").split(os.pathsep)
    kept = os.pathsep.join(path for path in paths if not path.startswith(str(WORKSPACE)))
    command = [PYTHON, MESSAGE_PACKAGES]
    return subprocess.check_output(command, env=os.environ | {"PYTHONPATH": kept}, text=True)


def build(underlay: str) -> None:
    """Build the package with colcon, and the message packages that ROS 2 lacks."""
    missing = [tool for tool in ("cmake", "c++") if not shutil.which(tool)]
    if missing:
        raise SetupError(f"building the messages needs {' and '.join(missing)}")
    shutil.rmtree(WORKSPACE, ignore_errors=True)
    WORKSPACE.mkdir()
    command = (
        f"{activation()}{underlay}cd {quoted(WORKSPACE)}\n"
        f"python {quoted(MESSAGE_PACKAGES)} src\n"
        f"colcon build --symlink-install --base-paths . --paths {quoted(ROOT)}"
        " --cmake-args -DBUILD_TESTING=OFF -DUNITY_MESSAGES=ON"
        f" -DPython3_EXECUTABLE={quoted(PYTHON)}"
    )
    run("Building the messages", "bash", "-c", command)


def write_environment(ros: str) -> None:
    """Write what scripts/activate sources. The checkout comes first, so that edits apply."""
    (VENV / "environment.sh").write_text(activation() + ros + prepend(ROOT, "PYTHONPATH"))


def activation() -> str:
    """Return the shell line that activates the virtual environment."""
    return f". {quoted(VENV / 'bin' / 'activate')}\n"


def prepend(folder: Path, *variables: str) -> str:
    """Return shell lines that put a folder at the front of search paths."""
    return "".join(f'export {v}={quoted(folder)}"${{{v}:+:${v}}}"\n' for v in variables)


def quoted(path: Path) -> str:
    """Return a path as one word of the shell."""
    return shlex.quote(str(path))


def answer(python: str | Path, code: str) -> str:
    """Return what a line of Python prints, or nothing if it fails."""
    result = subprocess.run([python, "-c", code], capture_output=True, text=True, check=False)
    return "" if result.returncode else result.stdout.strip()


def run(doing: str, *command: str | Path, hint: str = "") -> None:
    """Run a command with its output in the log."""
    print(f"{doing} ...", flush=True)
    with LOG.open("a") as log:
        status = subprocess.call(command, stdout=log, stderr=log, cwd=ROOT)
    if status:
        raise SetupError(f"{doing[0].lower()}{doing[1:]} failed; see {LOG}. {hint}".strip())


if __name__ == "__main__":
    sys.exit(main())
