"""A bag as topics with sample messages, from which a configuration is chosen."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from typing import Any

from plmb_tracker.autoconfig.topics import Topic
from plmb_tracker.files.bags import records
from plmb_tracker.files.bags.bag import Bag


class BagSamples:
    """The files of a split bag may each define a topic's type anew. Here it is one topic."""

    def __init__(self, bag: Bag) -> None:
        self._bag, self.name = bag, str(bag.path)
        counts: Counter[tuple[str, str]] = Counter()
        for stored, count in bag.counts.items():
            counts[stored.name, stored.type] += count
        self.topics = [Topic(*key, count) for key, count in counts.items()]

    def stored(self, topic: Topic) -> set[records.Topic]:
        """Return the bag's own entries for a topic."""
        return {each for each in self._bag.counts if (each.name, each.type) == topic[:2]}

    def samples(self, topic: Topic) -> Iterator[tuple[int, Any]]:
        """Yield each time of receipt with its message, or with the InputError that it gave."""
        messages = self._bag.messages(self.stored(topic))
        return ((record.received, message) for record, message in messages)
