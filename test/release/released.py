"""What version 1 and later releases promised, and the values that follow from it."""

from pathlib import Path

import yaml

CHECKOUT = Path(__file__).resolve().parents[2]
VERSION_1 = Path(__file__).resolve().parent / "version_1"
SURFACE = yaml.safe_load((VERSION_1 / "surface.yaml").read_text(encoding="utf-8"))
ADDED = yaml.safe_load((VERSION_1.parent / "added.yaml").read_text(encoding="utf-8"))
SURFACE["exports"] += ADDED["exports"]
SURFACE["signatures"] |= ADDED["signatures"]
for command, arguments in ADDED["commands"].items():
    SURFACE["commands"][command] |= arguments
for owner, members in ADDED["members"].items():
    SURFACE["members"][owner] += members


def entries(section):
    """Return the (owner, name) pairs of a section such as `commands`."""
    return [(owner, name) for owner, names in SURFACE[section].items() for name in names]


def allowed_values(entry):
    """Return a parameter's released default, its choices, and its range's ends and middle."""
    values = [entry["default"], *entry.get("choices", ())]
    if entry["type"] == "bool":
        values += [True, False]
    if "range" in entry:
        low, high = entry["range"]
        middle = (low + high) // 2 if entry["type"] == "int" else low + (high - low) / 3
        is_interval = entry["type"] == "interval"
        values += (
            [[low, high], [low, middle], [middle, high]] if is_interval else [low, middle, high]
        )
    return values
