"""What `ros2 param dump` writes serves as a configuration again."""

import functools

import yaml
from rig import PATIENCE

from plmb_tracker.files.config_file import load_settings
from plmb_tracker.ros.launching import launch_plan
from plmb_tracker.ros.startup.node_plan import NodeSpec

CONFIG = """/**:
  ros__parameters:
    use_sim_time: true
    sensor_names: [1, rear.cam]
    learned: [motion.acceleration, sensors.1.noise]
    motion: {acceleration: 2}
    filter: {prune: 1e-5}
    sensor: {clutter: 3}
    sensors: {1: {noise: 0.5}, rear.cam: {noise: 0.3, pose: [1, 2.5, 0]}}
"""


def dumped(rig, name):
    """Return a node's parameters in the form of `ros2 param dump`, which the wheels lack."""
    from rcl_interfaces.srv import GetParameters, ListParameters
    from rclpy.parameter import parameter_value_to_python

    keys = rig.call(ListParameters, f"{name}/list_parameters").result.names
    nested = {}
    for key, value in zip(
        keys, rig.call(GetParameters, f"{name}/get_parameters", names=keys).values
    ):
        *groups, leaf = key.split(".")
        group = functools.reduce(lambda outer, inner: outer.setdefault(inner, {}), groups, nested)
        group[leaf] = parameter_value_to_python(value)
    return yaml.dump({f"{rig.processes.namespace}/{name}": {"ros__parameters": nested}})


def test_a_dump_loads_again_with_the_same_values_clock_and_learned_keys(rig, tmp_path):
    own, dump = tmp_path / "own.yaml", tmp_path / "dump.yaml"
    own.write_text(CONFIG)
    plan = launch_plan("tracking", {"config": str(own)})
    tracker = plan.nodes[1]
    rig.processes.start(tracker)
    rig.wait(lambda: "use_sim_time is set" in rig.values(tracker.name).get("clock", ""))
    dump.write_text(dumped(rig, tracker.name))

    settings = load_settings(dump)
    assert settings == load_settings(own)
    assert settings.learns("motion.acceleration") and settings.learns("birth.rate")
    assert settings.sensor_learns("1", "noise") and not settings.sensor_learns("rear.cam", "noise")
    assert launch_plan("tracking", {"config": str(dump)}) == plan

    class FromDump(NodeSpec):
        def write_parameters(self, folder):
            return dump

    ending = rig.processes.running.pop(tracker.name)
    ending.terminate()
    ending.wait(PATIENCE)
    rig.wait(lambda: tracker.name not in rig.node.get_node_names())
    for name in (tracker.name, "tracker"):
        rig.processes.start(FromDump("tracker", name, {}))
    assert dumped(rig, tracker.name) == dump.read_text()
    rig.wait(lambda: "--params-file has nothing for" in rig.processes.log("tracker"))
    assert "has nothing" not in rig.processes.log(tracker.name)
