"""A density together with an account of the information in it."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from plmb_tracker.core.lmb import Lmb
from plmb_tracker.models.scan import Array
from plmb_tracker.models.sensor import Look, miss, visibility
from plmb_tracker.settings import SensorSettings


class Share(NamedTuple):
    """prior^`prior` × each sensor's likelihood of this round^`sensors`.

    The prior may be a weighted geometric mean of several nodes' priors, which counts nothing twice
    if none of them does. So a share counts nothing twice while no power exceeds 1.
    """

    lmb: Lmb
    prior: float
    sensors: Array  # (N,)
    looks: tuple[Look, ...] = ()

    def power(self, exponent: float) -> Share:
        """Return the share raised to a power."""
        looks = tuple(Look(*look[:-1], look.weight * exponent) for look in self.looks)
        return Share(
            self.lmb.power(exponent), self.prior * exponent, self.sensors * exponent, looks
        )

    def safe_power(self) -> float:
        """Return the greatest power at which nothing is counted twice."""
        return 1.0 / max(self.prior, float(self.sensors.max()))

    def log_missed(
        self, records: Array, positions: Array, views: Sequence[SensorSettings]
    ) -> Array:
        """Return log γ of the missed-detection Bernoulli, for tracks that this share lacks.

        That is γ_b^ω d_f(x). A confirmed track needs no birth: that a node which was away or
        restarted does not know it says nothing against it.
        """
        result: Array = np.where(records["confirmed"], 0.0, self.prior * records["log_birth"])
        for look in self.looks:
            seen = visibility(views[look.sensor], look, positions)
            result += look.weight * np.log(miss(look.detection * seen))
        return result


def joined_looks(first: tuple[Look, ...], second: tuple[Look, ...]) -> tuple[Look, ...]:
    """Return the looks of a product, in which the powers of a scan that both hold add up."""
    looks = {look[:2]: look for look in first}
    for look in second:
        held = looks.get(look[:2])
        looks[look[:2]] = look if held is None else Look(*look[:-1], look.weight + held.weight)
    return tuple(looks.values())
