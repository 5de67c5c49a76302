"""A node's parameters, and how it ends."""

import signal
import time

import pytest
from rig import PATIENCE, configured

from plmb_tracker.ros.startup.node_plan import NodeSpec
from plmb_tracker.settings import SCHEMA


def test_parameters_are_converted_and_declared_with_descriptions_and_ranges(rig):
    from rcl_interfaces.srv import DescribeParameters, GetParameters

    given = {"period": 2, "filter.prune": "0.00001", "sensors.1.noise": 50, "sensor_names": [1]}
    rig.processes.start(NodeSpec("tracker", "tracker", given))
    rig.wait(lambda: "tracker" in rig.health)
    values = rig.call(GetParameters, "tracker/get_parameters", names=list(given)).values
    assert [value.double_value for value in values[:3]] == [2.0, 1e-5, 50.0]
    assert list(values[3].string_array_value) == ["1"]
    described = rig.call(
        DescribeParameters, "tracker/describe_parameters", names=list(SCHEMA)
    ).descriptors
    read_only = {descriptor.name for descriptor in described if descriptor.read_only}
    assert read_only >= {"mode", "period", "sensor.topic"} and "filter.confirm" not in read_only
    for descriptor, parameter in zip(described, SCHEMA.values(), strict=True):
        assert descriptor.description == parameter.description
        if type(parameter.default) in (int, float):
            (limits,) = [*descriptor.floating_point_range, *descriptor.integer_range]
            assert (limits.from_value, limits.to_value) == (parameter.low, parameter.high)


@pytest.mark.parametrize(
    ("executable", "given", "complaint"),
    [
        ("tracker", {"sensor.nois": 1.0}, "'sensor.nois'; did you mean 'sensor.noise'"),
        ("tracker", {"period": -1}, "period: -1 is out of range"),
        ("tracker", {"sensor_names": ["a", "b"]}, "sensor_name: no centralized tracker"),
        ("tracker", {"sensor.topic": "a b"}, "topic of sensor_1: 'a b' is no topic name"),
        ("tracker", {"sensor.tf_topic": "tf/"}, "tf_topic of sensor_1: 'tf/' is no topic name"),
        ("tracker", {"area": [0, 1.5, 0, 1.5]}, "Sequence should be of same type"),
        ("fusion", {"mode": "sequential"}, "sequential has no fusion node"),
        ("simulator", {"sed": 1}, "did you mean 'seed'"),
        ("player", {"input": "missing.csv"}, "missing.csv: no such file"),
    ],
)
def test_a_bad_parameter_is_refused_by_name(executable, given, complaint, rig):
    rig.processes.start(NodeSpec(executable, "node", given))
    assert rig.processes.running["node"].wait(PATIENCE) == 2
    log = rig.processes.log("node")
    assert complaint in log.splitlines()[-1]
    assert "Traceback" not in log


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_signals_end_every_node_cleanly_even_during_teardown(number, rig):
    clocks = rig.listen("/clock", "rosgraph_msgs/msg/Clock")
    rig.processes.start(
        NodeSpec("simulator", "simulator", {"period": 1.0, "rate": 10, "loop": True})
    )
    rig.start(configured(period=1.0))
    rig.wait(lambda: clocks and rig.values("fusion")["rounds"] != "0")
    for name, process in rig.processes.running.items():
        end = time.monotonic() + PATIENCE
        while process.poll() is None and time.monotonic() < end:
            process.send_signal(number)
            time.sleep(0.002)
        assert process.returncode == 0, rig.processes.log(name)
        assert "Traceback" not in rig.processes.log(name)
