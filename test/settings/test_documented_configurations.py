"""The configurations that the pages on sensors show."""

import re
from pathlib import Path

import pytest

from plmb_tracker.files.config_file import load_settings
from plmb_tracker.ros.startup.node_plan import tracking_nodes
from plmb_tracker.settings.groups import INPUT_TYPES

PAGE = (Path(__file__).resolve().parents[2] / "docs" / "sensors.md").read_text(encoding="utf-8")
SHOWN = re.findall(r"```yaml\n(/\*\*:.*?)```", PAGE, re.DOTALL)


@pytest.mark.parametrize("number", range(6))
def test_a_configuration_that_is_shown_loads(number, tmp_path):
    (tmp_path / "shown.yaml").write_text(SHOWN[number], encoding="utf-8")
    assert tracking_nodes(load_settings(tmp_path / "shown.yaml"))


def test_every_input_type_has_its_row():
    assert set(re.findall(r"^\| `(\w+)` \| `\w+/", PAGE, re.MULTILINE)) == set(INPUT_TYPES[1:])
