"""The manual's links, configurations and quoted messages, against the files and the code."""

import ast
import re

import pytest
from manual import DOCS, GUIDES, PAGES, ROOT, blocks, file_name, page_name

from plmb_tracker.ros.launching import ARGUMENTS, launch_plan
from plmb_tracker.settings import SCHEMA
from plmb_tracker.settings.groups import MESSAGE_TYPES
from plmb_tracker.settings.tuning import is_tunable

CONFIGURATIONS = {
    file_name(text): text for page in GUIDES for kind, text in blocks(page) if kind == "yaml"
}


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text("utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=page_name)
def test_every_link_leads_somewhere(page):
    broken = []
    for link in re.findall(r'(?:\]\(|src=")(?!https:)([^)"\s]+)', page.read_text("utf-8")):
        path, _, anchor = link.partition("#")
        target = page.parent / path if path else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            broken.append(link)
    assert broken == []


def test_the_index_lists_every_page():
    index = (DOCS / "README.md").read_text("utf-8")
    pages = {page.relative_to(DOCS).as_posix() for page in DOCS.rglob("*.md")} - {"README.md"}
    assert set(re.findall(r"\]\((.*?)\)", index)) == pages


@pytest.mark.parametrize("name", CONFIGURATIONS)
def test_a_configuration_that_is_shown_can_be_launched(name, tmp_path):
    (tmp_path / name).write_text(CONFIGURATIONS[name], encoding="utf-8")
    assert launch_plan("tracking", {"config": str(tmp_path / name)}).nodes


@pytest.mark.parametrize("page", [ROOT / "README.md", *GUIDES], ids=page_name)
def test_a_launch_command_has_only_arguments_that_its_file_takes(page):
    text = page.read_text("utf-8")
    for file, rest in re.findall(r"ros2 launch plmb_tracker (\w+)\.launch\.py(.*)", text):
        assert set(re.findall(r"(\w+):=", rest)) <= ARGUMENTS[file].keys()


def test_every_input_type_has_its_row():
    page = (DOCS / "reference" / "inputs.md").read_text("utf-8")
    assert set(re.findall(r"^\| `(\w+)` \| `\w+/", page, re.MULTILINE)) == set(MESSAGE_TYPES)


def test_the_keys_that_are_said_to_change_while_running_are_those_that_can():
    page = (DOCS / "reference" / "parameters.md").read_text("utf-8")
    rows = re.findall(r"^\|.*", page.partition("## Keys that can change")[2], re.MULTILINE)
    names = "|".join(re.findall(r"`(.*?)`", "".join(rows))).replace("*", r"\w+")
    listed = {key for key in SCHEMA if re.fullmatch(rf"(sensor\.)?({names})", key)}
    assert listed == set(filter(is_tunable, SCHEMA))


def test_the_messages_that_troubleshooting_quotes_are_the_trackers_own():
    said = "\n".join(
        node.value
        for source in (ROOT / "plmb_tracker").rglob("*.py")
        for node in ast.walk(ast.parse(source.read_text("utf-8")))
        if isinstance(node, ast.Constant) and isinstance(node.value, str)
    )
    page = (DOCS / "how-to" / "troubleshooting.md").read_text("utf-8").partition("## rviz2")[0]
    cells = re.findall(r"^\| (.*?) \|", page, re.MULTILINE)
    quotes = [quote for cell in cells for quote in re.findall(r"`(.*?)`", cell)]
    # Capitals and brackets stand for the parts of a message that vary.
    pieces = [p.strip() for q in quotes for p in re.split(r"\b[A-Z]+\b|\[\.\.\.\]|:", q)]
    assert len(pieces) > 40
    assert [piece for piece in pieces if piece not in said] == []
