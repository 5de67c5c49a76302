"""Who talks to whom in consensus, and with what weight."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import lru_cache
from itertools import combinations, pairwise, product

import numpy as np
from scipy.sparse.csgraph import shortest_path

from plmb_tracker.arrays import Array
from plmb_tracker.settings import Settings

_EVEN = 0.5  # averaging will do if no sensor counts for less than this part of another
# The part of the prior that the relayed shares hold together. It is lost to a track that they leave
# out; but the less a share has, the more process noise it meets after a scan.
_RELAYED_PRIOR = 0.1


@lru_cache(maxsize=8)
def neighbours(settings: Settings) -> dict[str, tuple[str, ...]]:
    """Return each sensor's neighbours, in the order of sensor_names.

    Guests leave the founders' links as they are, so that none is missed when it has left. In a team
    that averages they are linked to everyone, which keeps it narrow enough for that.
    """
    names, founders = settings.sensor_names, settings.founders
    hosts = (founders[0], founders[-1]) if relays(settings) else names
    return _linked(names, [*_links(settings), *product(names[len(founders) :], hosts)])


def metropolis(degrees: Sequence[int]) -> list[float]:
    """Return a node's own weight and then its neighbours', given the neighbours' degrees."""
    weights = [1.0 / (1 + max(len(degrees), degree)) for degree in degrees]
    return [1.0 - sum(weights), *weights]


def relays(settings: Settings) -> bool:
    """Are the founders a consensus network that is too wide for its iterations to average over?"""
    if settings.mode != "consensus" or not settings.network.relay:
        return False
    # A relayed share is far too weak to be associated with.
    return settings.filter.association != "share" and _is_too_wide(settings)


@lru_cache(maxsize=8)
def _is_too_wide(settings: Settings) -> bool:
    weights = _weights(_linked(settings.founders, _links(settings)))
    mixed = np.linalg.matrix_power(weights, settings.network.iterations)
    too_light = mixed < _EVEN * mixed.max(axis=1, keepdims=True)
    return bool((too_light & np.isfinite(shortest_path(weights > 0))).any())


@lru_cache(maxsize=8)
def reach(settings: Settings, rounds: int = 1) -> int:
    """Return the most sensors that any node hears of within so many rounds."""
    hops = shortest_path(_weights(neighbours(settings)) > 0, unweighted=True)
    return int((hops <= rounds * settings.network.iterations).sum(axis=1).max())


@lru_cache(maxsize=8)
def rivals(settings: Settings) -> int:
    """Return from how many different sets of sensors a node's versions of a track can come."""
    return 1 + reach(settings, 2) - reach(settings)


@lru_cache(maxsize=8)
def first_shares(settings: Settings) -> dict[str, float]:
    """Return the power of the prior that each tracker takes while every node is up.

    It is 1 / N at a centre. In averaging it is the greatest weight that any sensor has at that node
    after the iterations, so that the one power which restores the scans also restores the prior.
    In relaying, the shares that reach a node leave most of the prior to the best-informed one.
    """
    names = settings.sensor_names
    if settings.mode != "consensus":
        return dict.fromkeys(names, 1.0 / len(names))
    if relays(settings):
        return dict.fromkeys(names, _RELAYED_PRIOR / reach(settings))
    mixed = np.linalg.matrix_power(_weights(neighbours(settings)), settings.network.iterations)
    return dict(zip(names, mixed.max(axis=1).tolist()))


def _links(settings: Settings) -> Iterable[Sequence[str]]:
    names, network = settings.founders, settings.network
    topologies: dict[str, Iterable[Sequence[str]]] = {
        "line": pairwise(names),
        "ring": pairwise((*names, names[0])),
        "full": combinations(names, 2),
        "links": (link.split() for link in network.links),
    }
    return topologies[network.topology]


def _linked(names: Sequence[str], links: Iterable[Sequence[str]]) -> dict[str, tuple[str, ...]]:
    linked = {frozenset(link) for link in links}
    return {a: tuple(b for b in names if a != b and frozenset((a, b)) in linked) for a in names}


def _weights(linked: dict[str, tuple[str, ...]]) -> Array:
    """Return the Metropolis weights, a row for each node, while every node is up."""
    names, weights = list(linked), np.zeros((len(linked), len(linked)))
    for row, name in enumerate(names):
        columns = [row, *map(names.index, linked[name])]
        weights[row, columns] = metropolis([len(linked[other]) for other in linked[name]])
    return weights
