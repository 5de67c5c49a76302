"""The guests of a team, and the settings under which a node runs among them."""

from __future__ import annotations

import json
from collections.abc import Collection, Mapping
from typing import Any, NamedTuple

from plmb_tracker.errors import InputError
from plmb_tracker.settings import Settings
from plmb_tracker.settings.schema import sensor_of_key

# What a node must know of another node's sensor, to tell where that could have missed a target.
_VIEW = ("view", "view_sigma", "view_angle", "view_range", "robot_radius")
# The prior at birth is alike on every node, and follows from the founders' noise.
_OF_FOUNDERS = (*_VIEW, "noise", "learn")
_SHARED = ("period", "dimensions", "frame", "area", "motion", "birth", "filter", "network")


class Roster(NamedTuple):
    """Guests keep their places for good, since messages and labels know a sensor by its number."""

    guests: tuple[str, ...] = ()
    views: tuple[str, ...] = ()  # of each, as `view_text` gives it
    revision: int = 0

    def prevails_over(self, other: Roster) -> bool:
        """Is this the one of two to keep? All nodes judge alike, so they need no leader."""
        ours, theirs = ((len(each.guests), each.revision, each) for each in (self, other))
        return ours > theirs

    def including(self, views: Mapping[str, str]) -> Roster:
        """Return a roster that has these guests too, and prevails over this one."""
        entries = dict(zip(self.guests, self.views)) | dict(views)
        return Roster(tuple(entries), tuple(entries.values()), self.revision + 1)


def view_text(settings: Settings, sensor: str) -> str:
    """Return what a guest tells the team of its sensor."""
    return json.dumps({leaf: getattr(settings.of_sensor(sensor), leaf) for leaf in _VIEW})


def team_text(settings: Settings) -> str:
    """Return what a team tells a guest: all that its nodes must agree on."""
    values = {key: value for key, value in settings.to_dict().items() if _is_shared(key)}
    for name, sensor in zip(settings.founders, settings.of_sensors):
        values |= {f"sensors.{name}.{leaf}": getattr(sensor, leaf) for leaf in _OF_FOUNDERS}
    learned = [key for key in settings.learned if _is_shared(key)]
    return json.dumps(values | {"sensor_names": settings.founders, "learned": learned})


def as_guest(own: Settings, team: str, retuned: Collection[str]) -> dict[str, Any]:
    """Return a guest's values: the team's where all must agree, unless they were `retuned`."""
    theirs = _decoded(team)
    founders, learned = (theirs.get(key) for key in ("sensor_names", "learned"))
    if not (isinstance(founders, list) and isinstance(learned, list)):
        raise InputError("the team's parameters lack sensor_names or learned")
    taken = {
        key: value
        for key, value in theirs.items()
        if key not in retuned
        and (_is_shared(key) or (sensor_of_key(key) and key.rpartition(".")[2] in _OF_FOUNDERS))
    }
    learned = [key for key in learned if isinstance(key, str) and key in taken]
    learned += [key for key in own.learned if key not in taken]
    return own.to_dict() | taken | {"sensor_names": founders, "learned": learned}


def with_guests(values: Mapping[str, Any], roster: Roster) -> Settings:
    """Return the settings of a team's values and its guests. Raise InputError if they are bad."""
    if len(roster.guests) != len(roster.views):
        raise InputError("lengths disagree")
    names = [*values["sensor_names"], *roster.guests]
    grown = dict(values)
    for name, text in zip(roster.guests, roster.views):
        view = _decoded(text)
        grown |= {f"sensors.{name}.{leaf}": view[leaf] for leaf in _VIEW if leaf in view}
    # A guest's own sensors have no place until it has asked for one.
    known = {key: value for key, value in grown.items() if sensor_of_key(key) in ("", *names)}
    learned = [key for key in values["learned"] if sensor_of_key(key) in ("", *names)]
    settings = Settings.from_dict(known | {"sensor_names": names, "learned": learned})
    return settings.with_founders(len(values["sensor_names"]))


def _is_shared(key: str) -> bool:
    return key.partition(".")[0] in _SHARED and key != "network.join"


def _decoded(text: str) -> dict[str, Any]:
    try:
        values = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError("parameters that are no JSON") from error
    if not isinstance(values, dict):
        raise InputError("parameters that are no mapping")
    return values
