"""A released message keeps exactly its fields: DDS and bags know one layout for each name."""

import re

import pytest
from released import CHECKOUT, names, version_name

CONSTANT = re.compile(r"\S+ \w+ ?=")  # takes no room in a message


@pytest.mark.parametrize(("release", "name"), names("messages"), ids=version_name)
def test_a_message_has_exactly_its_released_fields(release, name):
    text = (CHECKOUT / "msg" / f"{name}.msg").read_text(encoding="utf-8")
    lines = (" ".join(line.partition("#")[0].split()) for line in text.splitlines())
    fields = [line for line in lines if line and not CONSTANT.match(line)]
    assert fields == release.surface["messages"][name]
