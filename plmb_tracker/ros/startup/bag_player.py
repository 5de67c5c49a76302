"""The `ros2 bag play` command with which replay.launch.py plays a bag into the nodes."""

from __future__ import annotations

import logging
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

import yaml

from plmb_tracker.autoconfig.topics import is_own_output
from plmb_tracker.errors import InputError
from plmb_tracker.inputs.definitions import KINDS
from plmb_tracker.inputs.topic_names import resolved

_START_DELAY = "5"  # s in which the nodes start and find the player


def play_command(
    values: Mapping[str, Any],
    recorded: Mapping[str, str],
    inputs: Collection[str],
    remaps: Mapping[str, str],
) -> list[str]:
    """Return the command, given the launch file's arguments, the bag's topics and the sensors'."""
    command = ["ros2", "bag", "play", values["bag"], "--rate", str(values["rate"])]
    # A recorded clock is the one that the stamps follow, and a second one would contradict it.
    if "/clock" not in recorded:
        command += ["--clock", str(values["clock_rate"])]
    # rosbag2 repeats a delay before every lap with its clock running, so all sensors seem to fail.
    command += ["--loop"] if values["loop"] else ["--delay", _START_DELAY]
    if earlier := _of_an_earlier_tracker(recorded) - {resolved(t, recorded) for t in inputs}:
        # Humble's player has no option that excludes topics.
        command += ["--topics", *sorted(recorded.keys() - earlier)]
    return command + ["--remap"] * bool(remaps) + [f"{old}:={new}" for old, new in remaps.items()]


def _of_an_earlier_tracker(recorded: Mapping[str, str]) -> set[str]:
    """Return the topics of nodes that ran during the recording. They would disturb the new ones."""
    own = {
        name
        for name, kind in recorded.items()
        if (kind.startswith("plmb_tracker/") and kind not in KINDS)
        or is_own_output(name, recorded.items())
    }
    return own | ({"/diagnostics"} if own else set())


def recorded_topics(bag: Path) -> dict[str, str]:
    """Return the type of each topic with messages, or nothing if the bag cannot be read here."""
    try:
        if bag.is_dir():
            document = yaml.safe_load((bag / "metadata.yaml").read_bytes())
            entries = document["rosbag2_bagfile_information"]["topics_with_message_count"]
            used = [e["topic_metadata"] for e in entries if e["message_count"]]
            return {topic["name"]: topic["type"] for topic in used}
        from plmb_tracker.files.bags.bag import Bag

        return {topic.name: topic.type for topic, count in Bag(bag).topics.items() if count}
    except (InputError, OSError, yaml.YAMLError, KeyError, TypeError) as error:
        log = logging.getLogger(__name__)
        log.warning("%s: its topics cannot be listed (%s), so all are played", bag, error)
        return {}
