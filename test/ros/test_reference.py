"""The reference and the package's metadata, against the code."""

import re
import runpy
from pathlib import Path
from xml.etree import ElementTree

import plmb_tracker
from plmb_tracker.messages.definitions import MESSAGE_TYPES
from plmb_tracker.settings import SCHEMA

ROOT = Path(__file__).resolve().parents[2]
PAGE = (ROOT / "docs" / "reference.md").read_text(encoding="utf-8")


def test_the_tables_are_current():
    rewritten = runpy.run_path(str(ROOT / "scripts" / "write_reference.py"))["rewritten"]
    assert rewritten(PAGE) == PAGE, "run: python scripts/write_reference.py"
    assert SCHEMA.keys() <= set(re.findall(r"^\| `([\w.]+)` \|", PAGE, re.MULTILINE))


def test_every_message_and_input_type_is_named():
    names = [path.stem for path in (ROOT / "msg").glob("*.msg")]
    names += [name.replace("/msg/", "/") for name in MESSAGE_TYPES.values()]
    assert [name for name in names if f"{name}`" not in PAGE] == []


def test_package_xml_has_the_version_and_every_message_package():
    package = ElementTree.parse(ROOT / "package.xml").getroot()
    assert package.findtext("version") == plmb_tracker.__version__
    declared = {entry.text for entry in package if entry.tag.endswith("depend")}
    packages = {name.partition("/")[0] for name in MESSAGE_TYPES.values()}
    # Autoware's messages serve only those who have Autoware.
    assert packages - declared == {"plmb_tracker", "autoware_perception_msgs"}
