"""Rewrite the tables of docs/reference/ that follow from the code. A test keeps them current."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from plmb_tracker.files.config_file import literal
from plmb_tracker.ros.launching import ARGUMENTS
from plmb_tracker.ros.node_parameters import PLAYER, ROLE, SIMULATOR, allowed_values
from plmb_tracker.settings import SCHEMA
from plmb_tracker.settings.parameters import Parameter
from plmb_tracker.settings.schema import AUTO, LEARNABLE

FOLDER = Path(__file__).resolve().parents[1] / "docs" / "reference"


def rewritten(page: str) -> str:
    """Return the page with a new table after each line such as <!-- table: parameters -->."""
    nodes = {"tracker": ROLE, "fusion": ROLE, "simulator": SIMULATOR, "player": PLAYER}
    tables = {
        "parameters": _table(["Key"], [([key], _documented(key)) for key in SCHEMA]),
        "nodes": _table(["Key", "Nodes"], _by_owner(nodes)),
        "launch": _table(["Argument", "Files"], _by_owner(ARGUMENTS)),
    }
    return re.sub(r"(<!-- table: (\w+) -->\n)(\|.*\n)*", lambda m: m[1] + tables[m[2]], page)


def _documented(key: str) -> Parameter:
    """Return a parameter with the default that has the same effect as leaving it out."""
    parameter = SCHEMA[key]
    if key in LEARNABLE:
        meaning = f"{parameter.description} auto: learned, from `{literal(parameter.default)}`."
        return replace(parameter, default=AUTO, description=meaning)
    return replace(parameter, default=()) if key == "learned" else parameter


def _by_owner(groups: Mapping[str, Mapping[str, Parameter]]) -> list[tuple[list[str], Parameter]]:
    owners: dict[tuple[str, Parameter], list[str]] = {}
    for owner, parameters in groups.items():
        for entry in parameters.items():
            owners.setdefault(entry, []).append(owner)
    rows = [([key, ", ".join(names)], parameter) for (key, parameter), names in owners.items()]
    return sorted(rows, key=lambda row: row[0])


def _table(heads: list[str], rows: list[tuple[list[str], Parameter]]) -> str:
    lines = [[*heads, "Default", "Allowed", "Meaning"], ["---"] * (len(heads) + 3)]
    lines += [
        [f"`{key}`", *rest, f"`{literal(p.default)}`", allowed_values(p), p.description]
        for (key, *rest), p in rows
    ]
    return "".join(f"| {' | '.join(cells)} |\n" for cells in lines)


if __name__ == "__main__":
    for path in (FOLDER / "ros.md", FOLDER / "parameters.md"):
        path.write_text(rewritten(path.read_text(encoding="utf-8")), encoding="utf-8")
