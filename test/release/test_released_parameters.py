"""Every released parameter, launch argument and configuration name is still accepted."""

import runpy

import pytest
from released import ADDED, CHECKOUT, SURFACE, VERSION_1, allowed_values, entries

from plmb_tracker import Tracker
from plmb_tracker.ros import launching, node_parameters

OWN_PARAMETERS = {
    "tracker": node_parameters.ROLE,
    "fusion": node_parameters.ROLE,
    "simulator": node_parameters.SIMULATOR,
    "player": node_parameters.PLAYER,
}
# The forms that neither a range nor a list of choices shows.
EXAMPLES = {
    "frame": ["odom"],
    "area": [[-5.5, 5.5, 0, 10]],
    "sensor_names": [["front left", "2"]],
    "sensor.topic": ["points", "/radar/tracks"],
    "sensor.frame": ["lidar_link"],
    "sensor.pose": [[1, -2.5, 0.3], [1, -2.5, 0.5, 0.1, 0.2, 0.3]],
    "sensor.detection": [0.9],
    "sensor.clutter": [5],
    "birth.rate": [0.2],
    "birth.places": [[1, -2.5, 3, 4]],
    "birth.place_presence": [0.01],
    "network.links": [["a b"]],
}


def links_go_with_their_topology(key, value):
    if value == "links" or (key == "network.links" and value):
        return {"sensor_names": ["a", "b"], "network.topology": "links", "network.links": ["a b"]}
    return {}


def values_of(key):
    return allowed_values(SURFACE["parameters"][key]) + EXAMPLES.get(key, [])


@pytest.mark.parametrize("key", SURFACE["parameters"])
def test_a_parameter_takes_its_released_values(key):
    for value in values_of(key):
        Tracker(links_go_with_their_topology(key, value) | {key: value})


@pytest.mark.parametrize("key", [key for key in SURFACE["parameters"] if key.startswith("sensor.")])
def test_a_sensor_parameter_can_be_set_for_one_sensor(key):
    for value in values_of(key):
        own = {key.removeprefix("sensor."): value}
        Tracker({"sensor_names": ["front", "rear"], "sensors": {"rear": own}})


def test_the_released_defaults_are_accepted_together():
    Tracker({key: entry["default"] for key, entry in SURFACE["parameters"].items()})


def test_the_parameters_added_since_are_accepted():
    Tracker(ADDED["parameters"] | {"mode": "sequential"})


@pytest.mark.parametrize("key", ADDED["choices"])
def test_the_choices_added_since_are_accepted(key):
    for value in ADDED["choices"][key]:
        Tracker({key: value})


def test_area_and_places_take_a_height_in_space():
    Tracker({"dimensions": 3, "area": [-5, 5, -5, 5, 0, 2], "birth.places": [1, 2, 0.5]})


@pytest.mark.parametrize("name", SURFACE["configurations"] + ADDED["configurations"])
def test_a_shipped_configuration_opens_by_name(name):
    Tracker(name)


@pytest.mark.parametrize(("node", "key"), entries("node_parameters"))
def test_a_nodes_own_parameter_takes_its_released_values(node, key):
    for value in allowed_values(SURFACE["node_parameters"][node][key]):
        assert OWN_PARAMETERS[node][key].convert(key, value) == value


@pytest.mark.parametrize("file", SURFACE["launch_files"])
def test_a_launch_file_describes_its_own_plan(file, monkeypatch):
    # The ROS 2 wheels have no `launch`, so this stops short of the LaunchDescription.
    monkeypatch.setattr(launching, "description", lambda name: name)
    module = runpy.run_path(str(CHECKOUT / "launch" / f"{file}.launch.py"))
    assert module["generate_launch_description"]() == file


@pytest.mark.parametrize(("file", "argument"), entries("launch_files"))
def test_a_launch_argument_takes_its_released_values(file, argument):
    for value in allowed_values(SURFACE["launch_files"][file][argument]):
        typed = str(value).lower()
        assert launching.ARGUMENTS[file][argument].convert(argument, typed) == value


@pytest.mark.parametrize("mode", SURFACE["parameters"]["mode"]["choices"])
@pytest.mark.parametrize("file", SURFACE["launch_files"])
def test_a_launch_file_needs_no_more_arguments_than_it_did(file, mode):
    needed = {
        "tracking": {"config": str(VERSION_1 / "init.yaml")},
        "replay": {"bag": str(VERSION_1 / "detections.csv")},
    }
    nodes = launching.launch_plan(file, needed.get(file, {}) | {"mode": mode}).nodes
    assert {node.parameters["mode"] for node in nodes} == {mode}
