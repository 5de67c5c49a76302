"""The reference and the package's metadata, against the code."""

import re
import runpy
from pathlib import Path
from xml.etree import ElementTree

import pytest

import plmb_tracker
from plmb_tracker.cli.main import main
from plmb_tracker.inputs.definitions import FALLBACK_DEFINITIONS, MESSAGE_TYPES
from plmb_tracker.settings import SCHEMA

ROOT = Path(__file__).resolve().parents[2]
PACKAGE = ElementTree.parse(ROOT / "package.xml").getroot()
KEYS = {entry.text for entry in PACKAGE if entry.tag.endswith("depend")}
PAGE = "".join(
    (ROOT / "docs/reference" / name).read_text("utf-8") for name in ("ros.md", "parameters.md")
)


def test_the_tables_are_current():
    rewritten = runpy.run_path(str(ROOT / "scripts" / "write_reference.py"))["rewritten"]
    assert rewritten(PAGE) == PAGE, "run: python scripts/write_reference.py"
    assert SCHEMA.keys() <= set(re.findall(r"^\| `([\w.]+)` \|", PAGE, re.MULTILINE))


def test_every_message_and_input_type_is_named():
    names = [path.stem for path in (ROOT / "msg").glob("*.msg")]
    names += [name.replace("/msg/", "/") for name in MESSAGE_TYPES.values()]
    pages = PAGE + (ROOT / "docs/reference/inputs.md").read_text("utf-8")
    assert [name for name in names if f"{name}`" not in pages] == []


def test_the_command_prints_the_version_of_package_xml(capsys):
    with pytest.raises(SystemExit, match="0"):
        main(["--version"])
    version = PACKAGE.findtext("version")
    assert capsys.readouterr().out == f"plmb_tracker {version}\n"
    assert plmb_tracker.__version__ == version


def test_package_xml_names_no_python_package_that_rosdep_lacks_or_takes_from_pip():
    """bloom refuses a key that pip installs. Find a new one in rosdistro, rosdep/python.yaml."""
    known = [
        "dateutil",
        "hypothesis",
        "matplotlib",
        "numpy",
        "pil",
        "pytest",
        "scipy",
        "tqdm",
        "yaml",
    ]
    assert {key for key in KEYS if "-" in key} <= {f"python3-{name}" for name in known}


def test_package_xml_has_every_message_package():
    packages = {name.partition("/")[0] for name in [*MESSAGE_TYPES.values(), *FALLBACK_DEFINITIONS]}
    # Autoware's messages serve only those who have Autoware, and rosdep lacks people_msgs.
    assert packages - KEYS == {"plmb_tracker", "autoware_perception_msgs", "people_msgs"}
