"""Consensus in a wide network: a peer passes on its neighbours' shares and best tracks, whole."""

from __future__ import annotations

import math

import numpy as np

from plmb_tracker.arrays import Mask
from plmb_tracker.core.fusion import product
from plmb_tracker.core.labels import sensor_of
from plmb_tracker.core.lmb import Lmb, copied_records
from plmb_tracker.core.relay import better_informed, news
from plmb_tracker.core.share import Share
from plmb_tracker.core.twins import twins_in
from plmb_tracker.models.view import Look
from plmb_tracker.network.messages import Message
from plmb_tracker.network.peer import Peer
from plmb_tracker.network.topology import rivals


class RelayingPeer(Peer):
    """Ends a round as a centre for the sensors within its iterations' reach.

    Their shares hold little of the prior. The rest is made up, track by track, from the node in
    reach that knows it best, which is how the scans of farther sensors arrive, rounds later.
    """

    _last_looks: tuple[Look, ...] = ()
    _vouched = np.empty(0, np.int64)  # labels that came confirmed in the last round

    def _begin(self, stamp: int, own: Message | None) -> None:
        prior = own.relayed[0] if own and own.relayed else self._own_prior(stamp, 1.0)
        follows_on = self._posterior and self._posterior.stamp == stamp - self._timing.period
        self._prior = prior._replace(looks=self._last_looks if follows_on else ())
        self._shares = [own.share] if own else []
        self._passed_on = 0

    def _take(self, messages: list[Message]) -> None:
        sensors = len(self._settings.sensor_names)
        self._prior = self._prior.among(sensors)
        self._shares = [share.among(sensors) for share in self._shares]
        for message in messages:
            for share in (message.share, *message.relayed):
                if not share.sensor_powers.any():
                    whole = share.power(share.safe_power())
                    self._prior = better_informed(self._prior, whole, self._context)
                elif not any(share.sensor_powers @ held.sensor_powers for held in self._shares):
                    self._shares.append(share)

    def _offered(self) -> tuple[Share, tuple[Share, ...]]:
        fresh, self._passed_on = self._shares[self._passed_on :], len(self._shares)
        prior = news(self._prior, self._timing.period)
        return prior.significant(self._settings.network.partial), tuple(fresh)

    def _fused(self) -> tuple[Share, Mask]:
        rest = 1.0 - sum(share.prior_power for share in self._shares)
        prior = self._prior._replace(looks=())
        factors = [prior.power(rest), *self._shares] if rest > 0 else self._shares
        fused = product(factors, self._context)
        self._last_looks = fused.looks
        lmb, sure = self._judged(fused.lmb)
        return fused._replace(lmb=lmb), sure & ~self._may_have_older_label(fused)

    def _judged(self, lmb: Lmb) -> tuple[Lmb, Mask]:
        """Mark what is sure enough to confirm here.

        What only others have confirmed waits a round if it is weak, and for as long as the
        sensors in reach show it as a twin.
        """
        records = copied_records(lmb.records)
        known = records[:0] if self._posterior is None else self._posterior.records
        established = np.isin(records["label"], known["label"][known["confirmed"]])
        # A track is the best of many nodes' versions, each of which gave clutter a chance.
        strong = lmb.log_odds() > math.log(rivals(self._settings) / self._settings.filter.confirm)
        hit = records["seen"] > lmb.stamp - self._timing.period
        twins = twins_in(lmb, established, hit, self._context)
        accepted = (strong | np.isin(records["label"], self._vouched)) & ~twins.watched
        self._vouched = records["label"][records["confirmed"]]
        records["confirmed"] &= established | accepted
        return lmb._replace(records=records), strong & ~twins.suspected

    def _may_have_older_label(self, fused: Share) -> Mask:
        """Mark the newborns that an earlier sensor, out of reach, may have labelled as well."""
        records = fused.lmb.records
        first_unheard = np.append(fused.sensor_powers, 0.0).argmin() + 1
        newborn = records["born"] > fused.lmb.stamp - self._timing.period
        return newborn & (sensor_of(records["label"]) > first_unheard)
