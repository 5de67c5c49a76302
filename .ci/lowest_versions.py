"""Print a pin for each requirement in setup.cfg: the oldest allowed release that has a wheel."""

from __future__ import annotations

import configparser
import re
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from packaging.requirements import Requirement
from packaging.version import Version


def requirements() -> list[Requirement]:
    """Return what the package and its tests need on this Python."""
    setup = configparser.ConfigParser()
    setup.read(Path(__file__).resolve().parents[1] / "setup.cfg")
    text = setup["options"]["install_requires"] + setup["options.extras_require"]["test"]
    declared = [Requirement(line) for line in text.splitlines() if line]
    return [item for item in declared if item.marker is None or item.marker.evaluate()]


def oldest(requirement: Requirement) -> str:
    """Return the oldest allowed version that pip can install here without compiling."""
    # Asked for a version that cannot exist, pip lists those that it has wheels of.
    options = ["--dry-run", "--only-binary", ":all:", f"{requirement.name}<0"]
    command = [sys.executable, "-m", "pip", "install", *options]
    answer = subprocess.run(command, capture_output=True, text=True, check=False)
    listed = re.search(r"from versions: (\d.*)\)", answer.stderr)
    allowed = list(requirement.specifier.filter(listed[1].split(", "))) if listed else []
    if not allowed:
        sys.exit(f"no wheel of {requirement} for this Python\n{answer.stderr}")
    return min(allowed, key=Version)


if __name__ == "__main__":
    wanted = requirements()
    with ThreadPoolExecutor() as pool:
        for requirement, version in zip(wanted, pool.map(oldest, wanted)):
            print(f"{requirement.name}=={version}")
