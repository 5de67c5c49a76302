"""The nodes that a configuration calls for."""

from __future__ import annotations

from typing import NamedTuple

from plmb_tracker.network.fusion_node import Centre
from plmb_tracker.network.messages import CENTRE
from plmb_tracker.network.node import Node
from plmb_tracker.network.peer import Peer
from plmb_tracker.network.relaying_peer import RelayingPeer
from plmb_tracker.network.topology import relays
from plmb_tracker.network.trackers import SensorTracker, SequentialTracker
from plmb_tracker.settings import Settings
from plmb_tracker.settings.tuning import Current


class Role(NamedTuple):
    """A node's place in the network."""

    kind: str  # "tracker" or "fusion"
    sensor: str  # empty for the centre and for the sequential tracker


def plan(settings: Settings) -> list[Role]:
    """Return the roles of the mode."""
    if settings.mode == "sequential":
        return [Role("tracker", CENTRE)]
    names = settings.sensor_names
    fusing = names if settings.mode == "consensus" else (CENTRE,)
    return [Role("tracker", name) for name in names] + [Role("fusion", name) for name in fusing]


def make_node(settings: Settings, role: Role, session: int) -> Node:
    """Return the node of a role. `session` must differ at each start of it."""
    current = Current(settings)
    if role.kind == "tracker":
        return (SensorTracker if role.sensor else SequentialTracker)(current, session, role.sensor)
    if not role.sensor:
        return Centre(current, session, CENTRE)
    peer = RelayingPeer if relays(settings) else Peer
    return peer(current, session, role.sensor)
