"""What pip builds: the library, the command and the shipped data. colcon uses CMakeLists.txt."""

from glob import glob
from xml.etree import ElementTree

from setuptools import find_packages, setup

DATA = {f"plmb_tracker._data.{folder}": folder for folder in ("config", "msg")}

setup(
    version=ElementTree.parse("package.xml").findtext("version"),
    packages=[*find_packages(include=["plmb_tracker", "plmb_tracker.*"]), *DATA],
    package_dir=DATA,
    package_data={package: ["*.yaml", "*.rviz", "*.xml", "*.msg"] for package in DATA},
    data_files=[
        ("share/ament_index/resource_index/packages", ["resource/plmb_tracker"]),
        ("share/plmb_tracker", ["package.xml"]),
        ("share/plmb_tracker/config", glob("config/*")),
        ("share/plmb_tracker/nav2", glob("nav2/*")),
        ("share/plmb_tracker/launch", glob("launch/*.launch.py")),
    ],
)
