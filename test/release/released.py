"""What each release promised, and the values that follow from it."""

from dataclasses import dataclass
from pathlib import Path

import yaml

CHECKOUT = Path(__file__).resolve().parents[2]
_HERE = Path(__file__).resolve().parent


def _read(path):
    return yaml.safe_load(path.read_text(encoding="utf-8"))


@dataclass(frozen=True)
class Release:
    folder: Path
    surface: dict
    topics: dict


RELEASES = [
    Release(folder, _read(folder / "surface.yaml"), _read(folder / "topics.yaml"))
    for folder in sorted(_HERE.glob("version_*"))
]
VERSION_1, VERSION_2 = RELEASES
ADDED = _read(_HERE / "added.yaml")

# What was added since is tested as a part of the latest release.
_latest = RELEASES[-1].surface
for section in ("exports", "configurations"):
    _latest[section] += ADDED[section]
for section in ("messages", "signatures"):
    _latest[section] |= ADDED[section]
for section in ("commands", "node_parameters", "launch_files"):
    for owner, arguments in ADDED[section].items():
        _latest[section][owner] = _latest[section].get(owner, {}) | arguments
for owner, members in ADDED["members"].items():
    _latest["members"][owner] += members


def version_name(value):
    """Return a release's part of a test's id. Other values get pytest's own."""
    return value.folder.name if isinstance(value, Release) else None


def names(section):
    """Return the (release, name) pairs of a section such as `messages`."""
    return [(release, name) for release in RELEASES for name in release.surface[section]]


def entries(section):
    """Return the (release, owner, name) triples of a section such as `commands`."""
    return [
        (release, owner, name)
        for release, owner in names(section)
        for name in release.surface[section][owner]
    ]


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
