"""A track that has left every view ends, after a time that fits how long it was watched."""

import numpy as np
import pytest

from plmb_tracker.models.scan import Scan
from plmb_tracker.network.runner import Runner
from plmb_tracker.settings import Settings

START = 1_700_000_000 * 10**9


@pytest.mark.parametrize(("watched", "is_held"), [(6, False), (40, True)])
def test_a_post_that_the_sensor_has_turned_from_is_held_only_if_it_was_long_seen(watched, is_held):
    view = {"view": "sector", "view_angle": 1.0, "noise": 0.05}
    values = {"mode": "sequential", "period": 1.0, "sensor": view, "filter.max_spread": 1e6}
    runner = Runner(Settings.from_dict(values))
    for step in range(watched + 150):
        stamp, sees = START + step * 10**9, step < watched
        post = np.array([[5.0, 0.0]] * sees).reshape(-1, 2)
        runner.step(stamp, [Scan("sensor_1", stamp, post, np.zeros(2), 0.0 if sees else 3.0)])
    posterior, *_ = runner.tracker_of("").knowledge()
    assert len(posterior.records) == is_held
