"""Converting and refusing parameters."""

import pytest

from plmb_tracker import InputError
from plmb_tracker.settings import Settings


def test_values_are_converted_as_people_write_them():
    settings = Settings.from_dict(
        {
            "period": 2,
            "mode": "Consensus",
            "filter": {"prune": "1e-5"},
            "sensor.detection": 0.9,
            "network.iterations": 4.0,
        }
    )
    assert (settings.period, settings.mode, settings.filter.prune) == (2.0, "consensus", 1e-5)
    assert (settings.sensor.detection, settings.network.iterations) == ((0.9, 0.9), 4)
    assert Settings.from_dict(settings.to_dict()) == settings


def test_a_sensors_own_value_lies_on_top_of_the_common_ones():
    settings = Settings.from_dict(
        {"sensor_names": ["a", "b"], "sensor.noise": 2, "sensors.b.noise": 3}
    )
    assert [settings.of_sensor(name).noise for name in "ab"] == [2, 3]


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ({"peroid": 1}, "'peroid'; did you mean 'period'"),
        ({"noise": 1}, "did you mean 'sensor.noise'"),
        ({"sensors.sensor1.noise": 1}, "did you mean 'sensors.sensor_1.noise'"),
        ({"period": 0}, "period: 0 is out of range"),
        ({"period": float("nan")}, "period: expected a finite number"),
        ({"period": True}, "period: expected a finite number"),
        ({"network.iterations": 2.5}, "network.iterations: expected a whole number"),
        ({"mode": "central"}, "mode: 'central' is not one of"),
        ({"sensor.detection": [0.9, 0.1]}, "sensor.detection: expected one number or"),
        ({"learned": ["period"]}, "learned: 'period' cannot be learned"),
        ({"area": [0, 1, 1, 0]}, "area: expected"),
        ({"sensor_names": ["a", "a"]}, "sensor_names: a name is empty or repeated"),
        ({"network": {"topology": "links", "links": ["a z"]}}, "network.links: 'a z'"),
        ({"sensor": {"noise": 1}, "sensor.noise": 2}, "sensor.noise: given twice"),
    ],
)
def test_a_bad_parameter_is_refused_by_name(values, words):
    with pytest.raises(InputError, match=words):
        Settings.from_dict(values)


def test_a_value_is_learned_unless_it_is_set_and_stays_so_through_a_dump():
    settings = Settings.from_dict(
        {"sensor_names": ["a", "b"], "sensors.b.noise": 3, "birth.speed": 2}
    )
    for same in (settings, Settings.from_dict(settings.to_dict()), settings.updated({"period": 2})):
        assert [same.sensor_learns(name, "noise") for name in "ab"] == [True, False]
        assert (same.learns("motion.acceleration"), same.learns("birth.speed")) == (True, False)
    assert not settings.updated({"motion.acceleration": 1.0}).learns("motion.acceleration")
    assert settings.updated({"learned": ["sensors.b.noise"]}).sensor_learns("b", "noise")
    assert not settings.updated({"sensor.learn": False}).learns("motion.acceleration")
